"""The colour scales of images and maps, for each theme."""

from bokeh.palettes import interp_palette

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


def palettes(name: str) -> dict[str, list[str]]:
    """Return the colours of "diverging", "order", "error" or "alleles", by theme."""
    if name == "alleles":
        return {theme: [shades[20], shades[62]] for theme, shades in palettes("diverging").items()}
    return {theme: list(interp_palette(stops, 65)) for theme, stops in _STOPS[name].items()}
