"""The colour scales of images and maps, for each theme."""

import numpy as np
from bokeh.palettes import interp_palette

from qleapp import palette

_STOPS: dict[str, dict[str, tuple[str, ...]]] = {
    "diverging": {
        "light": ("#8c510a", "#d8b365", "#f7f7f5", "#5ab4ac", "#01665e"),
        "dark": ("#f0c674", "#96691f", "#1c2128", "#22877d", "#7fe0d2"),
    },
    "order": {
        "light": ("#f6fafe", "#c6dbef", "#6baed6", "#3690cf"),
        "dark": ("#1a2029", "#173d5e", "#1b62a0", "#2f86c8"),
    },
    "error": {
        "light": ("#fcfbfd", "#dadaeb", "#9e9ac8", "#7560b0"),
        "dark": ("#1a2029", "#38335c", "#5b4f9b", "#8572cf"),
    },
}
_PAGES = {"light": ("#f7f7f5", "#1c2128"), "dark": ("#1c2128", "#f7f7f5")}  # ground and ink
_SHADES_OF_AN_ALLELE = 32


def palettes(name: str, alleles: int = 2) -> dict[str, list[str]]:
    """Return by theme the colours of one of `_STOPS`, of "alleles" or of "leading allele"."""
    if name in _STOPS:
        return {theme: list(interp_palette(stops, 65)) for theme, stops in _STOPS[name].items()}
    if alleles == 2:
        return {theme: [shades[20], shades[62]] for theme, shades in palettes("diverging").items()}
    colours = {theme: [*palette.OF_ALLELES, ink][:alleles] for theme, (_, ink) in _PAGES.items()}
    if name == "alleles":
        return colours
    return {
        theme: [shade for colour in each for shade in _faded(colour, _PAGES[theme][0], alleles)]
        for theme, each in colours.items()
    }


def _faded(colour: str, ground: str, alleles: int) -> list[str]:
    """Return an allele's shades by frequency: the ground up to an equal share, and full from ¾."""
    ramp = interp_palette((ground, colour), 101)
    frequencies = (np.arange(_SHADES_OF_AN_ALLELE) + 0.5) / _SHADES_OF_AN_ALLELE
    return [ramp[round(step)] for step in np.interp(frequencies, (1 / alleles, 0.75), (0, 100))]
