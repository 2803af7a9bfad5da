"""Reduces each frame to what the page does not have yet."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qleapp.live.bookmarks import script_as_json
from qleapp.live.frame import Frame, Layer
from qleapp.live.history import Row
from qleapp.live.traces import COLUMNS


class Drawing(NamedTuple):
    """One plot at one moment."""

    chart: np.ndarray  # from `Chart.packed`
    layers: Mapping[str, Layer]
    ranges: tuple[tuple[float, float] | None, ...]
    note: str = ""  # why there is nothing to see


class Shown(NamedTuple):
    """A frame, with what the views made of it."""

    frame: Frame
    drawings: Mapping[str, Drawing]
    facts: Mapping[str, Any]


def delta(shown: Shown, sent: Shown | None) -> dict[str, Any]:
    """Return the content of a packet. A plot, layer or fact that is gone is sent as None."""
    frame, drawings, facts = shown
    old_drawings, old_facts = (sent.drawings, sent.facts) if sent else ({}, {})
    content: dict[str, Any] = {
        "applied": frame.applied,
        "status": frame.status,
        "drawings": dict.fromkeys(old_drawings.keys() - drawings.keys())
        | {
            name: news
            for name, each in drawings.items()
            if (news := _drawing(each, old_drawings.get(name)))
        },
        "facts": dict.fromkeys(old_facts.keys() - facts.keys())
        | {name: fact for name, fact in facts.items() if old_facts.get(name) != fact},
    }
    if not sent:
        content["afresh"] = True
    if not sent or frame.settings is not sent.frame.settings:
        content["settings"] = frame.settings.values()
    if not sent or frame.script is not sent.frame.script:
        content["script"] = script_as_json(frame.script, sent.frame.script if sent else None)
    if not sent or frame.rows is not sent.frame.rows:
        content["history"] = _history(frame.rows, sent.frame.rows if sent else ())
    return content


def _drawing(drawing: Drawing, sent: Drawing | None) -> dict[str, Any] | None:
    if drawing is sent:
        return None
    chart, layers, ranges, note = drawing
    if sent is None or sent.chart is not chart:
        return {"chart": chart, "layers": dict(layers), "ranges": ranges, "note": note}
    news = {name: layer for name, layer in layers.items() if sent.layers.get(name) is not layer}
    content = {"layers": dict.fromkeys(sent.layers.keys() - layers.keys()) | news}
    if ranges == sent.ranges and note == sent.note:
        return content if content["layers"] else None
    return content | {"ranges": ranges, "note": note}


def _history(rows: tuple[Row, ...], sent: tuple[Row, ...]) -> dict[str, Any]:
    """`keep` lists the page's rows that stay, if not all do; the new rows follow them."""
    content: dict[str, Any] = {}
    kept = len(sent)
    if sent and (len(rows) < kept or rows[kept - 1] is not sent[-1]):
        present = {id(row) for row in rows}
        content["keep"] = np.flatnonzero([id(row) in present for row in sent]).astype(np.float32)
        kept = len(content["keep"])
    new = rows[kept:]
    content["means"] = np.array([row.means for row in new], dtype=np.float32)
    if counts := [len(row.clones) for row in new if row.clones is not None]:
        unknown = np.full(counts[0], np.nan, np.float32)
        content["clones"] = np.array([unknown if row.clones is None else row.clones for row in new])
    numbers = np.array([(row.generation, *row.numbers) for row in new])
    return content | {"fields": ("generation", *COLUMNS), "numbers": numbers}
