"""Fits to simulated data: the width of domain walls, and power laws for their lifetime."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qlecore import walls
from qlecore.arrays import Floats

__all__ = ["PowerLaw", "fit_power_law", "lone_walls", "wall_stretch"]

WALL_REACH = 4  # loci to each side of a wall that count as its shape
WALL_CLEARANCE = 10  # loci to the nearest other wall, for a wall to count as alone
_RESAMPLES = 2000


@dataclass(frozen=True)
class PowerLaw:
    """Mean τ ≈ prefactor · size^exponent, with the exponent's standard error."""

    prefactor: float
    exponent: float
    error: float

    def __str__(self) -> str:
        return f"{self.exponent:.2f} ± {self.error:.2f}"


def fit_power_law(sizes: Floats, times: Floats) -> PowerLaw:
    """Fit ln(mean τ) to ln(size), as for equation 16; `times` has shape (sizes, runs).

    The error comes from resampling the runs, whose spread is far from normal.
    """
    exponent, offset = np.polyfit(np.log(sizes), np.log(times.mean(axis=1)), 1)
    generator = np.random.default_rng(0)
    means = [generator.choice(row, (_RESAMPLES, len(row))).mean(axis=1) for row in times]
    exponents = np.polyfit(np.log(sizes), np.log(means), 1)[0]
    return PowerLaw(float(np.exp(offset)), float(exponent), float(exponents.std()))


def lone_walls(profiles: Floats, x: float) -> tuple[Floats, Floats]:
    """Return offsets and χ_i around every wall far from others, all turned to rise.

    profiles: χ_i on a ring at x = μ/f below 1, shape (populations, L).
    """
    offsets, values = [], []
    for profile in profiles:
        L = len(profile)
        found = walls.find(profile, amplitude=np.sqrt(1 - x))
        gaps = np.diff([wall.position for wall in found + found[:1]]) % L
        for index, wall in enumerate(found):
            if min(gaps[index - 1], gaps[index]) >= WALL_CLEARANCE:
                offset = (np.arange(L) - wall.position + L / 2) % L - L / 2
                near = np.abs(offset) <= WALL_REACH
                offsets += list(offset[near])
                values += list(wall.direction * profile[near])
    return np.array(offsets), np.array(values)


def wall_stretch(profiles: Floats, x: float, shape: Callable[[Floats, float], Floats]) -> float:
    """Return the stretch of `shape`, from 0.5 to 2.5, that fits the lone walls best; NaN if none.

    shape: `walls.lattice_profile` or `walls.continuum_profile`. The fit is by least squares.
    """
    offsets, values = lone_walls(profiles, x)
    if not len(offsets):
        return np.nan
    stretches = np.linspace(0.5, 2.5, 201)
    misses = np.square(shape(offsets / stretches[:, None], x) - values).sum(axis=1)
    return float(stretches[misses.argmin()])
