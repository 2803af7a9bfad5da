"""The look that all figures share. Measurements are points; theory is lines."""

from collections.abc import Iterable, Mapping
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend without loading a notebook extension
import numpy as np
from numpy.typing import ArrayLike

from qleapp import palette
from qlecore.landscapes import PARAMETERS

# Where the legend lists the values of a parameter, each has a colour and a marker.
SERIES = ((palette.SIMULATION, "circle"), (palette.LARGE_R, "square"), (palette.WINDOW, "triangle"))

_UNLABELLED = {hv.Curve: "line", hv.Segments: "error bars", hv.Image: "map", hv.QuadMesh: "map"}


def line(
    x: ArrayLike,
    y: ArrayLike,
    color: str,
    label: str = "",
    *,
    dash: str = "solid",
    width: float = 2,
) -> hv.Curve:
    return hv.Curve((x, y), label=label).opts(
        color=color, line_dash=dash, line_width=width, show_legend=bool(label), backend="bokeh"
    )


def guide(x: ArrayLike, y: ArrayLike, label: str = "", *, dash: str = "dashed") -> hv.Curve:
    return line(x, y, palette.GUIDE, label, dash=dash, width=1.5)


def points(
    x: ArrayLike,
    y: ArrayLike,
    color: str,
    marker: str = "circle",
    label: str = "",
    *,
    size: float = 8,
    hollow: bool = False,
) -> hv.Scatter:
    return hv.Scatter((x, y), label=label).opts(
        color=color,
        marker=marker,
        size=size * (1.15 if marker == "triangle" else 1),
        fill_alpha=0 if hollow else 0.85,
        line_width=1.5 if hollow else 0.5,
        show_legend=bool(label),
        backend="bokeh",
    )


def error_bars(x: ArrayLike, y: ArrayLike, error: ArrayLike, color: str) -> hv.Segments:
    """Return bars that stop short of zero, which a log axis cannot show."""
    return spread_bars(x, y, error, color, floor=1e-12)


def spread_bars(
    x: ArrayLike, y: ArrayLike, error: ArrayLike, color: str, *, floor: float = -np.inf
) -> hv.Segments:
    low = np.maximum(np.subtract(y, error), floor)
    return hv.Segments((x, low, x, np.add(y, error)), ["x", "y", "x1", "y1"]).opts(
        color=color, line_width=1.5, apply_ranges=False, show_legend=False, backend="bokeh"
    )


def panel(layers: Iterable[hv.Element], xlabel: str, ylabel: str, **options: Any) -> hv.Overlay:
    """Stack layers in a frame that follows the page's width, with the legend below it."""
    defaults = {
        "xlabel": xlabel,
        "ylabel": ylabel,
        "title": "",
        "responsive": True,
        "frame_height": 300,
        "legend_position": "bottom",
        "legend_cols": 2,
        "active_tools": [],  # the wheel and a finger scroll the page
        "autohide_toolbar": True,
        "toolbar": "above",
        "shared_axes": False,
        "fontsize": {"labels": "14px", "ticks": "12px", "legend": "12px", "title": "14px"},
        "hooks": [_finish],
    }
    return hv.Overlay(list(layers)).opts(**defaults | options, backend="bokeh")


def tidy(plot: hv.Overlay, x_label: str, y_label: str) -> dict[str, dict[str, np.ndarray]]:
    """Return the numbers that a panel draws, by series, with its axes' labels as headings."""
    series: dict[str, dict[str, np.ndarray]] = {}
    headings = x_label, y_label, f"{x_label}, other end", f"{y_label}, other end"
    for place, element in enumerate(plot, 1):
        if isinstance(element, hv.Annotation):
            continue
        names = [dimension.name for dimension in element.dimensions()]
        if len(names) == 3:  # a map, whose third dimension is its colour
            columns = dict(zip((x_label, y_label, names[2]), names, strict=True))
        else:
            columns = dict(zip(headings, names, strict=False))
        name = element.label or f"{_UNLABELLED.get(type(element), 'points')} {place}"
        series[f"{name} {place}" if name in series else name] = {
            heading: element.dimension_values(key) for heading, key in columns.items()
        }
    return series


def ticks(values: Iterable[float]) -> list[tuple[float, str]]:
    """Return ticks at these values, written out in full."""
    return [(float(value), f"{value:,g}") for value in values]


def live_settings(attributes: Mapping[str, Any], **others: Any) -> dict[str, Any]:
    """Return the parameters among a dataset's attributes that a live run takes, and `others`."""
    found = {name: np.asarray(attributes[name]).item() for name in PARAMETERS if name in attributes}
    return {"landscape": "ring", "start": "random", **found, **others}


def _finish(plot: Any, _: Any) -> None:
    figure = plot.state
    figure.output_backend = "canvas"  # WebGL would need a script that the pages do not load
    figure.toolbar.logo = None
    for axis in figure.axis:
        axis.update(axis_label_text_font_style="normal", minor_tick_line_alpha=0)
    for legend in figure.legend:
        legend.update(location="top_left", margin=0, padding=6, spacing=10)
        legend.update(
            glyph_height=12, label_height=12, background_fill_alpha=0, border_line_alpha=0
        )
