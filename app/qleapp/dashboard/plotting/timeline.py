"""What plots against time share. The browser keeps the history, so only new rows travel."""

import bisect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, round_up
from qleapp.dashboard.plotting.terms import Quantity
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Frame, Layer
from qleapp.live.history import Row, WindowRow, column
from qleapp.live.pictures import bands
from qleapp.live.script import Change
from qleapp.live.settings import Settings
from qleapp.live.traces import TRACES, Trace


class TracePlot(Plot):
    """The entry of `TRACES` with this `name`, with marks, a cursor and a pinned run."""

    chart_settings: ClassVar[tuple[str, ...]] = ("show_guided", "show_forecast")
    shortest_span: ClassVar[int] = 300

    def __init_subclass__(cls) -> None:
        cls.title, cls.needs = TRACES[cls.name].title, TRACES[cls.name].needs

    @property
    def trace(self) -> Trace:
        return TRACES[self.name]

    def unit(self, settings: Settings) -> Quantity:
        return Quantity(self.trace.axis, self.trace.axis, self.trace.quantity)

    def chart(self, settings: Settings) -> Chart:
        unit, quantity = self.unit(settings), self.trace.quantity
        chart = against_time(unit.label)
        chart.measures(unit, quantity)
        along = {"x": "generation", "y": quantity}
        self.draw_simulation(chart, settings, along)
        chart.draw("line", f"{self.name}_pinned", "Pinned", **styles.PINNED, **along)
        if self.trace.of_paths:
            styles.draw_band(chart, self.name, **along)
        draw_marks(chart)
        for theory in self._theories(settings):
            layer, (label, look) = f"{self.name}_{theory}", styles.RUNNING[theory]
            chart.draw("line", layer, label, **look, **along)
            chart.describe(layer, history={quantity: f"{theory}_{quantity}"})
        if quantity in WindowRow._fields:
            styles.draw_windows(chart, self.name, **along)
        return chart

    def _theories(self, settings: Settings) -> list[str]:
        """Return those that are on show. The closure itself has no switch."""
        return [each for each in self.trace.predicted_by if getattr(settings, f"show_{each}", True)]

    def draw_simulation(self, chart: Chart, settings: Settings, along: dict[str, Any]) -> None:
        layer = f"{self.name}_simulation"
        chart.draw("line", layer, "Simulation", line_width=3, **styles.SIMULATION, **along)
        chart.describe(layer, history={along["y"]: along["y"]})

    def applies(self, frame: Frame) -> bool:
        return frame.settings.trace == self.name

    def limits(self, frame: Frame) -> tuple[float, float]:
        """Return the range of the quantity's axis: by default zero, the past and the theories."""
        low, high = self.extremes(frame)
        names = (f"{theory}_{self.trace.quantity}" for theory in self._theories(frame.settings))
        predicted = filter(math.isfinite, (getattr(frame.rows[-1], name) for name in names))
        top = round_up(max(high, *predicted, -low / 10, 0.01) * 1.02)
        return -max(0.04 * top, round_up(-low * 1.02) if low < 0 else 0), top

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        ranges = (*self.generations(frame), *self.limits(frame))
        return (frame.slow, frame.band, frame.windows, frame.script, *ranges)

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        past, quantity = self.pinned_rows(), self.trace.quantity

        def line(rows: Sequence[Row | WindowRow], values: Callable[[], np.ndarray]) -> Layer | None:
            generations = np.array([row.generation for row in rows])
            return {"generation": generations, quantity: values()} if rows else None

        def of_windows() -> np.ndarray:
            return np.array([getattr(row, quantity) for row in frame.windows])

        pinned = partial(line, past, partial(self.values_in, past))
        layers = {
            "trace_changes": self.labelled_marks(frame),
            f"{self.name}_pinned": self.kept("pinned", pinned, past),
        }
        if self.trace.of_paths:
            band = partial(bands.against_time, frame.band, quantity)
            layers[f"{self.name}_band"] = self.kept("band", band, frame.band)
        if quantity in WindowRow._fields:
            windows = partial(line, frame.windows, of_windows)
            layers[f"{self.name}_windows"] = self.kept("windows", windows, frame.windows)
        return layers

    def labelled_marks(self, frame: Frame) -> Layer | None:
        (start, end), (low, high) = self.generations(frame), self.limits(frame)
        changes = marks(self, frame, end - start)

        def labelled() -> Layer | None:
            if changes is None:
                return None
            staggered = 0.86 - 0.17 * (np.arange(len(changes["change"])) % 3)
            return {**changes, "_height": low + (high - low) * staggered}

        return self.kept("labelled", labelled, changes, low, high)

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {"trace_changes": as_layer(frame.script.marks)}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        return Ranges(self.generations(frame), self.limits(frame))

    def values_in(self, rows: Sequence[Row]) -> np.ndarray:
        """Return the one line that stands for a pinned run."""
        return np.array(column(rows, self.trace.quantity))

    def generations(self, frame: Frame) -> tuple[float, float]:
        rows, past = frame.rows, self.pinned_rows() or frame.rows
        start = min(rows[0].generation, past[0].generation)
        last = max(rows[-1].generation, past[-1].generation)
        span = max(last - start, self.shortest_span)
        # A change that a link or a rewind has put ahead comes into view well before it strikes.
        ahead = _next_change(frame) - start
        return start, start + round_up(max(span, 1.1 * ahead) if ahead < 2 * span else span)

    def extremes(self, frame: Frame) -> tuple[float, float]:
        """Return the least and greatest value of the quantity, or zeros if it has none."""

        def find() -> tuple[float, float]:
            values = column(frame.rows + self.pinned_rows(), self.trace.quantity)
            for row in frame.band:
                values += row.bands.get(self.trace.quantity, ())
            values += (getattr(row, self.trace.quantity, math.nan) for row in frame.windows)
            finite = list(filter(math.isfinite, values)) or [0.0]
            return min(finite), max(finite)

        return self.kept(
            "extremes", find, frame.rows, frame.band, frame.windows, self.pinned_rows()
        )

    def pinned_rows(self) -> tuple[Row, ...]:
        frame = self.pinned_frame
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


def draw_marks(chart: Chart) -> None:
    """Mark the changes of parameters, and where a rewound run stands."""
    chart.draw("vspan", "trace_changes", x="generation", color=palette.GUIDE, line_dash=[2, 3])
    words: dict[str, Any] = {"y": "_height", "text": "change", "x_offset": 4, "name": "ink"}
    chart.draw("text", "trace_changes", x="generation", **words)
    draw_cursor(chart, "x")


def draw_cursor(chart: Chart, axis: str) -> None:
    """Mark where a rewound run stands, and let a drag along the axis of generations move it."""
    glyph = "vspan" if axis == "x" else "hspan"
    chart.draw(glyph, "cursor", name="ink", line_width=2, **{axis: "generation"})
    chart.describe("cursor", history="cursor", series=None)
    chart.rewinds_along(axis)


def marks(plot: Plot, frame: Frame, span: float) -> Layer | None:
    """Return the changes of parameters, those still to come included.

    Changes too close to be told apart, as from a dragged slider, share the mark of the last one.
    """
    changes = frame.script.marks

    def make() -> Layer | None:
        bursts: list[Change] = []
        for generation, values in changes:
            is_close = bursts and generation - bursts[-1].generation < span / 60
            earlier = bursts.pop().values if is_close else {}
            bursts.append(Change(generation, {**earlier, **values}))
        return as_layer(bursts)

    return plot.kept("marks", make, changes, span)


def as_layer(changes: Sequence[Change]) -> Layer | None:
    if not changes:
        return None
    return {
        "generation": np.array([change.generation for change in changes]),
        "change": np.array([_words(*change.values.items()) for change in changes]),
    }


# Each new change redraws all the earlier marks, on every plot against time.
@lru_cache(maxsize=8192)
def _words(*values: tuple[str, float]) -> str:
    return spelled_out(dict(values))


def _next_change(frame: Frame) -> float:
    """Return the generation of the first change past the recorded rows, or infinity."""
    changes, last = frame.script.marks, frame.rows[-1].generation
    index = bisect.bisect_right(changes, last, key=attrgetter("generation"))
    return changes[index].generation if index < len(changes) else math.inf
