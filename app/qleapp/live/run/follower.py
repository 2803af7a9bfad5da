"""Takes a theory through a run's script. It never looks at the population."""

import copy
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

from qleapp.live import history
from qleapp.live.history import BandRow, WindowRow
from qleapp.live.run.checkpoints import Checkpoints
from qleapp.live.scheduling.admission import Admission, Reservation
from qleapp.live.script import Change, Script
from qlecore.averaging import TimeAverage

_STEP_SECONDS, _LONGEST_GENERATION_SECONDS = 0.003, 0.012
# With more loci than this, taking on a new landscape is too slow for the quick lane.
_QUICK_LOCI = 128
_LONGEST_STRIDE = 8
_CHECKPOINT_BYTES = 500_000
# A theory records about `_ROWS_A_RUN` rows over the length of the run. The other three numbers are
# for `history.thinned`, and keep fewer rows than the population has.
_ROWS_A_RUN, _MOST_ROWS, _RECENT_ROWS, _OLD_ROWS = 64, 160, 32, 96

TheoryRow = TypeVar("TheoryRow", bound=BandRow | WindowRow)


class Goal(NamedTuple):
    script: Script
    averaged_since: int  # The population's correlations are averaged from this generation on.
    generation: int


def _new_average() -> TimeAverage:
    return TimeAverage(blocks=8, skip_first_quarter=True)


class Position(ABC, Generic[TheoryRow]):
    """A theory at one generation of a script. A new one stands at the script's first."""

    def __init__(self, script: Script) -> None:
        self.settings = script.opening
        self.generation = self.changed_at = int(script.origin.time) if script.origin else 0
        self.changes_made = 0
        self.correlations = _new_average()

    def copy(self) -> Self:
        """Return a copy that still shares the theory, which a subclass must copy in turn."""
        other = copy.copy(self)
        other.correlations = copy.deepcopy(self.correlations)
        return other

    @abstractmethod
    def evolve(self, generations: int) -> None:
        """Move the theory and `generation` on, and add to `correlations`."""

    @abstractmethod
    def apply(self, script: Script, change: Change) -> None:
        """Follow a change, which `settings` already include."""

    @abstractmethod
    def row(self) -> TheoryRow: ...

    @property
    @abstractmethod
    def seconds_per_generation(self) -> float: ...

    @property
    @abstractmethod
    def nbytes(self) -> int: ...


class Follower(Generic[TheoryRow]):
    """A theory that follows a run.

    It stops only at generations that the script decides, so no value depends on the clock. `shown`
    has the rows to draw. `refused` is the script that it cannot take or keep up with, if there is
    one.
    """

    position_type: type[Position[TheoryRow]]
    subject: ClassVar[str]  # This is what a message calls it.
    _position: Position[TheoryRow]
    _script: Script

    def __init__(self, admission: Admission) -> None:
        self.shown: tuple[TheoryRow, ...] = ()
        self.refused: Script | None = None
        self._admission = admission
        self._held = Reservation()
        self._averaged_since = 0
        self._checkpoints = Checkpoints[Position[TheoryRow]](_CHECKPOINT_BYTES)
        self._rows: tuple[TheoryRow, ...] = ()

    @property
    def has_short_steps(self) -> bool:
        if not self._rows:
            return False
        at = self._position
        stride = _LONGEST_STRIDE * at.seconds_per_generation
        return stride < _STEP_SECONDS and at.settings.L <= _QUICK_LOCI

    def steps(self, goal: Goal, *, exactly: bool = True) -> Iterator[None]:
        """Catch up with the goal in short steps.

        Without `exactly`, the theory may end a little short.
        """
        try:
            if not self._rows:
                self._script = goal.script
                self._position = self.position_type(self._script)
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
        self._checkpoints.offer(stop, at.nbytes, at.copy)
        gap = stop - self._rows[-1].generation
        spacing = (stop - self._rows[0].generation) / _ROWS_A_RUN
        if gap >= spacing or (gap > 0 and change and change.generation == stop):
            rows = (*self._rows, at.row())
            self._rows = history.thinned(rows, most=_MOST_ROWS, recent=_RECENT_ROWS, old=_OLD_ROWS)
        return True

    def _check_cost(self, *, is_present: bool) -> None:
        """Raise ValueError if the theory needs too much time or memory at these settings.

        A slow stretch in the past is accepted, so that the theory can come back after it.
        """
        at = self._position
        if is_present and at.seconds_per_generation > _LONGEST_GENERATION_SECONDS:
            raise ValueError("the theory could not keep up")
        # This allows for a copy of its state, and for the kernel's tables.
        size = _CHECKPOINT_BYTES + 4 * at.nbytes
        if size != self._held.size:
            self._admission.reserve(size, self.subject, instead_of=self._held)

    def _apply(self, change: Change) -> None:
        at = self._position
        at.settings = at.settings.changed(change.values)
        at.apply(self._script, change)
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
            self._position = checkpoint.copy() if checkpoint else self.position_type(self._script)
            self._rows = tuple(row for row in self._rows if row.generation <= back_to)
