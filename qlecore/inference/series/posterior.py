"""The posterior of θ from the replicates' equations, under a prior that is fitted to them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from qlecore.arrays import Floats
from qlecore.inference.series.equation import ReplicateEquation

# The prior widths of a field and a coupling before any data, worth one observation each.
FIRST_WIDTHS = (0.02, 0.005)
_MOST_PRIOR_STEPS = 50
_PRIOR_TOLERANCE = 0.02
# The chance that couplings drawn from the prior hold an outlier, and how much wider its prior is.
_OUTLIER_CHANCE, _OUTLIER_WIDENING = 0.05, 5
_NO_PRIOR = 100


class Posterior(NamedTuple):
    mean: Floats
    errors: Floats
    widths: Floats


def solve(
    equations: list[ReplicateEquation], N: float, L: int, widths: Floats, tick: Callable[[], object]
) -> Posterior:
    """Return the posterior of θ, with the prior widths refined from `widths` (MacKay's rule)."""
    precision, pull = _information(equations, N)
    kind = (np.arange(len(pull)) >= L).astype(np.intp)
    for _ in range(_MOST_PRIOR_STEPS):
        tick()
        prior = widths[kind] ** 2
        inverse = _inverse_factor(precision, prior)
        mean, variances = inverse.T @ (inverse @ pull), np.einsum("ab,ab->b", inverse, inverse)
        squares = np.bincount(kind, mean**2, 2) + np.square(FIRST_WIDTHS)
        earlier, widths = (
            widths,
            np.sqrt(squares / (np.bincount(kind, 1 - variances / prior, 2) + 1)),
        )
        if np.allclose(widths, earlier, rtol=_PRIOR_TOLERANCE, atol=0):
            break
    mean, variances = _with_outliers_freed(mean, inverse.T @ inverse, prior, kind == 1)
    return Posterior(mean, np.sqrt(variances), widths)


def unshrunk_couplings(
    equations: list[ReplicateEquation], N: float, L: int, widths: Floats
) -> tuple[Floats, Floats]:
    """Return θ and its errors, each coupling's as if neither it nor the fields had a prior."""
    precision, pull = _information(equations, N)
    prior = np.where(np.arange(len(pull)) < L, _NO_PRIOR * widths[0], widths[1]) ** 2
    inverse = _inverse_factor(precision, prior)
    variances = np.einsum("ab,ab->b", inverse, inverse)
    from_data = np.maximum(1 - variances / prior, 1e-9)
    return inverse.T @ (inverse @ pull) / from_data, np.sqrt(variances / from_data)


def _information(equations: list[ReplicateEquation], N: float) -> tuple[Floats, Floats]:
    """Return the sums of AᵀV⁻¹A and AᵀV⁻¹b."""
    size = len(equations[0].b)
    precision, pull = np.zeros((size, size)), np.zeros(size)
    for equation in equations:
        white = _whitened(equation.covariance(N), np.column_stack([equation.A, equation.b]))
        precision += white[:, :-1].T @ white[:, :-1]
        pull += white[:, :-1].T @ white[:, -1]
    return precision, pull


def _inverse_factor(precision: Floats, prior: Floats) -> Floats:
    factor = linalg.cholesky(precision + np.diag(1 / prior), lower=True, check_finite=False)
    return linalg.lapack.dtrtri(factor, lower=True)[0]


def _with_outliers_freed(
    mean: Floats, cov: Floats, prior: Floats, is_bound: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Widen the prior of each coupling that is too large to have come from it, the clearest first.

    The many pairs with no coupling make the shared prior narrow, and it would flatten a lone one.
    """
    cut = special.chdtri(1, _OUTLIER_CHANCE / max(is_bound.sum(), 1))
    while True:
        # Under the prior, each posterior mean has the variance that the data took from the prior.
        surprise = is_bound * mean**2 / np.maximum(prior - cov.diagonal(), 1e-9 * prior)
        if surprise[a := surprise.argmax()] <= cut:
            return mean, cov.diagonal()
        is_bound = is_bound & (np.arange(len(mean)) != a)
        change = (_OUTLIER_WIDENING**-2 - 1) / prior[a]
        gain = cov[a] * change / (1 + change * cov[a, a])
        mean, cov = mean - gain * mean[a], cov - np.outer(gain, cov[a])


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
