"""MPL with the noise of sampling, a prior fitted to the data, and K steadied by the closure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from qlecore.arrays import Floats, Genomes
from qlecore.inference.series.features import Features, sample_covariance
from qlecore.inference.series.samples import Averages, Samples
from qlecore.model import Model

# The prior widths of a field and a coupling before any data, worth one observation each.
FIRST_WIDTHS = (0.02, 0.005)
_MOST_PRIOR_STEPS = 50
_PRIOR_TOLERANCE = 0.02


class ReplicateEquation(NamedTuple):
    """One replicate's equation Aθ = b, and the covariance that sampling gives b."""

    A: Floats
    b: Floats
    noise: Floats


class Posterior(NamedTuple):
    mean: Floats
    errors: Floats
    widths: Floats


def integrate(
    samples: Samples,
    own: range,
    features: Features,
    values: Genomes,
    averages: Averages,
    *,
    rates: Model,
    steadying: float,
    tick: Callable[[], object],
) -> ReplicateEquation:
    """Integrate over the samples `own`, with the share `steadying` of K taken from the closure."""
    L, i, j = features.L, features.i, features.j
    means, counts = averages
    pair_rows = np.arange(L, features.size)
    mutation = np.where(np.arange(features.size) < L, 2, 4) * rates.mu
    recombination = rates.r * rates.crossover[i, j]
    A, noise = np.zeros((2, features.size, features.size))
    diagonal = np.diag_indices(features.size)
    for k in own:
        rows, q = samples.rows[k], samples.quadrature[k]
        K, both = sample_covariance(values[rows], samples.weights[rows], means[k])
        if steadying:
            K += steadying * (features.gaussian_covariance(means[k]) - K)
        # An allele that no sample caught may still be there.
        K[diagonal] += 1 / samples.sizes[own].sum()
        A += q * K
        seen = np.maximum(counts[k], 1)
        K *= both / np.outer(seen, seen)
        K[diagonal] += counts[k] == 0
        # U = ∂b/∂m_k
        U = sparse.diags_array(samples.ends[k] + q * (mutation + np.pad(recombination, (L, 0))))
        for one, other in ((i, j), (j, i)):
            U -= sparse.coo_array((q * recombination * means[k, other], (pair_rows, one)), K.shape)
        noise += U @ np.ascontiguousarray((U @ K).T)
        tick()
    changes = np.diff(means[own], axis=0) * np.sqrt(np.diff(samples.times[own]) / 6)[:, None]
    A += changes.T @ changes
    b = samples.ends[own] @ means[own] + mutation * (samples.quadrature[own] @ means[own])
    b[L:] += recombination * A[i, j]
    return ReplicateEquation(A, b, noise)


def solve(
    paths: list[ReplicateEquation], N: float, L: int, widths: Floats, tick: Callable[[], object]
) -> Posterior:
    """Return the posterior of θ, with the prior widths refined from `widths` (MacKay's rule)."""
    size = len(paths[0].b)
    precision, pull = np.zeros((size, size)), np.zeros(size)
    for A, b, noise in paths:
        white = _whitened(A / N + noise, np.column_stack([A, b]))
        precision += white[:, :-1].T @ white[:, :-1]
        pull += white[:, :-1].T @ white[:, -1]
    kind = (np.arange(size) >= L).astype(np.intp)
    for _ in range(_MOST_PRIOR_STEPS):
        tick()
        prior = widths[kind] ** 2
        factor = linalg.cholesky(precision + np.diag(1 / prior), lower=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        mean, variances = inverse.T @ (inverse @ pull), np.einsum("ab,ab->b", inverse, inverse)
        squares = np.bincount(kind, mean**2, 2) + np.square(FIRST_WIDTHS)
        earlier, widths = (
            widths,
            np.sqrt(squares / (np.bincount(kind, 1 - variances / prior, 2) + 1)),
        )
        if np.allclose(widths, earlier, rtol=_PRIOR_TOLERANCE, atol=0):
            break
    return Posterior(mean, np.sqrt(variances), widths)


def _whitened(cov: Floats, columns: Floats) -> Floats:
    try:
        factor = linalg.cholesky(cov, lower=True, check_finite=False)
    except linalg.LinAlgError:
        # The closure's K, or one with missing calls, can be indefinite. The worst negative
        # variance shows how far any can be trusted.
        values, vectors = linalg.eigh(cov, check_finite=False)
        floor = max(-values[0], 1e-12 * values[-1])
        return vectors.T @ columns / np.sqrt(np.maximum(values, floor))[:, None]
    return linalg.solve_triangular(factor, columns, lower=True, check_finite=False)
