"""The plots of an uploaded time series."""

from collections.abc import Mapping, Sequence

import qlecore as qle
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, extremes, round_up
from qleapp.dashboard.transfers.sequences import SequenceInference
from qleapp.inference import marks, scan
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

_LABEL_LETTERS = 24


class OfAnUpload(Plot):
    """A plot of a visitor's own data, which have nothing to do with the live run."""

    def subtitle(self, frame: Frame) -> str:
        return frame.picture.facts.get("findings", {}).get("subtitle", "")


class Trajectories(OfAnUpload):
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


class Scan(OfAnUpload):
    name = "scan"
    title = "Evidence for selection along the genome"
    shares_chart = False  # its axis names the visitor's own chromosomes

    _axis: tuple[str, Sequence[tuple[float, str]]] | None = None

    def applies(self, frame: Frame) -> bool:
        axis = frame.picture.facts.get("findings", {}).get("scan_axis")
        if axis != self._axis:
            self._axis = axis
            self.forget()
        return bool(axis)

    def chart(self, settings: Settings) -> Chart:
        label, ticks = self._axis or ("Position", ())
        chart = Chart(label, "Evidence |z|")
        scan.label_axis(chart.figure, dict(ticks))
        for glyph, layer, legend, style in scan.scan_marks():
            chart.draw(glyph, layer, legend, **style)
            chart.describe(layer, series=None)
        return chart

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        """The plot lays chromosomes end to end, and leaves out sites that others would cover."""
        result = self._handle.job(SequenceInference).outcome
        return scan.table(result) if isinstance(result, qle.CountInference) else {}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        def fit() -> Ranges:
            first, last = extremes(layers, "position")
            margin, top = 0.01 * (last - first) + 0.5, max(extremes(layers, "z")[1], 1)
            return Ranges((first - margin, last + margin), (0, round_up(1.05 * top)))

        return self.kept("ranges", fit, *layers.values())


class Coefficients(OfAnUpload):
    name = "coefficients"
    title = "Selection coefficients"

    def applies(self, frame: Frame) -> bool:
        return any(layer.startswith(f"{self.name}_") for layer in frame.picture.layers)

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
