"""The closure's error, estimated by its distance from closures that assume less."""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.closure._error.assessment import MIXTURE, ORDER_3, WINDOW, Assessment, Check
from qlecore.closure._gaussian.states import Start, start_state
from qlecore.closure._refined.bases import ComparableEquations
from qlecore.closure._refined.mixture import MAX_LOCI_MIXTURE, MixtureEquations, is_uniform
from qlecore.closure._refined.third_order import MAX_LOCI_ORDER_3, ThirdOrderEquations
from qlecore.closure._refined.window import WindowEquations
from qlecore.closure._solvers.path import RUNNING, UNBOUNDED, UNPHYSICAL
from qlecore.closure._solvers.stepper import Accuracy, Stepper, typical_rate
from qlecore.model import MAX_LOCI, Model, checked_model

_CLASSES, _CLASSES_ON_A_UNIFORM_RING = 8, 16
# On a uniform ring, pairs further apart than this count as alike, so that L costs nothing.
_REACH = 48
_ROUGH = Accuracy(tolerance=3e-3, order=3, stillness=2e-4)
# Rough steps can stray out of range where the solution only grazes its edge.
_TO_CONFIRM_A_BREAKDOWN = Accuracy(tolerance=1e-5, order=4, stillness=2e-4)
# What still creeps after this many of its own time scales no longer changes the error.
_TIME_SCALES_TO_REST = 150
_MOST_STEPS_FROM_REST = 200
# On a uniform ring up to this length order 3 is quick; from there on the window covers it.
_SHORT_RING = 12
# The window describes an endless ring, so it is compared with the closure on at least this many.
_LONG_RING = 32
# Correlations and means below these are as good as zero.
_NEGLIGIBLE_CORRELATION, _NEGLIGIBLE_MEAN = 1e-6, 0.01

# Work that pauses between steps, and gives rows by distance or the cause of a breakdown.
_Solving = Generator[None, None, Floats | str]


def error_estimate(
    model: Model, generations: float | None = None, *, start: Start | None = None
) -> float:
    """Return about the ε (equation 6) of equations 4 and 5 against an infinite population.

    It is infinite if a closure breaks down, and NaN if L is too large for any check. `assess`
    takes the same arguments, and says why and where the estimate is blind.

    Args:
        model: The landscape and the rates.
        generations: The time of the prediction; None is the stationary state.
        start: As for `evolve` and `stationary`, with their defaults of 0 and 0.5.

    >>> model = Model.ring(L=50, f=0.028, mu=0.0294, r=0.112, rho=0.6)
    >>> round(error_estimate(model), 1)
    0.3
    """
    return assess(model, generations, start=start).error


def assess(
    model: Model,
    generations: float | None = None,
    *,
    start: Start | None = None,
    max_loci: int = MAX_LOCI,
) -> Assessment:
    """Return the estimated error of `evolve` or `stationary`, with a verdict and its reason.

    Args:
        model: The landscape and the rates.
        generations: The time of the prediction; None is the stationary state.
        start: As for those two, with their defaults of 0 and 0.5.
        max_loci: Leave out the checks that take seconds, order 3 and the mixture, if L is larger. A
            ring is checked at any L.

    >>> assess(Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)).verdict
    'trust'
    """
    *_, assessment = filter(
        None, assess_in_steps(model, generations, start=start, max_loci=max_loci)
    )
    return assessment


def assess_in_steps(
    model: Model,
    generations: float | None = None,
    *,
    start: Start | None = None,
    max_loci: int = MAX_LOCI,
) -> Iterator[Assessment | None]:
    """Do the work of `assess` a step at a time: yield None after each, and last the result.

    The iterator can be dropped at any point.

    Args:
        model: The landscape and the rates.
        generations: The time of the prediction; None is the stationary state.
        start: As for `assess`.
        max_loci: As for `assess`.

    Raises:
        ValueError: A value is out of range. This is raised at once, before the first step.
    """
    if generations is not None:
        generations = checks.number("generations", generations, 0)
    if start is None:
        start = 0.5 if generations is None else 0.0
    rows = start_state(start, checked_model(model).L)
    return _Comparison(model, generations, rows, checks.integer("max_loci", max_loci)).steps()


class _Comparison:
    def __init__(
        self, model: Model, generations: float | None, rows: Floats, max_loci: int
    ) -> None:
        self._model, self._generations, self._start = model, generations, rows
        self._order_3_limit = min(max_loci, MAX_LOCI_ORDER_3)
        self._mixture_limit = min(max_loci, MAX_LOCI_MIXTURE)

    def steps(self) -> Iterator[Assessment | None]:
        model = self._model
        if len(self._start) == 1 and not model.couplings.any():
            yield Assessment(exact=True)
            return
        self._rate = typical_rate(model)
        stand_in = self._mixture_limit < model.L and not is_uniform(model, self._start)
        if stand_in and not self._take_uniform_ring():
            left_out = self._too_long(ORDER_3, self._order_3_limit)
            yield Assessment(checks=(left_out, self._too_long(MIXTURE, self._mixture_limit)))
            return

        model, start = self._model, self._start
        closure = yield from self._solve(MixtureEquations.for_start(model, 1, start, _REACH), start)
        if isinstance(closure, str):
            yield Assessment(breakdown=closure)
            return
        uniform = is_uniform(model, start)
        window = yield from self._check_window(closure if uniform else None)
        if uniform and window and model.L > _SHORT_RING:
            order_3 = Check(ORDER_3, None, "the window covers it on a long uniform ring")
        elif self._order_3_limit < model.L:
            order_3 = self._too_long(ORDER_3, self._order_3_limit)
        else:
            refined = yield from self._solve(ThirdOrderEquations(model), start)
            order_3 = _check(ORDER_3, model.L, closure, refined)
        classes = _CLASSES_ON_A_UNIFORM_RING if uniform else _CLASSES
        mixture = MixtureEquations.for_start(model, classes, start, _REACH)
        if uniform and self._generations is None:
            # There is no pattern of domains to find, so the way to rest can be cut short.
            refined = yield from self._solve(mixture, closure, _MOST_STEPS_FROM_REST)
        else:
            refined = yield from self._solve(mixture, start)
        unbiased = bool(np.abs(closure[0]).max() < _NEGLIGIBLE_MEAN)
        yield Assessment(
            checks=(order_3, _check(MIXTURE, model.L, closure, refined), *window),
            blind=unbiased and model.L > 3 and not window,
            as_one_domain=stand_in,
        )

    def _uniform_start(self) -> Floats:
        """Return independent loci that are as polarised as the start, but all one way."""
        return np.full((1, self._model.L), math.sqrt(np.mean(self._start[0] ** 2)))

    def _take_uniform_ring(self) -> bool:
        """Let a uniform circular ring stand in for a long ring or chain, if this is one."""
        if not _has_window(self._model):
            return False
        self._start = self._uniform_start()
        self._model = _circular_ring(self._model, self._model.L)
        return True

    def _check_window(self, closure: Floats | None) -> Generator[None, None, tuple[Check, ...]]:
        """Compare uniform states, whatever domains there are; `closure` if it is such a state."""
        model, start = self._model, self._uniform_start()
        if not _has_window(model) or model.L == 3:  # order 3 is exact for three loci
            return ()
        if len(self._start) > 1 and self._generations is not None:
            return ()  # it cannot start from correlated loci
        uniform: Floats | str | None = closure
        if uniform is None or model.L < _LONG_RING:
            model = _circular_ring(model, max(model.L, _LONG_RING))
            equations = MixtureEquations(model, 1, uniform=True, reach=_REACH)
            uniform = yield from self._solve(equations, start)
        if isinstance(uniform, str):
            return ()
        window = WindowEquations(model)
        if self._generations is None and start.any():
            # Where Newton's method fails, following time still serves.
            with suppress(ArithmeticError, np.linalg.LinAlgError):
                return (_check(WINDOW, model.L, uniform, window.stable_rows()),)
        return (_check(WINDOW, model.L, uniform, (yield from self._solve(window, start))),)

    def _solve(
        self, equations: ComparableEquations, start: Floats, most_steps: float = math.inf
    ) -> _Solving:
        end = _TIME_SCALES_TO_REST / self._rate if self._generations is None else self._generations
        for accuracy in (_ROUGH, _TO_CONFIRM_A_BREAKDOWN):
            stepper = Stepper(equations, equations.state_from(start), accuracy, end, self._rate)
            steps = 0
            while stepper.status == RUNNING and steps < most_steps:
                stepper.step()
                steps += 1
                yield None
            if stepper.status != UNPHYSICAL:
                break
        else:
            return equations.breakdown_cause(stepper.state) or UNBOUNDED
        rows = equations.rows_of(stepper.state)
        return np.pad(rows, ((0, equations.model.L // 2 + 1 - len(rows)), (0, 0)), mode="edge")

    def _too_long(self, name: str, limit: int) -> Check:
        return Check(name, None, f"it takes at most {limit} loci")


def _check(name: str, L: int, closure: Floats, refined: Floats | str) -> Check:
    if isinstance(refined, str):
        return Check(name, math.inf, refined)
    scale = max(_pair_norm(refined, L), _NEGLIGIBLE_CORRELATION)
    return Check(name, _pair_norm(closure - refined, L) / scale)


def _pair_norm(rows: Floats, L: int) -> float:
    """Return √(Σ_{i<j} χ_ij²/L). For even L the last row holds each pair twice."""
    squares = (rows[1:] ** 2).mean(axis=1)
    return math.sqrt(squares.sum() - (0 if L % 2 else squares[-1] / 2))


def _circular_ring(ring: Model, L: int) -> Model:
    rho = ring.rho ** ring.gaps[0]
    return Model.ring(L=L, f=ring.couplings[0, 1], mu=ring.mu, r=ring.r, rho=rho)


def _has_window(model: Model) -> bool:
    """Whether the model is a ring, or a chain that is mostly bulk, of like bonds and gaps."""
    if model.L < 3 or model.fields.any() or np.ptp(model.gaps):
        return False
    bonds, closing = model.couplings.diagonal(1), model.couplings[0, -1]
    ends_fit = closing == bonds[0] or (closing == 0 and model.L > _SHORT_RING)
    return (
        bool(bonds[0] > 1e-100 and not np.ptp(bonds) and ends_fit) and model.couples_only_neighbours
    )
