"""One cell of a sweep: let a population settle, average it over time, compare with the closure."""

import math
from dataclasses import dataclass

import numpy as np

from qlecore import checks, ring
from qlecore.arrays import Floats
from qlecore.averaging import MomentAverage, ring_matrix
from qlecore.closure import stationary
from qlecore.errors import ClosureBreakdown
from qlecore.landscapes import DEFAULT_START, start_means
from qlecore.model import Model
from qlecore.moments import Moments
from qlecore.population import Population
from qlecore.sweeps.parameters import AVERAGING, checked_duration, shortest_stride

# Longer runs are read at wider intervals, since close readings tell the same.
MAX_READINGS = 2000
# Below it, x and y overflow.
_WEAKEST_RING = 1e-100


@dataclass(frozen=True, eq=False)
class Result:
    """What one cell measures. The closure's entries are NaN where it breaks down.

    allele_mean: (L,). correlation and closure_correlation: χ(d), (L // 2 + 1,).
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


class Measurement:
    """A cell under way. Its result does not depend on how `advance` cuts the work."""

    def __init__(
        self, population: Population, *, burn_in: int, generations: int, closure_from: Floats | None
    ) -> None:
        self._population = population
        self._closure_from = closure_from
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
        correlation = simulated.by_distance()
        predicted = self._solve_closure()
        return Result(
            overlap=average.overlap.mean(),
            overlap_error=average.overlap.error(),
            fitness=average.fitness.mean(),
            validity=simulated.validity,
            allele_mean=simulated.mean,
            correlation=correlation,
            closure_overlap=predicted.overlap if predicted else math.nan,
            closure_correlation=predicted.by_distance() if predicted else correlation * math.nan,
            closure_error=average.error_of(predicted) if predicted else math.nan,
            closure_error_noise=average.noise(),
        )

    def _solve_closure(self) -> Moments | None:
        if self._closure_from is None:
            return None
        try:
            return _stationary(self._population.model, self._closure_from)
        except ClosureBreakdown:
            return None


def _stationary(model: Model, start: Floats) -> Moments:
    f = model.ring_coupling or 0.0
    # Near the critical line the general solver takes seconds, and the ring's own milliseconds.
    if model.is_uniform_ring and f > _WEAKEST_RING and not np.ptp(start):
        state = ring.stationary(model.mu / f, model.r / (2 * f), rho=model.rho, L=model.L)
        mean = np.full(model.L, math.sqrt(state.overlap))
        return Moments(mean=mean, cov=ring_matrix(state.correlations, model.L))
    return stationary(model, start=start)


def measure(
    model: Model,
    *,
    N: int,
    seed: int,
    start: str | float = DEFAULT_START,
    burn_in: int = AVERAGING["burn_in"],
    generations: int = AVERAGING["generations"],
    scheme: str = "continuous",
    dt: float | None = None,
    closure: bool = True,
) -> Measurement:
    """Set up one cell: `burn_in` generations unobserved, then an average over `generations`.

    >>> model = Model.ring(L=8, f=0.05, mu=0.01, r=2.0, rho=0.0)  # x = 0.2, so q is near 0.8
    >>> cell = measure(model, N=2000, seed=1, start="plus", burn_in=50, generations=100)
    >>> while not cell.done:
    ...     cell.advance(1)
    >>> round(cell.result().overlap, 1)
    0.8
    """
    means = start_means(start, model.L)
    population = Population(model, N=N, seed=seed, start=means, scheme=scheme, dt=dt)
    if not (means.any() or model.fields.any()):
        # Drift takes a population away from χ = 0, but the closure would stay there for ever.
        means = np.full(model.L, 0.5)
    return Measurement(
        population,
        burn_in=checked_duration("burn_in", burn_in, population.dt),
        generations=checked_duration("generations", generations, population.dt, least=1),
        closure_from=means if closure else None,
    )
