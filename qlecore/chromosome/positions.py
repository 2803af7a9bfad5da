"""From where loci lie on a chromosome to the gaps that a Model takes."""

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats

_FARTHEST = 1e18


def checked_positions(
    positions: ArrayLike, length: float | None, L: int
) -> tuple[Floats, float | None]:
    """Return (L,) increasing positions, and a chromosome length that holds them all."""
    checked = checks.array("positions", positions, (L,))
    checks.number("positions", np.abs(checked).max(), -_FARTHEST, _FARTHEST)
    steps = np.diff(checked)
    if (steps <= 0).any():
        k = int(np.argmax(steps <= 0))
        raise ValueError(
            f"positions must increase, got {checked[k + 1]:.15g} after {checked[k]:.15g}"
        )
    if length is not None:
        length = checks.number("length", length, checked[-1] - checked[0], _FARTHEST, above=True)
    return checked, length


def gaps_between(positions: Floats | None, length: float | None, circular: bool) -> Floats | None:
    """Return `Model.gaps` for checked positions, or None if there are none."""
    if positions is None:
        return None
    if not circular:
        return np.diff(positions)
    if length is None:
        raise ValueError(
            "a circular chromosome with positions needs its full length, for the gap from the "
            "last locus back to the first; give the length, or make the chromosome linear"
        )
    return np.append(np.diff(positions), length - (positions[-1] - positions[0]))
