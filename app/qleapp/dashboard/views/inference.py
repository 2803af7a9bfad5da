"""The landscape that four methods read off the live population, against the true one."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from qleapp.dashboard.page.toolbar import load, presets
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, SteadyLimit, square
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

HELP = r"""
Can the landscape be read back off the genomes? Given the true $\mu$, $r$ and $\rho$, three
methods take the run to be stationary, and use its time-averaged moments.

- **KNS**, after Kimura, Neher and Shraiman, ignores mutation: $f_{ij} = -(C^{-1})_{ij}\, r c_{ij}$.
- **First order** allows for it:
  $f_{ij} = \chi_{ij} (4\mu + r c_{ij}) / [(1 - \chi_i^2)(1 - \chi_j^2)]$.
- **Closure** solves all the closure's equations together.

**Time series** integrates those equations along the run instead, for as long as this view has been
open. So it is right in the middle of a sweep, where the others are not.

Marks on the diagonal are right, and hollow ones are fields.
The error $\varepsilon$ is the distance from the true values,
as a fraction of their size. It falls as more generations are pooled, until a method's own bias is
all that is left.
"""


class AgainstTruth(Plot):
    name = "inferred"
    title = "Inferred against true values"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._top = SteadyLimit()

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("True coupling fᵢⱼ or field fᵢ", "Inferred value")
        chart.diagonal()
        along = {"x": "true", "y": "inferred", "size": 6, "alpha": 0.75}
        for method, (label, style) in styles.METHODS.items():
            chart.draw("scatter", f"inferred_{method}", label, **style, **along)
        for method in styles.FIELD_METHODS:
            label, style = styles.field_marks(method)
            chart.draw("scatter", f"inferred_{method} fields", label, **along | style)
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        fit = partial(square, layers, "true", "inferred", self._top)
        return self.kept("ranges", fit, *layers.values())


class Inference(View):
    key = "inference"
    title = "The landscape read off the live run"
    help = HELP
    plots = (AgainstTruth,)
    section = "inference"
    warning = "inference_trouble"
    footnote = "inference_footnote"

    def parts(self) -> Parts:
        preset = partial(load, self.dashboard.visit, presets()["Inferring a random landscape"])
        button = widgets.button("try-random", "Try a random landscape", preset, "link")
        self.dashboard.binding.react(lambda: setattr(button, "visible", self.settings.on_ring))
        sweep = partial(load, self.dashboard.visit, presets()["Inferring during a sweep"])
        return {"footer": [button, widgets.button("try-sweep", "Try a sweep", sweep, "link")]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        on_ring = frame.settings.on_ring
        return {"inference_footnote": "The ring has only two true values."} if on_ring else {}
