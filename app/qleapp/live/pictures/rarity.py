"""Whether the course that a theory for N = ∞ predicts hangs on a few rare genomes.

An infinite population holds every genome, and selection finds the fittest however rare it is. A
real one may not hold it, so its course is then a matter of luck, even if it has kept to the theory
so far.
"""

import math

import numpy as np

from qlecore.arrays import Floats
from qlecore.model import Model

_FEWEST_ANCESTORS = 300
_NARROWED = 0.1  # With a larger share of ancestors than this, few of them mean only a small N.
# An allele under this frequency is rare. It is safe from luck once it gains this many copies in a
# generation, and selection matters to it if N·s is above the last number.
_RARE, _FEWEST_NEW_COPIES, _STRONG = 0.1, 5, 10
_NO_COPIES = 1e-9  # This is rounding.


def hangs_on_few(
    model: Model, N: int, generations: Floats, fitness: Floats, means: Floats, speeds: Floats
) -> bool:
    """`fitness` is the theory's at those generations. `means` and `speeds` are χ_i and dχ_i/dt."""
    share = share_of_ancestors(model, generations, fitness)
    if share < _NARROWED and N * share < _FEWEST_ANCESTORS:
        return True
    towards_rarer = -np.sign(means)
    advantage = 2 * towards_rarer * (model.fields + model.couplings @ means)
    is_awaited = (1 - np.abs(means) < 2 * _RARE) & (N * advantage > _STRONG)
    # Only the copies in that share of the population have a future.
    new_copies = N * share * towards_rarer * speeds / 2
    return bool((is_awaited & (new_copies > _NO_COPIES) & (new_copies < _FEWEST_NEW_COPIES)).any())


def share_of_ancestors(model: Model, generations: Floats, fitness: Floats) -> float:
    """Return about what share of an earlier population the present one descends from.

    Under selection alone that is e^(−D), where D = ∫ (F̄(now) − F̄(t)) dt is the relative entropy of
    the present genomes to the earlier ones. Recombination and mutation make rare genomes anew, so
    the past counts less by their rates.
    """
    renewal = 2 * model.r * model.crossover[model.L // 2].mean() + 2 * model.mu
    ages = generations[-1] - generations
    gained = (fitness[-1] - fitness) * np.exp(-renewal * ages)
    return math.exp(-max(float(np.trapezoid(gained, generations)), 0))
