"""Pair correlations: by distance on the ring, and pair by pair on any other landscape."""

from collections.abc import Mapping
from typing import Any

from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, extremes, square
from qleapp.dashboard.plotting.terms import Quantity, rounded, terms_of
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.views.help import help_text
from qleapp.live.frame import Frame, Layer
from qleapp.live.pictures.correlations import is_noise
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES

_FARTHEST_DISTANCE = 25
_DASH: dict[str, Any] = {"marker": "dash", "size": 40}


class ByDistance(Plot):
    name = "correlations"
    title = "Correlation against distance"
    chart_settings = ("scale", "has_one_distance")

    def chart(self, settings: Settings) -> Chart:
        axis = {"y_axis_type": settings.scale, "y_range": (1e-5, 1)}
        terms = terms_of(settings)
        chart = Chart("Distance d between loci", terms.by_distance, **axis)
        chart.measures(
            terms.correlation, "correlation", "_lower", "_upper", spreads="standard_error"
        )
        chart.whole_numbers(*chart.figure.xaxis)
        chart.figure.yaxis[0].ticker.desired_num_ticks = 4
        if settings.scale == "linear":
            chart.figure.yaxis[0].formatter.power_limit_low = -5
        along = {"x": "distance", "y": "correlation"}
        layer = "correlation_simulation"
        bars = {"x0": "distance", "x1": "distance", "y0": "_lower", "y1": "_upper"}
        chart.draw("segment", layer, line_width=1.5, **styles.SIMULATION, **bars)
        chart.draw("scatter", layer, "Simulation", size=7, **styles.SIMULATION, **along)
        styles.draw_band(chart, "correlation", **along)
        curves = styles.running_lines("correlation") | styles.theory_lines("correlation")
        curves["correlation_windows"] = styles.WINDOWS
        curves["correlation_pinned"] = "Pinned", styles.PINNED
        # A line through one point would not show.
        glyph, dash = ("scatter", _DASH) if settings.has_one_distance else ("line", {})
        for name, (label, style) in curves.items():
            chart.draw(glyph, name, label, **style | dash, **along)
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.on_ring

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        return (frame.slow,)

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        pinned = self.pinned("correlation_simulation")
        return {**super().layers(frame), "correlation_pinned": pinned}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        low, high = extremes(layers, "correlation")
        top = self.steady_limit.covering(max(high, -low, 0.002))
        top = frame.settings.top or top
        shown = terms_of(frame.settings).correlation.between
        distances = 0.5, min(frame.settings.L // 2, _FARTHEST_DISTANCE) + 0.5
        if frame.settings.scale == "log":
            return Ranges(distances, shown(1e-4 * top, 1.5 * top))
        below = next((share for share in (0.12, 0.4) if low >= -share * top), 1)
        return Ranges(distances, shown(-below * top, top))


class ByPair(Plot):
    name = "scatter"
    title = "Predicted against simulated correlations"

    def chart(self, settings: Settings) -> Chart:
        pairs = _of_a_pair(settings)
        chart = Chart(f"Simulated {pairs.symbol}", f"Predicted {pairs.symbol}")
        chart.measures(pairs, "simulated", "predicted")
        chart.diagonal()
        along = {"x": "simulated", "y": "predicted", "size": 6, "alpha": 0.75}
        marks: dict[str, Any] = {"scatter_forecast": {"marker": "dot", "size": 12}}
        marks |= {f"scatter_{key}": {"marker": each.marker} for key, each in THEORIES.items()}
        series = {"scatter_pinned": ("Pinned", styles.PINNED)}
        series |= styles.running_lines("scatter") | styles.theory_lines("scatter")
        for layer, (label, line) in series.items():
            look = {key: line[key] for key in line.keys() & {"color", "remark"}}
            chart.draw("scatter", layer, label, **look | along | marks.get(layer, {}))
        return chart

    def applies(self, frame: Frame) -> bool:
        return not frame.settings.on_ring

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        return (frame.slow,)

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {**super().layers(frame), "scatter_pinned": self.pinned("scatter_closure")}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        limits = square(layers, "simulated", "predicted", self.steady_limit).x
        both = _of_a_pair(frame.settings).between(*limits or (-1, 1))
        return Ranges(both, both)

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        if layers:
            return ""
        if frame.picture.facts["trouble"]:
            return "The theory has broken down, so it predicts nothing."
        return "The theory is on its way."


def _of_a_pair(settings: Settings) -> Quantity:
    terms = terms_of(settings)
    return terms.entry or terms.correlation


class Correlations(View):
    key = "correlations"
    title = "Correlations"
    help = help_text("correlations")
    plots = (ByDistance, ByPair)
    caption = "average_caption"
    footnote = "correlations_footnote"
    glossary = ("disequilibrium", "error", "closure", "band", "forecast", "refinements")

    def parts(self) -> Parts:
        scale = widgets.tabs(self.settings.param.scale)
        self.handle.react(
            lambda: setattr(scale, "visible", self.settings.on_ring), to_sliders=False
        )
        return {"header": [scale]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        facts = frame.picture.facts
        names = {"error": "at N = ∞", "forecast_error": "for the forecast"}
        errors = [
            f"{'within noise' if is_noise(facts, key) else rounded(facts[key], 2)} {name}"
            for key, name in names.items()
            if key in facts
        ]
        return {"correlations_footnote": f"Error ε: {', '.join(errors)}" if errors else ""}
