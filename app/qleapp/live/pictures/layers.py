"""The name of every layer that a frame may hold, so that a misspelt one is an error."""

from qleapp.live.frame import Picture
from qleapp.live.theories import THEORIES

# These are the methods of live inference.
METHODS = ("closure", "first-order", "kns", "series")
METHODS_WITH_FIELDS = ("closure", "series")

_INFERRED = (*METHODS, *(f"{method} fields" for method in METHODS_WITH_FIELDS))
_BY_PLOT = {
    "profile": ("simulation", "closure", "forecast", "windows", "level", "additive", "walls"),
    "genomes": ("image",),
    "correlation": ("simulation", "closure", "forecast", "windows", "band"),
    "scatter": ("closure", "forecast"),
    "phase": ("map", "critical", "contours", "labels", "unity", "marker", "outside"),
    "phase_finite": ("contours", "labels"),
    "replicates": ("simulation", "band"),
    "inferred": _INFERRED,
    "convergence": _INFERRED,
}
LAYERS = frozenset(
    [f"{plot}_{name}" for plot, names in _BY_PLOT.items() for name in names]
    # A theory's order q is sent as a fact and not as a layer, because its line spans whatever time
    # the plot shows.
    + [f"{plot}_{key}" for key, theory in THEORIES.items() for plot in theory.plots - {"order"}]
    + [f"phase_{name}" for name in ("ordered", "both", "lower", "upper", "names")]
    + ["simulated_matrix", "closure_matrix", "coupling_map"]
)


def checked(picture: Picture) -> Picture:
    if unknown := picture.layers.keys() - LAYERS:
        raise LookupError(f"no plot takes the layers {sorted(unknown)}")
    return picture
