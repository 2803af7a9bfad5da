"""The glossary and the tour, which the page fetches when they are first opened."""

import json
import tomllib
from functools import cache

import numpy as np

from qleapp.dashboard.lessons.format import CONTENT
from qleapp.dashboard.ui.markup import to_html


@cache
def read(name: str) -> dict[str, dict[str, object]]:
    """Return the entries of "glossary" or "tour" by key, each with its `text` as HTML."""
    entries = tomllib.loads((CONTENT / f"{name}.toml").read_text(encoding="utf-8"))
    return {key: entry | {"text": to_html(entry["text"])} for key, entry in entries.items()}


@cache
def packed(name: str) -> np.ndarray:
    return np.frombuffer(json.dumps(read(name)).encode(), np.uint8)
