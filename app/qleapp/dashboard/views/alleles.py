"""The charts that differ once a locus has more than two alleles: each allele has its own colour."""

from typing import Any

import numpy as np
from bokeh.models import FixedTicker

from qleapp import palette
from qleapp.dashboard.plotting import styles
from qleapp.dashboard.plotting.chart import Chart
from qleapp.live.frame import Layer
from qleapp.live.settings import Settings
from qlecore.potts import alphabet

_MARKERS = ("circle", "square", "triangle", "diamond")


def looks(settings: Settings) -> list[tuple[str, dict[str, Any]]]:
    """Return each allele's letter and colour."""
    colours: list[dict[str, Any]] = [{"color": colour} for colour in palette.OF_ALLELES]
    return list(zip(alphabet(settings.alleles), [*colours, {"name": "ink"}], strict=False))


def draw_profile(chart: Chart, settings: Settings, **along: Any) -> None:
    """The theories are in ink, since the alleles have taken the colours."""
    lines = styles.running_lines("profile") | styles.theory_lines("profile")
    for layer in ("profile_closure", "profile_forecast", "profile_exact"):
        label, look = lines[layer]
        look = {key: look[key] for key in look.keys() - {"color"}} | {"line_width": 1.2}
        chart.draw("line", layer, label, name="ink", **look, **along)
        chart.describe(layer, preview=None)
    for allele, (letter, look) in enumerate(looks(settings)):
        layer, marker = f"profile_allele{allele}", _MARKERS[allele % 4]
        if "color" not in look:  # only lines follow the ink
            marker = "cross"
        chart.draw("scatter", layer, letter, size=7, marker=marker, **look, **along)
        chart.describe(layer, series="simulation", shrinksDots=True, preview=along, allele=allele)


def by_allele(profile: Layer, alleles: int) -> dict[str, Layer]:
    """Split a layer of `theory.along_genome` into those of `draw_profile`."""
    lines = {name: np.reshape(column, (alleles, -1))[:, :-1] for name, column in profile.items()}
    return {
        f"profile_allele{allele}": {name: rows[allele].copy() for name, rows in lines.items()}
        for allele in range(alleles)
    }


def draw_image(chart: Chart, layer: str, settings: Settings, row: str, *, fades: bool) -> None:
    """Show alleles as 0 to A − 1. If it `fades`, the fraction of a value is a frequency."""
    letters, first = alphabet(settings.alleles), 0 if fades else -0.5
    ticks = {first + allele + 0.5 + 0.2 * fades: letter for allele, letter in enumerate(letters)}
    mapper = chart.colour_scale(
        "leading allele" if fades else "alleles",
        first,
        first + len(letters),
        "Commonest" if fades else "Allele",
        alleles=len(letters),
        ticker=FixedTicker(ticks=list(ticks)),
        major_label_overrides=ticks,
    )
    mapper.nan_color = (0, 0, 0, 0)
    chart.image(layer, mapper, row, "locus", "frequency" if fades else "allele")
    chart.describe(layer, letters=letters)


def draw_middle_locus(chart: Chart, settings: Settings, **along: Any) -> None:
    for allele, (letter, look) in enumerate(looks(settings)):
        layer = f"frequencies_allele{allele}"
        label = f"Middle locus: {letter}" if allele == 0 else letter
        chart.draw("line", layer, label, line_width=2.5, **look, **along)
        chart.describe(layer, history="middle locus", series=f"allele {letter}", allele=allele)
