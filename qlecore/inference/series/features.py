"""The products φ = (s_i, s_i s_j) whose means selection moves, and their covariance K."""

import numpy as np
from numpy.typing import NDArray

from qlecore.arrays import Floats, Genomes


class Features:
    """The L spins, and then, with `pairs`, the products in the order of `numpy.triu_indices`.

    Each is written s_a s_b, with a further locus L that is always +1.
    """

    def __init__(self, L: int, pairs: bool) -> None:
        self.L = L
        self.i, self.j = np.triu_indices(L if pairs else 0, 1)
        self._a, self._b = np.append(np.arange(L), self.i), np.append(np.full(L, L), self.j)
        self.size = len(self._a)

    def of(self, genomes: Genomes, which: slice = slice(None)) -> Genomes:
        """Return (genomes, features) of ±1, with 0 where a call is missing."""
        spins = np.pad(genomes, ((0, 0), (0, 1)), constant_values=1)
        return np.take(spins, self._a[which], axis=1) * np.take(spins, self._b[which], axis=1)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """Return a value for each feature as (L,) for the spins and (L, L) for the pairs."""
        matrix = np.zeros((self.L, self.L))
        matrix[self.i, self.j] = matrix[self.j, self.i] = values[self.L :]
        return values[: self.L], matrix

    def independent_covariance(self, spins: Floats) -> Floats:
        """Return K for independent loci with these (L,) means."""
        pairs, variances = np.arange(self.L, self.size), 1 - spins**2
        slopes = np.eye(self.size, self.L)
        slopes[pairs, self.i], slopes[pairs, self.j] = spins[self.j], spins[self.i]
        cov = slopes * variances @ slopes.T
        cov[pairs, pairs] += variances[self.i] * variances[self.j]
        return cov

    def gaussian_covariance(self, means: Floats) -> Floats:
        """Return K by the Gaussian closure, from the features' means alone (equation B1)."""
        a, b = self._a, self._b
        second = np.eye(self.L + 1)
        second[a, b] = second[b, a] = means
        independent = second[a, -1] * second[b, -1]
        of_a, of_b = second[a], second[b]
        crossed = np.take(of_a, b, axis=1)
        cov = np.take(of_a, a, axis=1) * np.take(of_b, b, axis=1) + crossed * crossed.T
        cov -= 2 * np.outer(independent, independent)
        # Where two features share a locus, s² = 1 leaves a product of two spins.
        for locus in range(self.L + 1):
            sharing = np.flatnonzero((a == locus) | (b == locus))
            other = a[sharing] + b[sharing] - locus
            own = np.outer(means[sharing], means[sharing])
            cov[np.ix_(sharing, sharing)] = second[np.ix_(other, other)] - own
        return cov


def sample_covariance(
    values: Genomes, weights: Floats, means: Floats
) -> tuple[Floats, float | NDArray[np.float64]]:
    """Return K in one sample, and in how many genomes each two features were both called."""
    root = np.sqrt(weights)[:, None]
    if values.all():
        centred = root * (values - means)
        return centred.T @ centred / weights.sum(), float(weights.sum())
    called = root * (values != 0)
    centred, both = called * (values - means), called.T @ called
    return centred.T @ centred / np.maximum(both, 1), both
