"""A user's text, made fit for names and messages."""

import unicodedata

_JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling


def printable(text: str) -> str:
    """Return `text` on one line, with nothing in it that a terminal would act on."""
    line = unicodedata.normalize("NFC", " ".join(text.split()))
    if line.isprintable():
        return line
    return "".join(char if char.isprintable() or char in _JOINERS else "\ufffd" for char in line)


def quoted(text: str) -> str:
    """Return a user's text as messages show it."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
