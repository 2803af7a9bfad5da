"""The fate of one allele: a new mutant, replicate populations, and Kimura's probability."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.model import Model, checked_model
from qlecore.population import Population

__all__ = ["Replicates", "kimura", "lone_advantage", "with_new_mutant"]


def kimura(N: int, s: float, p: float) -> float:
    """Return the chance that an allele takes over, in the diffusion limit with no mutation.

    This is (1 − e^(−2Nsp))/(1 − e^(−2Ns)).

    Args:
        N: The number of haploid genomes.
        s: The allele's advantage in fitness, per generation, which is 2f_i.
        p: Its frequency now, 0 to 1.

    >>> kimura(100, 0, 0.25), round(kimura(1000, 0.01, 1 / 1000), 4)
    (0.25, 0.0198)
    """
    strength = 2 * checks.integer("N", N, 1) * checks.number("s", s, -math.inf)
    p = checks.number("p", p, 0, 1)
    if strength == 0:
        return p
    # Written for |strength|, so that a harmful allele does not overflow.
    ratio = math.expm1(-abs(strength) * p) / math.expm1(-abs(strength))
    return ratio if strength > 0 else ratio * math.exp(strength * (1 - p))


def lone_advantage(model: Model, locus: int) -> float | None:
    """Return s for `kimura`, or None if there is mutation or another locus is under selection.

    Args:
        model: The landscape and the rates.
        locus: Its index, from 0.
    """
    locus = checks.integer("locus", locus, 0, checked_model(model).L - 1)
    if model.mu or model.couplings.any() or np.delete(model.fields, locus).any():
        return None
    return 2 * float(model.fields[locus])


def with_new_mutant(
    model: Model, *, N: int, locus: int, seed: int | None = None, others: ArrayLike = 0.0
) -> Population:
    """Return a population in which exactly one genome has + at `locus`.

    Args:
        model: The landscape and the rates.
        N: The number of individuals.
        locus: Its index, from 0.
        seed: As for `Population`.
        others: χ_i of the other loci, one number or shape (L,), as `start` of `Population`.

    >>> model = Model.ring(L=5, f=0, mu=0, r=1, rho=0)
    >>> int((with_new_mutant(model, N=50, locus=2).genomes()[:, 2] == 1).sum())
    1
    """
    locus = checks.integer("locus", locus, 0, checked_model(model).L - 1)
    start = np.where(np.arange(model.L) == locus, -1.0, checks.start_means(others, model.L))
    state = Population(model, N=N, seed=seed, start=start).snapshot()
    genomes = state.genomes.copy()
    genomes[0, locus // 64] |= np.uint64(1 << locus % 64)
    return Population.restore(replace(state, genomes=genomes))


class Replicates:
    """Populations side by side, watched at one locus.

    `frequencies` holds that of its + allele in each, shape (count,). Without mutation, a
    population that has lost an allele there is left as it is.

    Args:
        populations: One or more. They are evolved in place.
        locus: Its index, from 0.
    """

    def __init__(self, populations: Iterable[Population], locus: int) -> None:
        self._populations = list(populations)
        if not self._populations:
            raise ValueError("populations must hold at least one")
        L = min(checked_model(population.model).L for population in self._populations)
        self._locus = checks.integer("locus", locus, 0, L - 1)
        self.frequencies: Floats = np.array([self._frequency(each) for each in self._populations])

    @property
    def undecided(self) -> list[int]:
        """The numbers of the populations in which the locus can still change."""
        return [
            number
            for number, population in enumerate(self._populations)
            if population.model.mu or 0 < self.frequencies[number] < 1
        ]

    def evolve(self, generations: float, only: Iterable[int] | None = None) -> None:
        """Move the undecided populations on.

        Args:
            generations: The time to cover, in generations.
            only: The numbers of those to move; by default all.
        """
        for number in self.undecided if only is None else only:
            self._populations[number].evolve(generations)
            self.frequencies[number] = self._frequency(self._populations[number])

    def _frequency(self, population: Population) -> float:
        return (1 + float(population.means()[self._locus])) / 2
