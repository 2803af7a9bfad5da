"""One solution of the closure, followed forward in time."""

import math

import numpy as np

from qlecore._runge_kutta import END, WORK_STATES, interpolate
from qlecore._types import Floats
from qlecore.closure import _banded_steps as stepping
from qlecore.closure._banded_rhs import TINY, system_of
from qlecore.closure._states import Start, breakdown_cause, checked_model, row_sizes, start_state
from qlecore.errors import ClosureBreakdown
from qlecore.model import Model

# Numbers handled between two looks at Ctrl-C, and the longest step, whose square is finite.
_CHUNK = 2_000_000
_LONGEST_STEP = 1e100


class BandedPath:
    """The last step taken, which may reach past the present, and the present's place in it.

    Steps ignore where a caller stops, so the solution does not depend on how time is cut up.
    """

    def __init__(self, model: Model, start: Start, tolerance: float) -> None:
        self.tolerance = tolerance
        self.system = system_of(checked_model(model))
        self._work = np.zeros((WORK_STATES, model.L // 2 + 1, model.L))
        self.jump_to(start_state(start, model.L))

    def jump_to(self, state: Floats) -> None:
        """Go on from `state`, of shape (width + 1, L)."""
        self._width = len(state) - 1
        self._work[END, : len(state)] = state
        self._fresh = True
        self._status = stepping.RUNNING
        self._step = self._ahead = 0.0
        self._trial = 1 / self.fastest_rate

    def change_model(self, model: Model) -> None:
        state = self.state()
        self.system = system_of(model)
        self.jump_to(state)

    @property
    def fastest_rate(self) -> float:
        """A rough bound on how fast anything changes; never zero."""
        return stepping.selection_rate(self.system) + float(self.system[3].max()) + 1e-100

    @property
    def is_still(self) -> bool:
        return self._status == stepping.STILL and self._ahead <= 0

    @property
    def nbytes(self) -> int:
        return self._work.nbytes + sum(part.nbytes for part in self.system)

    def width_for(self, state: Floats) -> int:
        """Return the band that another state of this model needs."""
        sizes = row_sizes(state, len(state) - 1)
        cutoff = stepping.BAND_CUTOFF * self.tolerance
        return stepping.needed_width(self.system, sizes, cutoff, self._step)

    def advance(self, duration: float) -> None:
        """Move the present on. At a breakdown it stays at the last physical state."""
        self._ahead -= duration
        try:
            while self._ahead < 0 and self._status == stepping.RUNNING:
                self._step_on(-self._ahead, 1 + _CHUNK // (self._work[0].size + 1000))
            if self._status == stepping.UNPHYSICAL:
                self._raise_if_past_breakdown(duration)
        finally:
            self._ahead = max(self._ahead, 0.0)

    def take_steps(self, count: int) -> float:
        """Move to the end of at most `count` more steps; return the time covered."""
        if self._status == stepping.RUNNING:
            self._step_on(math.inf, count)
        covered = self._ahead
        self.advance(covered)
        return covered

    def _step_on(self, duration: float, max_steps: int) -> None:
        self._status, self._width, covered, self._step, self._trial = stepping.take_steps(
            self.system,
            self._work,
            self._width,
            self._fresh,
            min(self._trial, _LONGEST_STEP),
            duration,
            self.tolerance,
            max_steps,
        )
        self._fresh = False
        self._ahead += covered

    def _raise_if_past_breakdown(self, duration: float) -> None:
        inside, outside = self._step, 0.0
        if self._ahead > 0:
            if breakdown_cause(self.state()) is None:
                return
            outside = self._ahead
        for _ in range(12):
            middle = (inside + outside) / 2
            if breakdown_cause(self._state_at(middle, self._width)) is None:
                inside = middle
            else:
                outside = middle
        time = max(0.0, duration + self._ahead - inside)
        self._ahead = inside
        cause = breakdown_cause(self._state_at(outside, self._width))
        raise ClosureBreakdown(time, str(cause))

    def _state_at(self, before_end: float, width: int) -> Floats:
        if before_end <= 0:
            return self._work[END, : width + 1].copy()
        fraction = 1 - before_end / self._step
        return interpolate(self._work, width, self._step, fraction, flush_below=TINY)

    def state(self) -> Floats:
        """Return the present state, shape (width + 1, L)."""
        return self._state_at(self._ahead, self._width)

    def means(self) -> Floats:
        return self._state_at(self._ahead, 0)[0].clip(-1, 1)
