"""Simulated studies of few or many genomes, for counting true and false stars."""

from typing import Any, NamedTuple

import numpy as np

import qlecore as qle
from qlecore.arrays import Genomes

Series = list[tuple[Any, list[Genomes]]]
GAP = 10  # generations between samples


class Design(NamedTuple):
    """Populations that start in linkage equilibrium, at frequencies from 0.2 to 0.8.

    coupling: of one pair, drawn at random. field: of every locus.
    start: "varied"; "uniform", with no variation; or, for two isolated subpopulations that each
    give half of every sample, "split" from the same frequencies or "apart" from unrelated ones.
    """

    L: int
    replicates: int
    times: int
    genomes: int
    mu: float = 1e-4
    r: float = 0.1
    N: int = 1000
    start: str = "varied"
    coupling: float = 0.0
    field: float = 0.0

    def __str__(self) -> str:
        return f"{self.L}, {self.replicates} × {self.times} × {self.genomes}"

    @property
    def rates(self) -> dict[str, Any]:
        return {"mu": self.mu, "r": self.r, "rho": 0.6}

    def series(self, seed: int) -> tuple[qle.Model, Series]:
        generator = np.random.default_rng([seed, *self[:4]])
        couplings = np.zeros((self.L, self.L))
        i, j = generator.choice(self.L, 2, replace=False)
        couplings[i, j] = couplings[j, i] = self.coupling
        model = qle.Model(fields=np.full(self.L, self.field), couplings=couplings, **self.rates)
        return model, [self.replicate(model, generator) for _ in range(self.replicates)]

    def replicate(
        self, model: qle.Model, generator: np.random.Generator
    ) -> tuple[Any, list[Genomes]]:
        one, other = generator.uniform(-0.6, 0.6, (2, self.L))
        starts = {
            "varied": [one],
            "uniform": [np.ones(self.L)],
            "split": [one, one],
            "apart": [one, other],
        }[self.start]
        parts = [
            qle.Population(model, N=self.N, start=start, seed=int(generator.integers(2**32)))
            for start in starts
        ]
        samples = []
        for step in range(self.times):
            for part in parts:
                part.evolve(GAP if step else 0)
            count = self.genomes // len(parts)
            chosen = [generator.choice(part.genomes(), count, replace=False) for part in parts]
            samples.append(np.concatenate(chosen))
        return GAP * np.arange(self.times), samples
