"""Measures a student's population at the generations that the whole class shares."""

import math
from collections.abc import Callable
from functools import partial

from qleapp.dashboard.classroom.experiment import Experiment
from qleapp.live.jobs.job import Job, Steps
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission, population_bytes
from qleapp.live.script import Script
from qleapp.live.settings import RUN_KEYS
from qleapp.live.steps import in_short_steps, strides
from qlecore.population import Population, work_per_generation
from qlecore.potts.kinds import AnyModel

_STEP_SECONDS = 0.003
_QUICK_BITS = 1_000_000


class Sampling:
    """Measures a second copy of a student's population, which never gets ahead of the first.

    The visible run stops wherever its speed and the server's load take it, and after a reload it is
    replayed in long strides. The copy has the same seed, and so the same trajectory, but stops
    exactly at the class's sampling times. `on_value` is called on a lane's thread, with all the
    values measured so far.
    """

    def __init__(
        self, experiment: Experiment, seed: int, on_value: Callable[[tuple[float, ...]], None]
    ) -> None:
        self.values: tuple[float, ...] = ()
        self._experiment = experiment
        self._script = experiment.script(seed)
        self._on_value = on_value
        self._population: Population[AnyModel] | None = None
        settings = experiment.settings
        self._cost = work_per_generation(self._script.model(settings), settings.N)
        size = settings.N * settings.L * (settings.alleles - 1)
        self.is_quick = self._cost < _STEP_SECONDS and size <= _QUICK_BITS

    def holds_until(self, script: Script) -> float:
        """Return the last generation at which a script still matches the experiment, or −1."""
        if script.origin or script.opening.differences(self._script.opening, RUN_KEYS):
            return -1
        return script.changes[0].generation if script.changes else math.inf

    def due(self, run: Run) -> int:
        """Return the number of sampling times that a run has reached."""
        reached = min(run.generation, self.holds_until(run.script))
        if reached <= 0:
            return 0
        return sum(at <= reached for at in self._experiment.times)

    def steps(self, count: int, admission: Admission) -> Steps:
        settings = self._experiment.settings
        if self._population is None:
            size = population_bytes(settings.N, settings.L, settings.alleles)
            self._held = admission.reserve(size, "Your part in the class's run")
            self._population = self._script.first_population()
        yield from in_short_steps(self._measure(self._population, count), _STEP_SECONDS)

    def _measure(self, population: Population[AnyModel], count: int) -> Steps:
        for generation in self._experiment.times[len(self.values) : count]:
            for stride in strides(generation - round(population.time), self._cost, _STEP_SECONDS):
                population.evolve(stride)
                yield None
            self.values += (self._experiment.measure(population.moments(), population.model),)
            self._on_value(self.values)
            yield None


class Sampler(Job):
    """The job that keeps `sampling` level with the run. The page's thread sets that attribute."""

    each_turn = True
    sampling: Sampling | None = None

    def update(self, run: Run) -> None:
        if (sampling := self.sampling) is None:
            self.cancel()
        elif (count := sampling.due(run)) > len(sampling.values):
            self.want((sampling, count), partial(sampling.steps, count, self.jobs.admission))
        self.resume()

    def next_lane(self) -> str:
        """Prefer the quick lane, since the background lane pauses when the server is crowded.

        The teacher's page would otherwise fall behind the students'.
        """
        sampling = self.sampling
        return "quick" if sampling and sampling.is_quick else self.lane

    def announce(self) -> None:
        """Do nothing, since this job adds nothing to the run's frames."""
