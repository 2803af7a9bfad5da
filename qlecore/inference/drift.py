"""The correlations that drift makes with no selection.

In a sample of n, the correlation coefficient of two neutral loci has a variance of about
1/n + 1/(2Nλ_ij), where λ_ij = 4μ + r c_ij is the rate at which their association decays.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.inference.sample import Sample
from qlecore.model import Model

FEWEST_PAIRS_TO_FIT = 20
_MEDIAN_OF_SQUARED_NORMAL = 0.4549
# The relative standard error of the median of P such squares is this over √P.
_MEDIAN_ERROR = 2.33


@dataclass(frozen=True)
class Drift:
    """The population size behind the errors, and whether it was "given", "fitted" or "assumed".

    copies: how many times over the average genome is in the sample, beyond chance and drift.
    """

    N: float
    origin: str
    copies: float = 1.0

    def widen(self, errors: Floats, least: Floats, rates: Model, counts: Floats) -> "Widening":
        """Return what drift adds to the couplings' sampling `errors`, which `counts` genomes leave.

        The solve has raised the errors from `least`, because correlated pairs relax together.
        Noise that builds up only until it has relaxed takes that gain once in its variance, where
        the noise of sampling takes it twice.
        """
        of_sampling = errors**2 * self.copies
        of_drift = errors * least * counts / (2 * self.N * decay_rates(rates))
        total = of_sampling + of_drift
        measured = (of_sampling + of_drift / 2)[total > 0] / total[total > 0]
        return Widening(total - errors**2, float(np.median(measured)) if measured.size else 1.0)


class Widening(NamedTuple):
    """The (L, L) variances to add, and the share of the sum that has the jackknife's own noise."""

    variances: Floats
    measured_share: float


def checked_size(N: float | None) -> float | None:
    """Return a population size from 2 to infinity, or None."""
    return N if N is None or (isinstance(N, float) and math.inf == N) else checks.number("N", N, 2)


def decay_rates(rates: Model) -> Floats:
    """Return λ_ij, shape (L, L), with infinity on the diagonal."""
    decay = np.maximum(4 * rates.mu + rates.r * rates.crossover, 1e-100)
    np.fill_diagonal(decay, np.inf)
    return decay


def find_drift(sample: Sample, rates: Model, N: float | None) -> Drift:
    """Take N if it is given; else fit it, or with too few pairs take the size of the sample."""
    if N is None and math.comb(rates.L, 2) >= FEWEST_PAIRS_TO_FIT:
        return Drift(_fitted_size(sample, rates), "fitted")  # the fit takes in copies too
    size = sample.size if N is None else N
    return Drift(size, "assumed" if N is None else "given", _copies(sample, rates, size))


def _fitted_size(sample: Sample, rates: Model) -> float:
    """Return the N that explains the median pair, less one standard error.

    So N is finite even where sampling hides drift in most pairs, as it need not in the closest.
    """
    upper = np.triu_indices(rates.L, 1)
    sampling = 1 / np.maximum(sample.pair_counts[upper], 1)
    variance = sample.correlations[upper] ** 2 / _MEDIAN_OF_SQUARED_NORMAL
    margin = _MEDIAN_ERROR / math.sqrt(len(variance))
    decay = decay_rates(rates)[upper]
    seen = np.median(2 * decay * (variance * (1 + margin) - sampling))
    hidden = np.median(2 * decay * margin * sampling)
    return float(1 / max(seen, hidden))


def _copies(sample: Sample, rates: Model, N: float) -> float:
    seen, by_chance = sample.identity
    others = sample.size / sample.snapshots - 1
    if by_chance * others > 2:
        return 1.0  # among so many chance matches, copies cannot be told from couplings
    expected = others * (by_chance + 1 / (1 + 2 * N * (rates.mu * rates.L + rates.r)))
    excess = others * seen - expected
    return 1 + excess if excess > 4 * math.sqrt(2 * (expected + 0.01) / sample.size) else 1.0
