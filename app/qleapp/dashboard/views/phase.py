"""The (x, y) plane."""

from collections.abc import Mapping
from typing import Any

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.live.frame import Frame
from qleapp.live.pictures.phase import X_RANGE, Y_RANGE
from qleapp.live.run.controller import Controller
from qleapp.live.settings import Settings

_HELP = r"""
On the ring, the long-run state depends on mutation and recombination relative to selection:

$$x = \frac{\mu}{f} \qquad y = \frac{r}{2f}$$

The **colour** is the order $q$, or the heterozygosity $H$, in
simulations that start from all + alleles, at the parameters
under the plot. The **marker** is your run; click anywhere to move $\mu$ and $r$ there.

Left of the **critical line** the Gaussian closure predicts order, and the thin contours give how
much, $\chi_{FM}^2$. Compare them with the colour: at small $y$ the line bends to the right, but
the simulated order still ends near $x = 1$. There the closure is wrong.

**Error** colours the map by how far the closure's correlations lie from the simulation's. That
includes sampling noise, which is most of it at the far left, where correlations are tiny.
"""

_RECOMPUTE = "Recompute for my ρ, N, L"


class Diagram(Plot):
    name = "phase"
    title = "Phase diagram"
    chart_settings = ("heat",)

    def chart(self, settings: Settings) -> Chart:
        chart = Chart(
            "Mutation x = μ/f",
            "Recombination y = r/2f",
            x_range=X_RANGE,
            y_range=Y_RANGE,
            y_axis_type="log",
            min_border_left=50,
        )
        chart.takes_taps()
        chart.figure.grid.visible = False
        chart.plain_log_ticks(*chart.figure.yaxis)
        overlap = terms_of(settings).overlap
        if settings.heat == "order":
            chart.measures(overlap, "value", "overlap")
            shows = f"Simulated {overlap.symbol}"
            mapper = chart.colour_scale("order", overlap.of(0), overlap.of(1), shows)
        else:
            shows = "Error ε"
            chart.measures(overlap, "overlap")
            mapper = chart.colour_scale("error", 0, 1, shows)
        mapper.nan_color = palette.GUIDE
        colour = {"field": "value", "transform": mapper}
        cells = {"left": "_left", "right": "_right", "bottom": "_bottom", "top": "_top"}
        chart.draw(
            "quad", "phase_map", fill_color=colour, line_color=colour, line_width=0.8, **cells
        )
        chart.describe("phase_map", point={"label": shows, "x": "x", "y": "y", "value": "value"})

        along = {"x": "x", "y": "y"}
        closure = {"color": palette.THEORY, **along}
        chart.draw("line", "phase_critical", "Critical line", line_width=2.5, **closure)
        chart.draw("line", "phase_contours", f"Closure's {overlap.symbol}", line_width=1, **closure)
        beside: dict[str, Any] = {"x_offset": 3, "text_baseline": "middle"}
        chart.draw("text", "phase_labels", text=f"_{overlap.symbol}", name="ink", **beside, **along)
        chart.describe("phase_labels", series=None)
        chart.draw("line", "phase_unity", "x = 1", name="ink", line_dash=[4, 4], **along)
        for theory in ("paper", "window"):
            styles.overlay(chart, "phase", theory, **along)
        dotted = {"color": palette.PAPER, "line_dash": [2, 3], "line_width": 2}
        chart.draw("line", "phase_ac", "Line of critical a", **dotted, **along)
        marker = {"size": 13, "fill_color": "#F0E442", "line_color": "black", "line_width": 1.5}
        marker |= {"x": "_x", "y": "_y", "level": "overlay"}  # whole, even on the map's edge
        chart.draw("scatter", "phase_marker", "Now", marker="circle", **marker)
        chart.draw("scatter", "phase_outside", "Off map", marker="diamond", **marker)
        return chart

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        return (frame.slow,)

    def tapped(self, x: float, y: float) -> None:
        self.view.dashboard.visit.post(lambda controller: controller.place(x, y))


class Phase(View):
    key = "phase"
    title = "Phase diagram"
    help = _HELP
    plots = (Diagram,)
    caption = "phase_caption"
    footnote = "map_caption"
    terms = ("phase", "ratios", "heterozygosity", "error")

    def __init__(self, *arguments: Any, **params: Any) -> None:
        super().__init__(*arguments, **params)
        self._buttons: list[Any] = []
        self._label = _RECOMPUTE

    def applies(self, settings: Settings) -> bool:
        return settings.on_ring

    def parts(self) -> Parts:
        button = widgets.button("recompute", self._label, self._start_or_cancel, "link")
        self._buttons.append(button)
        return {"header": [widgets.tabs(self.settings.param.heat)], "footer": [button]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        label = "Cancel" if frame.picture.facts["recomputing"] else _RECOMPUTE
        if label != self._label:
            self._label = label
            for button in self._buttons:
                button.label = label
        return {"phase_caption": "Click to go there"}

    def _start_or_cancel(self) -> None:
        visit = self.dashboard.visit
        side_work = visit.runner.side_work

        def toggle(controller: Controller) -> None:
            if visit.tasks["recompute"].busy:
                side_work.cancel_recompute()
            else:
                side_work.recompute(controller.settings)

        visit.post(toggle)
