"""The plots that reports share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from bokeh.models import HoverTool, LinearColorMapper, Plot
from bokeh.plotting import figure
from numpy.typing import NDArray

from qleapp.inference import marks
from qlecore.arrays import Floats

INK = "#1d242b"
_LABEL_LETTERS = 24
_MOST_MARKS = 2000


def new_plot(x_label: str, y_label: str, **options: Any) -> Any:
    plot = figure(
        x_axis_label=x_label,
        y_axis_label=y_label,
        height=340,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        **options,
    )
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    plot.grid.grid_line_alpha = 0.4
    return plot


def legend_below(plot: Any) -> None:
    legend = plot.legend[0]
    legend.update(ncols=3, border_line_color=None, padding=0, spacing=4, margin=4)
    plot.center.remove(legend)
    plot.add_layout(legend, "below")


def draw(plot: Any, wanted: Iterable[marks.Mark], layers: Mapping[str, marks.Columns]) -> list[Any]:
    """Draw those marks whose layers are there, and return their renderers."""
    renderers = []
    for glyph, layer, label, style in wanted:
        if layer in layers:
            legend = {"legend_label": label[:_LABEL_LETTERS]} if label else {}
            renderers.append(getattr(plot, glyph)(source=dict(layers[layer]), **style, **legend))
    if plot.legend:
        legend_below(plot)
    return renderers


def coupling_map(couplings: Floats, significant: NDArray[np.bool_]) -> Plot:
    """Draw the (L, L) couplings, with a ring on each significant one below the diagonal."""
    L = len(couplings)
    plot = new_plot(
        "site, among those kept",
        "site, among those kept",
        x_range=(0.5, L + 0.5),
        y_range=(0.5, L + 0.5),
    )
    plot.axis.ticker = _whole_ticks(L)
    cells, side, largest = marks.coupling_image(couplings)
    scale = LinearColorMapper(palette=marks.COUPLING_COLOURS, low=-largest, high=largest)
    image = plot.image(
        [cells.astype(np.float32)], x=0.5, y=0.5, dw=side, dh=side, color_mapper=scale
    )
    plot.add_tools(
        HoverTool(renderers=[image], tooltips=[("sites", "$x{0}, $y{0}"), ("coupling", "@image")])
    )
    i, j = (index[:_MOST_MARKS] + 1 for index in np.triu(significant).nonzero())
    plot.scatter(j, i, size=float(np.clip(200 / L, 5, 14)), fill_color=None, line_color=INK)
    plot.add_layout(image.construct_color_bar(width=10, padding=4), "right")
    plot.grid.visible = False
    return plot


def _whole_ticks(L: int) -> list[int]:
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, 1000) if 8 * step >= L)
    return list(range(step, L + 1, step))
