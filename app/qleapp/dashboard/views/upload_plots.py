"""The plots of what was inferred from an upload."""

from collections.abc import Mapping

from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.matrix import Matrix
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges
from qleapp.inference import marks
from qleapp.inference.graphics import COUPLING_MAP, ON_THE_PAGE, Graphic
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings


class _OfAnUpload(Plot):
    """A plot of a visitor's own data, which have nothing to do with the live run."""

    def subtitle(self, frame: Frame) -> str:
        return frame.picture.facts.get("_findings", {}).get("subtitle", "")


class _GraphicPlot(_OfAnUpload):
    """Draws the result's graphic that has this plot's name."""

    shares_chart = False  # its legend and axis may name the visitor's own sites
    _graphic: Graphic | None = None

    def applies(self, frame: Frame) -> bool:
        graphic = frame.picture.facts.get("_graphics", {}).get(self.name)
        if graphic is not self._graphic:
            self._graphic = graphic
            self.forget()
        return graphic is not None

    def chart(self, settings: Settings) -> Chart:
        if (graphic := self._graphic) is None:
            return Chart("", "")
        scale = "log" if graphic.y_is_log else "linear"
        chart = Chart(graphic.x_label, graphic.y_label, y_axis_type=scale)
        marks.label_x_axis(chart.figure, graphic.x_ticks)
        for glyph, layer, label, style in graphic.marks:
            chart.draw(glyph, layer, label and label[: marks.LABEL_LETTERS], **style)
            is_guide = all(column.startswith("_") for column in graphic.layers.get(layer, ()))
            if graphic.table or is_guide:
                chart.describe(layer, series=None)
            elif layer in graphic.series:
                chart.describe(layer, series=graphic.series[layer])
        return chart

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        return self._graphic.layers if self._graphic else {}

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        return self._graphic.table() if self._graphic and self._graphic.table else {}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        if self._graphic is None:
            return Ranges()
        (left, right), (bottom, top) = self._graphic.x_range, self._graphic.y_range
        return Ranges((float(left), float(right)), (float(bottom), float(top)))


class _CouplingMap(_OfAnUpload, Matrix):
    name = COUPLING_MAP
    title = "Inferred couplings"
    label = "Coupling fᵢⱼ"
    quantity = "coupling"
    series = ((COUPLING_MAP, "inferred"),)
    axes = "Site j, among those kept", "Site i"
    first = 1  # as the card's other plots count

    def applies(self, frame: Frame) -> bool:
        return self.name in frame.picture.layers


PLOTS: tuple[type[Plot], ...] = (
    *(
        type(name, (_GraphicPlot,), {"name": name, "title": title})
        for name, title in ON_THE_PAGE.items()
    ),
    _CouplingMap,
)
