"""The plots that reports share."""

from typing import Any

import numpy as np
from bokeh.models import HoverTool, LinearColorMapper, Plot
from bokeh.palettes import interp_palette
from bokeh.plotting import figure
from numpy.typing import NDArray

from qleapp import palette
from qlecore.arrays import Floats

INK = "#1d242b"
_MOST_CELLS = 250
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
    largest = float(np.abs(couplings).max()) or 1.0
    colours = interp_palette((palette.THEORY, "#ffffff", palette.SIMULATION), 101)
    scale = LinearColorMapper(palette=colours, low=-largest, high=largest)
    step = -(-L // _MOST_CELLS)
    cells = _strongest_in_blocks(couplings, step).astype(np.float32)
    side = len(cells) * step
    image = plot.image(
        [cells],
        x=0.5,
        y=0.5,
        dw=side,
        dh=side,
        color_mapper=scale,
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


def _strongest_in_blocks(matrix: Floats, step: int) -> Floats:
    """Coarsen a map so that a lone strong pair stays in sight."""
    padded = np.pad(matrix, (0, -len(matrix) % step))
    blocks = padded.reshape(len(padded) // step, step, -1, step)
    high, low = blocks.max(axis=(1, 3)), blocks.min(axis=(1, 3))
    return np.where(high >= -low, high, low)
