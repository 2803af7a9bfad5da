"""Dormand and Prince's Runge-Kutta 5(4) step, compiled, for the closure and the exact solver.

A state is an array of rows, of which 0 to `width` are in use. `work` stacks nine states: the rates
of change at the seven stages, then the states at both ends of the step. The caller judges the
error, since each solver has a norm of its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qlecore._compiled.jit import entry
from qlecore._compiled.rows import clear, copy, inner, never_inline, pasted, read_only
from qlecore.arrays import Floats

_STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_INTERPOLANT = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)

# The last stage is the new state, so its rate of change also starts the next step.
END_RATE, BEGIN, END = 6, 7, 8
WORK_STATES = 9


def stepper_for(
    rhs: Callable[[Any, Floats, int, Floats], None], *, flush_below: float
) -> Callable[[Any, Floats, int, float], None]:
    """Return a kernel that tries one step of `rhs(system, state, width, out)` from work[BEGIN].

    Values smaller than `flush_below` are set to zero.
    """

    # Inlined, because numba cannot cache a kernel that closes over another.
    @pasted
    def try_step(system: Any, work: Floats, width: int, step: float) -> None:
        for stage in range(6):
            _combine(work, width, _STAGES[stage], step, flush_below, work[END])
            rhs(system, work[END], width, work[stage + 1])

    return try_step


@inner
def begin_step(work: Floats, width: int) -> None:
    """Make the end of the last step the beginning of the next."""
    for d in range(width + 1):
        copy(work[BEGIN, d], work[END, d], work.shape[2])
        copy(work[0, d], work[END_RATE, d], work.shape[2])


@inner
def error_row(out: Floats, work: Floats, d: int, step: float) -> None:
    """Write the estimated error of row d in the step just tried."""
    _sum_stages(out, work, d, _ERROR, step)


@inner
def resized(step: float, error: float, safety: float, most_growth: float) -> float:
    """Return the step to try after one whose error was `error` times what is allowed."""
    return step * min(most_growth, max(0.2, safety * error**-0.2))


def interpolate(
    work: Floats, width: int, step: float, fraction: float, *, flush_below: float
) -> Floats:
    """Return rows 0 to `width` of the state part of the way through the last step."""
    state = np.empty((width + 1, work.shape[2]))
    _interpolate(work, width, step, fraction, flush_below, np.empty(7), state)
    return state


@entry
def _interpolate(
    work: Floats,
    width: int,
    step: float,
    fraction: float,
    flush_below: float,
    weights: Floats,
    out: Floats,
) -> None:
    rest, square = 1 - fraction, fraction * fraction
    for stage in range(len(weights)):
        blend = (1 + 2 * rest) * _STAGES[5, stage] + rest * rest * _INTERPOLANT[stage]
        weights[stage] = square * blend
    weights[0] += fraction * (rest * rest)
    weights[6] -= square * rest
    _combine(work, width, read_only(weights), step, flush_below, out)


@inner
def _sum_stages(total: Floats, work: Floats, d: int, weights: Floats, step: float) -> None:
    never_inline()
    clear(total)
    # Over len(weights) and not 7, or the loop within would be compiled seven times.
    for stage in range(len(weights)):
        if weights[stage] != 0:
            weight, row = step * weights[stage], work[stage, d]
            for i in range(len(total)):
                total[i] += weight * row[i]


@inner
def _combine(
    work: Floats, width: int, weights: Floats, step: float, flush_below: float, out: Floats
) -> None:
    """Write work[BEGIN] + step × Σ weights × the stages' rates of change."""
    never_inline()
    for d in range(width + 1):
        total, begin = out[d], work[BEGIN, d]
        _sum_stages(total, work, d, weights, step)
        for i in range(len(total)):
            value = begin[i] + total[i]
            total[i] = 0.0 if abs(value) < flush_below else value
