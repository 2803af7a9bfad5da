"""A plot of one value for each pair of loci."""

from collections.abc import Mapping
from typing import ClassVar

from bokeh.models import BasicTicker, BasicTickFormatter

from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, cells, round_up
from qleapp.dashboard.plotting.terms import Quantity
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

# The colour bar has room for labels as long as −0.0002.
_LEAST_LIMIT = 3e-4


class Matrix(Plot):
    label: ClassVar[str]
    quantity: ClassVar[str]
    series: ClassVar[tuple[tuple[str, str], ...]]  # each layer, with its name in CSV
    axes: ClassVar[tuple[str, str]] = "Locus j", "Locus i"
    first: ClassVar[int] = 0  # the number of the first locus

    def unit(self, settings: Settings) -> Quantity:
        return Quantity(self.label, self.label, self.quantity)

    def is_signed(self, settings: Settings) -> bool:
        return True

    def chart(self, settings: Settings) -> Chart:
        chart = Chart(*self.axes, min_border_left=42, min_border_right=76)
        chart.whole_numbers(*chart.figure.axis)
        for axis in chart.figure.axis:
            axis.ticker.desired_num_ticks = 4
        unit = self.unit(settings)
        chart.measures(unit, "image")
        ticks, labels = BasicTicker(desired_num_ticks=3), BasicTickFormatter(use_scientific=False)
        colours = "diverging" if self.is_signed(settings) else "order"
        mapper = chart.colour_scale(colours, -1, 1, unit.label, ticker=ticks, formatter=labels)
        mapper.nan_color = (0, 0, 0, 0)
        for layer, name in self.series:
            chart.image(layer, mapper, "i", "j", unit.column)
            chart.describe(layer, series=name, first=self.first)
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        layer = layers[self.series[0][0]]
        loci = cells(len(layer["image"]), self.first)
        limit = round_up(max(self.unit(frame.settings).of(layer["_limit"][0]), _LEAST_LIMIT))
        return Ranges(loci, loci, (-limit * self.is_signed(frame.settings), limit))
