"""How the error of each method of inference falls as generations are pooled."""

import math
from collections.abc import Mapping

from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, extremes, round_up
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.views.help import help_text
from qleapp.live.frame import Frame, Layer
from qleapp.live.jobs.inference import LiveInference
from qleapp.live.pictures.layers import METHODS_WITH_FIELDS
from qleapp.live.settings import Settings


class Errors(Plot):
    name = "convergence"
    title = "Error against generations pooled"
    needs = LiveInference.needs

    def chart(self, settings: Settings) -> Chart:
        chart = Chart(
            "Generations pooled",
            "Error ε",
            x_axis_type="log",
            y_axis_type="log",
            x_range=(10, 1000),
            y_range=(0.01, 2),
        )
        for axis in chart.figure.axis:
            chart.plain_log_ticks(axis)
        along = {"x": "generations", "y": "error"}
        for method, (label, style) in styles.METHODS.items():
            layer = f"convergence_{method}"
            chart.draw("line", layer, color=style["color"], line_width=2, **along)
            chart.draw("scatter", layer, label, size=6, **style, **along)
        for method in METHODS_WITH_FIELDS:
            layer, (label, style) = f"convergence_{method} fields", styles.field_marks(method)
            chart.draw("line", layer, color=style["line_color"], line_dash=[4, 3], **along)
            chart.draw("scatter", layer, label, **style | {"size": 7}, **along)
        return chart

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        return self.kept("ranges", lambda: _fitting(layers), *layers.values())


class Convergence(View):
    key = "convergence"
    title = "Error as data accumulate"
    help = help_text("inference")
    plots = (Errors,)
    section = "inference"
    caption = "inference_caption"
    footnote = "inference_pooling"


def _fitting(layers: Mapping[str, Layer]) -> Ranges:
    (least, most), (first, last) = extremes(layers, "error"), extremes(layers, "generations")
    if least <= 0:
        return Ranges()
    floor = 10.0 ** math.floor(math.log10(least / 1.2))
    generations = first / 1.5, round_up(max(last * 1.1, 30 * first))
    return Ranges(generations, (floor, round_up(max(most * 1.1, 1))))
