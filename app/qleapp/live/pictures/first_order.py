"""The phase diagram with more than two alleles, where the transition is of first order."""

from collections.abc import Iterator

import numpy as np

from qleapp.live.frame import Picture
from qleapp.live.pictures import phase
from qleapp.live.theories import LINE_YS, X_RANGE
from qlecore import ring

_YS = LINE_YS[::2]
_NAMES_AT = 2  # The regions' names are written at this index of `_YS`, or just above it.


def lines(alleles: int, rho: float) -> Iterator[Picture | None]:
    """Solve the two phase lines and the contours of q between them, one y at a time."""
    rows = []
    for y in _YS:
        rows.append(ring.phase_lines(y, alleles=alleles, rho=rho, overlaps=phase.CONTOURS))
        yield None
    lower, upper, _, contours = map(np.array, zip(*rows, strict=True))
    edges = np.array([X_RANGE[0], lower[_NAMES_AT], upper[_NAMES_AT], X_RANGE[1]])
    layers = {
        "phase_ordered": {"_x1": np.zeros(len(_YS)), "_x2": lower, "y": _YS},
        "phase_both": {"_x1": lower, "_x2": upper, "y": _YS},
        "phase_lower": {"x": lower, "y": _YS},
        "phase_upper": {"x": upper, "y": _YS},
        "phase_names": {
            "x": (edges[:-1] + edges[1:]) / 2,
            "y": _YS[_NAMES_AT + np.array([0, 1, 0])],
            "_name": np.array(["ordered", "both", "mixed"]),
        },
    }
    yield Picture(layers | phase.closure_contours(contours.T, _YS, alleles))


def words(x: float, lower: float, upper: float) -> str:
    """Return the phase that the closure predicts."""
    if x < lower:
        return "ordered (ferromagnetic)"
    if x > upper:
        return "disordered (paramagnetic)"
    return "both states last, but doubtful at x ≥ 1" if x >= 1 else "both states last"
