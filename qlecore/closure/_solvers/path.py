"""What every solution in time offers, whichever closure it solves and however it steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from qlecore.arrays import Floats
from qlecore.errors import ClosureBreakdown

Operator = Callable[[Floats], Floats]

# How the last step ended.
RUNNING, STILL, UNPHYSICAL = 0, 1, 2
UNBOUNDED = "its cumulants grew without bound"
# Its square is finite.
LONGEST_STEP = 1e100
# Smaller values are set to zero, so that no product of five of them is denormal, which is slow.
TINY = 1e-60


class Path(ABC):
    """The last step taken, which may reach past the present, and the present's place in it.

    Steps ignore where a caller stops, so the solution does not depend on how time is cut up.
    """

    # How many steps the search for rest takes before it changes to BDF2, and how far it may
    # displace a state to take a derivative.
    steps_a_round: int
    rounds: int
    difference_spacing: float

    _status: int
    _step: float  # the length of the last step
    _ahead: float  # how far its end lies past the present

    @property
    def closure_name(self) -> str:
        return "Gaussian closure"

    @property
    def is_still(self) -> bool:
        return self._status == STILL and self._ahead <= 0

    def advance(self, duration: float) -> None:
        """Move the present on. At a breakdown it stays at the last physical state."""
        self._ahead -= duration
        try:
            while self._ahead < 0 and self._status == RUNNING:
                self._step_on(-self._ahead, None)
            if self._status == UNPHYSICAL:
                self._raise_if_past_breakdown(duration)
        finally:
            self._ahead = max(self._ahead, 0.0)

    def take_steps(self, count: int) -> float:
        """Move to the end of at most `count` more steps; return the time covered."""
        if self._status == RUNNING:
            self._step_on(math.inf, count)
        covered = self._ahead
        self.advance(covered)
        return covered

    def state(self) -> Floats:
        """Return the present state."""
        return self._state_at(self._ahead)

    def moments(self) -> Any:
        return self.moments_of(self.state())

    def breakdown(self, time: float, cause: str) -> ClosureBreakdown:
        """Return the error to raise, which names this path's closure."""
        return ClosureBreakdown(time, cause, closure=self.closure_name)

    def _raise_if_past_breakdown(self, duration: float) -> None:
        inside, outside = self._step, 0.0
        if self._ahead > 0:
            if self.breakdown_cause(self.state()) is None:
                return
            outside = self._ahead
        for _ in range(12):
            middle = (inside + outside) / 2
            if self.breakdown_cause(self._state_at(middle)) is None:
                inside = middle
            else:
                outside = middle
        time = max(0.0, duration + self._ahead - inside)
        self._ahead = inside
        cause = self.breakdown_cause(self._state_at(outside))
        raise self.breakdown(time, cause or UNBOUNDED)

    @abstractmethod
    def _step_on(self, duration: float, max_steps: int | None) -> None:
        """Step until `duration` is passed or `max_steps` are taken; None means a short while."""

    @abstractmethod
    def _state_at(self, before_end: float) -> Floats:
        """Return the state that long before the end of the last step."""

    @abstractmethod
    def restart(self, state: Any) -> None:
        """Go on from a start, which gives only means and covariances."""

    @abstractmethod
    def change_model(self, model: Any) -> None: ...

    @abstractmethod
    def means(self) -> Floats: ...

    @abstractmethod
    def moments_of(self, state: Floats) -> Any: ...

    @abstractmethod
    def breakdown_cause(self, state: Floats) -> str | None:
        """Say in plain words how a state is unphysical, if it is."""

    @abstractmethod
    def rhs(self, state: Floats) -> Floats: ...

    @abstractmethod
    def preconditioner(self, state: Floats, weight: float) -> Operator:
        """Return a rough inverse of 1 − weight × Jacobian."""

    def length_for(self, state: Floats) -> int:
        """Return the length to which the states that follow this one must be padded."""
        return len(state)

    @property
    @abstractmethod
    def mean_count(self) -> int:
        """How many of a state's first numbers are allele means."""

    @property
    @abstractmethod
    def slow_rate(self) -> float:
        """How fast selection and mutation act."""

    @property
    @abstractmethod
    def fastest_rate(self) -> float:
        """A rough bound on how fast anything changes, so far as it limits the steps."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...
