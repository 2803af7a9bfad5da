"""An empty Bokeh figure in the dashboard's look, with what the browser needs to fill it."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    FixedTicker,
    LinearColorMapper,
    NumeralTickFormatter,
)
from bokeh.models.annotations import ColorBar, Legend, LegendItem, Slope, Title
from bokeh.plotting import figure

from qleapp import palette
from qleapp.dashboard.plotting.colour_scales import palettes
from qleapp.dashboard.plotting.terms import Quantity

_COLUMNS = {"x", "y", "x0", "y0", "x1", "y1", "left", "right", "top", "bottom", "dw", "dh"}
_COLUMNS |= {"image", "text", "xs", "ys", "x2", "y2"}


class Chart:
    """Its data sources are named after the layers that fill them, and start empty.

    `options` go to `bokeh.plotting.figure`, and the result is `figure`. A column whose name
    starts with an underscore only serves the drawing, and stays out of CSV. A glyph named "ink"
    takes the colour of the page's text, as all text does unless it is named "own colour".
    """

    def __init__(self, x_label: str, y_label: str, **options: Any) -> None:
        defaults: dict[str, Any] = {
            "x_range": (0, 1),
            "y_range": (0, 1),
            "tools": "box_zoom,pan,wheel_zoom,reset",
            "active_drag": "box_zoom",
            # Fixed borders spare a new layout whenever a tick label grows.
            "min_border_left": 66,
            "min_border_right": 14,
            "min_border_top": 7,
        }
        self.figure: Any = figure(
            x_axis_label=x_label,
            y_axis_label=y_label,
            sizing_mode="stretch_both",
            toolbar_location="right",
            toolbar_inner=True,
            lod_threshold=None,
            **(defaults | options),
        )
        self.figure.toolbar.update(logo=None, autohide=True)
        for axis in self.figure.axis:
            axis.update(
                axis_label_text_font_style="normal",
                axis_label_standoff=2,
                major_label_standoff=3,
                major_tick_in=0,
                major_tick_out=4,
                minor_tick_line_color=None,
            )
        # By layer: how the browser makes it, previews it and writes it as CSV.
        self.layers: dict[str, dict[str, Any]] = {}
        self._behaviour: dict[str, Any] = {}
        self._sources: dict[str, ColumnDataSource] = {}
        self._legend: list[tuple[dict[str, Any], Any]] = []

    def draw(self, glyph: str, layer: str, label: str | None = None, **style: Any) -> None:
        """Add a glyph of Bokeh's that shows `layer`. Its legend entry shows while it has data.

        `style` is for Bokeh, but for `remark`: the name of a fact whose words follow the label.
        """
        remark = style.pop("remark", "")
        source = self._sources.setdefault(layer, ColumnDataSource(name=layer))
        self.layers.setdefault(layer, {"series": layer.rpartition("_")[2]})
        for key, value in style.items():
            if isinstance(value, str) and key in _COLUMNS:
                source.data[value] = []
            elif isinstance(value, dict) and "field" in value:
                source.data[value["field"]] = []
        renderer = getattr(self.figure, glyph)(source=source, **style)
        # Nothing is ever selected or muted, and each spare glyph costs time in every frame.
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        if isinstance(style.get("x"), str) and isinstance(style.get("y"), str) and label:
            self.describe(layer, point={"label": label, "x": style["x"], "y": style["y"]})
        if label:
            entry = {"layer": layer, "label": label, "remark": remark, **_swatch(glyph, style)}
            self._legend.append((entry, renderer))

    def band(self, layer: str, label: str, colour: str, *, x: str, y: str) -> None:
        """Show a mean, and shade from the layer's `lower` to its `upper`. Call `measures` first."""
        units = self._behaviour["units"]
        ends = ("lower", "upper")
        # A falling scale, as from q to H, makes each end the other.
        for end, name in zip(ends, ends if units[y]["scale"] > 0 else ends[::-1], strict=True):
            units[end] = units[y] | {"name": name}
        self.draw(
            "varea", layer, x=x, y1="lower", y2="upper", color=colour, alpha=0.3, level="underlay"
        )
        self.draw("line", layer, label, x=x, y=y, color=colour, line_width=2)
        self._legend[-1][0]["shaded"] = True

    def image(self, layer: str, mapper: LinearColorMapper, *columns: str) -> None:
        """Show a layer's matrix `image`. `columns` name its row, column and value in CSV."""
        self.figure.grid.visible = False
        where = {"x": "x", "y": "y", "dw": "dw", "dh": "dh"}
        self.draw("image", layer, image="image", color_mapper=mapper, **where)
        self.describe(layer, series="simulation", cells=columns)

    def describe(self, layer: str, **how: Any) -> None:
        """Tell the browser more about a layer. `LayerOptions` in browser/types.d.ts lists what."""
        self.layers[layer] |= how

    def measures(self, quantity: Quantity, *columns: str, spreads: str = "") -> None:
        """Have the browser convert columns from the paper's units. `spreads` has no offset.

        The first of them takes the quantity's name in CSV, unless it says which series it is.
        """
        units = self._behaviour.setdefault("units", {})
        for column in columns:
            units[column] = {"scale": quantity.scale, "offset": quantity.offset}
        if columns[0] in ("mean", "correlation", "overlap"):
            units[columns[0]]["name"] = quantity.column
        if spreads:
            units[spreads] = {"scale": abs(quantity.scale), "offset": 0}

    def colour_scale(
        self, name: str, low: float, high: float, title: str, *, alleles: int = 2, **options: Any
    ) -> LinearColorMapper:
        """Add a colour bar and return its mapper, whose palette follows the page's theme."""
        direction = 1 if low < high else -1
        scales = palettes(name, alleles).items()
        self._behaviour["palettes"] = {theme: shades[::direction] for theme, shades in scales}
        ends = {"low": min(low, high), "high": max(low, high)}
        mapper = LinearColorMapper(name="colours", palette=["white", "black"], **ends)  # type: ignore[arg-type]
        defaults: dict[str, Any] = {"ticker": BasicTicker(desired_num_ticks=4), "width": 9}
        bar = ColorBar(
            color_mapper=mapper,
            title=title,
            title_text_font_style="normal",
            title_standoff=1,
            padding=0,
            margin=3,
            label_standoff=3,
            major_tick_line_color=None,
            **(defaults | options),
        )
        self.figure.add_layout(bar, "right")
        return mapper

    def diagonal(self) -> None:
        """Add the line y = x, for a plot of estimates against the truth."""
        line = Slope(gradient=1, y_intercept=0, line_color=palette.GUIDE, line_dash=[4, 4])
        self.figure.add_layout(line)
        for axis in self.figure.axis:
            axis.formatter.power_limit_low = -5
            axis.ticker.desired_num_ticks = 4

    def whole_numbers(self, *axes: Any) -> None:
        for axis in axes:
            axis.ticker.min_interval = 1
            axis.formatter = NumeralTickFormatter(format="0,0")

    def plain_log_ticks(self, axis: Any) -> None:
        ticks = [step * 10.0**power for power in range(-4, 10) for step in (1, 3)]
        axis.ticker = FixedTicker(ticks=ticks)
        axis.formatter = NumeralTickFormatter(format="0,0.[0000]")

    def rewinds_along(self, axis: str) -> None:
        """Make a drag along "x" or "y", the axis of generations, rewind the run."""
        self.figure.toolbar.active_drag = None
        self._behaviour["rewinds"] = axis

    def takes_taps(self) -> None:
        """Have a click call `Plot.tapped`."""
        self._behaviour["taps"] = True

    def shares_x_axis(self) -> None:
        """Leave the x label to the plot below, while there is one."""
        self._behaviour["sharedLabel"] = self.figure.xaxis[0].axis_label

    def packed(
        self, say: Callable[[str], str] = str, *, title: str = "", for_export: bool = False
    ) -> np.ndarray:
        """Return the chart as it travels. Only an exported one has its own title and legend.

        `say` puts its words into the visitor's terms. On the page the legend is HTML, which
        wraps to any width and costs a frame nothing.
        """
        for entry, _ in self._legend:
            entry["label"] = say(entry["label"])
        for options in self.layers.values():
            if "point" in options:
                options["point"]["label"] = say(options["point"]["label"])
        self._behaviour["title"] = say(title)
        if for_export:
            self._add_title_and_legend()
        legend = [entry for entry, _ in self._legend]
        return packed(self.figure, layers=self.layers, legend=legend, **self._behaviour)

    def _add_title_and_legend(self) -> None:
        self.figure.update(toolbar_location=None, min_border_right=24, min_border_bottom=12)
        add_titles(self.figure)
        items = [
            LegendItem(label=entry["label"], renderers=[renderer], name=f"legend:{entry['layer']}")
            for entry, renderer in self._legend
        ]
        if items:
            legend = Legend(items=items, location="top_left", border_line_color=None)
            self.figure.add_layout(legend, "right")


def add_titles(bokeh_figure: Any, *, visible: bool = True) -> None:
    """Add the two blank lines that `exports.js` fills in above a downloaded picture."""
    for name, weight in (("subtitle", "normal"), ("title", "bold")):
        look: dict[str, Any] = {"text_font_style": weight, "standoff": 8, "visible": visible}
        bokeh_figure.add_layout(Title(name=name, text=" ", **look), "above")


def packed(bokeh_figure: Any, **behaviour: Any) -> np.ndarray:
    """Return any figure as bytes for `plot.js`. Its JSON is so written only once."""
    item: Any = json_item(bokeh_figure)
    item["doc"].pop("defs", None)  # Panel's own models, which no figure uses
    return np.frombuffer(json.dumps({"item": item, **behaviour}).encode(), np.uint8)


def _swatch(glyph: str, style: dict[str, Any]) -> dict[str, Any]:
    colour = style.get("fill_color", style.get("color", palette.SIMULATION))
    if glyph == "patches" and not isinstance(colour, str):
        colour = palette.OF_CLONES[0]
    if glyph == "line" and "line_color" in style:
        colour = "currentColor"
    if style.get("name") == "ink" or not isinstance(colour, str):
        colour = "currentColor"
    if glyph in ("line", "multi_line", "step", "hspan", "vspan"):
        width = math.ceil(style.get("line_width", 1))
        return {"colour": colour, "width": width, "dash": style.get("line_dash", [])}
    marker = style.get("marker", "circle" if glyph == "scatter" else "square")
    return {"colour": colour, "marker": marker, "outline": style.get("line_color", colour)}
