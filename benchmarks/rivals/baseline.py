"""One Wright-Fisher step a generation in vectorised NumPy, on int8 genomes.

It takes every short cut open to NumPy: neighbour products on the ring, BLAS elsewhere, one
mask for two children, 16-bit random numbers, the linear law of crossovers, and only as many
random numbers for mutation as there are flips.
"""

import math

import numpy as np

from qlecore import Model
from qlecore.arrays import Floats


class NumpyPopulation:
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

        # A locus drawn twice flips once, so a few more draws give the chance μ exactly.
        flips = random.integers(N * L, size=random.poisson(-N * L * math.log1p(-model.mu)))
        spins.reshape(-1)[flips] *= -1
        self.spins = spins
