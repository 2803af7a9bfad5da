"""One additive model in each scheme, FFPopSim and fwdpy11: its cost, and where it leads.

fwdpy11 mutates at new sites only, and every genome of it comes from a meiosis. So the model has
μ = 0 and r = 1, and selection acts on the variation that it starts with.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.rivals.programs import Rival
from benchmarks.timing import against, best_in_rotation, milliseconds, show
from benchmarks.workloads import Outcome, Workload
from qlecore import Model
from qlecore.population import SCHEMES

GENERATIONS = 100


def additive(rho: float) -> Workload:
    model = Model.random(L=50, field_sd=0.01, coupling_sd=0, mu=0, r=1, rho=rho, seed=1)
    return Workload(f"ρ = {rho}", model, 10_000)


def _ours(workload: Workload, scheme: str) -> Outcome:
    population = workload.population(scheme)
    began = time.process_time()
    population.evolve(GENERATIONS)
    return Outcome((time.process_time() - began) / GENERATIONS, population.means())


def _rows(workload: Workload, rivals: tuple[Rival, ...]) -> list[list[str]]:
    runs: dict[str, Callable[[], Outcome]] = {
        **{scheme: partial(_ours, workload, scheme) for scheme in SCHEMES},
        **{rival.name: partial(rival.run, workload, timed=GENERATIONS) for rival in rivals},
    }
    fields, fitness = workload.model.fields, {}

    def turn(name: str) -> float:
        outcome = runs[name]()
        fitness[name] = fields @ outcome.means
        return outcome.seconds

    best = dict(zip(runs, best_in_rotation(*(partial(turn, name) for name in runs)), strict=True))
    rows = [
        [name, milliseconds(seconds), against(seconds / best["discrete"]), f"{fitness[name]:.3f}"]
        for name, seconds in best.items()
    ]
    return [*rows, ["no drift or linkage", "", "", f"{fields @ np.tanh(GENERATIONS * fields):.3f}"]]


def main(*rivals: Rival) -> None:
    # About one crossover in a genome, and the twelve of the other workloads.
    for workload in map(additive, (0.96, 0.6)):
        headers = [workload.name, "A generation", "Over discrete", "Mean fitness at the end"]
        show(headers, _rows(workload, rivals))
        print()
