"""The landscape that four methods read off the live population, against the true one."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from qleapp.dashboard.lessons.format import read_presets
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, square
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.views.help import help_text
from qleapp.live.frame import Frame, Layer
from qleapp.live.jobs.inference import LiveInference
from qleapp.live.needs import meets
from qleapp.live.pictures.layers import METHODS_WITH_FIELDS
from qleapp.live.settings import Settings

_BY_UPLOAD = "For this run, save the genomes as FASTA under Files, and infer from that file below."


class AgainstTruth(Plot):
    name = "inferred"
    title = "Inferred against true values"
    needs = LiveInference.needs

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("True coupling fᵢⱼ or field fᵢ", "Inferred value")
        chart.diagonal()
        along = {"x": "true", "y": "inferred", "size": 6, "alpha": 0.75}
        for method, (label, style) in styles.METHODS.items():
            chart.draw("scatter", f"inferred_{method}", label, **style, **along)
        for method in METHODS_WITH_FIELDS:
            label, style = styles.field_marks(method)
            chart.draw("scatter", f"inferred_{method} fields", label, **along | style)
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        fit = partial(square, layers, "true", "inferred", self.steady_limit)
        return self.kept("ranges", fit, *layers.values())


class Inference(View):
    key = "inference"
    title = "The landscape read off the live run"
    help = help_text("inference")
    plots = (AgainstTruth,)
    section = "inference"
    warning = "inference_trouble"
    footnote = "inference_footnote"

    def parts(self) -> Parts:
        preset = partial(self.handle.load, read_presets()["Inferring a random landscape"])
        button = widgets.button("try-random", "Try a random landscape", preset, "link")
        self.handle.react(lambda: setattr(button, "visible", self.settings.on_ring))
        sweep = partial(self.handle.load, read_presets()["Inferring during a sweep"])
        return {"footer": [button, widgets.button("try-sweep", "Try a sweep", sweep, "link")]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        if not meets(frame.settings, *LiveInference.needs):
            return {"inference_footnote": _BY_UPLOAD}
        on_ring = frame.settings.on_ring
        return {"inference_footnote": "The ring has only two true values."} if on_ring else {}
