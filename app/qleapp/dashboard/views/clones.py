"""The Muller plot: each founder's clone and the recombinants, stacked against time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.timeline import TracePlot, against_time, draw_marks
from qleapp.live.frame import Frame, Layer
from qleapp.live.history import Row, WindowRow
from qleapp.live.script import Script
from qleapp.live.settings import Settings
from qlecore.closure import MAX_CLONES
from qlecore.files.tables.spreadsheet import as_text
from qlecore.founders import Founders

_NARROWEST_NAMED = 0.09  # A name would spill out of a smaller share.
_LONGEST_NAME = 14
# ggmuller needs a tree, so all the clones are children of an ancestor that has no members.
_ROOT, _RECOMBINANTS = "ancestor", "recombinants"


class Clones(TracePlot):
    """The browser stacks the shares from its history, as it draws the other plots against time."""

    name = "clones"
    chart_settings = ()
    shortest_span = 100

    def chart(self, settings: Settings) -> Chart:
        chart = against_time("Population share")
        chart.figure.grid.visible = False
        area: dict[str, Any] = {"xs": "_xs", "ys": "_ys", "line_color": None}
        by_clone = {"fill_color": {"field": "_colour"}}
        chart.draw("patches", "clones_simulation", "Clones", **by_clone, **area)
        chart.describe("clones_simulation", history="clones", colours=palette.OF_CLONES)
        grey = {"fill_color": palette.RECOMBINANTS}
        chart.draw("patches", "clones_recombinants", "Recombinants", **grey, **area)
        chart.describe("clones_recombinants", history="recombinants", series=None)
        border: dict[str, Any] = {"line_color": palette.OVER_CLONES, "line_width": 1.5}
        label = "Borders by the windows (N = ∞)"
        along: dict[str, Any] = {"x": "generation", "y": "border"}
        chart.draw("line", "clones_windows", label, line_dash=[5, 3], **border, **along)
        chart.describe("clones_windows", series=None)
        chart.draw("line", "clones_pinned", "Pinned borders", **styles.PINNED, **along)
        chart.describe("clones_pinned", series=None)
        look: dict[str, Any] = {"text_color": palette.OVER_CLONES, "text_baseline": "middle"}
        # A patch of the clone's own colour keeps the borders from striking through its name.
        look |= {"name": "own colour", "background_fill_color": {"field": "colour"}, "padding": 2}
        chart.draw(
            "text", "clones_names", x="generation", y="middle", text="name", x_offset=1, **look
        )
        chart.describe("clones_names", series=None)
        draw_marks(chart)
        chart.describe("trace_changes", series=None)
        return chart

    def limits(self, frame: Frame) -> tuple[float, float]:
        return 0, 1

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        past = self.pinned_rows()
        return {
            "clones_pinned": self.kept("pinned", lambda: _borders(past), past),
            "trace_changes": self.labelled_marks(frame),
            "clones_windows": self.kept("borders", lambda: _borders(frame.windows), frame.windows),
            "clones_names": self.kept("names", lambda: _labels(frame), frame.script, frame.model),
        }

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {"clones_simulation": _table(frame)}

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        if frame.rows[-1].clones is not None:
            return ""
        if frame.script.origin and frame.script.origin.founder_count:
            return f"This plot needs at most {MAX_CLONES} founders."
        return "To see clones, choose a start from founders."


def _founders_of(script: Script) -> Founders | None:
    if script.origin:
        return script.origin.founders
    return script.founders() if script.has_founders else None


def _labels(frame: Frame) -> Layer | None:
    """Name each clone that starts wide enough, and the fittest founder in any case."""
    first = next((row for row in frame.rows if row.clones is not None), None)
    if first is None or first.clones is None or not (founders := _founders_of(frame.script)):
        return None
    shares, fitness = first.clones[:-1], frame.model.fitness(founders.genomes)
    is_fittest = np.isclose(fitness, fitness.max())
    is_fittest &= not is_fittest.all()
    # Bokeh would take text between dollar signs for mathematics.
    names = [name[:_LONGEST_NAME].replace("$", "＄") for name in founders.names]
    names = names or [str(k + 1) for k in range(len(shares))]
    words = np.array(
        [name + ", fittest" * best for name, best in zip(names, is_fittest.tolist(), strict=True)]
    )
    is_named = (shares >= _NARROWEST_NAMED) | (is_fittest & (shares > 0))
    middles = np.cumsum(shares) - shares / 2
    return {
        "generation": np.full(is_named.sum(), first.generation),
        "middle": middles[is_named],
        "name": words[is_named],
        "colour": np.resize(palette.OF_CLONES, len(shares))[is_named],
    }


def _borders(rows: Sequence[Row | WindowRow]) -> Layer | None:
    """Return the upper edge of each clone as a line, with NaN between two."""
    rows = [row for row in rows if row.clones is not None]
    if len(rows) < 2:
        return None
    edges = np.cumsum([row.clones for row in rows], axis=1)[:, :-1]
    table = np.full((2, edges.shape[1], len(rows) + 1), np.nan, np.float32)
    table[0, :, :-1], table[1, :, :-1] = [row.generation for row in rows], edges.T
    return dict(zip(("generation", "border"), table.reshape(2, -1), strict=True))


def _table(frame: Frame) -> Layer | None:
    """Return the columns that ggmuller reads, with the theory's shares beside them."""
    rows = [row for row in frame.rows if row.clones is not None]
    if not rows or not (founders := _founders_of(frame.script)):
        return None
    names = [as_text(name) for name in founders.names]
    names = names or [f"founder {k + 1}" for k in range(len(founders.shares))]
    if {_ROOT, _RECOMBINANTS} & set(names):
        names = [f"founder {name}" for name in names]
    times = np.array([row.generation for row in rows])
    shares = np.pad([row.clones for row in rows], ((0, 0), (1, 0))).astype(float).round(7)
    expected = np.full(shares.shape, np.nan)
    if frame.windows and frame.windows[0].clones is not None:
        known = [row.generation for row in frame.windows]
        for k, course in enumerate(np.transpose([row.clones for row in frame.windows]), 1):
            expected[:, k] = np.interp(times, known, course, right=np.nan)
    return {
        "Generation": times.repeat(shares.shape[1]),
        "Identity": np.tile([_ROOT, *names, _RECOMBINANTS], len(rows)),
        "Parent": np.tile(["", *[_ROOT] * (len(names) + 1)], len(rows)),
        "Population": shares.ravel(),
        "Theory": expected.ravel(),
    }
