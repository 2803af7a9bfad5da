"""The layers of the phase diagram."""

import math
from functools import lru_cache

import numpy as np

from qleapp.live.frame import Picture
from qleapp.live.settings import Settings
from qleapp.live.theories import LINE_YS, X_RANGE, Y_RANGE
from qleapp.phase_map import PhaseMap
from qlecore import ring
from qlecore.arrays import Floats

_CONTOURS = (0.2, 0.4, 0.6, 0.8)
_LABEL_ROW = 21
_UNITY = {"x": np.array([1.0, 1.0]), "y": np.array(Y_RANGE)}


@lru_cache(maxsize=128)
def closure_lines(rho: float) -> Picture:
    """Return the critical line, the contours of χ_FM² and x = 1."""
    contours = np.array([ring.contour_x(LINE_YS, overlap, rho=rho) for overlap in _CONTOURS])

    def joined(rows: Floats) -> Floats:
        return np.pad(rows, ((0, 0), (0, 1)), constant_values=np.nan).ravel()

    return Picture(
        {
            "phase_critical": {"x": ring.critical_x(LINE_YS, rho=rho), "y": LINE_YS},
            "phase_contours": {
                "x": joined(contours),
                "y": joined(np.broadcast_to(LINE_YS, contours.shape)),
                "overlap": joined(np.broadcast_to(np.c_[list(_CONTOURS)], contours.shape)),
            },
            "phase_labels": {
                "x": contours[:, _LABEL_ROW],
                "y": np.full(len(_CONTOURS), LINE_YS[_LABEL_ROW]),
                "_q": np.array([f"{overlap:g}" for overlap in _CONTOURS]),
                "_H": np.array([f"{(1 - overlap) / 2:g}" for overlap in _CONTOURS]),
            },
            "phase_unity": _UNITY,
        }
    )


def marker(settings: Settings) -> Picture:
    """Return the marker, at the nearest edge if the run is off the map."""
    x, y = settings.x, settings.y
    shown_x, shown_y = min(max(x, X_RANGE[0]), X_RANGE[1]), min(max(y, Y_RANGE[0]), Y_RANGE[1])
    inside = math.isclose(x, shown_x, rel_tol=1e-5) and math.isclose(y, shown_y, rel_tol=1e-5)
    point = {"x": x, "y": y, "_x": shown_x, "_y": shown_y}
    layer = {name: np.array([value], float) for name, value in point.items()}
    return Picture({"phase_marker" if inside else "phase_outside": layer})


@lru_cache(maxsize=4)
def heat(grid: PhaseMap, shows: str, recomputing: bool) -> Picture:
    """Return the cells that have been simulated, coloured by "order" or "error"."""
    x, y = np.meshgrid(grid.x, grid.y)
    half_width, half_ratio = (grid.x[1] - grid.x[0]) / 2, np.sqrt(grid.y[1] / grid.y[0])
    cells = {
        "x": x,
        "y": y,
        "value": grid.overlap if shows == "order" else grid.closure_error,
        "_left": x - half_width,
        "_right": x + half_width,
        "_bottom": y / half_ratio,
        "_top": y * half_ratio,
    }
    done = ~np.isnan(grid.overlap)
    caption = "Map: ρ = {rho:g}, N = {N:,}, L = {L}, f = {f:g}".format(**grid.parameters)
    return Picture(
        {"phase_map": {name: column[done] for name, column in cells.items()}},
        {
            "map_caption": caption + f" ({done.mean():.0%} done)" * recomputing,
            "recomputing": recomputing,
        },
    )
