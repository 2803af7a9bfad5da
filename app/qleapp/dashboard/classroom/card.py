"""The card of a class run: every student's trajectory, and the histogram of their outcomes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from qleapp import palette
from qleapp.dashboard.classroom.experiment import POOLED, Experiment, unit_of
from qleapp.dashboard.classroom.pooling import Pool
from qleapp.dashboard.classroom.role import Role
from qleapp.dashboard.classroom.seat import Seat
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, round_up
from qleapp.dashboard.plotting.timeline import against_time
from qleapp.dashboard.plotting.view import Owner, View
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

# A student's own line is green, because orange stands for the theory on every other plot.
_OWN = palette.WINDOW


class _PoolPlot(Plot):
    quantity: ClassVar[str]
    _experiment: Experiment | None = None

    @property
    def role(self) -> Role:
        return self.view.seat.role

    def applies(self, frame: Frame) -> bool:
        experiment = self.role.experiment
        # The chart depends on the experiment's terms and alleles.
        if experiment is not self._experiment:
            self._experiment = experiment
            self.forget()
        return experiment is not None and experiment.quantity == self.quantity

    def built(self, settings: Settings, *, for_export: bool = False) -> Any:
        if experiment := self.role.experiment:
            settings = experiment.seen_with(settings)
        return super().built(settings, for_export=for_export)

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        return self.role.experiment, self.role.pool, self.role.own_values

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        """Return the class's layers. Even the theory is hidden until the first population runs."""
        pool, own = self.role.pool, self.role.own_values
        if pool is None or not (pool.samples or own):
            return {}
        shared = self.kept("shared", lambda: self.of_the_class(pool), pool)
        return {**shared, "class_own": self.of_the_student(pool, own) if own else None}

    def subtitle(self, frame: Frame) -> str:
        if (experiment := self.role.experiment) is None:
            return ""
        return f"{spelled_out(experiment.settings.numbers)}; a seed for each student"

    def of_the_class(self, pool: Pool) -> Mapping[str, Layer | None]:
        raise NotImplementedError

    def of_the_student(self, pool: Pool, values: tuple[float, ...]) -> Layer | None:
        raise NotImplementedError

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        if self.role.pool is None:
            return "Make your prediction to see the class."
        return "" if layers else "No population has started yet."

    def span(self, frame: Frame, margin: float) -> tuple[float, float] | None:
        """Return the range of the quantity's axis. `margin` is a share of that range."""
        if (experiment := self.role.experiment) is None:
            return None
        low, high = (self.role.pool or Pool(experiment, (), None)).limits
        margin *= high - low
        unit = unit_of(self.quantity, experiment.seen_with(frame.settings))
        return unit.between(low - margin, high + margin)


class _Trajectories(_PoolPlot):
    title = "The class's populations against time"

    def chart(self, settings: Settings) -> Chart:
        unit = unit_of(self.quantity, settings)
        chart = against_time(unit.label)
        chart.measures(unit, self.quantity)
        along: dict[str, Any] = {"x": "generation", "y": self.quantity}
        faint = {"line_width": 1.2, "alpha": 0.45, **styles.SIMULATION}
        chart.draw("line", "class_simulation", "Each student", **faint, **along)
        styles.draw_band(chart, "class", **along)
        chart.draw("line", "class_mean", "Class mean", name="ink", line_width=2, **along)
        chart.draw("line", "class_own", "You", color=_OWN, line_width=3.5, **along)
        if self.quantity == "walls":
            chart.whole_numbers(*chart.figure.yaxis)
        return chart

    def of_the_class(self, pool: Pool) -> Mapping[str, Layer | None]:
        lines = pool.lines(self.role.most_lines)
        return {"class_simulation": lines, "class_band": pool.band, "class_mean": pool.mean}

    def of_the_student(self, pool: Pool, values: tuple[float, ...]) -> Layer | None:
        return pool.line(values)

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        experiment = self.role.experiment
        return Ranges((0, experiment.generations if experiment else 1), self.span(frame, 0.04))


class _Outcomes(_PoolPlot):
    title = "Where the class's populations end"

    def chart(self, settings: Settings) -> Chart:
        unit, quantity = unit_of(self.quantity, settings), self.quantity
        chart = Chart(f"{unit.label} at the end", "Populations")
        chart.measures(unit, quantity, "_left", "_right", "from", "to")
        chart.whole_numbers(*chart.figure.yaxis, *chart.figure.xaxis * (quantity == "walls"))
        chart.figure.yaxis.ticker.desired_num_ticks = 4
        chart.figure.xgrid.visible = False
        bar: dict[str, Any] = {"left": "_left", "right": "_right", "top": "populations"}
        chart.draw("quad", "class_simulation", "Class", bottom=0, **styles.SIMULATION, **bar)
        brick = {"fill_color": _OWN, "line_color": "white", "line_width": 2, **bar}
        chart.draw("quad", "class_own", "You", bottom=0, **brick)
        shade: dict[str, Any] = {"fill_color": f"{palette.BAND}4d", "line_color": None}
        label = "Theory: 90% end here"
        chart.draw("vstrip", "class_band", label, x0="from", x1="to", level="underlay", **shade)
        chart.draw("vspan", "class_band", x=quantity, color=palette.BAND, line_width=2)
        expected: dict[str, Any] = {"color": palette.BAND, "line_width": 2}
        chart.draw(
            "segment", "class_kimura", x0=quantity, x1=quantity, y0="low", y1="high", **expected
        )
        marks = {"x": quantity, "y": "populations", "marker": "diamond", "size": 12}
        chart.draw("scatter", "class_kimura", "Kimura, ± 1 s.d.", **marks, **expected)
        return chart

    def of_the_class(self, pool: Pool) -> Mapping[str, Layer | None]:
        layers = {"class_simulation": pool.bars(np.flatnonzero(pool.counts))}
        if band := pool.final_band:
            ends = {self.quantity: band.mean, "from": band.lower, "to": band.upper}
            layers["class_band"] = {name: np.array([value]) for name, value in ends.items()}
        if pool.kimura is not None and (count := len(pool.outcomes)):
            expected = count * np.array([1 - pool.kimura, pool.kimura])
            spread = np.sqrt(expected.prod() / count)
            ends = {"low": np.maximum(expected - spread, 0), "high": expected + spread}
            layers["class_kimura"] = {"mean": np.array([-1, 1]), "populations": expected, **ends}
        return layers

    def of_the_student(self, pool: Pool, values: tuple[float, ...]) -> Layer | None:
        """Return the student's own mark, which is the lowest cell of the bar that they fall in."""
        if len(values) < len(pool.experiment.times):
            return None
        return {**pool.bars(pool.bins_of(np.array(values[-1:]))), "populations": np.ones(1)}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        tops = [*layers.get("class_kimura", {}).get("high", ()), 4]
        tops += layers.get("class_simulation", {}).get("populations", np.zeros(0)).tolist()
        bars = len(self.role.pool.centres) if self.role.pool else 21
        return Ranges(self.span(frame, 0.7 / (bars - 1)), (0, round_up(1.05 * max(tops))))


class ClassCard(View):
    key = "class"
    title = "The class"
    help = Path(__file__).with_name("help.md").read_text(encoding="utf-8")
    plots = tuple(
        type(
            f"{prefix}_{quantity}", (kind,), {"name": f"{prefix}_{quantity}", "quantity": quantity}
        )
        for quantity in POOLED
        for prefix, kind in (("class", _Trajectories), ("outcomes", _Outcomes))
    )
    warning = "class_caveat"
    footnote = "class_summary"
    glossary = ("replicates", "drift", "band", "fixation")

    def __init__(self, dashboard: Owner, seat: Seat) -> None:
        super().__init__(dashboard)
        self.seat = seat

    def applies(self, settings: Settings) -> bool:
        return self.seat.has_card

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        role = self.seat.role
        if (pool := role.pool) is None:
            return {}
        unit = unit_of(pool.experiment.quantity, pool.experiment.seen_with(frame.settings))
        summary = pool.summary(unit) if pool.samples else ""
        if len(pool.samples) > role.most_lines:
            summary += f" Only {role.most_lines} lines are drawn."
        return {"class_summary": summary, "class_caveat": role.caveat(frame) or pool.caveat}
