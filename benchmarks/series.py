"""The accuracy and cost of inference from time series: `python -m benchmarks.series`."""

import dataclasses
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from scipy import stats
from tabulate import tabulate

import qlecore as qle
from benchmarks.designs import Series
from benchmarks.inference import cost
from benchmarks.stars import has_doubt
from qlecore.arrays import Floats, Genomes
from qlecore.files.mutation_matrix import read_mutation_matrix
from qlecore.moments import pair_error


class Additive(NamedTuple):
    """A benchmark of Sohail, Louie, McKay and Barton: Wright-Fisher with no recombination."""

    name: str
    s: float
    first: int
    last: int
    founders: int

    @property
    def selection(self) -> Floats:
        return np.repeat([self.s, 0, -self.s], [10, 30, 10])

    def series(self, seed: int) -> Series:
        generator, N, L = np.random.default_rng(seed), 1000, 50
        mutant = np.zeros((N, L), bool)
        if self.founders:
            mutant = (generator.random((self.founders, L)) < 0.5)[np.arange(N) % self.founders]
        fitness, samples = 1 + mutant @ self.selection, []
        for generation in range(self.last + 1):
            if generation >= self.first and generation % 10 == 0:
                chosen = mutant[generator.choice(N, 100, replace=False)]
                samples.append(np.where(chosen, 1, -1).astype(np.int8))
            weights = np.maximum(fitness, 0)
            parents = np.repeat(np.arange(N), generator.multinomial(N, weights / weights.sum()))
            mutant, fitness = mutant[parents], fitness[parents]
            rows, sites = np.divmod(
                generator.integers(N * L, size=generator.poisson(1e-4 * N * L)), L
            )
            mutant[rows, sites] ^= True
            fitness[rows] = 1 + mutant[rows] @ self.selection
        return [(range(self.first, self.last + 1, 10), samples)]


class Coupled(NamedTuple):
    """20 loci with fields of SD 0.01, a tenth of the pairs at +size and a tenth at −size."""

    mu: float
    r: float
    N: int
    size: float
    replicates: int
    times: int
    genomes: int
    burn_in: int = 0
    founders: int = 0

    @property
    def rates(self) -> dict[str, Any]:
        return {"mu": self.mu, "r": self.r, "rho": 0.6}

    def series(self, seed: int, strength: float = 1) -> tuple[qle.Model, Series]:
        generator, L = np.random.default_rng(seed), 20
        couplings = np.zeros((L, L))
        signs = generator.permutation(np.repeat([1, -1, 0], [19, 19, 152]))
        couplings[np.triu_indices(L, 1)] = strength * self.size * signs
        fields = strength * 0.01 * generator.standard_normal(L)
        model = qle.Model(fields=fields, couplings=couplings + couplings.T, **self.rates)
        return model, [self._replicate(model, generator) for _ in range(self.replicates)]

    def _replicate(
        self, model: qle.Model, generator: np.random.Generator
    ) -> tuple[Any, list[Genomes]]:
        population = qle.Population(model, N=self.N, seed=int(generator.integers(2**32)))
        if self.founders:
            state = population.snapshot()
            clones = state.genomes[generator.permutation(self.N) % self.founders]
            population = qle.Population.restore(dataclasses.replace(state, genomes=clones))
        population.evolve(self.burn_in)
        samples = []
        for step in range(self.times):
            population.evolve(10 if step else 0)
            samples.append(population.genomes(self.genomes))
        return 10 * np.arange(self.times), samples


ADDITIVE = (Additive("simple", 0.025, 0, 1000, 0), Additive("complex", 0.1, 10, 310, 5))
COUPLED = (
    Coupled(0.08, 0.85, 10_000, 0.02, 1, 21, 200, burn_in=50),
    Coupled(1e-4, 0.85, 10_000, 0.01, 3, 11, 200),
    Coupled(1e-3, 0.05, 10_000, 0.005, 3, 21, 200),
    Coupled(1e-3, 0.005, 1000, 0.0075, 3, 31, 100),
    Coupled(1e-4, 0, 1000, 0.0075, 5, 11, 100, founders=20),
)


def variants(N: int) -> dict[str, dict[str, Any]]:
    return {"N given": {"N": N}, "N fitted": {}, "plain MPL, γ = 1": {"N": N, "gamma": 1}}


def additive_scores(case: Additive, seeds: Iterable[int]) -> dict[str, Floats]:
    """Return by variant the AUROC of beneficial and deleterious sites, ε, true and false stars."""
    truth = case.selection
    found: dict[str, list[Any]] = {name: [] for name in variants(1000)}
    for series in map(case.series, seeds):
        for name, options in variants(1000).items():
            result = qle.infer_from_series(series, mu=1e-4, r=0, rho=0, pairs=False, **options)
            s, stars = 2 * result.fields, result.significant_fields
            error = np.linalg.norm(s - truth) / np.linalg.norm(truth)
            found[name].append(
                [
                    _auroc(s, truth > 0),
                    _auroc(-s, truth < 0),
                    error,
                    stars[truth != 0].sum(),
                    stars[truth == 0].sum(),
                    has_doubt(result),
                ]
            )
    return {name: np.mean(rows, axis=0) for name, rows in found.items()}


def coupled_scores(case: Coupled, seeds: Iterable[int]) -> dict[str, Floats]:
    """Return by variant ε and coverage of fields and of couplings, closeness, N, and stars."""
    found: dict[str, list[Any]] = {name: [] for name in variants(case.N)}
    for model, series in map(case.series, seeds):
        upper = np.triu_indices(model.L, 1)
        for name, options in variants(case.N).items():
            result = qle.infer_from_series(series, **case.rates, **options)
            off = np.abs(result.fields - model.fields)
            pairs_off = np.abs(result.couplings - model.couplings)
            found[name].append(
                [
                    np.linalg.norm(off) / np.linalg.norm(model.fields),
                    pair_error(result.couplings, model.couplings),
                    np.mean(off <= 1.96 * result.field_errors),
                    np.mean((pairs_off <= 1.96 * result.coupling_errors)[upper]),
                    result.closeness,
                    np.log10(result.N),
                    result.significant_fields.sum(),
                    result.significant[model.couplings != 0].sum() / 2,
                    result.significant[model.couplings == 0].sum() / 2,
                    has_doubt(result),
                ]
            )
    return {name: np.mean(rows, axis=0) for name, rows in found.items()}


def false_alarms(case: Coupled | Additive, seeds: Iterable[int]) -> Floats:
    """Return the share of neutral series with any star, for N given and fitted."""
    found = []
    for seed in seeds:
        options: dict[str, Any] = {"mu": 1e-4, "r": 0, "rho": 0, "pairs": False}
        if isinstance(case, Coupled):
            series, options, N = case.series(seed, strength=0)[1], case.rates, case.N
        else:
            series, N = case._replace(s=0).series(seed), 1000
        results = [qle.infer_from_series(series, N=size, **options) for size in (N, None)]
        found.append([float(r.significant.any() or r.significant_fields.any()) for r in results])
    return np.mean(found, axis=0)


def _auroc(scores: Floats, is_positive: Any) -> float:
    wins = stats.mannwhitneyu(scores[is_positive], scores[~is_positive], method="asymptotic")[0]
    return wins / is_positive.sum() / (~is_positive).sum()


def costs() -> list[list[Any]]:
    rows = []
    cases: list[tuple[int, Any]] = [(200, {"gamma": 1}), (50, {"N": 10_000}), (50, {})]
    for L, options in cases:
        model = qle.Model.random(
            L=L, field_sd=0.01, coupling_sd=0.002, seed=1, mu=1e-3, r=0.5, rho=0.6
        )
        series = [
            Coupled(1e-3, 0.5, 10_000, 0, 1, 11, 100)._replicate(model, np.random.default_rng(1))
        ]
        work = partial(qle.infer_from_series, series, mu=1e-3, r=0.5, rho=0.6, **options)
        rows.append([L, str(options), *cost(work)])
    return rows


def published(folder: Path) -> list[list[Any]]:
    """Compare with Gao and Barton's HIV-1 estimates (bartonlab/paper-binary-trait-inference)."""
    rows = []
    for path in sorted(folder.glob("*-poly-seq2state.dat")):
        name, start = path.name.removesuffix("-poly-seq2state.dat"), time.perf_counter()
        series = qle.read_allele_series(path)
        rates = read_mutation_matrix(folder / "Zanini-extended.dat", series.alleles)
        selection = qle.infer_mpl(series, mutation=rates, gamma=10).selection.ravel()
        seconds = time.perf_counter() - start
        rows.append(
            [name, np.abs(selection - np.loadtxt(folder / f"sc-{name}.dat")).max(), seconds]
        )
    return rows


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(["additive", "coupled", "neutral", "cost"]))
@click.option("--runs", default=100, help="Of each additive case; a fifth as many of the rest.")
@click.option(
    "--hiv", type=click.Path(exists=True, path_type=Path), help="Only compare with this data/HIV."
)
def main(parts: tuple[str, ...], runs: int, hiv: Path | None) -> None:
    def show(rows: list[list[Any]], *headers: str) -> None:
        print(tabulate(rows, headers, floatfmt=".3g"), end="\n\n", flush=True)

    if hiv:
        show(published(hiv), "series", "largest difference", "seconds")
        return
    parts, few = parts or ("additive", "coupled", "neutral", "cost"), range(max(runs // 5, 1))
    if "additive" in parts:
        rows = [
            [case.name, name, *row]
            for case in ADDITIVE
            for name, row in additive_scores(case, range(runs)).items()
        ]
        show(
            rows,
            "",
            "",
            "AUROC, beneficial",
            "AUROC, deleterious",
            "error",
            "true stars",
            "false",
            "doubt",
        )
    if "coupled" in parts:
        rows = [
            [k, name, *row]
            for k, case in enumerate(COUPLED, 1)
            for name, row in coupled_scores(case, few).items()
        ]
        scores = ("ε fields", "ε pairs", "covered", "covered", "closeness", "log₁₀ N")
        show(rows, "case", "", *scores, "starred fields", "true pairs", "false", "doubt")
    if "neutral" in parts:
        cases: list[Any] = [*enumerate(COUPLED, 1), *((case.name, case) for case in ADDITIVE)]
        show(
            [[name, *false_alarms(case, few)] for name, case in cases],
            "neutral",
            "starred",
            "N fitted",
        )
    if "cost" in parts:
        show(costs(), "L, with 1,100 genomes", "", "CPU seconds", "MB allocated")


if __name__ == "__main__":
    main()
