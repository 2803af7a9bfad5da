"""One line style and one name for each source of numbers, on every plot."""

from typing import Any

from qleapp import palette
from qleapp.dashboard.plotting.chart import Chart

SIMULATION: dict[str, Any] = {"color": palette.SIMULATION}
CLOSURE: dict[str, Any] = {"color": palette.THEORY, "line_width": 2}
FORECAST: dict[str, Any] = {"color": palette.FORECAST, "line_width": 1.5, "line_dash": [1, 3]}
PINNED: dict[str, Any] = {"color": palette.GUIDE, "line_width": 2, "alpha": 0.7}
GUIDE: dict[str, Any] = {"color": palette.GUIDE, "line_width": 1, "line_dash": [4, 4]}

# Each has a dash of its own, so colour is never the only cue.
OVERLAYS: dict[str, tuple[str, dict[str, Any]]] = {
    "order3": ("Order 3", {"color": palette.ORDER_3, "line_dash": [12, 3]}),
    "mixture": ("Mixture", {"color": palette.MIXTURE, "line_dash": [5, 2, 1, 2]}),
    "qle": ("Large-r QLE", {"color": palette.LARGE_R, "line_dash": [2, 3]}),
    "paper": ("Generating function", {"color": palette.PAPER, "line_dash": [8, 3, 2, 3]}),
    "window": ("Window closure", {"color": palette.WINDOW, "line_dash": [9, 4]}),
    "exact": ("Exact answer", {"color": palette.EXACT, "line_dash": [4, 2]}),
}

# The methods of inference.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "closure": ("Closure", {"color": palette.THEORY, "marker": "circle"}),
    "first-order": ("First order", {"color": palette.WINDOW, "marker": "square"}),
    "kns": ("KNS", {"color": palette.PAPER, "marker": "triangle"}),
    "series": ("Time series", {"color": palette.SIMULATION, "marker": "diamond"}),
}
# The two whose fields are shown too, as hollow marks.
FIELD_METHODS = ("closure", "series")


def overlay(chart: Chart, plot: str, theory: str, **columns: Any) -> None:
    """Draw the line of a theory that a visitor can switch on."""
    label, style = OVERLAYS[theory]
    chart.draw("line", f"{plot}_{theory}", label, line_width=2, **style, **columns)


def field_marks(method: str) -> tuple[str, dict[str, Any]]:
    label, style = METHODS[method]
    hollow = {"fill_color": "#00000000", "line_color": style["color"], "line_width": 1.5}
    return f"{label}, fields", {"marker": style["marker"], "size": 9, **hollow}
