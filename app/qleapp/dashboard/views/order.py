"""The population against time: its order, each locus, its fitness, replicates, and its walls."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, round_up
from qleapp.dashboard.plotting.terms import Quantity, means_range, terms_of
from qleapp.dashboard.plotting.timeline import TracePlot, against_time
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Rewind
from qleapp.dashboard.ui.regions import set_class
from qleapp.dashboard.views import alleles
from qleapp.dashboard.views.clones import Clones
from qleapp.dashboard.views.help import help_text
from qleapp.live.frame import Frame, Layer
from qleapp.live.history import Row
from qleapp.live.pictures.theory import is_drift_alone
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES
from qleapp.live.traces import TRACES
from qlecore.walls.counting import count_on_ring


class Overlap(TracePlot):
    name = "order"

    def unit(self, settings: Settings) -> Quantity:
        return terms_of(settings).overlap

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        along: dict[str, Any] = {"x": "generation", "y": "overlap"}
        chart.draw("line", "order_drift", "Drift alone", name="ink", line_dash=[6, 3], **along)
        styles.draw_theories(chart, "order", **along)
        return chart

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        layers, span = dict(super().layers(frame)), self.generations(frame)
        for theory in THEORIES:
            if (level := frame.picture.facts.get(f"{theory}_order")) is not None:
                line: Callable[[], Layer] = partial(
                    dict, generation=np.array(span), overlap=np.full(2, level)
                )
                layers[f"order_{theory}"] = self.kept(theory, line, level, *span)
        drift = partial(_drift_alone, frame, span[1])
        if not self._handle.hides_outcome:
            inputs = frame.settings, frame.script, span[1]
            layers["order_drift"] = self.kept("drift", drift, *inputs)
        return layers

    def limits(self, frame: Frame) -> tuple[float, float]:
        return self.unit(frame.settings).between(-0.04, 1.04)


def _drift_alone(frame: Frame, end: float) -> Layer | None:
    """Return 1 − q ∝ e^(−t/N), from the last change on, if nothing but drift is at work."""
    if not is_drift_alone(frame.model):
        return None
    now = frame.status["generation"]
    since = max((at for at, _ in frame.script.marks if at <= now), default=0)
    first = next((row for row in frame.rows if row.generation >= since), frame.rows[-1])
    generations = np.linspace(first.generation, end, 100)
    left = np.exp((first.generation - generations) / frame.settings.N)
    return {"generation": generations, "overlap": 1 - (1 - first.overlap) * left}


class EachLocus(TracePlot):
    name = "frequencies"

    def unit(self, settings: Settings) -> Quantity:
        return terms_of(settings).mean

    def draw_simulation(self, chart: Chart, settings: Settings, along: dict[str, Any]) -> None:
        def draw_every_locus(label: str, colour: str) -> None:
            chart.draw("line", "frequencies_simulation", label, alpha=0.45, color=colour, **along)
            chart.describe("frequencies_simulation", history="loci")

        if settings.has_more_alleles:
            draw_every_locus("Commonest at each locus", palette.GUIDE)
            alleles.draw_middle_locus(chart, settings, **along)
            return
        draw_every_locus("Each locus", palette.SIMULATION)
        chart.draw(
            "line", "frequencies_middle", "Middle locus", name="ink", line_width=2.5, **along
        )
        chart.describe("frequencies_middle", history="middle locus", series=None)

    def values_in(self, rows: Sequence[Row]) -> np.ndarray:
        """Return the middle locus: its χ, or with more alleles the frequency of the commonest."""
        return np.array([row.means[len(row.means) // 2].max() for row in rows])

    def limits(self, frame: Frame) -> tuple[float, float]:
        return means_range(frame.settings, 0.06)


class Replicates(Plot):
    name = "replicates"
    title = TRACES[name].title
    needs = TRACES[name].needs

    def chart(self, settings: Settings) -> Chart:
        mean = terms_of(settings).mean
        chart = against_time(mean.label)
        chart.measures(mean, "mean")
        along: dict[str, Any] = {"x": "generation", "y": "mean"}
        look: dict[str, Any] = {"color": palette.SIMULATION, "line_width": 1.5, "alpha": 0.6}
        chart.draw("line", "replicates_pinned", "Pinned", **look | styles.PINNED, **along)
        chart.draw("line", "replicates_simulation", "Each replicate", **look, **along)
        styles.draw_band(chart, "replicates", **along)
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.trace == "replicates"

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {**super().layers(frame), "replicates_pinned": self.pinned("replicates_simulation")}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        frames = filter(None, (frame, self.pinned_frame))
        end = max(100, *(each.picture.facts.get("replicates_end", 0) for each in frames))
        return Ranges((0, round_up(end)), means_range(frame.settings, 0.06))


class Walls(TracePlot):
    name = "walls"

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        chart.whole_numbers(*chart.figure.yaxis)
        return chart

    def limits(self, frame: Frame) -> tuple[float, float]:
        top = self.steady_limit.covering(max(4, self.extremes(frame)[1]))
        return -0.04 * top, top

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        if math.isnan(count_on_ring(frame.moments, frame.settings.x)):
            return "There are no domains, and so no walls, unless μ is below f."
        return ""


# Any other entry of `TRACES` is drawn as `TracePlot` draws it.
_OWN_LOOK = {kind.name: kind for kind in (Overlap, EachLocus, Replicates, Walls, Clones)}


class Order(View):
    key = "order"
    title = "Over time"
    help = help_text("order")
    plots = tuple(_OWN_LOOK.get(key) or type(key, (TracePlot,), {"name": key}) for key in TRACES)
    footnote = "replicates_caption"
    glossary = (
        "heterozygosity",
        "frequency",
        "fitness",
        "fixation",
        "drift",
        "closure",
        "band",
        "forecast",
        "clone",
        "windows",
    )

    def parts(self) -> Parts:
        rewind = Rewind(options={"feed": self.handle.key}, css_classes=["rewind"])
        quantity = widgets.select(self.settings.param.trace, description=None)
        return {"header": [quantity, rewind, self._pin_button()]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        return {self.footnote: None} if self.handle.hides_outcome else {}

    def _pin_button(self) -> pn.widgets.Button:
        handle = self.handle

        def toggle() -> None:
            handle.pin(None if handle.pinned else handle.frame)

        def show(*events: object) -> None:
            button.label = "Unpin" if handle.pinned else "Pin run"
            set_class(button, "pressed", on=bool(handle.pinned))

        button = widgets.button("pin", "", toggle, "small")
        handle.param.watch(show, "pinned", onlychanged=False)
        show()
        return button
