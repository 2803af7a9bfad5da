"""Reads `options.toml`, of which `qle infer` makes its flags and the dashboard its form."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple


class Option(NamedTuple):
    label: str
    help: str
    kind: str = "choice"
    choices: Mapping[str, str] = {}
    blank: str = ""
    default: Any = None
    words: Sequence[str] = ()
    off: str = ""


_TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
OPTIONS = {name: Option(**table) for name, table in _TABLES.items()}
FILES = {name: option.label for name, option in OPTIONS.items() if option.kind == "file"}


def off_default(name: str) -> str:
    """Return the name under which an option is taken off its default, such as "no_counts"."""
    switch = OPTIONS[name]
    return switch.off.replace("-", "_") if switch.default is True else name
