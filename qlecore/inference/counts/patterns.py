"""What trajectories show of linkage: sites that change together, and clones that compete."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qlecore.arrays import Floats
from qlecore.inference.counts.likelihood import Paths

_FEWEST_STEPS = 5
_SHUFFLES = 30
# How far the sites' squared correlations must exceed those by chance: as a factor, and in
# standard deviations.
_CLEAR_FACTOR, _CLEAR_Z = 1.5, 5.0
_ABSENT, _ESTABLISHED, _SWEPT = 0.05, 0.1, 0.9
_CHANCE = 0.01


def move_together(surprises: Floats) -> bool:
    """Whether the (sites, samples) surprises are far more correlated than with random signs."""
    z = np.clip(surprises[:, surprises.any(axis=0)], -3, 3)
    steps = z.shape[1]
    if steps < _FEWEST_STEPS or len(z) < 2:
        return False

    def squared_correlations(z: Floats) -> float:
        products = z.T @ z if steps < len(z) else z @ z.T
        return float(np.sum(products**2) - np.sum(np.sum(z**2, axis=1) ** 2))

    rng = np.random.default_rng(0)
    shuffled = [squared_correlations(z * rng.choice([-1, 1], z.shape)) for _ in range(_SHUFFLES)]
    # Fitting each site's f takes up one step, which alone raises the correlations by this factor.
    by_chance = np.mean(shuffled) * steps / (steps - 1)
    least = max(_CLEAR_FACTOR * by_chance, by_chance + _CLEAR_Z * np.std(shuffled))
    return bool(squared_correlations(z) > least)


class Newcomers(NamedTuple):
    """Of the sites whose allele is all but absent at first: those that sweep, and those that
    become common and are lost again. Either may happen in any replicate.
    """

    swept: NDArray[np.bool_]
    overtaken: NDArray[np.bool_]


def newcomers(paths: Paths) -> Newcomers:
    swept, overtaken = np.zeros((2, paths.L), bool)
    for counts, depths in zip(*(np.split(a, paths.firsts[1:]) for a in paths[:2]), strict=True):
        for new in (counts, depths - counts):
            first, last = _early_frequency(new, depths), _early_frequency(new[::-1], depths[::-1])
            # This is the chance of so many reads from an allele that is not established.
            by_chance = special.betainc(new + 1e-9, depths - new + 1, _ESTABLISHED)
            is_new = (first <= _ABSENT) & (by_chance.min(axis=0) < _CHANCE)
            swept |= is_new & (last >= _SWEPT)
            overtaken |= is_new & (last <= _ABSENT)
    return Newcomers(swept, overtaken)


def _early_frequency(counts: Floats, depths: Floats) -> Floats:
    """Return it over the first samples, of which it takes enough to tell a rare allele."""
    is_early = np.cumsum(depths, axis=0) - depths < 1 / _ABSENT
    return (is_early * counts).sum(axis=0) / np.maximum((is_early * depths).sum(axis=0), 1e-9)
