"""The kernels in groups, each with a small task that calls all of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import qlecore as qle


def _ring() -> "qle.Model":
    return qle.Model.ring(L=4, f=0.1, mu=0.1, r=1.0, rho=0.5)


def _sample() -> None:
    population = qle.Population(_ring(), N=2, seed=0)
    population.moments()
    population.resize(20_000)  # a large population is counted by another kernel
    population.moments()


def _evolve(scheme: str = "continuous") -> None:
    import numpy as np

    from qlecore.population import PopulationState

    # Restored, since drawing genomes would compile a kernel of another stage.
    genomes, generator = np.zeros((2, 1), np.uint64), np.arange(36, dtype=np.uint64)
    state = PopulationState(_ring(), 0, scheme, None, 0.0, genomes, generator)
    qle.Population.restore(state).evolve(1)


def _evolve_any_landscape() -> None:
    from qlecore.population import warm_up

    _evolve()  # first, since the rest calls the kernels that another process samples with
    warm_up()


def _use_more_alleles() -> None:
    for landscape in ("ring", "random"):
        population = qle.Population(qle.landscapes.model(landscape, L=4, alleles=3), N=2, seed=0)
        population.evolve(1)
        population.moments()


def _integrate() -> None:
    integrator = qle.closure.Integrator(_ring(), 0.5)
    integrator.advance(1)
    integrator.restart(integrator.moments())


def _follow_paths() -> None:
    qle.closure.Ensemble(_ring(), N=10, paths=1, seed=0).evolve(1)


def _follow_windows() -> None:
    qle.closure.evolve(_ring(), 1, start=0.5, window=2)


def _filter_counts() -> None:
    qle.infer_from_counts(qle.AlleleCounts.from_arrays([0, 1], [[1], [2]], 3), N=10)


class CompileStage(NamedTuple):
    label: str
    call_kernels: Callable[[], object]
    functions: int  # about how many numba compiles, to scale a progress bar


STAGES = {
    "sampling": CompileStage("the simulator", _sample, 17),
    "simulator": CompileStage("the simulator", _evolve_any_landscape, 44),
    "closure": CompileStage("the theory", _integrate, 34),
    "drift": CompileStage("the theory with drift", _follow_paths, 30),
    "refinements": CompileStage("the check of the theory", lambda: qle.closure.warm_up(), 29),
    "windows": CompileStage("the window closure", _follow_windows, 20),
    "exact": CompileStage("the exact solver", lambda: qle.exact.warm_up(), 20),
    "alleles": CompileStage("the many-allele simulator", _use_more_alleles, 30),
    "discrete": CompileStage("the discrete scheme", lambda: _evolve("discrete"), 21),
    "counts": CompileStage("inference from allele counts", _filter_counts, 22),
}
# What the dashboard calls with two alleles, in the order of need.
OF_THE_DASHBOARD = ("sampling", "simulator", "closure", "drift", "refinements", "windows")
FOR_A_FIRST_FRAME = OF_THE_DASHBOARD[:2]
# The stages of a chain share kernels, and numba's cache is not safe for two writers of one.
CHAINS = (
    ("simulator", "discrete", "alleles"),
    ("sampling", "counts"),
    ("closure", "drift", "refinements", "windows", "exact"),
)


def on_compile(callback: Callable[[], None]) -> Any:
    """Return a context in which `callback` is called before numba compiles any function."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            callback()

        def on_end(self, event: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


class _NotCached(Exception):
    pass


def load_cached(name: str) -> bool:
    """Load a stage from numba's cache, and return whether all of it was there.

    Meanwhile no thread of the process can compile.
    """

    def refuse() -> None:
        raise _NotCached

    try:
        with on_compile(refuse):
            STAGES[name].call_kernels()
    except _NotCached:
        return False
    return True
