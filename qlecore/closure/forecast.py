"""The Gaussian closure, integrated beside a population and restarted from it at intervals.

Drift, which the closure lacks, decides where domains form. Restarts let it follow that choice.
"""

from typing import Any

from qlecore import checks
from qlecore.closure import Integrator
from qlecore.errors import ClosureBreakdown
from qlecore.potts.kinds import AnyModel, AnyMoments

__all__ = ["Forecast"]

# On a long ring a population's distant pairs hold mostly noise, which would cost O(L³) to carry.
_LONG_RING = 100
_REACH = 16


class Forecast:
    """Call `restart` with the population's moments whenever `generations_to_restart` is 0.

    interval: generations between restarts. free: restart only after a breakdown. Both may be set.
    moments: the closure's; None from a breakdown until the next restart.
    last_prediction: the latest moments of which `is_prediction` held.
    breakdown: the latest one, until the closure has lasted a whole interval again.
    """

    def __init__(
        self, model: AnyModel, start: AnyMoments, *, interval: int = 50, free: bool = False
    ) -> None:
        self._integrator: Integrator[Any] = Integrator(model)
        self.interval = checks.integer("interval", interval, 1)
        self.free = checks.flag("free", free)
        self.breakdown: ClosureBreakdown | None = None
        self.last_prediction: Any = None
        self.restart(start)

    def use(self, model: AnyModel) -> None:
        """Go on under other rates, or another landscape with as many loci."""
        self._integrator.model = model

    @property
    def generations_to_restart(self) -> int | None:
        """None while it runs free."""
        if self.free and self.moments is not None:
            return None
        return max(0, self.interval - self._age)

    @property
    def is_prediction(self) -> bool:
        """False just after a restart, when the closure still mostly repeats the population."""
        return self.moments is not None and 2 * self._age >= self.interval

    def restart(self, observed: AnyMoments) -> None:
        model = self._integrator.model
        is_long_ring = model.L > _LONG_RING and model.couples_only_neighbours
        self._integrator.restart(observed, reach=_REACH if is_long_ring else None)
        self.moments: Any = observed
        self._age = 0

    def advance(self, generations: int, *, now: float = 0) -> None:
        """Integrate over the `generations` after `now`, from which a breakdown's time counts."""
        self._age += generations
        if self.moments is None:
            return
        try:
            self._integrator.advance(generations)
        except ClosureBreakdown as breakdown:
            self.breakdown = ClosureBreakdown(now + breakdown.time, breakdown.cause)
            self.moments = self.last_prediction = None
            self._age = generations
            return
        self.moments = self._integrator.moments()
        if self.is_prediction:
            self.last_prediction = self.moments
        if self._age >= self.interval:
            self.breakdown = None
