"""A graphic as a Bokeh plot for a report."""

from typing import Any

import numpy as np
from bokeh.models import HoverTool, LinearColorMapper, Plot
from bokeh.plotting import figure

from qleapp.inference import marks
from qleapp.inference.graphics import CouplingMap, Graphic

_MOST_RINGS = 2000


def drawn(graphic: Graphic) -> Plot:
    options: dict[str, Any] = {"x_range": graphic.x_range, "y_range": graphic.y_range}
    plot: Any = figure(
        x_axis_label=graphic.x_label,
        y_axis_label=graphic.y_label,
        y_axis_type="log" if graphic.y_is_log else "linear",
        height=440 if graphic.x_range == graphic.y_range else 340,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        **options,
    )
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    plot.grid.grid_line_alpha = 0.4
    marks.label_x_axis(plot, graphic.x_ticks)
    if isinstance(graphic, CouplingMap):
        _draw_couplings(plot, graphic)
    else:
        _draw_marks(plot, graphic)
    return plot


def _draw_marks(plot: Any, graphic: Graphic) -> None:
    points = []
    for glyph, layer, label, style in graphic.marks:
        if layer in graphic.layers:
            legend = {"legend_label": label[: marks.LABEL_LETTERS]} if label else {}
            renderer = getattr(plot, glyph)(source=dict(graphic.layers[layer]), **style, **legend)
            if glyph == "scatter":
                points.append(renderer)
    if graphic.tooltips:
        plot.add_tools(HoverTool(renderers=points, tooltips=list(graphic.tooltips)))
    for legend in list(plot.legend):
        legend.update(ncols=3, border_line_color=None, padding=0, spacing=4, margin=4)
        plot.center.remove(legend)
        plot.add_layout(legend, "below")


def _draw_couplings(plot: Any, graphic: CouplingMap) -> None:
    """Draw the estimates, with a ring on each significant one below the diagonal."""
    L = len(graphic.estimates)
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, 1000) if 8 * step >= L)
    plot.axis.ticker = list(range(step, L + 1, step))
    cells, side, largest = marks.coupling_image(graphic.estimates)
    scale = LinearColorMapper(palette=marks.COUPLING_COLOURS, low=-largest, high=largest)
    image = plot.image(
        [cells.astype(np.float32)], x=0.5, y=0.5, dw=side, dh=side, color_mapper=scale
    )
    plot.add_tools(
        HoverTool(renderers=[image], tooltips=[("sites", "$x{0}, $y{0}"), ("coupling", "@image")])
    )
    i, j = (index[:_MOST_RINGS] + 1 for index in np.triu(graphic.significant).nonzero())
    plot.scatter(j, i, size=float(np.clip(200 / L, 5, 14)), fill_color=None, line_color=marks.INK)
    plot.add_layout(image.construct_color_bar(width=10, padding=4), "right")
    plot.grid.visible = False
