"""The population against time: its order, each locus, its fitness, replicates, and its walls."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, SteadyLimit, round_up
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.dashboard.plotting.timeline import Trace, against_time
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Rewind
from qleapp.dashboard.ui.regions import set_class
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

_HELP = r"""
**Diversity** is the heterozygosity $H$, the chance that two genomes differ at a locus. The paper
uses the order $q = 1 - 2H$, which is the mean square of the allele means:

$$q = \frac{1}{L} \sum_i \chi_i^2$$

With no selection or mutation, drift lowers $H$ by the factor $e^{-t/N}$, which is drawn too.

**Each locus** draws one line for every locus, and **Fitness** the population's mean.
**Replicates** repeats the run with other seeds, at the present settings, and follows the middle
locus of each. **Walls** counts the borders between domains, while $\mu < f$.

Dotted lines mark where a parameter changed. Drag over the plot, or move **Rewind**, to go back.
Playing on repeats the same run, until you change something. **Pin run** keeps the present curves
in grey, to compare with the next.
"""

_THEORIES = ("order3", "mixture", "paper", "window", "exact")


class Overlap(Trace):
    name = trace = "order"
    title = "Order against time"
    quantity = "overlap"

    def label(self, settings: Settings) -> str:
        return terms_of(settings).overlap.label

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        chart.measures(terms_of(settings).overlap, "overlap")
        along: dict[str, Any] = {"x": "generation", "y": "overlap"}
        for name, style in (("closure", styles.CLOSURE), ("forecast", styles.FORECAST)):
            chart.draw("line", f"order_{name}", name.title(), **style, **along)
            chart.describe(f"order_{name}", history={"overlap": f"{name}_overlap"})
        chart.draw("line", "order_drift", "Drift alone", name="ink", line_dash=[6, 3], **along)
        for theory in _THEORIES:
            styles.overlay(chart, "order", theory, **along)
        return chart

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        layers, span = dict(super().layers(frame)), self.generations(frame)
        for theory in _THEORIES:
            if (level := frame.picture.facts.get(f"{theory}_order")) is not None:
                line: Callable[[], Layer] = partial(
                    dict, generation=np.array(span), overlap=np.full(2, level)
                )
                layers[f"order_{theory}"] = self.kept(theory, line, level, *span)
        drift = partial(_drift_alone, frame, span[1])
        layers["order_drift"] = self.kept("drift", drift, frame.settings, frame.script, span[1])
        return layers

    def limits(self, frame: Frame) -> tuple[float, float]:
        return terms_of(frame.settings).overlap.between(-0.04, 1.04)


def _drift_alone(frame: Frame, end: float) -> Layer | None:
    """Return 1 − q ∝ e^(−t/N), from the last change on, if nothing but drift is at work."""
    model, now = frame.model, frame.status["generation"]
    if model.mu or model.fields.any() or model.couplings.any():
        return None
    since = max((at for at, _ in frame.script.marks if at <= now), default=0)
    first = next((row for row in frame.rows if row.generation >= since), frame.rows[-1])
    generations = np.linspace(first.generation, end, 100)
    left = np.exp((first.generation - generations) / frame.settings.N)
    return {"generation": generations, "overlap": 1 - (1 - first.overlap) * left}


class EachLocus(Trace):
    name = trace = "frequencies"
    title = "Allele means against time, one line a locus"
    quantity = "mean"

    def label(self, settings: Settings) -> str:
        return terms_of(settings).mean.label

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        chart.measures(terms_of(settings).mean, "mean")
        return chart

    def draw_simulation(self, chart: Chart, along: dict[str, Any]) -> None:
        chart.draw(
            "line", "frequencies_simulation", "Each locus", alpha=0.45, **styles.SIMULATION, **along
        )
        chart.describe("frequencies_simulation", history="loci")
        chart.draw(
            "line", "frequencies_middle", "Middle locus", name="ink", line_width=2.5, **along
        )
        chart.describe("frequencies_middle", history="middle locus", series=None)

    def limits(self, frame: Frame) -> tuple[float, float]:
        return terms_of(frame.settings).mean.between(-1.06, 1.06)


class Fitness(Trace):
    name = trace = quantity = "fitness"
    title = "Mean fitness against time"

    def label(self, settings: Settings) -> str:
        return "Mean fitness"

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        chart.draw(
            "line", "fitness_closure", "Closure", x="generation", y="fitness", **styles.CLOSURE
        )
        chart.describe("fitness_closure", history={"fitness": "closure_fitness"})
        return chart

    def limits(self, frame: Frame) -> tuple[float, float]:
        low, high = self.extremes(frame)
        predicted = frame.rows[-1].closure_fitness
        top = round_up(
            max(high, predicted if math.isfinite(predicted) else 0, -low / 10, 0.01) * 1.02
        )
        return -max(0.04 * top, round_up(-low * 1.02) if low < 0 else 0), top


class Replicates(Plot):
    name = "replicates"
    title = "The middle locus in replicate populations"

    def chart(self, settings: Settings) -> Chart:
        mean = terms_of(settings).mean
        chart = against_time(mean.label)
        chart.measures(mean, "mean")
        look: dict[str, Any] = {"color": palette.SIMULATION, "line_width": 1.5, "alpha": 0.6}
        chart.draw(
            "line", "replicates_simulation", "Each replicate", x="generation", y="mean", **look
        )
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.trace == "replicates"

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        end = round_up(max(frame.picture.facts.get("replicates_end", 0), 100))
        return Ranges((0, end), terms_of(frame.settings).mean.between(-1.06, 1.06))


class Walls(Trace):
    name = trace = quantity = "walls"
    title = "Number of walls against time"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._top = SteadyLimit()

    def label(self, settings: Settings) -> str:
        return "Walls"

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        chart.whole_numbers(*chart.figure.yaxis)
        return chart

    def limits(self, frame: Frame) -> tuple[float, float]:
        top = self._top.covering(max(4, self.extremes(frame)[1]))
        return -0.04 * top, top

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        if not frame.settings.on_ring:
            return "Walls are counted on the ring alone."
        return (
            ""
            if frame.settings.x < 1
            else "There are no domains, and so no walls, unless μ is below f."
        )


class Order(View):
    key = "order"
    title = "Over time"
    help = _HELP
    plots = (Overlap, EachLocus, Fitness, Replicates, Walls)
    footnote = "replicates_caption"
    terms = ("heterozygosity", "frequency", "fitness", "fixation", "drift", "closure", "forecast")

    def parts(self) -> Parts:
        rewind = Rewind(options={"feed": self.dashboard.visit.key}, css_classes=["rewind"])
        quantity = widgets.select(self.settings.param.trace, description=None)
        return {"header": [quantity, rewind, self._pin_button()]}

    def _pin_button(self) -> pn.widgets.Button:
        dashboard = self.dashboard

        def toggle() -> None:
            dashboard.pin(None if dashboard.pinned else dashboard.visit.frame)

        def show(*events: object) -> None:
            button.label = "Unpin" if dashboard.pinned else "Pin run"
            set_class(button, "pressed", on=bool(dashboard.pinned))

        button = widgets.button("pin", "", toggle, "small")
        dashboard.param.watch(show, "pinned", onlychanged=False)
        show()
        return button
