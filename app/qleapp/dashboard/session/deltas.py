"""Reduces each frame to what the page does not have yet."""

import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qleapp.dashboard.plotting.ranges import Ranges
from qleapp.live.bookmarks import script_as_json
from qleapp.live.frame import Frame, Layer
from qleapp.live.history import Row

_SCALARS = tuple(name for name in Row._fields if name != "means")
_scalars_of = operator.attrgetter(*_SCALARS)


class Drawing(NamedTuple):
    """One plot at one moment."""

    chart: np.ndarray  # from `Chart.packed`
    layers: Mapping[str, Layer]
    ranges: Ranges
    note: str = ""  # why there is nothing to see

    def repeats(self, other: "Drawing") -> bool:
        """Whether it has the very chart and layers of `other`, and equal ranges and note."""
        return (
            self.chart is other.chart
            and (self.ranges, self.note) == (other.ranges, other.note)
            and self.layers.keys() == other.layers.keys()
            and all(other.layers[name] is layer for name, layer in self.layers.items())
        )


class Scene(NamedTuple):
    """The drawings of the plots on show, and the words around them."""

    drawings: Mapping[str, Drawing]
    facts: Mapping[str, Any]


def delta(shown: tuple[Frame, Scene], sent: tuple[Frame, Scene] | None) -> dict[str, Any]:
    """Return the content of a packet. A plot, layer or fact that is gone is sent as None."""
    frame, (drawings, facts) = shown
    old_drawings, old_facts = sent[1] if sent else ({}, {})
    content: dict[str, Any] = {
        "applied": frame.applied,
        "status": frame.status,
        "drawings": dict.fromkeys(old_drawings.keys() - drawings.keys())
        | {
            name: _drawing(drawing, old_drawings.get(name))
            for name, drawing in drawings.items()
            if old_drawings.get(name) is not drawing
        },
        "facts": dict.fromkeys(old_facts.keys() - facts.keys())
        | {name: fact for name, fact in facts.items() if old_facts.get(name) != fact},
    }
    if not sent:
        content["afresh"] = True
    if not sent or frame.settings is not sent[0].settings:
        content["settings"] = frame.settings.values()
    if not sent or frame.script is not sent[0].script:
        content["script"] = script_as_json(frame.script, sent[0].script if sent else None)
    if not sent or frame.rows is not sent[0].rows:
        content["history"] = _history(frame.rows, sent[0].rows if sent else ())
    return content


def _drawing(drawing: Drawing, sent: Drawing | None) -> dict[str, Any]:
    chart, layers, ranges, note = drawing
    if sent is None or sent.chart is not chart:
        return {"chart": chart, "layers": dict(layers), "ranges": ranges, "note": note}
    news = {name: layer for name, layer in layers.items() if sent.layers.get(name) is not layer}
    content = {"layers": dict.fromkeys(sent.layers.keys() - layers.keys()) | news}
    if ranges == sent.ranges and note == sent.note:
        return content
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
    numbers = np.array(list(map(_scalars_of, new)))
    return content | {"fields": _SCALARS, "numbers": numbers}
