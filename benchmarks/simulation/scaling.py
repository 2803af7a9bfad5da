"""How time and memory grow with N and L, from W1."""

import tracemalloc

from benchmarks.timing import against, cpu_seconds, generations, milliseconds, show
from benchmarks.workloads import W1, ring
from qlecore import Population
from qlecore.population import SCHEMES

_SIZES = ((10**4, 50), (10**5, 50), (10**6, 50), (10**4, 500))
# The size with a tenth of the work of each, by its place above.
_TENTHS = (None, 0, 1, 0)


def _time_rows(scheme: str) -> list[list[str]]:
    populations = [Population(ring(L, W1.model.mu), N=N, seed=1, scheme=scheme) for N, L in _SIZES]
    times = cpu_seconds(*map(generations, populations))
    rows = []
    for (N, L), seconds, tenth in zip(_SIZES, times, _TENTHS, strict=True):
        growth = "" if tenth is None else against(seconds / times[tenth], most=13)
        rows.append([scheme, f"{N:,}", str(L), milliseconds(seconds), growth])
    return rows


def _memory_row(scheme: str, N: int, L: int) -> list[str]:
    model = ring(L, W1.model.mu)
    tracemalloc.start()
    population = Population(model, N=N, seed=1, scheme=scheme)
    population.evolve(2)
    population.moments()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [scheme, f"{N:,}", str(L), against(peak / N, most=3 * 8 * -(-L // 64) + 24)]


def main() -> None:
    rows = [row for scheme in SCHEMES for row in _time_rows(scheme)]
    show(["Scheme", "N", "L", "A generation", "Cost of ten times N or L"], rows)
    print()
    rows = [
        _memory_row(scheme, *size) for scheme in SCHEMES for size in ((10**7, 64), (10**6, 500))
    ]
    show(["Scheme", "N", "L", "Peak bytes an individual"], rows)
