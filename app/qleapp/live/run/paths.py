"""Takes the closure with drift through a run's script. It never looks at the population."""

import copy
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qleapp.live import history
from qleapp.live.history import BandRow
from qleapp.live.needs import TWO_ALLELES
from qleapp.live.run.checkpoints import Checkpoints
from qleapp.live.scheduling.admission import Admission, Reservation
from qleapp.live.script import Change, Script
from qleapp.live.settings import Settings
from qleapp.live.traces import TRACES
from qlecore.averaging import TimeAverage
from qlecore.closure import Band, Ensemble

BAND_NEEDS = (TWO_ALLELES,)
_SEED = 1  # The band has a seed of its own, so that it is the same for every population.
# A short genome gets more paths for the same work.
_FEWEST_PATHS, _MOST_PATHS, _LOCI_OF_ALL_PATHS = 64, 512, 3200
_STEP_SECONDS, _LONGEST_GENERATION_SECONDS = 0.003, 0.012
# With more loci than this, taking on a new landscape is too slow for the quick lane.
_QUICK_LOCI = 128
_LONGEST_STRIDE = 8
_CHECKPOINT_BYTES = 500_000
# The band records about `_ROWS_A_RUN` rows over the length of the run. The other three numbers are
# for `history.thinned`, and keep fewer rows than the population has.
_ROWS_A_RUN, _MOST_ROWS, _RECENT_ROWS, _OLD_ROWS = 64, 160, 32, 96


class Goal(NamedTuple):
    script: Script
    averaged_since: int  # The population's correlations are averaged from this generation on.
    generation: int


def _new_average() -> TimeAverage:
    return TimeAverage(blocks=8, skip_first_quarter=True)


@dataclass
class _Position:
    ensemble: Ensemble
    settings: Settings
    generation: int
    changed_at: int
    changes_made: int = 0
    correlations: TimeAverage = field(default_factory=_new_average)

    def copy(self) -> "_Position":
        average = copy.deepcopy(self.correlations)
        return replace(self, ensemble=self.ensemble.copy(), correlations=average)

    def evolve(self, generations: int) -> None:
        self.ensemble.evolve(generations)
        self.generation += generations
        if self.settings.on_ring:
            self.correlations.add(self.ensemble.by_distance()[:, 1:], generations)

    def row(self) -> BandRow:
        ensemble, settings = self.ensemble, self.settings
        measured = {
            trace.quantity: values
            for trace in TRACES.values()
            if trace.of_paths and (values := trace.of_paths(ensemble, settings)) is not None
        }
        together = Band.of(np.column_stack(list(measured.values())))
        columns = zip(measured, np.transpose(together).tolist(), strict=True)
        bands = {quantity: Band(*three) for quantity, three in columns}
        if self.correlations:
            bands["correlation"] = Band.of(self.correlations.mean())
        drafts = ensemble.drafts
        broken = ensemble.broken / len(drafts)
        return BandRow(self.generation, bands, ensemble.doubt, float(drafts.mean()), broken)


class Paths:
    """The paths of the band.

    They stop only at generations that the script decides, so no value depends on the clock. `shown`
    has the rows to draw. `refused` is the script whose settings were too costly to keep up with, if
    there is one.
    """

    _position: _Position
    _script: Script

    def __init__(self, admission: Admission) -> None:
        self.shown: tuple[BandRow, ...] = ()
        self.refused: Script | None = None
        self._admission = admission
        self._held = Reservation()
        self._averaged_since = 0
        self._checkpoints = Checkpoints[_Position](_CHECKPOINT_BYTES)
        self._rows: tuple[BandRow, ...] = ()

    @property
    def has_short_steps(self) -> bool:
        if not self._rows:
            return False
        ensemble = self._position.ensemble
        stride = _LONGEST_STRIDE * ensemble.seconds_per_generation
        return stride < _STEP_SECONDS and ensemble.model.L <= _QUICK_LOCI

    def steps(self, goal: Goal, *, exactly: bool = True) -> Iterator[None]:
        """Catch up with the goal in short steps.

        Without `exactly`, the band may end a little short.
        """
        try:
            if not self._rows:
                self._script = goal.script
                self._position = self._first_position()
                self._rows = (self._position.row(),)
            self._go_back_for(goal)
            began, generation = time.monotonic(), self._position.generation
            while self._advance(goal):
                # A change may alter the cost of a stride, so the job should choose its lane again.
                is_changed = self._position.changed_at == self._position.generation
                if is_changed or time.monotonic() - began > _STEP_SECONDS:
                    self.shown = self._rows
                    yield None
                    began = time.monotonic()
        except ValueError:
            self.refused = goal.script
            return
        at = self._position
        if at.generation < goal.generation and (exactly or at.generation == generation):
            at = at.copy()
            at.evolve(goal.generation - at.generation)
        is_new = at.generation > self._rows[-1].generation
        self.shown = (*self._rows, at.row()) if is_new else self._rows

    def _advance(self, goal: Goal) -> bool:
        """Take one stride, or apply one change. Return False if the goal is too near for either."""
        at = self._position
        change = next(iter(goal.script.changes[at.changes_made : at.changes_made + 1]), None)
        if change and change.generation <= min(at.generation, goal.generation):
            self._apply(change)
            return True
        self._check_cost(is_present=change is None)
        age = at.generation - at.changed_at
        stop = at.generation + (2 if age < 16 else 4 if age < 64 else _LONGEST_STRIDE)
        stop = min(stop, change.generation) if change else stop
        if stop > goal.generation:
            return False
        if at.generation <= goal.averaged_since:
            at.correlations = _new_average()
        at.evolve(stop - at.generation)
        self._checkpoints.offer(stop, at.ensemble.nbytes, at.copy)
        gap = stop - self._rows[-1].generation
        spacing = (stop - self._rows[0].generation) / _ROWS_A_RUN
        if gap >= spacing or (gap > 0 and change and change.generation == stop):
            rows = (*self._rows, at.row())
            self._rows = history.thinned(rows, most=_MOST_ROWS, recent=_RECENT_ROWS, old=_OLD_ROWS)
        return True

    def _check_cost(self, *, is_present: bool) -> None:
        """Raise ValueError if the band needs too much time or memory at these settings.

        A slow stretch in the past is accepted, so that the band can come back after it.
        """
        ensemble = self._position.ensemble
        if is_present and ensemble.seconds_per_generation > _LONGEST_GENERATION_SECONDS:
            raise ValueError("the band could not keep up")
        # This allows for a copy of the paths, and for the kernel's tables.
        size = _CHECKPOINT_BYTES + 4 * ensemble.nbytes
        if size != self._held.size:
            self._admission.reserve(size, "The band", instead_of=self._held)

    def _first_position(self) -> _Position:
        script = self._script
        count = min(max(_LOCI_OF_ALL_PATHS // script.opening.L, _FEWEST_PATHS), _MOST_PATHS)
        generation = int(script.origin.time) if script.origin else 0
        return _Position(script.first_paths(count, _SEED), script.opening, generation, generation)

    def _apply(self, change: Change) -> None:
        at = self._position
        at.settings = at.settings.changed(change.values)
        self._script.apply(change.values, at.settings, at.ensemble)
        at.changed_at, at.changes_made = at.generation, at.changes_made + 1
        at.correlations = _new_average()

    def _go_back_for(self, goal: Goal) -> None:
        """Undo the changes that a rewind discarded, once the run has moved on without them."""
        old, new = self._script.changes, goal.script.changes
        has_moved_on = goal.generation > goal.averaged_since != self._averaged_since
        if old is new and not has_moved_on:
            return
        same = next((k for k, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), None)
        same = min(len(old), len(new)) if same is None else same
        firsts = (changes[same].generation for changes in (old, new) if same < len(changes))
        back_to = min(goal.averaged_since, *firsts, goal.generation)
        self._script, self._averaged_since = goal.script, goal.averaged_since
        if self._position.generation > back_to or self._position.changes_made > same:
            self._checkpoints.drop_after(back_to)
            checkpoint = self._checkpoints.latest(back_to)
            self._position = checkpoint.copy() if checkpoint else self._first_position()
            self._rows = tuple(row for row in self._rows if row.generation <= back_to)
