"""One cell of a sweep: run a population in, average it over time, compare with the closure."""

import math
from dataclasses import dataclass
from typing import Any

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.averaging import MomentAverage
from qlecore.landscapes import DEFAULT_START
from qlecore.population import Population
from qlecore.potts.kinds import AnyModel
from qlecore.sweeps import prediction
from qlecore.sweeps.parameters import AVERAGING, checked_duration, shortest_stride, start_for

# Longer runs are read at wider intervals, since close readings tell the same.
MAX_READINGS = 2000


@dataclass(frozen=True, eq=False)
class Result:
    """What one cell measures. The closure's entries are NaN where it breaks down.

    allele_mean: (L,). correlation and closure_correlation: χ(d), (L // 2 + 1,).
    closure_error_estimate is that of equations 4 and 5, whichever closure gives the rest.
    allele_frequency: (L, A), for a `potts.Model`. allele_mean is then the lead of allele 0.
    """

    overlap: float
    overlap_error: float
    fitness: float
    validity: float
    allele_mean: Floats
    correlation: Floats
    closure_overlap: float
    closure_correlation: Floats
    closure_error: float
    closure_error_noise: float
    closure_error_estimate: float = math.nan
    allele_frequency: Floats | None = None


class Measurement:
    """A cell under way. Its result does not depend on how `advance` cuts the work."""

    def __init__(
        self,
        population: Population[Any],
        *,
        burn_in: int,
        generations: int,
        closure_from: Floats | None,
        order: int = 2,
        classes: int | None = None,
        window: int | None = None,
    ) -> None:
        self._population = population
        self._closure_from = closure_from
        self._how: dict[str, Any] = {"order": order, "classes": classes, "window": window}
        if closure_from is not None:
            prediction.check_closure(population.model, closure_from, **self._how)
        self._stride = shortest_stride(population.dt)
        self._interval = self._stride * math.ceil(generations / self._stride / MAX_READINGS)
        self._readings_left = math.ceil(generations / self._interval)
        self._average = MomentAverage(population.model)
        self.total = burn_in + generations
        self.remaining = self.total

    @property
    def done(self) -> bool:
        return not self.remaining

    def advance(self, generations: int = 1) -> None:
        """Simulate that many generations, rounded up to whole steps, or as many as remain."""
        strides = math.ceil(checks.integer("generations", generations) / self._stride)
        stop = max(self.remaining - strides * self._stride, 0)
        while self.remaining > stop:
            # Readings are counted back from the end, so the last generation is always one.
            next_reading = (self._readings_left - 1) * self._interval
            target = max(next_reading, stop)
            self._population.evolve(self.remaining - target)
            self.remaining = target
            if target == next_reading:
                self._average.add(self._population.moments())
                self._readings_left -= 1

    def result(self) -> Result:
        """Simulate whatever remains, solve the closure and return both."""
        self.advance(self.remaining)
        average = self._average
        simulated = average.moments()
        means, correlation = simulated.mean, simulated.by_distance()
        model, start = self._population.model, self._closure_from
        predicted, estimate = None, math.nan
        if start is not None:
            predicted = prediction.predicted_state(model, start, **self._how)
            estimate = prediction.estimated_error(model, start)
        return Result(
            overlap=average.overlap.mean(),
            overlap_error=average.overlap.error(),
            fitness=average.fitness.mean(),
            validity=simulated.validity,
            allele_mean=means if means.ndim == 1 else means[:, 0] - means[:, 1:].mean(axis=1),
            correlation=correlation,
            closure_overlap=predicted.overlap if predicted else math.nan,
            closure_correlation=predicted.by_distance() if predicted else correlation * math.nan,
            closure_error=average.error_of(predicted) if predicted else math.nan,
            closure_error_noise=average.noise(),
            closure_error_estimate=estimate,
            allele_frequency=means if means.ndim == 2 else None,
        )


def measure(
    model: AnyModel,
    *,
    N: int,
    seed: int,
    start: str | float = DEFAULT_START,
    burn_in: int = AVERAGING["burn_in"],
    generations: int = AVERAGING["generations"],
    scheme: str = "continuous",
    dt: float | None = None,
    closure: bool = True,
    order: int = 2,
    classes: int | None = None,
    window: int | None = None,
) -> Measurement:
    """Set up one cell: `burn_in` generations unobserved, then an average over `generations`.

    >>> from qlecore import Model
    >>> model = Model.ring(L=8, f=0.05, mu=0.01, r=2.0, rho=0.0)  # x = 0.2, so q is near 0.8
    >>> cell = measure(model, N=2000, seed=1, start="plus", burn_in=50, generations=100)
    >>> while not cell.done:
    ...     cell.advance(1)
    >>> round(cell.result().overlap, 1)
    0.8
    """
    means = start_for(model, start)
    population = Population(model, N=N, seed=seed, start=means, scheme=scheme, dt=dt)
    return Measurement(
        population,
        burn_in=checked_duration("burn_in", burn_in, population.dt),
        generations=checked_duration("generations", generations, population.dt, least=1),
        closure_from=prediction.closure_start(model, means) if closure else None,
        order=order,
        classes=classes,
        window=window,
    )
