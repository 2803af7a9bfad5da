"""The genome from left to right: now, through time, and individual by individual."""

from collections.abc import Mapping
from typing import Any

from bokeh.models import FixedTicker

from qleapp.dashboard.plotting import styles, timeline
from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges, cells, round_up
from qleapp.dashboard.plotting.terms import means_range, terms_of
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.views import alleles
from qleapp.dashboard.views.help import help_text
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings

# The three plots stack, so their loci must line up whether or not they have a colour bar.
_BORDERS: dict[str, Any] = {"min_border_left": 66, "min_border_right": 58}
_ROWS_IN_VIEW = 400
_SHORTEST_SPAN = 100


class Profile(Plot):
    name = "profile"
    title = "Allele means along the genome"

    def chart(self, settings: Settings) -> Chart:
        mean = terms_of(settings).mean
        chart = Chart("Locus i", mean.label, y_range=means_range(settings, 0.08), **_BORDERS)
        chart.measures(mean, "mean")
        chart.shares_x_axis()
        chart.whole_numbers(*chart.figure.xaxis)
        chart.figure.yaxis[0].ticker.desired_num_ticks = 4
        along = {"x": "locus", "y": "mean"}
        if settings.has_more_alleles:
            alleles.draw_profile(chart, settings, **along)
            chart.draw("line", "profile_pinned", "Pinned", **styles.PINNED, **along)
            return chart
        layer = "profile_simulation"
        chart.draw("line", layer, alpha=0.45, **styles.SIMULATION, **along)
        chart.draw("scatter", layer, "Simulation", size=7, **styles.SIMULATION, **along)
        chart.describe(layer, preview=along, shrinksDots=True)
        for name, (label, look) in styles.running_lines("profile").items():
            chart.draw("line", name, label, **look, **along)
        styles.draw_windows(chart, "profile", **along)
        level = {"name": "ink", "line_dash": [4, 4], "line_width": 1}
        chart.draw("line", "profile_level", "Domain height", **level, **along)
        chart.draw("line", "profile_additive", "Closed form", **level, **along)
        chart.draw(
            "line",
            "profile_walls",
            "Analytic wall, given its place",
            name="ink",
            line_width=2,
            **along,
        )
        for of_the_present in (
            "profile_closure",
            "profile_forecast",
            "profile_windows",
            "profile_walls",
        ):
            chart.describe(of_the_present, preview=None)
        styles.draw_theories(chart, "profile", **along)
        chart.draw("line", "profile_pinned", "Pinned", **styles.PINNED, **along)
        return chart

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        layers = {**super().layers(frame), "profile_pinned": self.pinned("profile_simulation")}
        if self._handle.hides_outcome:
            layers |= dict.fromkeys(layers.keys() & {"profile_level", "profile_additive"})
        if frame.settings.has_more_alleles:
            whole, count = frame.picture.layers["profile_simulation"], frame.settings.alleles
            layers |= self.kept("alleles", lambda: alleles.by_allele(whole, count), whole)
        return layers

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        return Ranges(cells(frame.settings.L))


class History(Plot):
    name = "history"
    title = "Allele means through time"

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Locus i", "Generation", **_BORDERS)
        chart.whole_numbers(*chart.figure.axis)
        if settings.has_more_alleles:
            alleles.draw_image(chart, "history_image", settings, "generation", fades=True)
        else:
            mean = terms_of(settings).mean
            chart.measures(mean, "image")
            mapper = chart.colour_scale(
                "diverging", *mean.between(-1, 1), f"Simulated {mean.symbol}"
            )
            mapper.nan_color = (0, 0, 0, 0)
            chart.image("history_image", mapper, "generation", "locus", mean.column)
        chart.describe("history_image", history="image")
        chart.draw("hspan", "history_changes", y="generation", name="ink", line_dash=[2, 3])
        timeline.draw_cursor(chart, "y")
        return chart

    def applies(self, frame: Frame) -> bool:
        return frame.settings.lower == "history"

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {"history_changes": timeline.marks(self, frame, round_up(_span(frame)))}

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {"history_changes": timeline.as_layer(frame.script.marks)}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        first, last, span = frame.rows[0].generation, frame.rows[-1].generation, _span(frame)
        top = max(first + span, min(last, frame.status["generation"] + span / 2))
        return Ranges(cells(frame.settings.L), (top - span, top))


class Genomes(Plot):
    name = "genomes"
    title = "A sample of genomes"

    def chart(self, settings: Settings) -> Chart:
        chart = Chart("Locus i", "Individual", **_BORDERS)
        chart.whole_numbers(*chart.figure.axis)
        if settings.has_more_alleles:
            alleles.draw_image(chart, "genomes_image", settings, "individual", fades=False)
            return chart
        signs: dict[str, Any] = {
            "ticker": FixedTicker(ticks=[-1, 1]),
            "major_label_overrides": {-1: "−", 1: "+"},
        }
        mapper = chart.colour_scale("alleles", -2, 2, "Allele", **signs)
        chart.image("genomes_image", mapper, "individual", "locus", "allele")
        return chart

    def applies(self, frame: Frame) -> bool:
        return "genomes_image" in frame.picture.layers

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        individuals, loci = layers["genomes_image"]["image"].shape
        return Ranges(cells(loci), cells(individuals))


class Domains(View):
    key = "domains"
    title = "Domains"
    help = help_text("domains")
    plots = (Profile, History, Genomes)
    glossary = ("frequency", "L", "domain", "closure", "forecast")
    warning = "trouble"

    def parts(self) -> Parts:
        return {"header": [widgets.tabs(self.settings.param.lower)]}


def _span(frame: Frame) -> float:
    """Return how many generations the image covers: at first, ten seconds' worth."""
    rows, speed = frame.rows, frame.settings.speed
    recent = rows[-1].generation - rows[max(0, len(rows) - _ROWS_IN_VIEW)].generation
    expected = 10 * (1000 if speed == "max" else int(speed)) if len(rows) < _ROWS_IN_VIEW else 0
    return max(_SHORTEST_SPAN, recent, expected)
