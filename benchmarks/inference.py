"""The accuracy and cost of inference: `python -m benchmarks.inference`."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from tabulate import tabulate

import qlecore as qle
from qlecore.inference import METHODS
from qlecore.moments import pair_error

RATES: dict[str, Any] = {"mu": 0.08, "r": 0.85, "rho": 0.6}


def main() -> None:
    rows = [exact_moments(0.01), exact_moments(0.03), pooled_simulation()]
    print(tabulate(rows, ["ε of the couplings", *METHODS], floatfmt=".2g"), end="\n\n")
    rows = [independent_samples(n) for n in (200, 1000, 10_000)]
    print(tabulate(rows, ["genomes", "ε raw", "ε regularised", "coverage"], floatfmt=".3g"))

    model = landscape(200, 0.005)
    moments = qle.closure.evolve(model, 100)
    population = qle.Population(model, N=10_000, seed=1)
    population.evolve(30)
    genomes = population.genomes()
    rows = [
        ["infer", *cost(lambda: qle.infer(moments, **RATES))],
        ["infer_from_genomes", *cost(lambda: qle.infer_from_genomes(genomes, **RATES))],
    ]
    print("\n" + tabulate(rows, ["L = 200", "CPU seconds", "MB allocated"], floatfmt=".2g"))
    rows = [[founders, seconds_at_limit(founders)] for founders in (2000, 30)]
    print("\n" + tabulate(rows, ["founders of 2,000 genomes, L = 1,000", "CPU seconds"]))


def seconds_at_limit(founders: int) -> float:
    generator = np.random.default_rng(1)
    plus = generator.random((founders, 1000)) < generator.uniform(0.06, 0.5, 1000)
    mutated = generator.random((2000, 1000)) < 0.03
    genomes = np.where(plus[np.arange(2000) % founders] ^ mutated, 1, -1)
    start = time.process_time()
    qle.infer_from_genomes(genomes, **RATES)
    return round(time.process_time() - start, 1)


def landscape(L: int, coupling_sd: float, seed: int = 1) -> qle.Model:
    return qle.Model.random(L=L, field_sd=0.01, coupling_sd=coupling_sd, seed=seed, **RATES)


def errors(moments: qle.Moments, model: qle.Model) -> list[float]:
    inferred = (qle.infer(moments, method=method, **RATES) for method in METHODS)
    return [pair_error(guess.couplings, model.couplings) for guess in inferred]


def exact_moments(coupling_sd: float) -> list[Any]:
    models = [landscape(9, coupling_sd, seed) for seed in range(20)]
    found = [errors(qle.exact.stationary(model), model) for model in models]
    return [f"exact moments, L = 9, Δf = {coupling_sd}, median of 20", *np.median(found, axis=0)]


def pooled_simulation() -> list[Any]:
    model = landscape(15, 0.02)
    population = qle.Population(model, N=10_000, seed=1)
    population.evolve(100)
    history = []
    for _ in range(2000):
        population.evolve(1)
        history.append(population.moments())
    pooled = qle.Moments(
        np.mean([moments.mean for moments in history], axis=0),
        np.mean([moments.cov for moments in history], axis=0),
    )
    return ["simulation, L = 15, Δf = 0.02, 2,000 generations", *errors(pooled, model)]


def independent_samples(n: int) -> list[Any]:
    model = landscape(9, 0.03)
    solver = qle.exact.Integrator(model)
    solver.advance(300)
    states = 1 - 2 * (np.arange(2**model.L)[:, None] >> np.arange(model.L) & 1)
    generator = np.random.default_rng(1)
    found = []
    for _ in range(60):
        genomes = generator.choice(states, n, p=solver.probabilities())
        result = qle.infer_from_genomes(genomes, N=np.inf, **RATES)
        covered = [p.low <= model.couplings[p.i, p.j] <= p.high for p in result.pairs()]
        both = (result.couplings, result.model.couplings)
        found.append([*(pair_error(guess, model.couplings) for guess in both), np.mean(covered)])
    return [n, *np.mean(found, axis=0)]


def cost(work: Callable[[], object]) -> tuple[float, int]:
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, round(peak / 1e6)


if __name__ == "__main__":
    main()
