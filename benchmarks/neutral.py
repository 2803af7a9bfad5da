"""How often `qle infer` stars a pair where nothing is selected: `python -m benchmarks.neutral`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import click
import numpy as np
from tabulate import tabulate

import qlecore as qle
from qlecore.arrays import Genomes


class Ring(NamedTuple):
    L: int
    r: float
    N: int
    n: int
    f: float = 0.0
    mu: float = 0.0084

    @property
    def rates(self) -> dict[str, Any]:
        return {"mu": self.mu, "r": self.r, "rho": 0.6, "circular": True}

    def sample(self, seed: int) -> Genomes:
        model = qle.Model.ring(L=self.L, f=self.f, **self.rates)
        population = qle.Population(model, N=self.N, seed=seed)
        population.evolve(300)
        return population.genomes(self.n)


class Coalescent(NamedTuple):
    """200 haploid genomes of 20 kb from msprime, in populations of 10,000."""

    crossovers: float  # per base pair and generation
    migration: float | None = None  # between two populations

    @property
    def rates(self) -> dict[str, Any]:
        return {"mu": 2.5e-8, "r": 1.0, "rho": float(np.exp(-2 * self.crossovers))}

    def sample(self, seed: int) -> qle.Sequences:
        import msprime

        demes = 1 if self.migration is None else 2
        ancestry = msprime.sim_ancestry(
            dict.fromkeys(range(demes), 200 // demes),
            demography=msprime.Demography.island_model([10_000] * demes, self.migration or 0),
            ploidy=1,
            sequence_length=20_000,
            recombination_rate=self.crossovers,
            random_seed=seed + 1,
        )
        mutated = msprime.sim_mutations(ancestry, rate=self.rates["mu"], random_seed=seed + 1)
        return qle.read_sequences(mutated.as_vcf(allow_position_zero=True).encode())


NEUTRAL_RINGS = (
    Ring(50, 0.85, 10_000, 10_000),
    Ring(50, 0.85, 1000, 1000),
    Ring(40, 0.05, 2000, 500),
    Ring(10, 0.05, 10_000, 5000),
)
COUPLED_RING = Ring(50, 0.85, 10_000, 10_000, f=0.028, mu=0.05)
COALESCENTS = (
    Coalescent(0),
    Coalescent(2e-8),
    Coalescent(1e-6),
    Coalescent(2e-8, migration=1e-4),
    Coalescent(1e-6, migration=2e-5),
)


def starred_runs(setting: Ring | Coalescent, seeds: Iterable[int]) -> list[float]:
    """Return the shares of runs with a star, not tested, and with a |z| past the threshold.

    Each is for N given and then fitted.
    """
    N = setting.N if isinstance(setting, Ring) else 10_000
    found: list[Any] = []
    for seed in seeds:
        sample = setting.sample(seed)
        results = [qle.infer_from_genomes(sample, N=size, **setting.rates) for size in (N, None)]
        found.append(
            [each.significant.any() for each in results]
            + [bool(each.withheld) for each in results]
            + [np.abs(each.z).max() > each.z_threshold for each in results]
        )
    return np.mean(found, axis=0).tolist()


def stars_on_coupled_ring(seeds: Iterable[int]) -> list[float]:
    """Return the mean numbers of true and false stars for N given, then for N fitted."""
    ring = COUPLED_RING
    coupled = qle.Model.ring(L=ring.L, f=ring.f, **ring.rates).couplings != 0
    found = []
    for seed in seeds:
        sample = ring.sample(seed)
        stars = [
            qle.infer_from_genomes(sample, N=N, **ring.rates).significant for N in (ring.N, None)
        ]
        found.append([each[kind].sum() / 2 for each in stars for kind in (coupled, ~coupled)])
    return np.mean(found, axis=0).tolist()


@click.command()
@click.option("--runs", default=100, help="Of each neutral ring; a fifth as many of the rest.")
def main(runs: int) -> None:
    few = range(max(runs // 5, 1))
    rows = [[ring, *starred_runs(ring, range(runs))] for ring in NEUTRAL_RINGS]
    rows += [[setting, *starred_runs(setting, few)] for setting in COALESCENTS]
    headers = ["", "starred", "fitted", "not tested", "fitted", "past threshold", "fitted"]
    print(tabulate([[str(row[0]), *row[1:]] for row in rows], headers), end="\n\n")
    headers = ["true stars of 50, N given", "false", "true, N fitted", "false"]
    print(tabulate([stars_on_coupled_ring(few)], headers))


if __name__ == "__main__":
    main()
