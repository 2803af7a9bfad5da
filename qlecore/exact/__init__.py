"""Equation A1 itself: an infinite population over all 2^L genomes, with no closure.

One evaluation of the equation sums 3^L / 2 terms, so each further locus triples the time. A
`potts.Model` has A^L genomes, and may have 12 loci with 2 alleles, 9 with 3, 8 with 4, 6 with 8
and 4 with 32.

>>> from qlecore import Model
>>> model = Model.ring(L=10, f=0.028, mu=0.05, r=0.85, rho=0.6)
>>> round(float(stationary(model).by_distance()[1]), 5)
0.07643
"""

from types import ModuleType
from typing import Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore._interactive.misplaced import HoldsModel
from qlecore.arrays import Floats
from qlecore.exact import _potts, _spins
from qlecore.exact._master_equation import rhs, terms_of
from qlecore.exact._spins import MAX_LOCI
from qlecore.exact._steps import integrate
from qlecore.model import Model
from qlecore.moments import Moments
from qlecore.potts.kinds import AnyModel, AnyMoments, ModelKind, check_same_genome

__all__ = ["MAX_LOCI", "Integrator", "evolve", "stationary"]

_TERMS_PER_CALL = 3**15  # a fraction of a second, after which Ctrl-C gets its turn
_AT_REST = 1e-11
_MOST_STEPS_TO_REST = 1_000_000
_LONGEST_JUMP = 0.05


class Integrator(HoldsModel, Generic[ModelKind]):
    """Equation A1, advanced piece by piece. `advance` releases the GIL.

    Args:
        model: The landscape and the rates.
        start: One χ for all loci or (L,) of them, the loci independent; or ±1 genomes, shape (N,
            L). For a `potts.Model`, what `Population` takes, or an array of integers as genomes.

    Raises:
        ValueError: L is above `MAX_LOCI`, or the start does not fit.

    >>> model = Model(fields=[0.0], couplings=[[0.0]], mu=0.25, r=0.0, rho=0.0)
    >>> integrator = Integrator(model, start=1.0)
    >>> integrator.advance(2)
    >>> integrator.means().round(4)  # exp(−2μt)
    array([0.3679])
    """

    _terms: Any  # None until `advance` has seen the present model and state

    def __init__(self, model: ModelKind, start: ArrayLike = 0.0) -> None:
        self._model = model
        self._kind.check_size(model)
        self.restart(start)

    @property
    def model(self) -> ModelKind:
        """The rates and the landscape. They may change in mid-run; L may not."""
        return self._model

    @model.setter
    def model(self, model: ModelKind) -> None:
        check_same_genome(model, self._model)
        self._model = model
        self._terms = None

    @property
    def _kind(self) -> ModuleType:
        return _potts if isinstance(self._model, potts.Model) else _spins

    @property
    def nbytes(self) -> int:
        """The memory held between calls."""
        return 4 * self._p.nbytes

    def restart(self, start: ArrayLike) -> None:
        """Replace the state.

        Args:
            start: As for the constructor.
        """
        self._p = self._kind.start_probabilities(start, self._model)
        self._terms = None

    def advance(self, generations: float) -> None:
        """Move forward in time.

        Args:
            generations: The time to cover, in generations.
        """
        remaining = checks.number("generations", generations, 0, 1e12)
        if isinstance(self._model, potts.Model):
            self._terms = self._terms or _potts.MasterEquation(self._model)
            self._p = self._terms.advanced(self._p, remaining)
            return
        if self._terms is None:
            self._terms = terms_of(self._model, self._p)
            self._rate = np.empty_like(self._p)
            rhs(self._p, self._terms, self._rate)
            self._step = self._terms.longest_step / 10
        most_steps = min(10_000, 1 + _TERMS_PER_CALL // 3**self._model.L)
        while remaining > 0:
            remaining, self._step = integrate(
                self._p, self._rate, self._terms, remaining, self._step, most_steps
            )

    def probabilities(self) -> Floats:
        """Return P(s), shape (2^L,). Bit i of the index is set where s_i = −1.

        For a `potts.Model` it has one axis of length A for each locus.
        """
        return self._p.reshape(self._kind.shape_of(self._model)).copy()

    def means(self) -> Floats:
        """Return χ_i, shape (L,), or the frequencies of a `potts.Model`, shape (L, A)."""
        return self._moments().mean

    @overload
    def moments(self: "Integrator[Model]") -> Moments: ...
    @overload
    def moments(self: "Integrator[potts.Model]") -> potts.Moments: ...
    def moments(self) -> AnyMoments:
        """Return χ_i and χ_ij."""
        return self._moments()

    def _moments(self) -> AnyMoments:
        return self._kind.moments_of(self._p, self._model)

    def _come_to_rest(self) -> None:
        """Follow the flow to its end, leaping ahead whenever one slow mode is all that is left.

        Unlike Newton's method, a leap along the flow cannot land on a state that repels it.
        """
        step = self._kind.longest_step(self._model)
        span, elapsed = 4 * step, 0.0
        while elapsed < _MOST_STEPS_TO_REST * step:
            first, second = self._displacement(span), self._displacement(span)
            elapsed += 2 * span
            size = np.abs(second).sum()
            if size < _AT_REST:
                return
            before, after = np.linalg.norm(first), np.linalg.norm(second)
            if first @ second < 0.999 * before * after:
                span *= 1.3
                continue
            # The rest of a geometric series, or one e-fold of a growing mode.
            spans = min(after / max(abs(before - after), 1e-12 * after), _LONGEST_JUMP / size)
            self._leap(spans * second)
            self.advance(span)
        raise ArithmeticError(
            f"equation A1 had not settled after {elapsed:.3g} generations; follow it with evolve"
        )

    def _displacement(self, generations: float) -> Floats:
        before = self._p.copy()
        self.advance(generations)
        return self._p - before

    def _leap(self, change: Floats) -> None:
        # No genome may die out in a leap: without mutation it would never come back.
        p = np.maximum(self._p + change, self._p / 100)
        self._p, self._terms = p / p.sum(), None


@overload
def evolve(model: Model, generations: float, *, start: ArrayLike = ...) -> Moments: ...
@overload
def evolve(model: potts.Model, generations: float, *, start: ArrayLike = ...) -> potts.Moments: ...
def evolve(model: AnyModel, generations: float, *, start: ArrayLike = 0.0) -> AnyMoments:
    """Return the moments of an infinite population after some time, by equation A1.

    Args:
        model: The landscape and the rates.
        generations: The time to cover, in generations.
        start: As for `Integrator`.

    Raises:
        ValueError: L is above `MAX_LOCI`, or a value is out of range.
    """
    integrator = Integrator(model, start)
    integrator.advance(generations)
    return integrator._moments()


@overload
def stationary(model: Model, *, start: ArrayLike = ...) -> Moments: ...
@overload
def stationary(model: potts.Model, *, start: ArrayLike = ...) -> potts.Moments: ...
def stationary(model: AnyModel, *, start: ArrayLike = 0.5) -> AnyMoments:
    """Return the moments of the stationary state that equation A1 reaches.

    Args:
        model: The landscape and the rates.
        start: As for `Integrator`. Without fields, χ_i = 0 stays put even where it is unstable.

    Raises:
        ArithmeticError: The population never settles.
        ValueError: L is above `MAX_LOCI`, or a value is out of range.
    """
    integrator = Integrator(model, start)
    integrator._come_to_rest()
    return integrator._moments()


def warm_up() -> None:
    """Compile or load the kernels."""
    evolve(Model.ring(L=3, f=0.1, mu=0.1, r=0.1, rho=0.5), 1)
