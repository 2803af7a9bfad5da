"""Runge-Kutta steps for the closure, with a band that follows the correlations."""

import numpy as np

from qlecore._compiled.jit import entry
from qlecore._compiled.rows import clear, inner, largest, never_inline, pasted
from qlecore._compiled.runge_kutta import (
    BEGIN,
    END,
    END_RATE,
    begin_step,
    error_row,
    resized,
    stepper_for,
)
from qlecore.arrays import Floats
from qlecore.closure._gaussian.rhs import Prepared, System, call_rhs, is_narrow
from qlecore.closure._gaussian.states import fill_row_sizes, worst_excess
from qlecore.closure._solvers.path import RUNNING, STILL, TINY, UNPHYSICAL

# Correlations below this share of the tolerance are left out of the band.
BAND_CUTOFF = 1e-3
_ROUNDING = 2e-16
# Of step × decay rate. The method damps up to 3.3.
_DAMPED = 3.0


@pasted
def _rhs(equations: Prepared, state: Floats, width: int, out: Floats) -> None:
    call_rhs(equations[0], equations[1], equations[2], state, width, out)


_try_step = stepper_for(_rhs, flush_below=TINY)


@entry
def take_steps(
    equations: Prepared,
    work: Floats,
    width: int,
    fresh: bool,
    trial: float,
    duration: float,
    tolerance: float,
    max_steps: int,
) -> tuple[int, int, float, float, float]:
    """Step on from work[END] until `duration` is passed, or `max_steps` are taken.

    `fresh` says that work[END_RATE] is out of date, and `trial` is the step to try first.
    Returns (status, width, time covered, last step, next trial).
    """
    _, system, room = equations
    L = work.shape[2]
    # `room` is free between two uses of the right-hand side.
    spare = room[L:]
    covered = step = 0.0
    cutoff = BAND_CUTOFF * tolerance
    sizes = room[: width + 1]
    fill_row_sizes(work[END], sizes)
    wanted = needed_width(system, sizes, cutoff, trial, spare)
    for _ in range(max_steps):
        begin_step(work, width)
        growth = 5.0
        while True:
            # The margin spares most steps a second try with a wider band.
            if fresh or wanted > width or _with_margin(system, wanted + 3) < width:
                old_width, width = width, _with_margin(system, wanted)
                for d in range(old_width + 1, width + 1):
                    clear(work[BEGIN, d])
                _rhs(equations, work[BEGIN], width, work[0])
                fresh = False
            step = trial
            _try_step(equations, work, width, step)
            error = _scaled_error(work, width, step, tolerance, spare[:L])
            trial = resized(step, error, 0.85, growth)
            if error <= 1:
                sizes = room[: width + 1]
                fill_row_sizes(work[END], sizes)
                wanted = needed_width(system, sizes, cutoff, step, spare)
                if wanted <= width:
                    break
                trial = step
            growth = 1.0
        covered += step
        trial = min(trial, _longest_damped_step(system, sizes))
        if worst_excess(work[END], sizes)[0] > 0:
            return UNPHYSICAL, width, covered, step, trial
        speeds = spare[: width + 1]
        fill_row_sizes(work[END_RATE], speeds)
        if _is_still(system, sizes, speeds):
            return STILL, width, covered, step, trial
        if covered >= duration:
            break
    return RUNNING, width, covered, step, trial


@inner
def _scaled_error(work: Floats, width: int, step: float, tolerance: float, row: Floats) -> float:
    """Return the error estimate of the step just tried, over what is allowed."""
    error = moved = size = mean_error = mean_size = 0.0
    for d in range(width + 1):
        error_row(row, work, d, step)
        error = max(error, largest(row))
        size = max(size, largest(work[END, d]))
        if d == 0:
            mean_error, mean_size = error, size
        moved = max(moved, step * largest(work[END_RATE, d]))
    if not np.isfinite(error + size + moved):
        return np.inf
    # An error below the motion lets the state come to rest, not jitter at the tolerance, and
    # one below the means follows their growth from however small a start.
    allowed = min(tolerance, 0.01 * moved + _ROUNDING * size) + TINY
    allowed_mean = min(1e-4, 0.1 * tolerance**0.5) * mean_size + 1e4 * TINY
    return max(error / allowed, mean_error / allowed_mean, 1e-10)


@inner
def _longest_damped_step(system: System, sizes: Floats) -> float:
    """Return a bound on the step, where the couplings are short enough for a narrow band.

    Left to the error alone, steps reach the edge of stability. Distant pairs then jitter above
    the cutoff, and the band grows to hold them.
    """
    fields, _, bands, decay = system
    reach = len(bands) - 1
    if reach == 0 or not is_narrow(reach + 3, reach, len(fields)):
        return np.inf
    # Equation 5 wears a pair down at its decay rate plus 2(b_i + b_j).
    b = selection_rate(system) * (sizes[0] * sizes[0] + largest(sizes[1:]))
    return _DAMPED / (largest(decay[len(sizes) - 1]) + 4 * (b + largest(fields)) + TINY)


@inner
def _with_margin(system: System, width: int) -> int:
    fields, _, bands, _ = system
    L, reach = len(fields), len(bands) - 1
    if reach == 0:
        return width
    return width + 3 if is_narrow(width + 3, reach, L) else L // 2


@entry
def needed_width(system: System, sizes: Floats, cutoff: float, step: float, room: Floats) -> int:
    """Return the last row that holds more than `cutoff`, or that CJC could raise past it.

    `room` must hold 2L numbers.
    """
    fields, _, bands, _ = system
    L, reach = len(fields), len(bands) - 1
    last = len(sizes) - 1
    while last > 0 and sizes[last] <= cutoff:
        last -= 1
    if reach == 0:
        return last
    if not is_narrow(max(last, reach), reach, L):
        return L // 2

    # Bounds on the diagonals of C, then of CJ, from the far left to the far right.
    C, CJ = room[: 2 * last + 1], room[L : L + 2 * (last + reach) + 1]
    clear(CJ)
    C[last] = 1.0
    for d in range(1, last + 1):
        C[last - d] = C[last + d] = sizes[d]
    for s in range(1, reach + 1):
        strength = largest(bands[s])
        for m in range(len(C)):
            CJ[m + reach - s] += strength * C[m]
            CJ[m + reach + s] += strength * C[m]
    for d in range(2 * last + reach, max(last, reach), -1):
        source = 0.0
        for m in range(min(len(C), len(CJ) - reach - d)):
            source += CJ[reach + d + m] * C[m]
        if source * step > cutoff:
            return min(d, L // 2)
    return max(last, reach)


@entry
def selection_rate(system: System) -> float:
    """Return a bound on |f_i + Σ_k f_ik χ_k|."""
    never_inline()
    fields, _, bands, _ = system
    rate = largest(fields)
    for d in range(1, len(bands)):
        rate += 2 * largest(bands[d])
    return rate


@inner
def _is_still(system: System, sizes: Floats, speeds: Floats) -> bool:
    """Whether the rate of change is down to rounding, that of its terms or of the fastest step."""
    fields, _, _, decay = system
    fastest = decay[0, 0]
    for d in range(1, len(sizes)):
        fastest = max(fastest, largest(decay[d]))
    rate = selection_rate(system)
    if speeds[0] > _ROUNDING * (20 * largest(fields) + (20 * rate + 4 * fastest) * sizes[0]):
        return False
    return largest(speeds[1:]) <= 20 * _ROUNDING * (rate + fastest * largest(sizes))
