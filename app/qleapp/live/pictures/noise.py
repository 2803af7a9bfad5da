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

    overlap: float  # This is the gap in q at this generation.
    means: float  # This is the gap in one locus's χ_i at this generation.
    pairs: float  # This is the gap in the time-averaged correlations, in the norm of equation 6.


def expected(run: Run) -> Noise:
    """Return the gaps that drift alone would cause.

    It uses the closure's frequencies, since those of rare alleles are noisy in a population.
    """
    moments, model, N = run.predicted or run.observed, run.model, run.settings.N
    L, A = model.L, model.alleles
    # Each C_ii is a number, or an (A, A) block.
    own = moments.cov[np.diag_indices(L)].reshape(L, -1)
    totals = own[:, :: A + 1].sum(axis=1)
    to_spins = model.alphabet.spin_scale
    variety = np.clip(to_spins * totals, _LEAST_VARIETY, 1)  # This is 1 − χ_i².

    # Mutation pulls a mixed locus back to its balance. Where an allele is rare, the selection that
    # keeps it rare does so instead, and the allele's rarity tells how strong that selection is.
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
