"""One number for the whole population, against time."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import panel as pn

from qleapp.dashboard import styles, widgets
from qleapp.dashboard.chart import Chart
from qleapp.dashboard.components import Rewind
from qleapp.dashboard.ranges import SteadyLimit
from qleapp.dashboard.regions import set_class
from qleapp.dashboard.timeline import Trace
from qleapp.dashboard.view import Parts, View
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

_HELP = r"""
The **order** is the mean square of the allele means:

$$q = \frac{1}{L} \sum_i \chi_i^2$$

It is 0 when both alleles are equally common at every locus, and 1 when everyone has the same
genome. Drift alone raises it too, so a small population always shows some.

**Walls** counts the borders between domains, while $\mu < f$. They wander, meet and vanish in
pairs, in a time that grows as $N L^2$.

Dotted lines mark where a parameter changed. Drag over the plot, or move **Rewind**, to go back.
Playing on repeats the same run, until you change something. **Pin run** keeps the present curves
in grey, to compare with the next.
"""

_THEORIES = ("paper", "window", "exact")


class Overlap(Trace):
    name = "order"
    title = "Order against time"
    label = "Order q"
    quantity = "overlap"

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        along = {"x": "generation", "y": "overlap"}
        thinner = styles.CLOSURE | {"line_width": 1.5}
        chart.draw("line", "order_closure", "Closure", **thinner, **along)
        chart.describe("order_closure", history={"overlap": "closure_overlap"})
        for theory in _THEORIES:
            styles.overlay(chart, "order", theory, **along)
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.trace == "order" or not frame.settings.on_ring

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        layers, span = dict(super().layers(frame)), self.generations(frame)
        for theory in _THEORIES:
            if (level := frame.picture.facts.get(f"{theory}_order")) is not None:
                line: Callable[[], Layer] = partial(
                    dict, generation=np.array(span), overlap=np.full(2, level)
                )
                layers[f"order_{theory}"] = self.kept(theory, line, level, *span)
        return layers

    def limits(self, frame: Frame) -> tuple[float, float]:
        return -0.04, 1.04


class Walls(Trace):
    name = "walls"
    title = "Number of walls against time"
    label = "Walls"
    quantity = "walls"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._top = SteadyLimit()

    def chart(self, settings: Settings) -> Chart:
        chart = super().chart(settings)
        chart.whole_numbers(*chart.figure.yaxis)
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.trace == "walls" and frame.settings.on_ring

    def limits(self, frame: Frame) -> tuple[float, float]:
        top = self._top.covering(max(4, self.extremes(frame)[1]))
        return -0.04 * top, top


class Order(View):
    key = "order"
    title = "Order over time"
    help = _HELP
    plots = (Overlap, Walls)

    def parts(self) -> Parts:
        rewind = Rewind(options={"feed": self.dashboard.visit.key}, css_classes=["rewind"])
        quantity = widgets.tabs(self.settings.param.trace)
        self.dashboard.binding.react(lambda: setattr(quantity, "visible", self.settings.on_ring))
        return {"header": [rewind, self._pin_button(), quantity]}

    def _pin_button(self) -> pn.widgets.Button:
        dashboard = self.dashboard

        def toggle() -> None:
            dashboard.pinned = None if dashboard.pinned else dashboard.visit.frame
            dashboard.visit.redraw()

        def show(*events: object) -> None:
            button.label = "Unpin" if dashboard.pinned else "Pin run"
            set_class(button, "pressed", on=bool(dashboard.pinned))

        button = widgets.button("pin", "", toggle, "small")
        dashboard.param.watch(show, "pinned", onlychanged=False)
        show()
        return button
