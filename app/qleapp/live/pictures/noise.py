"""How far drift alone takes a population from a theory that is right.

Drift adds variance to every frequency at the rate 1/N, and the population forgets it again at some
rate λ. Each fluctuation is treated as an Ornstein-Uhlenbeck process with those two rates. The
result is rough, but unlike a measured scatter it is steady, and is there from the first generation.
"""

import math
from typing import NamedTuple

import numpy as np

from qleapp.live.run.run import Run
from qlecore.arrays import Floats

# A gap of up to this many times the expected noise is put down to chance.
LEEWAY = 2.5

_LEAST_VARIETY = 1e-12


class Noise(NamedTuple):
    """Root mean square gaps between the population and the closure."""

    overlap: float  # in q, now
    means: float  # in a locus's χ_i, now
    pairs: float  # in the norm of equation 6 over all pairs, for the time average


def expected(run: Run) -> Noise:
    """It uses the closure's frequencies, since those of rare alleles are noisy in a population."""
    moments, model, N = run.predicted or run.observed, run.model, run.settings.N
    L, A = model.L, model.alleles
    own = moments.cov[np.diag_indices(L)].reshape(L, -1)  # C_ii: a number, or an (A, A) block
    totals = own[:, :: A + 1].sum(axis=1)
    to_spins = 1 if moments.mean.ndim == 1 else A / (A - 1)
    variety = np.clip(to_spins * totals, _LEAST_VARIETY, 1)  # 1 − χ_i²

    # Mutation restores a mixed locus. Where an allele is rare, the selection that keeps it rare
    # does so, and the balance between the two tells how strong that is.
    restoring = model.mu * A / (A - 1) * (2 - variety) / variety + 1 / (2 * N)
    age = 1 + run.generation - run.first_generation
    of_means = variety / N * _remembered(restoring, age)
    # Since q is a mean of squares, the noise of the χ_i both scatters it and raises it.
    scatter = (4 * (1 - variety) * of_means + 2 * of_means**2).sum() / L**2
    of_overlap = scatter + of_means.mean() ** 2

    decay = restoring[:, None] + restoring + model.r * model.crossover
    averages = run.averages
    kept = 2 / (decay * max(averages.cov.generations, 1)) + 4 / (3 * max(averages.readings, 1))
    # On the ring, the pairs at one distance are pooled, and only like alleles count.
    on_ring = run.settings.on_ring
    sources = to_spins**2 * (own @ own.T) / L if on_ring else np.outer(totals, totals)
    of_pairs = np.triu(sources / N * _remembered(decay, age) * np.minimum(kept, 1), 1).sum()
    return Noise(*map(math.sqrt, (of_overlap, of_means.mean(), of_pairs)))


def _remembered(rate: Floats, age: float) -> Floats:
    """Return how many generations' worth of variance a quantity that decays at `rate` holds."""
    return -np.expm1(-2 * rate * age) / (2 * rate)
