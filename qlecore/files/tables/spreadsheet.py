"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qlecore.files.target import Target, delimiter_for, open_target

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_WORD_CONVERTED = rf"{_MONTH}[-/. ]*\d[-/., \d]*|true|false|nan?|inf|infinity"
# Text is safe unless it starts like a formula, a comment or a quotation, or reads as a number, a
# date (the gene SEPT2), a time of day or a truth value.
_CONVERTED = re.compile(
    rf"[-=+@#'\"\s＝＋－＠−].*|[\W\d_]+|{_WORD_CONVERTED}|[\W\d]*\d(e[-+]?\d+|\s?[ap]m?)\W*"
    rf"|\d+[-/. ]*{_MONTH}[-/., \d]*|\d{{4}}-\d\d-\d\dT[\d:.]+",
    re.IGNORECASE | re.DOTALL,
)
# A place such as 2:136608646 has too many digits for a time, and 2p or 6A names a chromosome.
_PLACE = re.compile(r"[0-9]+(:[0-9]{5,}|[ap])", re.IGNORECASE)
# Files of release 0.3 have an apostrophe before all text that does not match this.
_FORMERLY_SAFE = re.compile(rf"(?!({_WORD_CONVERTED})\Z)[^\W\d_]", re.IGNORECASE)
# A spreadsheet set to another separator starts a new cell in the middle of ours.
_INNER_FORMULA = re.compile(r"""([,;\t\n])(?=['" ]*[-=+@])""")
_INNER_ESCAPE = re.compile(r"""([,;\t\n])'(?=['" ]*[-=+@])""")


def as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run or convert.

    >>> [as_text(name) for name in ("gag", "2L:100", "=1+1", "007", "SEPT2")]
    ['gag', '2L:100', "'=1+1", "'007", "'SEPT2"]
    """
    text = _INNER_FORMULA.sub(r"\1'", text)
    return "'" + text if _CONVERTED.fullmatch(text) and not _PLACE.fullmatch(text) else text


def plain_number(text: str) -> int | str:
    """Return a label such as "-1" as the number that it is, which needs no apostrophe."""
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,8}", text) else text


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    if "'" not in cell:
        return cell
    text = _INNER_ESCAPE.sub(r"\1", cell.removeprefix("'"))
    was_escaped = cell == "'" + _INNER_FORMULA.sub(r"\1'", text) and not _FORMERLY_SAFE.match(text)
    return text if as_text(text) == cell or (text and was_escaped) else cell


def csv_bytes(
    header: Sequence[str], rows: Iterable[Sequence[Any]], *, delimiter: str = ","
) -> bytes:
    """Return a table as UTF-8. Strings stay text, numbers keep every digit, None and NaN are empty.

    >>> csv_bytes(["name", "value"], [["@home", -0.1], ["a,b", None]])
    b'name,value\\n\\'@home,-0.1\\n"a,b",\\n'
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to see UTF-8; other programs are better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def write_csv(
    target: Target,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    overwrite: bool = False,
) -> None:
    """Write `csv_bytes` to a path or a binary file object; a ".tsv" path gets tabs."""
    with open_target(target, overwrite=overwrite) as file:
        file.write(csv_bytes(header, rows, delimiter=delimiter_for(target)))


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, int | np.integer | np.bool_):
        return str(value)
    if value is None:
        return ""
    return as_text(str(value).replace("\r", "\n"))
