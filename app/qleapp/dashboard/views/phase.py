"""The (x, y) plane."""

from collections.abc import Mapping
from typing import Any

import param

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.terms import rounded, terms_of
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.views.help import help_text
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Frame
from qleapp.live.jobs.heat_map import HeatMap
from qleapp.live.needs import meets
from qleapp.live.settings import Settings
from qleapp.live.theories import X_RANGE, Y_RANGE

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
        overlap, along = terms_of(settings).overlap, {"x": "x", "y": "y"}
        closure: dict[str, Any] = {"color": palette.THEORY, **along}
        if settings.has_more_alleles:
            chart.measures(overlap, "overlap")
            _draw_regions(chart, closure)
        else:
            _draw_map(chart, settings)
            chart.draw("line", "phase_critical", "Critical line", line_width=2.5, **closure)
        beside: dict[str, Any] = {"x_offset": 3, "text_baseline": "middle", "name": "ink"}
        for name, size, look in (
            ("phase", "N = ∞", closure | {"line_width": 1}),
            ("phase_finite", "this N", closure | {"line_width": 2.5, "color": palette.BAND}),
        ):
            chart.draw("line", f"{name}_contours", f"{overlap.symbol} at {size}", **look)
            chart.draw("text", f"{name}_labels", text=f"_{overlap.symbol}", **beside, **along)
            chart.describe(f"{name}_labels", series=None)
        chart.describe("phase_finite_contours", series="finite")
        chart.draw("line", "phase_unity", "x = 1", name="ink", line_dash=[4, 4], **along)
        styles.draw_theories(chart, "phase", **along)
        marker = {"size": 13, "fill_color": "#F0E442", "line_color": "black", "line_width": 1.5}
        marker |= {"x": "_x", "y": "_y", "level": "overlay"}  # whole, even on the map's edge
        chart.draw("scatter", "phase_marker", "Now", marker="circle", **marker)
        chart.draw("scatter", "phase_outside", "Off map", marker="diamond", **marker)
        return chart

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        return (frame.slow,)

    def subtitle(self, frame: Frame) -> str:
        """The map was simulated at settings of its own, which the sliders do not change."""
        settings, facts = frame.settings, frame.picture.facts
        lines = {key: value for key, value in settings.numbers.items() if key in ("rho", "alleles")}
        if "phase_finite_contours" in frame.picture.layers:
            lines |= {key: getattr(settings, key) for key in ("N", "L", "f")}
        marker = f"Marker: x = {rounded(settings.x, 3)}, y = {rounded(settings.y, 3)}"
        parts = facts.get("map_caption"), f"Lines: {spelled_out(lines)}", marker
        return ". ".join(filter(None, parts))

    def tapped(self, x: float, y: float) -> None:
        self._handle.post(lambda controller: controller.place(x, y))


def _draw_map(chart: Chart, settings: Settings) -> None:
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
    chart.draw("quad", "phase_map", fill_color=colour, line_color=colour, line_width=0.8, **cells)
    chart.describe("phase_map", point={"label": shows, "x": "x", "y": "y", "value": "value"})


def _draw_regions(chart: Chart, closure: dict[str, Any]) -> None:
    between: dict[str, Any] = {"x1": "_x1", "x2": "_x2", "y": "y", "level": "underlay"}
    chart.draw("harea", "phase_ordered", color=palette.SIMULATION, alpha=0.2, **between)
    chart.draw("harea", "phase_both", "Both states last", color=palette.BAND, alpha=0.4, **between)
    chart.draw("line", "phase_lower", "Mixed ends", line_width=2.5, line_dash=[7, 3], **closure)
    chart.draw("line", "phase_upper", "Order ends", line_width=2.5, **closure)
    chart.draw("text", "phase_names", text="_name", text_align="center", name="ink", x="x", y="y")
    for layer in ("phase_ordered", "phase_both", "phase_names"):
        chart.describe(layer, series=None)


class Phase(View):
    key = "phase"
    title = "Phase diagram"
    help = help_text("phase")
    plots = (Diagram,)
    caption = "phase_caption"
    footnote = "map_caption"
    glossary = ("phase", "ratios", "heterozygosity", "error")

    action = param.String(_RECOMPUTE, doc="The label of the button under the map.")

    def applies(self, settings: Settings) -> bool:
        return settings.on_ring

    def parts(self) -> Parts:
        button = widgets.button("recompute", self.param.action, self._start_or_cancel, "link")
        tabs = widgets.tabs(self.settings.param.heat)

        def show_if_there_is_a_map() -> None:
            button.visible = tabs.visible = meets(self.settings, *HeatMap.needs)

        self.handle.react(show_if_there_is_a_map, to_sliders=False)
        return {"header": [tabs], "footer": [button]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        action = "Cancel" if frame.picture.facts["recomputing"] else _RECOMPUTE
        if action != self.action:
            self.action = action
        return {"phase_caption": "Click to go there"}

    def _start_or_cancel(self) -> None:
        job = self.handle.job(HeatMap)
        self.handle.post(lambda controller: job.start_or_cancel(controller.settings))
