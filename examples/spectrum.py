"""The dashboard with one more plot and one more control: `panel serve examples/spectrum.py`."""

import numpy as np
import param

from qleapp import Chart, Dashboard, Plot, Ranges, View
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings


class Histogram(Plot):
    name = "spectrum"
    title = "Loci by the frequency of their + allele"

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Frequency of the + allele", "Loci")
        bars = {"left": "start", "right": "end", "top": "loci", "bottom": 0}
        chart.draw("quad", "bars", "Simulation", color="#1f83c4", line_color="white", **bars)
        return chart

    def layers(self, frame: Frame) -> dict[str, Layer]:
        frequencies = frame.moments.frequencies[:, 0]  # of the first allele, which is +
        loci, edges = np.histogram(frequencies, bins=self.view.bins, range=(0, 1))
        return {"bars": {"start": edges[:-1], "end": edges[1:], "loci": loci}}

    def ranges(self, frame: Frame, layers: dict[str, Layer]) -> Ranges:
        return Ranges(x=(0, 1), y=(0, frame.settings.L))


class Spectrum(View):
    key = "spectrum"
    title = "Frequency spectrum"
    help = r"Each bar counts the loci whose frequency $(1 + \chi_i)/2$ lies within it."
    plots = (Histogram,)

    bins = param.Integer(10, bounds=(2, 40), label="Bins")  # becomes a slider on the card


dashboard = Dashboard.from_address()
dashboard.add_view(Spectrum)
dashboard.servable(title="Frequency spectrum", location=False)
