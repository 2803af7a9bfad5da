"""The plots of an uploaded time series."""

from collections.abc import Mapping

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, extremes, round_up
from qleapp.dashboard.plotting.view import View
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

_LABEL_LETTERS = 24


class Trajectories(Plot):
    name = "trajectories"
    title = "Observed and predicted allele frequencies"
    shares_chart = False  # its legend names the visitor's own sites

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._labels: list[str] = []

    def applies(self, frame: Frame) -> bool:
        labels = frame.picture.facts.get("findings", {}).get("labels", [])
        if labels != self._labels:
            self._labels = labels
            self.forget()
        return bool(labels)

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Generation", "Allele frequency", y_range=(-0.03, 1.03))
        along = {"x": "generation", "y": "frequency"}
        for k, (label, (colour, marker)) in enumerate(
            zip(self._labels, palette.ALLELES, strict=False)
        ):
            predicted, observed = f"trajectories_predicted{k}", f"trajectories_observed{k}"
            chart.draw("line", predicted, color=colour, line_width=2, **along)
            chart.draw(
                "scatter",
                observed,
                label[:_LABEL_LETTERS],
                color=colour,
                marker=marker,
                size=7,
                **along,
            )
            chart.describe(predicted, series=f"predicted {label}")
            chart.describe(observed, series=f"observed {label}")
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        first, last = extremes(layers, "generation")
        margin = 0.03 * (last - first)
        return Ranges((first - margin, last + margin))


class Coefficients(Plot):
    name = "coefficients"
    title = "Selection coefficients"

    def applies(self, frame: Frame) -> bool:
        return bool(frame.picture.facts.get("findings", {}).get("labels"))

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Site, among those kept", "Selection coefficient")
        chart.whole_numbers(*chart.figure.xaxis)
        chart.figure.hspan(y=[0], **styles.GUIDE)
        for kind, label, colour, marker in (
            ("estimate", "Estimate", palette.SIMULATION, "circle"),
            ("significant", "Stands out", palette.THEORY, "square"),
        ):
            layer = f"coefficients_{kind}"
            interval = {"x0": "site", "x1": "site", "y0": "low", "y1": "high"}
            chart.draw("segment", layer, color=colour, line_width=2, alpha=0.6, **interval)
            chart.draw(
                "scatter",
                layer,
                label,
                x="site",
                y="selection",
                color=colour,
                marker=marker,
                size=7,
            )
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        def fit() -> Ranges:
            reach = max(-extremes(layers, "low")[0], extremes(layers, "high")[1], 1e-6)
            top, last = round_up(1.05 * reach), extremes(layers, "site")[1]
            return Ranges((0.5 - last / 100, last * 1.01 + 0.5), (-top, top))

        return self.kept("ranges", fit, *layers.values())
