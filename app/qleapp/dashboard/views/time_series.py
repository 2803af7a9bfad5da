"""The plots of an uploaded time series."""

from collections.abc import Mapping, Sequence

from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, extremes, round_up
from qleapp.inference import marks
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

_LABEL_LETTERS = 24


class Trajectories(Plot):
    name = "trajectories"
    title = "Observed and predicted allele frequencies"
    shares_chart = False  # its legend names the visitor's own sites

    _labels: Sequence[str] = ()

    def applies(self, frame: Frame) -> bool:
        labels = frame.picture.facts.get("findings", {}).get("labels", ())
        if labels != self._labels:
            self._labels = labels
            self.forget()
        return bool(labels)

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Generation", "Allele frequency", y_range=(-0.03, 1.03))
        for glyph, layer, label, style in marks.trajectory_marks(self._labels):
            chart.draw(glyph, layer, label and label[:_LABEL_LETTERS], **style)
        for k, label in enumerate(self._labels):
            for kind in ("predicted", "observed"):
                chart.describe(f"trajectories_{kind}{k}", series=f"{kind} {label}")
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
        for glyph, layer, label, style in marks.coefficient_marks():
            chart.draw(glyph, layer, label, **style)
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        def fit() -> Ranges:
            reach = max(-extremes(layers, "low")[0], extremes(layers, "high")[1], 1e-6)
            top, last = round_up(1.05 * reach), extremes(layers, "site")[1]
            return Ranges((0.5 - last / 100, last * 1.01 + 0.5), (-top, top))

        return self.kept("ranges", fit, *layers.values())
