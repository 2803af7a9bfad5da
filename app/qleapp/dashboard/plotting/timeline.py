"""What plots against time share. The browser keeps the history, so only new rows travel."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, round_up
from qleapp.live.frame import Frame, Layer
from qleapp.live.history import Row
from qleapp.live.settings import Settings
from qlecore.landscapes import PARAMETERS

_SHORTEST_SPAN = 300


class Trace(Plot):
    """One `quantity` of the history's rows against time, with marks, a cursor and a pinned run."""

    quantity: ClassVar[str]
    trace: ClassVar[str]  # the value of that setting which shows it

    def chart(self, settings: Settings) -> Chart:
        chart = against_time(self.label(settings))
        along = {"x": "generation", "y": self.quantity}
        self.draw_simulation(chart, along)
        chart.draw("vspan", "trace_changes", x="generation", color=palette.GUIDE, line_dash=[2, 3])
        words: dict[str, Any] = {"y": "_height", "text": "change", "x_offset": 4, "name": "ink"}
        chart.draw("text", "trace_changes", x="generation", **words)
        draw_cursor(chart, "x")
        return chart

    def draw_simulation(self, chart: Chart, along: dict[str, Any]) -> None:
        layer = f"{self.name}_simulation"
        chart.draw("line", layer, "Simulation", line_width=3, **styles.SIMULATION, **along)
        chart.describe(layer, history={self.quantity: self.quantity})
        chart.draw("line", f"{self.name}_pinned", "Pinned", **styles.PINNED, **along)

    def applies(self, frame: Frame) -> bool:
        return frame.settings.trace == self.trace

    def label(self, settings: Settings) -> str:
        raise NotImplementedError

    def limits(self, frame: Frame) -> tuple[float, float]:
        """Return the range of the quantity's axis."""
        raise NotImplementedError

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        ranges = (*self.generations(frame), *self.limits(frame))
        return (frame.slow, frame.script, _marks_so_far(frame), *ranges)

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        (start, end), (low, high) = self.generations(frame), self.limits(frame)
        changes, past = marks(self, frame, end - start), self._pinned_rows()

        def labelled() -> Layer | None:
            if changes is None:
                return None
            staggered = 0.86 - 0.17 * (np.arange(len(changes["change"])) % 3)
            return {**changes, "_height": low + (high - low) * staggered}

        def pinned() -> Layer | None:
            names = ("generation", self.quantity)
            return {n: np.array([getattr(row, n) for row in past]) for n in names} if past else None

        return {
            "trace_changes": self.kept("labelled", labelled, changes, low, high),
            f"{self.name}_pinned": self.kept("pinned", pinned, past)
            if self.quantity in Row._fields
            else None,
        }

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        return Ranges(self.generations(frame), self.limits(frame))

    def generations(self, frame: Frame) -> tuple[float, float]:
        rows, past = frame.rows, self._pinned_rows() or frame.rows
        start = min(rows[0].generation, past[0].generation)
        last = max(rows[-1].generation, past[-1].generation)
        return start, start + round_up(max(last - start, _SHORTEST_SPAN))

    def extremes(self, frame: Frame) -> tuple[float, float]:
        """Return the least and greatest value of the quantity, or zeros if it has none."""

        def find() -> tuple[float, float]:
            values = (getattr(row, self.quantity) for row in frame.rows + self._pinned_rows())
            finite = list(filter(math.isfinite, values)) or [0.0]
            return min(finite), max(finite)

        return self.kept("extremes", find, frame.rows, self._pinned_rows())

    def _pinned_rows(self) -> tuple[Row, ...]:
        frame: Frame | None = self.view.dashboard.pinned
        if frame is None:
            return ()
        now = frame.status["generation"]
        return self.kept("past", lambda: tuple(r for r in frame.rows if r.generation <= now), frame)


def against_time(label: str) -> Chart:
    chart = Chart("Generation", label, min_border_right=26)
    chart.whole_numbers(*chart.figure.xaxis)
    for axis in chart.figure.axis:
        axis.ticker.desired_num_ticks = 4
    return chart


def draw_cursor(chart: Chart, axis: str) -> None:
    """Mark where a rewound run stands, and let a drag along the axis of generations move it."""
    glyph = "vspan" if axis == "x" else "hspan"
    chart.draw(glyph, "cursor", name="ink", line_width=2, **{axis: "generation"})
    chart.describe("cursor", history="cursor", series=None)
    chart.rewinds_along(axis)


def marks(plot: Plot, frame: Frame, span: float) -> Layer | None:
    """Return the changes of parameters so far. Of a dragged slider's burst, only the last."""
    changes, count = frame.script.marks, _marks_so_far(frame)

    def make() -> Layer | None:
        later = [*(change.generation for change in changes[1:count]), math.inf]
        kept = [
            c
            for c, then in zip(changes[:count], later, strict=False)
            if then - c.generation >= span / 60
        ]
        words = [
            ", ".join(
                f"{PARAMETERS[key].symbol or key} = {value:,.7g}" for key, value in values.items()
            )
            for _, values in kept
        ]
        generations = np.array([generation for generation, _ in kept])
        return {"generation": generations, "change": np.array(words)} if kept else None

    return plot.kept("marks", make, changes, count, span)


def _marks_so_far(frame: Frame) -> int:
    changes, last = frame.script.marks, frame.rows[-1].generation
    count = len(changes)
    while count and changes[count - 1].generation > last:
        count -= 1
    return count
