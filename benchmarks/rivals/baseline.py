"""One Wright-Fisher step a generation in vectorised NumPy, on int8 genomes.

It takes every short cut open to NumPy: neighbour products on the ring, BLAS elsewhere, one
mask for two children, 16-bit random numbers, the linear law of crossovers, and only as many
random numbers for mutation as there are flips.
"""

import math
from typing import Any

import numpy as np

from qlecore import Model, potts
from qlecore.arrays import Floats


class NumpyPopulation:
    model: Any

    def __init__(self, model: Model, N: int, seed: int) -> None:
        self.model = model
        self._random = np.random.Generator(np.random.SFC64(seed))
        self.spins = 2 * self._random.integers(2, size=(N, model.L), dtype=np.int8) - 1
        self._fields = model.fields.astype(np.float32)
        self._upper = np.triu(model.couplings).astype(np.float32)

    def _fitness(self) -> Floats:
        spins = self.spins
        if (f := self.model.ring_coupling) is not None:
            bonds = np.einsum("ni,ni->n", spins[:, 1:], spins[:, :-1], dtype=np.int16)
            return f * (bonds + spins[:, 0] * spins[:, -1])
        reals = spins.astype(np.float32)
        return np.einsum("ni,ni->n", reals @ self._upper + self._fields, reals).astype(float)

    def step(self) -> None:
        model, random = self.model, self._random
        N, L = self.spins.shape
        fitness = self._fitness()
        weights = np.exp(fitness - fitness.max())
        parents = np.repeat(np.arange(N), random.multinomial(N, weights / weights.sum()))
        random.shuffle(parents)
        spins = self.spins.take(parents, axis=0)

        pairs = random.binomial(N // 2, model.r)
        bits = random.bit_generator.random_raw(pairs * L // 4 + 1).view(np.uint16)[: pairs * L]
        switches = bits < round(2**16 * (1 - model.rho) / 2)
        # One running parity over all pairs: which parent a child starts with does not matter.
        masks = np.logical_xor.accumulate(switches).reshape(pairs, L)
        ones, others = spins[:pairs], spins[pairs : 2 * pairs]
        swapped = (ones ^ others) * masks.view(np.int8)
        ones ^= swapped
        others ^= swapped
        self._mutate(spins.reshape(-1))
        self.spins = spins

    def _mutate(self, loci: np.ndarray) -> None:
        # A locus drawn twice flips once, so a few more draws give the chance μ exactly.
        loci[self._draw_loci(len(loci))] *= -1

    def _draw_loci(self, count: int) -> np.ndarray:
        draws = self._random.poisson(-count * math.log1p(-self.model.mu))
        return self._random.integers(count, size=draws)


class NumpyPottsPopulation(NumpyPopulation):
    """Its `spins` are alleles from 0 to A − 1, with one rate of mutation."""

    def __init__(self, model: potts.Model, N: int, seed: int) -> None:
        self.model = model
        self._random = np.random.Generator(np.random.SFC64(seed))
        self.spins = self._random.integers(model.alleles, size=(N, model.L), dtype=np.int8)

    def _fitness(self) -> Floats:
        model, alleles = self.model, self.spins
        if (f := model.ring_coupling) is not None:
            alike = (alleles[:, 1:] == alleles[:, :-1]).view(np.int8)
            bonds = np.einsum("ni->n", alike, dtype=np.int16)
            return 2 * f * (bonds + (alleles[:, 0] == alleles[:, -1]))
        columns = np.ascontiguousarray(alleles.T, np.intp)
        total, rows = np.zeros(len(alleles)), columns * model.alleles
        for fields, column in zip(model.fields, columns, strict=True):
            total += fields.take(column)
        for i, j in model.coupled_pairs:
            total += model.couplings[i, j].take(rows[i] + columns[j])
        return total

    def _mutate(self, loci: np.ndarray) -> None:
        A, drawn = self.model.alleles, self._draw_loci(len(loci))
        loci[drawn] = (loci[drawn] + self._random.integers(1, A, len(drawn), np.int8)) % A
