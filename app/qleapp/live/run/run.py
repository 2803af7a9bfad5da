"""A population, the closure beside it, and their record."""

import copy
import math
import weakref
from typing import NamedTuple

import numpy as np

from qleapp.live import history
from qleapp.live.history import Row
from qleapp.live.run.checkpoints import Checkpoints
from qleapp.live.scheduling.admission import CHECKPOINT_BYTES
from qleapp.live.script import MOST_CHANGES, Change, Script
from qleapp.live.settings import FORECAST_KEYS, LIVE_KEYS, Settings
from qleapp.live.traces import COLUMNS
from qlecore.arrays import Floats
from qlecore.averaging import TimeAverage
from qlecore.closure import MAX_CLONES, start_from_domains
from qlecore.closure.forecast import Forecast
from qlecore.closure.prediction import Prediction
from qlecore.population import Population, PopulationState
from qlecore.potts.kinds import AnyModel, AnyMoments

_LONGEST_UNWATCHED = 50
# This holds the populations that have not been garbage-collected. The health route counts them, so
# that a leak shows.
POPULATIONS: weakref.WeakSet[Population[AnyModel]] = weakref.WeakSet()


def _average(blocks: int) -> TimeAverage:
    return TimeAverage(blocks=blocks, skip_first_quarter=True)


class Averages:
    """The time averages since a parameter last changed.

    Matrices get fewer blocks, to save memory.
    """

    def __init__(self, on_ring: bool) -> None:
        self.readings = 0
        self.mean = _average(8)
        self.cov = _average(8)
        self.by_distance = _average(64)
        # These two average χ(d) on the ring, and χ_ij elsewhere.
        self.closure = _average(64 if on_ring else 8)
        self.forecast = _average(64 if on_ring else 8)


class _Checkpoint(NamedTuple):
    state: PopulationState
    prediction: Prediction
    changes_made: int  # The state includes this many of the script's changes.


class Run:
    """A run, which follows its script and adds the visitor's changes to it. It is not thread-safe.

    `has_theory` is False while the closure is being compiled, and there is then no prediction.
    """

    averages: Averages
    _forecast: Forecast | None  # This is None while the forecast is off.
    seeking: int | None  # This is the generation that a rewind is heading for.

    def __init__(self, script: Script, rows: tuple[Row, ...] = (), has_theory: bool = True) -> None:
        self.script = script
        self.has_theory = has_theory
        self.settings = script.opening
        self.rows = rows
        self._checkpoints = Checkpoints[_Checkpoint](CHECKPOINT_BYTES)
        self._skips_forecast = False
        self._patterns_recorded: int | None = None
        self._start()

    def restart_with_theory(self) -> None:
        self.has_theory = True
        self._start()

    def _start(self) -> None:
        self._resume_from_start()
        self.first_generation = self.generation
        self._begin_watching()
        self._record()

    @property
    def model(self) -> AnyModel:
        return self.population.model

    @property
    def shows_clones(self) -> bool:
        """A saved run may follow more clones than a plot can show."""
        founders = self.population.founders
        return founders is not None and len(founders.shares) <= MAX_CLONES

    def change(self, settings: Settings) -> None:
        """Take new settings. None of the changes may need a new population."""
        values = settings.differences(self.settings, LIVE_KEYS)
        if values and self.changes_made >= MOST_CHANGES:
            raise ValueError(f"A run can hold {MOST_CHANGES:,} changes. Reset it to go on.")
        if values and self.seeking is not None:
            raise ValueError("The run is still rewinding. Try again when it has arrived.")
        if values and self.population.scheme == "discrete":
            # The discrete scheme refuses rates above 1/dt. That has to happen before the script
            # records them.
            self.population.model = self.script.model(settings)
        earlier, self.settings = self.settings, settings
        if values:
            # After a rewind, this change replaces the ones that were recorded for later
            # generations.
            self.script = self.script.branched(self.changes_made, Change(self.generation, values))
            self._checkpoints.drop_after(self.generation)
            self._apply_due_changes()
            if "N" in values:
                self.observed = self.population.moments()
            self._record()
        if self.seeking is None and settings.differences(earlier, FORECAST_KEYS):
            self._begin_watching()
        self.skip_forecast(self._skips_forecast)

    def reset_script(self) -> Script:
        """Return the script of a fresh run at the present settings."""
        return Script(self.settings).with_files_of(self.script)

    def advance(self, generations: int) -> None:
        """Evolve the population and the closure, and add one row to the history."""
        end = self.generation + generations
        while self.generation < end:
            step = self._forecast_ahead(self.next_stop(end) - self.generation)
            self._evolve(step)
            self.observed = self.population.moments()
            self._predict(step, self.observed.mean)
            self._average(step)
            if self._apply_due_changes():
                self.observed = self.population.moments()
        if self.prediction:
            self._offer_checkpoint(self.population, self.prediction)
        self._record()

    def _offer_checkpoint(self, population: Population[AnyModel], prediction: Prediction) -> None:
        # A checkpoint also keeps its model alive, whose matrices can outweigh a small population.
        size = population.nbytes + 2 * population.model.couplings.nbytes + prediction.nbytes
        self._checkpoints.offer(
            self.generation,
            size,
            lambda: _Checkpoint(
                population.snapshot(), copy.deepcopy(prediction), self.changes_made
            ),
        )

    def skip_forecast(self, skip: bool) -> None:
        """Switch the restarted forecast off to save time, or on again.

        It costs more than the run.
        """
        self._skips_forecast = skip
        if self._forecast_should_rest != (self._forecast is None):
            self._begin_forecast()
            self.averages.forecast = self.averages.closure.skipped()

    @property
    def _forecast_should_rest(self) -> bool:
        is_skipped = self._skips_forecast and self.settings.closure != "free"
        return is_skipped or not (self.has_theory and self.settings.show_forecast)

    def _predict(self, generations: int, observed: Floats) -> None:
        if self.prediction:
            self.prediction.advance(generations, observed, now=self.generation - generations)

    def _forecast_ahead(self, generations: int) -> int:
        """Advance the forecast by these generations, or up to its restart; return how many."""
        if self._forecast is None:
            return min(generations, _LONGEST_UNWATCHED)
        if self._forecast.generations_to_restart == 0:
            self._forecast.restart(self.observed)
        step = min(generations, self._forecast.generations_to_restart or generations)
        self._forecast.advance(step, now=self.generation)
        return step

    def rewind(self, generation: int) -> None:
        """Head for a recorded generation; `seek` does the replaying."""
        target = min(max(generation, self.first_generation), int(self.rows[-1].generation))
        checkpoint = self._checkpoints.latest(target)
        if target < self.generation or (checkpoint and checkpoint.state.time > self.generation):
            if checkpoint:
                prediction = copy.deepcopy(checkpoint.prediction)
                self._resume(
                    Population.restore(checkpoint.state), prediction, checkpoint.changes_made
                )
            else:
                self._resume_from_start()
        self.seeking = target

    def seek(self, most_generations: int) -> None:
        """Replay towards the generation asked of `rewind`."""
        assert self.seeking is not None
        end = min(self.seeking, self.generation + most_generations)
        while self.generation < end:
            step = min(self.next_stop(end) - self.generation, _LONGEST_UNWATCHED)
            self._evolve(step)
            self._predict(step, self.population.means())
            self._apply_due_changes()
        if self.generation == self.seeking:
            self._begin_watching()

    @property
    def predicted(self) -> AnyMoments | None:
        """The closure's prediction, with the population's domains if it needs them."""
        return self.prediction.moments if self.prediction else None

    @property
    def unaided(self) -> AnyMoments | None:
        """The closure's prediction from the settings alone."""
        return self.prediction.unaided if self.prediction else None

    @property
    def patterns(self) -> int | None:
        """How many times the closure has taken the population's pattern of domains."""
        return self.prediction.patterns if self.prediction else None

    def closure_start(self) -> Floats:
        """Return the χ_i from which a finer closure starts.

        They take no more from the simulation than the closure itself does.
        """
        own = self.predicted
        return own.mean if own else start_from_domains(self.model, self.observed.mean)

    @property
    def forecast(self) -> AnyMoments | None:
        """The latest forecast that is old enough for the noise of its start to have decayed."""
        return self._forecast.last_prediction if self._forecast else None

    @property
    def trouble(self) -> str | None:
        of_forecast = self._forecast.breakdown if self._forecast else None
        of_closure = self.prediction.breakdown if self.prediction else None
        for name, breakdown, remedy in (
            ("closure", of_closure, "It tries again from the pattern of domains."),
            ("forecast", of_forecast, "It tries again from the population."),
        ):
            if breakdown:
                when = f"near generation {breakdown.time:,.0f}"
                return f"The {name} broke down {when}: {breakdown.cause}. {remedy}"
        return None

    def _resume_from_start(self) -> None:
        population = self.script.first_population()
        start = population.means() if self.script.origin else self.script.start_of_theories()
        prediction = Prediction(population.model, start) if self.has_theory else None
        self._resume(population, prediction, changes_made=0)

    def _resume(
        self, population: Population[AnyModel], prediction: Prediction | None, changes_made: int
    ) -> None:
        self.population, self.prediction = population, prediction
        POPULATIONS.add(population)
        self.generation = int(population.time)
        self.changes_made = changes_made
        self.settings = self.settings.changed(self.script.live_values(changes_made))
        self.seeking = self.generation
        self._apply_due_changes()

    def _begin_watching(self) -> None:
        self.seeking = None
        self.observed = self.population.moments()
        self._begin_forecast()
        self._begin_averages()

    def _begin_averages(self) -> None:
        self.averages, self.averaged_since = Averages(self.settings.on_ring), self.generation

    def _begin_forecast(self) -> None:
        interval, free = self.settings.interval, self.settings.closure == "free"
        self._forecast = None
        if not self._forecast_should_rest:
            self._forecast = Forecast(self.model, self.observed, interval=interval, free=free)

    def next_stop(self, end: int) -> int:
        """Return `end`, or the generation of the next recorded change if that comes first."""
        upcoming = self.script.changes[self.changes_made : self.changes_made + 1]
        return min(end, upcoming[0].generation) if upcoming else end

    def _evolve(self, generations: int) -> None:
        self.population.evolve(generations)
        self.generation += generations

    def _apply_due_changes(self) -> bool:
        changes, before = self.script.changes, self.changes_made
        while (
            self.changes_made < len(changes)
            and changes[self.changes_made].generation <= self.generation
        ):
            values = changes[self.changes_made].values
            self.settings = self.settings.changed(values)
            self.script.apply(values, self.settings, self.population)
            self.changes_made += 1
        if self.changes_made > before and self.prediction:
            self.prediction.use(self.model)
        if self.changes_made > before and self.seeking is None:
            if self._forecast:
                self._forecast.use(self.model)
            self._begin_averages()
        return self.changes_made > before

    def _average(self, generations: int) -> None:
        self.averages.readings += 1
        self.averages.mean.add(self.observed.mean, generations)
        self.averages.cov.add(self.observed.cov, generations)
        on_ring = self.settings.on_ring
        if on_ring:
            self.averages.by_distance.add(self.observed.by_distance(), generations)
        ahead = self._forecast
        forecast = ahead.moments if ahead and ahead.is_prediction else None
        for average, moments in (
            (self.averages.closure, self.predicted),
            (self.averages.forecast, forecast),
        ):
            if moments is None:
                average.add(None, generations)
            else:
                average.add(moments.by_distance() if on_ring else moments.cov, generations)

    def _record(self) -> None:
        # The guided closure's line is broken wherever it has just taken new domains.
        is_guided = self.patterns and self.patterns == self._patterns_recorded
        self._patterns_recorded = self.patterns
        sources = {
            "simulation": self.observed,
            "closure": self.unaided,
            "guided": self.predicted if is_guided else None,
            "forecast": self.forecast,
        }
        model, settings = self.model, self.settings
        numbers = [
            measure(moments, model, settings) if (moments := sources[source]) else math.nan
            for source, measure in COLUMNS.values()
        ]
        clones = self.population.clone_shares().astype(np.float32) if self.shows_clones else None
        row = Row(self.generation, self.observed.mean.astype(np.float32), tuple(numbers), clones)
        self.rows = history.appended(self.rows, row)
