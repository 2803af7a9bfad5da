"""The closure with more than two alleles: its error against the exact solver, and its cost."""

import math

import numpy as np

import qlecore as qle
from benchmarks.timing import cpu_seconds, milliseconds, repeated, show

_SHAPES = ((5, 2), (5, 3), (4, 4), (3, 8))
_SPREADS = (0.01, 0.03, 0.06)
_LANDSCAPES, _GENERATIONS, _INTERVAL = 10, 200, 50


def _error(L: int, alleles: int, coupling_sd: float, seed: int) -> float:
    values = {"coupling_sd": coupling_sd, "landscape_seed": seed, "mu": 0.08}
    model = qle.landscapes.model("random", L=L, alleles=alleles, **values)
    try:
        return qle.closure.evolve(model, _GENERATIONS).error(qle.exact.evolve(model, _GENERATIONS))
    except qle.ClosureBreakdown:
        return math.inf


def _errors(L: int, alleles: int) -> list[object]:
    errors = [[_error(L, alleles, sd, seed) for seed in range(_LANDSCAPES)] for sd in _SPREADS]
    return [L, alleles, *(f"{median:.2g}" for median in np.median(errors, axis=1))]


def _costs(alleles: int) -> list[object]:
    model = qle.landscapes.model("ring", alleles=alleles)
    population = qle.Population(model, N=10_000, seed=1)
    population.evolve(500)
    start, integrator = population.moments(), qle.closure.Integrator(model)

    def forecast() -> None:
        integrator.restart(start)
        integrator.advance(_INTERVAL)

    restarted, at_rest = cpu_seconds(
        repeated(forecast), repeated(lambda: qle.closure.stationary(model))
    )
    return [alleles, milliseconds(restarted / _INTERVAL), milliseconds(at_rest)]


def main() -> None:
    spreads = (f"Median ε at Δf = {sd}" for sd in _SPREADS)
    show(["L", "Alleles", *spreads], [_errors(*shape) for shape in _SHAPES])
    print()
    show(["Alleles", "A generation after a restart", "stationary"], map(_costs, (2, 4, 8)))
