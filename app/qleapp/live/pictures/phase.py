"""The layers of the phase diagram."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from qleapp.live.frame import Layer, Picture
from qleapp.live.settings import Settings
from qleapp.live.theories import LINE_YS, X_RANGE, Y_RANGE
from qleapp.phase_map import PhaseMap
from qlecore import ring
from qlecore.arrays import Floats
from qlecore.closure import DOUBTFUL_DRAFT
from qlecore.model import Model

CONTOURS = (0.2, 0.4, 0.6, 0.8)
# The extra contour at 0.1 shows how far order lasts beyond the transition.
_FINITE_CONTOURS = (0.1, *CONTOURS)
_LABELS_AT, _FINITE_LABELS_AT = 40, 15  # The contours are labelled at these values of y.
_FINITE_XS = np.concatenate(([1e-3, 0.05], np.linspace(0.1, 1, 10), [1.2, 1.5, X_RANGE[1]]))
_UNITY = {"x": np.array([1.0, 1.0]), "y": np.array(Y_RANGE)}


@lru_cache(maxsize=128)
def closure_lines(rho: float) -> Picture:
    """Return the critical line, the contours of χ_FM² and x = 1."""
    contours = np.array([ring.contour_x(LINE_YS, overlap, rho=rho) for overlap in CONTOURS])
    critical = {"x": ring.critical_x(LINE_YS, rho=rho), "y": LINE_YS}
    return Picture({"phase_critical": critical, **closure_contours(contours, LINE_YS, 2)})


def closure_contours(contours: Floats, ys: Floats, alleles: int) -> dict[str, Layer]:
    """Return the line x = 1 and the contours. `contours` has their x at each of `ys`."""
    return {"phase_unity": _UNITY} | _labelled("phase", CONTOURS, contours, ys, _LABELS_AT, alleles)


def finite_lines(settings: Settings) -> Iterator[Picture | None]:
    """Solve the contours of q at the settings' N, L and f, down to where they become doubtful."""
    f, ys = settings.f, LINE_YS[::2]
    if not f:
        yield Picture({}, {"finite_note": "The phase diagram at this N needs f above 0."})
        return
    model = Model.ring(L=settings.L, f=f, mu=f, r=f, rho=settings.rho)
    contours = np.full((len(_FINITE_CONTOURS), len(ys)), np.nan)
    for row, y in enumerate(ys):
        states = []
        for x in _FINITE_XS:
            states.append(ring.finite(model.replace(mu=x * f, r=2 * f * y), N=settings.N))
            yield None
        falling = np.minimum.accumulate([state.overlap for state in states])
        xs = np.interp(_FINITE_CONTOURS, falling[::-1], _FINITE_XS[::-1], left=np.nan, right=np.nan)
        drafts = np.interp(xs, _FINITE_XS, [state.draft for state in states])
        contours[:, row] = np.where(drafts <= DOUBTFUL_DRAFT, xs, np.nan)
    note = "The lines for this N end where recombination is too rare for them."
    yield Picture(
        _labelled("phase_finite", _FINITE_CONTOURS, contours, ys, _FINITE_LABELS_AT),
        {"finite_note": note},
    )


def _labelled(
    name: str,
    levels: tuple[float, ...],
    contours: Floats,
    ys: Floats,
    height: float,
    alleles: int = 2,
) -> dict[str, Layer]:
    """Return a labelled line for each level of q, given its x at each of `ys`."""

    def joined(rows: ArrayLike) -> Floats:
        whole = np.broadcast_to(rows, contours.shape)
        return np.pad(whole, ((0, 0), (0, 1)), constant_values=np.nan).ravel()

    row = np.searchsorted(ys, height)
    overlaps = joined(np.c_[list(levels)])
    return {
        f"{name}_contours": {"x": joined(contours), "y": joined(ys), "overlap": overlaps},
        f"{name}_labels": {
            "x": contours[:, row],
            "y": np.full(len(levels), ys[row]),
            "_q": np.array([f"{overlap:g}" for overlap in levels]),
            "_H": np.array([f"{(1 - overlap) * (1 - 1 / alleles):.2g}" for overlap in levels]),
        },
    }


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
            "map_caption": f"{caption} ({done.mean():.0%} done)" if recomputing else caption,
            "recomputing": recomputing,
        },
    )
