"""What a small sample needs: a steadier solve, and estimates drawn towards zero."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from qlecore.arrays import Floats
from qlecore.inference.equations import SingularMoments

Result = TypeVar("Result")

# Below about this many, the noise in the correlations swamps what the full solve gains.
GENOMES_PER_LOCUS = 10
MOST_DAMPING = 0.99
_FITTING_STEPS = 200
_MOST_WIDTHS = 24


def damping_for(L: int, samples: float) -> float:
    """Return the damping that offsets the noise in the correlations of `samples` genomes."""
    return min(GENOMES_PER_LOCUS * L / (GENOMES_PER_LOCUS * L + samples), MOST_DAMPING)


def with_enough_damping(
    solve: Callable[[float], Result], damping: float, *, hurry: bool = False
) -> Result:
    """Return `solve(damping)`, with more damping for as long as the moments are singular.

    hurry: after one failure go straight to the most, since each try is dear.
    """
    while True:
        try:
            return solve(damping)
        except SingularMoments:
            if damping >= MOST_DAMPING:
                raise
            damping = (
                MOST_DAMPING
                if hurry
                else min(max(4 * damping, 0.02), (1 + damping) / 2, MOST_DAMPING)
            )


def shrink(couplings: Floats, errors: Floats) -> Floats:
    """Return the posterior means of (L, L) couplings under a prior fitted to them all.

    The prior is a mixture of centred normals of many widths (empirical Bayes), so it suits both
    many weak couplings and a few strong ones, which it leaves nearly as they are.
    """
    noisy = np.triu(errors > 0, 1)
    if not noisy.any():
        return couplings
    estimate, error = couplings[noisy], errors[noisy]
    prior_variance = prior_variances(narrowest=np.median(error) / 8, largest=np.abs(estimate).max())
    total_variance = prior_variance + error[:, None] ** 2
    log_likelihood = -(estimate[:, None] ** 2 / total_variance + np.log(total_variance)) / 2
    likelihood, weights = fitted_mixture(log_likelihood)
    kept = (likelihood * prior_variance / total_variance) @ weights / (likelihood @ weights)
    shrunk = np.triu(couplings, 1)
    shrunk[noisy] = estimate * kept
    return shrunk + shrunk.T


def prior_variances(*, narrowest: float, largest: float) -> Floats:
    """Return 0, and the squares of widths from `narrowest` to past the `largest` estimate."""
    widest = max(2 * largest, 8 * narrowest)
    count = min(int(np.log2(widest / narrowest) * 1.5) + 1, _MOST_WIDTHS)
    return np.append(0.0, np.geomspace(narrowest, widest, count)) ** 2


def fitted_mixture(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Return the (pairs, widths) likelihoods, each row scaled, and the widths' best weights."""
    pairs, count = len(log_likelihood), log_likelihood.shape[1] - 1
    relative = log_likelihood - log_likelihood.max(axis=1, keepdims=True)
    likelihood = np.exp(np.maximum(relative, -100))
    # Widths that the noise hides cannot be fitted and stay near their start, so start at "none".
    weights = np.append(0.9, np.full(count, 0.1 / count))
    for _ in range(_FITTING_STEPS):  # expectation maximisation
        weights = weights * ((1 / (likelihood @ weights)) @ likelihood) / pairs + 1e-30
    return likelihood, weights
