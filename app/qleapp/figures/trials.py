"""Single runs, whose results are plain numbers and lists so that a journal can keep them.

Worker processes import this module, so it loads no plotting library.
"""

import math
from collections.abc import Iterator
from typing import Any

import qlecore as qle
from qlecore.averaging import MomentAverage, TimeAverage


def averaged_moments(
    model: qle.Model, N: int, burn_in: int, generations: int, seed: int
) -> dict[str, Any]:
    """Return the time-averaged `mean` and `cov`, and the ε of their sampling `noise` alone."""
    average = MomentAverage(model)
    for reading in _readings(model, N, burn_in, generations, seed):
        average.add(reading)
    moments = average.moments()
    return {"mean": moments.mean.tolist(), "cov": moments.cov.tolist(), "noise": average.noise()}


def averaged_correlations(
    model: qle.Model, N: int, burn_in: int, generations: int, seed: int
) -> list[list[float]]:
    """Return the time-averaged χ(d) and its standard error, shape (2, L // 2 + 1)."""
    average = TimeAverage()
    for reading in _readings(model, N, burn_in, generations, seed):
        average.add(reading.by_distance())
    errors = average.standard_error()
    assert errors is not None, "too few generations"
    return [average.mean().tolist(), errors.tolist()]


def averaged_overlap(
    model: qle.Model, N: int, start: str, burn_in: int, generations: int, seed: int
) -> list[float]:
    """Return the time-averaged q and its standard error, as a cell of a sweep has them."""
    from qlecore.sweeps import measure  # loads the closure, which the other trials can spare

    run: dict[str, Any] = {"N": N, "start": start, "burn_in": burn_in, "generations": generations}
    result = measure(model, seed=seed, closure=False, **run).result()
    return [result.overlap, result.overlap_error]


def profile(model: qle.Model, N: int, generations: int, seed: int) -> list[float]:
    """Return χ_i, shape (L,), some generations after a random start."""
    population = qle.Population(model, N=N, seed=seed)
    population.evolve(generations)
    return population.means().tolist()


def coarsening_time(model: qle.Model, N: int, limit: float, seed: int) -> float:
    """Return τ from a random start, or NaN if the run reaches `limit`."""
    time = qle.walls.coarsening_time(qle.Population(model, N=N, seed=seed), limit=limit)
    return math.nan if time is None else time


def closure_errors(model: qle.Model, generations: int, start: float, seed: int) -> dict[str, float]:
    """Return each closure's true error and the warnings of it. Nothing here is random."""
    from qlecore.closure.validation import compare_with_exact

    return compare_with_exact(model, generations, start=start)


def race(
    model: qle.Model, founders: qle.Founders, N: int, times: range, seed: int
) -> list[list[float]]:
    """Return the mean fitness and the recombinants' share at those times, shape (T, 2)."""
    population, course = qle.Population(model, N=N, seed=seed, founders=founders), []
    for time in times:
        population.evolve(time - population.time)
        course.append([model.mean_fitness(population.moments()), population.clone_shares()[-1]])
    return course


def _readings(
    model: qle.Model, N: int, burn_in: int, generations: int, seed: int
) -> Iterator[qle.Moments]:
    population = qle.Population(model, N=N, seed=seed)
    population.evolve(burn_in)
    for _ in range(generations):
        population.evolve(1)
        yield population.moments()
