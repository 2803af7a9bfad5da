"""The closure's own prediction for a population: it copies nothing but the pattern of domains."""

from typing import Any

import numpy as np

from qlecore.arrays import Floats
from qlecore.closure import Integrator, start_from_domains
from qlecore.errors import ClosureBreakdown
from qlecore.potts.kinds import AnyModel, AnyMoments

__all__ = ["Prediction"]

_GENERATIONS_BETWEEN_CHECKS = 50
# A start made from a pattern relaxes for this long unseen, this many times as fast as the clock.
_RELAXATION, _HASTE = 400, 8
_POLARISED = 0.05  # the smallest |χ_i| that counts as a domain of the closure's
_OPPOSED = -0.05  # the product of two χ_i that clearly differ in sign
_SHARE_OPPOSED = 0.04
# With more alleles: a clear majority in the population, and a frequency that falls short of it.
_MAJORITY, _LACKING = 0.55, 0.4


class Prediction:
    """Equations 4 and 5, integrated in time from a run's own start and through its changes.

    Drift picks the domains, and the equations cannot know its choice. So where they rest at
    χ_i = 0, break down, or have other domains than the population, a second solution starts from
    the population's signs alone. Once it has forgotten that start, it takes the first one's place.

    start: χ_i at generation 0, shape (L,), with independent loci; or moments. For a
        `potts.Model`, the means here and those observed are frequencies, shape (L, A).
    moments: the prediction; None after a breakdown, until a new solution lasts.
    unaided: the first solution, which never takes a pattern; None once it has broken down.
    breakdown: that of `moments`, with its time in the run's generations.
    patterns: how many times it has taken the population's pattern.

    >>> from qlecore import Model
    >>> model = Model.ring(L=6, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    >>> prediction = Prediction(model, np.zeros(6))
    >>> for now in range(0, 200, 10):
    ...     prediction.advance(10, np.full(6, -0.5), now=now)
    >>> prediction.moments.mean.round(2)
    array([-0.84, -0.84, -0.84, -0.84, -0.84, -0.84])
    """

    def __init__(self, model: AnyModel, start: Floats | AnyMoments) -> None:
        self._shown: Integrator[Any] = Integrator(model, start)
        self.moments: Any = self._shown.moments()
        self.unaided: Any = self.moments
        self._replaced: Integrator[Any] | None = None  # the first solution, once another is shown
        self.breakdown: ClosureBreakdown | None = None
        self.patterns = 0
        self._relaxing: Integrator[Any] | None = None
        self._relaxed = self._since_check = 0.0
        self._is_disorder_stable = self._is_second_try = False

    @property
    def nbytes(self) -> int:
        """About the memory held, the model apart."""
        return 3 * self._shown.nbytes + self._shown.model.couplings.nbytes

    def use(self, model: AnyModel) -> None:
        """Go on under other rates, or another landscape with as many loci."""
        if model is not self._shown.model:
            self._shown.model, self._is_disorder_stable = model, False
            for other in filter(None, (self._relaxing, self._replaced)):
                other.model = model

    def advance(self, generations: float, observed: Floats, *, now: float = 0) -> None:
        """Move on from generation `now`. `observed` is the population's χ_i at the end, (L,)."""
        if self.moments is not None:
            try:
                self._shown.advance(generations)
                self.moments = self._shown.moments()
            except ClosureBreakdown as breakdown:
                self.breakdown = ClosureBreakdown(now + breakdown.time, breakdown.cause)
                self.moments, self._since_check = None, 0
        if not self.patterns:
            self.unaided = self.moments
        elif self._replaced:
            try:
                self._replaced.advance(generations)
                self.unaided = self._replaced.moments()
            except ClosureBreakdown:
                self.unaided = self._replaced = None
        if self._relaxing:
            self._relax(
                self._relaxing, min(_HASTE * generations, _RELAXATION - self._relaxed), observed
            )
            return
        self._since_check += generations
        if self._since_check >= _GENERATIONS_BETWEEN_CHECKS:
            self._since_check, self._is_second_try = 0, False
            if self._needs_pattern(observed):
                self._begin_relaxing(observed)

    def _begin_relaxing(self, observed: Floats) -> None:
        model = self._shown.model
        self._relaxing, self._relaxed = Integrator(model, start_from_domains(model, observed)), 0

    def _needs_pattern(self, observed: Floats) -> bool:
        model = self._shown.model
        if self.moments is None:
            return True
        if not model.couplings.any():
            return False
        own = self.moments.mean
        # With more alleles, only the population can say whether a mixed state has ended.
        if own.ndim == 1 and _is_disordered(own) and not model.fields.any():
            return not self._is_disorder_stable
        return _have_other_domains(model, own, observed)

    def _relax(self, relaxing: Integrator[Any], generations: float, observed: Floats) -> None:
        try:
            relaxing.advance(generations)
        except ClosureBreakdown:
            self._relaxing = None
            return
        self._relaxed += generations
        if self._relaxed < _RELAXATION:
            return
        self._relaxing = None
        moments = relaxing.moments()
        if not self._is_second_try and _have_other_domains(relaxing.model, moments.mean, observed):
            self._is_second_try = True  # the domains were still forming
            self._begin_relaxing(observed)
            return
        self._is_disorder_stable = _is_disordered(moments.mean)
        was_disordered = self.moments is not None and _is_disordered(self.moments.mean)
        if not (was_disordered and self._is_disorder_stable):
            if not self.patterns and self.unaided:
                self._replaced = self._shown
            self._shown, self.moments, self.breakdown = relaxing, moments, None
            self.patterns += 1


def _is_disordered(means: Floats) -> bool:
    return bool((np.abs(means) if means.ndim == 1 else np.ptp(means, axis=1)).max() < _POLARISED)


def _have_other_domains(model: AnyModel, own: Floats, observed: Floats) -> bool:
    if own.ndim == 2:
        return bool(((observed > _MAJORITY) & (own < _LACKING)).sum() > _SHARE_OPPOSED * len(own))
    if np.mean(own * observed < _OPPOSED) <= _SHARE_OPPOSED:
        return False
    # One domain against a population's noise is no disagreement, unless most of it is opposed.
    both_whole = not np.ptp(np.sign(own)) and not np.ptp(start_from_domains(model, observed))
    return not both_whole or bool(own @ observed < -0.5 * own @ own)
