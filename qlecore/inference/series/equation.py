"""One replicate's equation Aθ = b, and the noise in it.

Each feature has a row, which runs from the first sample that has the feature to the last.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlecore.arrays import Floats, Genomes
from qlecore.inference.series.features import Features
from qlecore.inference.series.samples import Averages, Gaps, Samples
from qlecore.inference.series.steadying import steadied
from qlecore.model import Model


class ReplicateEquation(NamedTuple):
    """Aθ = b, and the parts of b's covariance. `fast_drift` is a diagonal."""

    A: Floats
    b: Floats
    drift: Floats
    fast_drift: Floats
    noise: Floats

    def covariance(self, N: float) -> Floats:
        """Return V, the covariance of b."""
        return (self.drift + np.diag(self.fast_drift)) / N + self.noise


def integrate(
    samples: Samples,
    own: range,
    features: Features,
    values: Genomes,
    averages: Averages,
    *,
    rates: Model,
    closeness: float,
    tick: Callable[[], object],
) -> ReplicateEquation:
    """Integrate over the samples `own`, which are one replicate's."""
    L, i, j, size = features.L, features.i, features.j, features.size
    means, counts = (each[own] for each in averages)
    times, seen, sizes = samples.times[own], counts > 0, samples.sizes[own]
    gaps = Gaps.between(times, seen)
    of_means, of_covariances, of_drift = _weights(gaps, features, rates)
    of_covariances *= counts[:, L:] / np.maximum(counts[:, L:] - 1, 1)
    b = (of_means * means).sum(axis=0)
    b[L:] += (of_covariances * (means[:, L:] - means[:, i] * means[:, j])).sum(axis=0)

    pooled = (counts * means)[:, :L].sum(axis=0) / (counts[:, :L].sum(axis=0) + 2)
    response, noise = np.zeros((2, size, size))
    diagonal, pair_rows = np.diag_indices(size), np.arange(L, size)
    scatter = np.empty(len(own))
    for k, rows in enumerate(samples.rows[own.start : own.stop]):
        K, sampling = steadied(
            features,
            values[rows],
            samples.weights[rows],
            Averages(means[k], counts[k]),
            pooled=pooled,
            closeness=closeness,
            times=len(own),
        )
        # An allele that no sample caught may still be there.
        K[diagonal] += 1 / sizes.sum()
        sampling[diagonal] += seen[k] / sizes.sum() / np.maximum(counts[k], 1)
        response += K * np.outer(gaps.quadrature[k], seen[k])
        scatter[k] = sampling.trace()
        # U = ∂b/∂m_k
        U = sparse.diags_array(of_means[k] + np.pad(of_covariances[k], (L, 0)))
        for one, other in ((i, j), (j, i)):
            U -= sparse.coo_array((of_covariances[k] * means[k, other], (pair_rows, one)), K.shape)
        noise += U @ np.ascontiguousarray((U @ sampling).T)
        tick()

    # Where a row's sample lacks a column's feature, K is its average over the other samples.
    mean_K = response / np.maximum(gaps.quadrature.T @ seen, 1e-300)
    lengths, runs = np.diff(times), np.cumsum(gaps.ends, axis=0)[:-1] < 0
    bends = _real_changes(means, scatter) * np.sqrt(lengths / 6)[:, None]
    A = (lengths @ runs)[:, None] * mean_K + bends.T @ bends
    drift = A  # which saves a matrix, unless rows run over different steps
    if not seen.all():
        drift = (runs.T * lengths @ runs) * (mean_K + mean_K.T) / 2 + bends.T @ bends
    variances = 1 - means[:, :L] ** 2
    fast_drift = np.pad((of_drift * variances[:, i] * variances[:, j]).sum(axis=0), (L, 0))
    noise[diagonal] += ~runs.any(axis=0)  # an empty row says 0 = 0
    return ReplicateEquation(A, b, drift, fast_drift, noise)


def _weights(gaps: Gaps, features: Features, rates: Model) -> tuple[Floats, Floats, Floats]:
    """Return each sample's weights in b, of the means and of the χ_ij, and in the pairs' drift.

    The trapezoid rule misses a χ_ij that decays within a step. Weighing its change over the step h
    by x coth x, with x = λh/2, is exact for such a decay, and raises its drift by the same factor.
    """
    L = features.L
    recombination = rates.r * rates.crossover[features.i, features.j]
    mutation = np.where(np.arange(features.size) < L, 2, 4) * rates.mu
    x = np.maximum((recombination + 4 * rates.mu) * np.array(gaps)[:, :, L:] / 2, 1e-9)
    before, after = x / np.tanh(x) - 1
    return (
        gaps.ends + mutation * gaps.quadrature,
        recombination * gaps.quadrature[:, L:] + before - after,
        gaps.before[:, L:] * before,
    )


def _real_changes(means: Floats, scatter: Floats) -> Floats:
    """Return each step's change, less the share that is sampling noise, which b has too."""
    changes = np.diff(means, axis=0)
    noise = (scatter[1:] + scatter[:-1]) / np.maximum((changes**2).sum(axis=1), 1e-12)
    return changes * np.sqrt(np.maximum(1 - noise, 0))[:, None]
