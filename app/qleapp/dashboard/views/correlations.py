"""Pair correlations: by distance on the ring, and pair by pair on any other landscape."""

from collections.abc import Mapping

from qleapp import palette
from qleapp.dashboard import styles, widgets
from qleapp.dashboard.chart import Chart
from qleapp.dashboard.plot import Plot
from qleapp.dashboard.ranges import Ranges, SteadyLimit, extremes, square
from qleapp.dashboard.view import Parts, View
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

_HELP = r"""
Two loci are correlated when knowing the allele at one tells you about the other. Geneticists call
it linkage disequilibrium:

$$\chi_{ij} = \langle s_i s_j \rangle - \chi_i \chi_j$$

On the ring, $\chi(d)$ is its mean over pairs $d$ loci apart. Selection builds it up, and mutation
and recombination wear it down at the rate $4\mu + r\,c_{ij}$, where $c_{ij}$ is the chance that the
two loci come from different parents.

The **dots** are time averages, which restart when a parameter changes and leave out their first
quarter. The **bars** are one standard error, widened because successive generations resemble each
other. The **line** is the closure, averaged too; just after a restart a forecast only repeats the
population, so only the second half of each one counts.

On other landscapes each mark is one pair of loci. A perfect theory puts them all on the diagonal.
"""

_FARTHEST_DISTANCE = 25


class ByDistance(Plot):
    name = "correlations"
    title = "Correlation against distance"
    chart_settings = ("scale",)

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._top = SteadyLimit()

    def chart(self, settings: Settings) -> Chart:
        axis = {"y_axis_type": settings.scale, "y_range": (1e-5, 1)}
        chart = Chart("Distance d between loci", "Correlation χ(d)", **axis)
        chart.whole_numbers(*chart.figure.xaxis)
        chart.figure.yaxis[0].ticker.desired_num_ticks = 4
        if settings.scale == "linear":
            chart.figure.yaxis[0].formatter.power_limit_low = -5
        along = {"x": "distance", "y": "correlation"}
        layer = "correlation_simulation"
        bars = {"x0": "distance", "x1": "distance", "y0": "_lower", "y1": "_upper"}
        chart.draw("segment", layer, line_width=1.5, **styles.SIMULATION, **bars)
        chart.draw("scatter", layer, "Simulation", size=7, **styles.SIMULATION, **along)
        chart.draw("line", "correlation_closure", "Closure", **styles.CLOSURE, **along)
        for theory in styles.OVERLAYS:
            styles.overlay(chart, "correlation", theory, **along)
        chart.draw("line", "correlation_pinned", "Pinned", **styles.PINNED, **along)
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.on_ring

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        pinned = self.pinned("correlation_simulation")
        return {**super().layers(frame), "correlation_pinned": pinned}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        low, high = self.kept("data", lambda: extremes(layers, "correlation"), *layers.values())
        top = self._top.covering(max(high, -low, 0.002))
        distances = 0.5, min(frame.settings.L // 2, _FARTHEST_DISTANCE) + 0.5
        if frame.settings.scale == "log":
            return Ranges(distances, (1e-4 * top, 1.5 * top))
        below = next(share for share in (0.12, 0.4, 1) if low >= -share * top)
        return Ranges(distances, (-below * top, top))


class ByPair(Plot):
    name = "scatter"
    title = "Predicted against simulated correlations"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._top = SteadyLimit()

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Simulated χᵢⱼ", "Predicted χᵢⱼ")
        chart.diagonal()
        along = {"x": "simulated", "y": "predicted", "size": 6, "alpha": 0.75}
        chart.draw("scatter", "scatter_closure", "Closure", color=palette.THEORY, **along)
        for theory, marker in (("qle", "triangle"), ("exact", "cross")):
            label, style = styles.OVERLAYS[theory]
            look = {"color": style["color"], "marker": marker}
            chart.draw("scatter", f"scatter_{theory}", label, **look, **along)
        return chart

    def applies(self, frame: Frame) -> bool:
        return not frame.settings.on_ring

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        return self.kept(
            "ranges", lambda: square(layers, "simulated", "predicted", self._top), *layers.values()
        )


class Correlations(View):
    key = "correlations"
    title = "Correlations"
    help = _HELP
    plots = (ByDistance, ByPair)
    caption = "average_caption"

    def parts(self) -> Parts:
        scale = widgets.tabs(self.settings.param.scale)
        self.dashboard.binding.react(lambda: setattr(scale, "visible", self.settings.on_ring))
        return {"header": [scale]}
