"""A generation of each scheme against NumPy and FFPopSim."""

from benchmarks.rivals.baseline import NumpyPopulation
from benchmarks.rivals.programs import Rival
from benchmarks.timing import (
    Turn,
    against,
    best_in_rotation,
    generations,
    milliseconds,
    repeated,
    show,
    turn_of,
)
from benchmarks.workloads import W1, W3, W4, Workload

_OVER_NUMPY = {"W1": 20, "W3": 20, "W4": 10}
_OVER_FFPOPSIM = {"W1": 120}
# FFPopSim's generations in a turn: about 0.15 s of them, or one.
_TIMED = {"W1": 10, "W3": 1, "W4": 10}


def _turn(rival: Rival, workload: Workload) -> Turn:
    return lambda: rival.run(workload, untimed=1, timed=_TIMED[workload.name]).seconds


def main(ffpopsim: Rival | None = None) -> None:
    times, ratios = [], []
    for workload in (W1, W3, W4):
        turns = [
            turn_of(generations(workload.population())),
            turn_of(generations(workload.population("discrete"))),
            turn_of(repeated(NumpyPopulation(workload.model, workload.N, seed=1).step)),
        ]
        if ffpopsim:
            turns.append(_turn(ffpopsim, workload))
        continuous, discrete, numpy, *rest = best_in_rotation(*turns)
        other = rest[0] if rest else None
        name, row = workload.name, (continuous, discrete, numpy, other)
        times.append([name, *(milliseconds(seconds) if seconds else "not run" for seconds in row)])
        ratios.append(
            [
                name,
                against(numpy / continuous, least=_OVER_NUMPY[name]),
                against(other / discrete, least=_OVER_FFPOPSIM.get(name)) if other else "not run",
            ]
        )
    show(["A generation", "continuous", "discrete", "NumPy", "FFPopSim"], times)
    print()
    show(["Ratio", "NumPy / continuous", "FFPopSim / discrete"], ratios)
