"""Ways in which people and spreadsheets save one comma-separated table."""

import gzip

SAVINGS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16, no mark": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "German": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "declared separator": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "title": lambda text: ("Couplings, second try\n\n" + text).encode(),
    "padded title": lambda text: ("Données 2021,,,\n,,,\n" + text).encode("cp1252"),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "trailing commas": lambda text: text.replace("\n", ",,\n").encode(),
    "typeset minus": lambda text: text.replace("-0", "−0").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}
