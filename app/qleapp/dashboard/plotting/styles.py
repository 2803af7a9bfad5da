"""One line style and one name for each source of numbers, on every plot."""

from typing import Any

from qleapp import palette
from qleapp.dashboard.plotting.chart import Chart
from qleapp.live.theories import THEORIES, Theory

SIMULATION: dict[str, Any] = {"color": palette.SIMULATION}
CLOSURE: dict[str, Any] = {"color": palette.THEORY, "line_width": 2}
FORECAST: dict[str, Any] = {"color": palette.FORECAST, "line_width": 1.5, "line_dash": [1, 3]}
PINNED: dict[str, Any] = {"color": palette.GUIDE, "line_width": 2, "alpha": 0.7}
GUIDE: dict[str, Any] = {"color": palette.GUIDE, "line_width": 1, "line_dash": [4, 4]}

# The theories that run beside every population.
RUNNING = {
    "closure": ("Closure, no drift (N = ∞)", CLOSURE),
    "guided": ("No drift, given domains", CLOSURE | {"line_width": 1.5, "line_dash": [5, 3]}),
    "forecast": ("Forecast from run", FORECAST),
}
WINDOWS: tuple[str, dict[str, Any]] = (
    "Windows, no drift (N = ∞)",
    {"color": palette.WINDOW, "line_width": 2, "line_dash": [14, 2]},
)
# The fact that follows the name of a curve for which the closure has taken the population's signs.
GIVEN_DOMAINS = "given_domains"

# The methods of inference.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "closure": ("Closure", {"color": palette.THEORY, "marker": "circle"}),
    "first-order": ("First order", {"color": palette.WINDOW, "marker": "square"}),
    "kns": ("KNS", {"color": palette.PAPER, "marker": "triangle"}),
    "series": ("Time series", {"color": palette.SIMULATION, "marker": "diamond"}),
}


def theory_lines(plot: str) -> dict[str, tuple[str, dict[str, Any]]]:
    """Return the label and the style of each switchable theory on a plot, by its layer."""
    return {
        f"{plot}_{key}": (
            label_of(theory),
            {"color": theory.colour, "line_dash": list(theory.dash), "line_width": 2}
            | {"remark": GIVEN_DOMAINS * theory.refines_closure},
        )
        for key, theory in THEORIES.items()
        if plot in theory.plots
    }


def label_of(theory: Theory) -> str:
    return theory.label + ", given the χᵢ" * bool(theory.given_means)


def running_lines(plot: str) -> dict[str, tuple[str, dict[str, Any]]]:
    """The same for the closure and its forecast, on a plot of the present."""
    label, look = RUNNING["closure"]
    return {
        f"{plot}_closure": (label, look | {"remark": GIVEN_DOMAINS}),
        f"{plot}_forecast": RUNNING["forecast"],
    }


def draw_band(chart: Chart, plot: str, *, x: str, y: str) -> None:
    chart.band(f"{plot}_band", "Closure with drift (90% band)", palette.BAND, x=x, y=y)


def draw_windows(chart: Chart, plot: str, **columns: Any) -> None:
    label, look = WINDOWS
    chart.draw("line", f"{plot}_windows", label, **look, **columns)


def draw_theories(chart: Chart, plot: str, **columns: Any) -> None:
    for layer, (label, style) in theory_lines(plot).items():
        chart.draw("line", layer, label, **style, **columns)


def field_marks(method: str) -> tuple[str, dict[str, Any]]:
    label, style = METHODS[method]
    hollow = {"fill_color": "#00000000", "line_color": style["color"], "line_width": 1.5}
    return f"{label}, fields", {"marker": style["marker"], "size": 9, **hollow}
