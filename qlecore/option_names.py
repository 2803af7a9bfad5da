"""How a message names an option: as a keyword, as a flag of the command, or as a field of a form.

The library cannot know who reads its errors and warnings. It names options as keywords, unless the
program that calls it has said otherwise with `options_named`.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# It is given an option's name, and a value for it or "".
Namer = Callable[[str, str], str]

# The command has these options where Python has another argument, or another function.
_IN_PYTHON = {
    ("no_counts", ""): "counts=False",
    ("fields_only", ""): "pairs=False",
    ("ages", ""): "ages=True",
    ("method", "series"): "read_series and infer_from_series",
    ("method", "mpl"): "infer_mpl",
    ("method", "counts"): "read_counts and infer_from_counts",
}


def as_keyword(name: str, value: str) -> str:
    if name == "columns" and value:
        parts = (part.partition("=") for part in re.split(r",(?=\w+=)", value.strip("'")))
        return f"columns={ {role: None if name == 'none' else name for role, _, name in parts} }"
    shown = value if value.isdigit() else repr(value) if value else "..."
    return _IN_PYTHON.get((name, value), f"{name}={shown}")


def as_flag(name: str, value: str) -> str:
    return f"--{name.replace('_', '-')} {value}".strip()


_namer: ContextVar[Namer] = ContextVar("namer", default=as_keyword)


def option(name: str, value: str = "") -> str:
    """Return an option as the reader of a message knows it.

    >>> option("generation_days"), option("rows", "sites")
    ('generation_days=...', "rows='sites'")
    >>> with options_named(as_flag):
    ...     option("generation_days"), option("rows", "sites")
    ('--generation-days', '--rows sites')
    """
    return _namer.get()(name, value)


@contextmanager
def options_named(namer: Namer) -> Iterator[None]:
    """Name options in this way within the block, on this thread."""
    token = _namer.set(namer)
    try:
        yield
    finally:
        _namer.reset(token)
