"""The stationary ring at finite N: Wright's distribution, solved by a transfer matrix.

At large r the allele means have the density Π(1 − χ_i²)^(2Nμ − 1) exp(2Nf Σ χ_i χ_{i+1}). Here N
is the effective size, and the exponent has its first order in f/r too.
"""

import math
from dataclasses import dataclass

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.model import Model, checked_model

_MOST_INDIVIDUALS = 10**8
_MOST_ROUNDS, _SETTLED = 12, 1e-4
# Values of χ are left out where a uniform ring's weight per locus is e^this below its peak.
_NEGLIGIBLE = 40
# Past this power, (1 − χ)^power vanishes smoothly enough for Gauss-Legendre nodes.
_SMOOTH = 10
_MOST_NODES = 400


@dataclass(frozen=True, kw_only=True)
class FiniteState:
    """Long-run averages of a ring of N individuals.

    Args:
        overlap: q.
        sign_changes: The number of neighbours whose χ_i differ in sign: walls, in an ordered ring.
        effective_size: The N of Wright's distribution, lowered by draft and by mutation's noise.
        draft: As in `closure.Ensemble`. The result is doubtful above `closure.DOUBTFUL_DRAFT`.
    """

    overlap: float
    sign_changes: float
    effective_size: float
    draft: float


def finite(model: Model, *, N: int) -> FiniteState:
    """Return the ring's stationary state in a population of N. It has no sharp transition.

    It assumes that recombination is fast. A run takes about N·L²/20 generations to lose its
    first walls and reach this state.

    Args:
        model: From `Model.ring`, circular, with f of at least 0 and μ above 0.
        N: The number of individuals, 2 to 10⁸.

    Raises:
        ValueError: The model is of another kind, or N is out of range.

    >>> round(finite(Model.ring(L=50, f=0.028, mu=0.028, r=0.85, rho=0.6), N=100).overlap, 2)
    0.15
    """
    if not checked_model(model).is_uniform_ring:
        raise ValueError("model must be the circular ring of Model.ring; Ensemble takes any other")
    f = checks.number("f", model.couplings[0, 1], 0)
    mu = checks.number("mu", model.mu, 0, above=True)
    N = checks.integer("N", N, 2, _MOST_INDIVIDUALS)
    c = model.crossover[0]
    size, response = float(N), 0.0  # the second is χ_{i,i+1} over the product of the variances
    for _ in range(_MOST_ROUNDS):
        chi, joint = _neighbours(model.L, f, mu, size, response)
        variance = 1 - chi**2
        diversity, alike = max(joint.sum(axis=1) @ variance, 1e-300), float(chi @ joint @ chi)
        per_locus = 2 * mu + 4 * f * alike  # the rate at which one locus forgets
        pairs = 2 * per_locus + model.r * c[2:-1] + 1 / N
        triples = 3 * per_locus + model.r * (c + np.roll(c, 1) + c[1]) / 2 + 1 / N
        draft = f**2 * (
            4 * alike * diversity * _persistence(pairs)
            + variance @ joint @ variance * _persistence(triples)
        )
        earlier = size, response
        # New mutants add a scatter of their own, which matters where little else varies.
        size = N / (1 + float(draft) + min(4 * mu / diversity, 1 + 4 * mu))
        response = f / (4 * mu + 4 * f * alike + model.r * c[1] + 1 / N)
        if np.allclose((size, response), earlier, rtol=_SETTLED, atol=0):
            break
    return FiniteState(
        overlap=float(1 - diversity),
        sign_changes=model.L * float(joint[np.outer(chi, chi) < 0].sum()),
        effective_size=float(size),
        draft=float(draft),
    )


def _persistence(rates: Floats) -> float:
    return float(((1 + 2 * rates) / rates**2).sum())


def _neighbours(L: int, f: float, mu: float, N: float, response: float) -> tuple[Floats, Floats]:
    """Return values of χ, and the joint probability of two neighbours' values."""
    power = max(2 * N * mu, 1e-12) - 1

    def bond(u: Floats, v: Floats) -> Floats:
        return 2 * N * ((f + 2 * mu * response) * u * v + f * response * (1 - u**2) * (1 - v**2))

    low, high = 0.0, 1.0
    for _ in range(3):
        grid = np.linspace(low, high, 500)
        weight = bond(grid, grid) + max(power, 0) * np.log(np.maximum(1 - grid**2, 1e-300))
        first, last = np.flatnonzero(weight >= weight.max() - _NEGLIGIBLE)[[0, -1]]
        low, high = grid[max(first - 1, 0)], grid[min(last + 1, len(grid) - 1)]
    # Given its neighbours, arccos χ has a spread of about 1/√(4N max(f, μ)).
    spreads = (math.acos(low) - math.acos(high)) * math.sqrt(4 * N * max(f * (1 + response), mu))
    chi, log_weights = _nodes(low, high, power, min(16 + int(1.5 * spreads), _MOST_NODES))
    chi, log_weights = np.concatenate((-chi, chi)), np.tile(log_weights, 2)
    logarithm = bond(chi[:, None], chi) + (log_weights[:, None] + log_weights) / 2
    transfer = np.exp(np.maximum(logarithm - logarithm.max(), -200))
    values, vectors = np.linalg.eigh(transfer)
    joint = transfer * ((vectors * (values / values[-1]) ** (L - 1)) @ vectors.T).clip(0)
    return chi, joint / joint.sum()


def _nodes(low: float, high: float, power: float, count: int) -> tuple[Floats, Floats]:
    """Return Gauss nodes from `low` on for the weight (1 − χ²)^power, and their log weights."""
    from scipy.special import roots_jacobi  # here, since it is slow to load

    singular, high = (power, 1.0) if power < _SMOOTH else (0.0, high)
    nodes, weights = roots_jacobi(count, singular, 0)
    chi = low + (high - low) * (1 + nodes) / 2
    rest = power * np.log1p(chi) + (0 if power < _SMOOTH else power * np.log1p(-chi))
    # With a power near −1 the last node has all the weight, and others may round to below zero.
    return chi, np.log(np.maximum(weights, 1e-300)) + rest
