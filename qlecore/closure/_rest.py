"""Following the closure until it comes to rest.

A root finder could land on any stationary state, so time is followed all the way. Explicit steps
finish most cases. What still creeps after them (a wall, a critical point, r far above f) goes on
by BDF2, whose steps grow without limit, solved by Newton's method with matrix-free GMRES.
"""

from collections.abc import Callable

import numpy as np

from qlecore._types import Floats
from qlecore.closure._banded_path import BandedPath
from qlecore.closure._banded_rhs import System, banded_rhs, to_matrix
from qlecore.closure._banded_steps import selection_rate
from qlecore.closure._states import breakdown_cause, row_sizes
from qlecore.errors import ClosureBreakdown

_EXPLICIT_ROUNDS, _STEPS_A_ROUND = 40, 20
_IMPLICIT_STEPS = 3000
# At rest means moving this much slower than selection and mutation act.
_REST = 1e-13
_NO_RATE = 1e-30
# An implicit step may err by this much, and by this share of its own length. The share keeps
# steps short enough to follow a slow instability, which long implicit steps would damp.
_TOLERANCE, _SHARE = 1e-4, 0.05

History = list[tuple[float, Floats]]


def state_at_rest(path: BandedPath) -> Floats:
    """Return the state at rest, or raise ClosureBreakdown."""
    history: History = [(0.0, path.state())]
    gauge = _Gauge(path.system)
    for steps in [_STEPS_A_ROUND] * _EXPLICIT_ROUNDS + [1, 1]:
        time = history[-1][0]
        try:
            time += path.take_steps(steps)
        except ClosureBreakdown as breakdown:
            raise ClosureBreakdown(time + breakdown.time, breakdown.cause) from None
        history = _extended(history, time, path.state())
        state = history[-1][1]
        if gauge.at_rest(history):
            return state
        if path.is_still:
            if not _NO_RATE < gauge.rate < 1e-3 * path.fastest_rate:
                return state
            # Recombination so much faster hides what selection still does in its rounding.
            history = [(time * share, state) for share in (0.8, 0.9, 1.0)]
            break
    return _follow_by_bdf2(path, history, gauge)


def _extended(history: History, time: float, state: Floats, rows: int = 0) -> History:
    """Return the last three states, padded to one shape."""
    rows = max(rows, len(state), len(history[-1][1]))
    return [
        (when, np.pad(each, ((0, rows - len(each)), (0, 0))) if len(each) < rows else each)
        for when, each in [*history[-2:], (time, state)]
    ]


class _Gauge:
    """Measures changes of state: correlations as they are, means against their own size."""

    def __init__(self, system: System) -> None:
        self.rate = selection_rate(system) + system[3][0, 0] + _NO_RATE
        self._mean_scale = self._least_scale = 1e-50

    def size(self, change: Floats) -> float:
        sizes = row_sizes(change, len(change) - 1)
        sizes[0] /= self._mean_scale
        return float(sizes.max())

    def at_rest(self, history: History) -> bool:
        (before, old), (now, new) = history[-2:]
        largest = float(np.abs(new[0]).max())
        # Means that have fallen a thousandfold are on their way to zero.
        self._least_scale = max(self._least_scale, 1e-3 * largest, 1e-3 * np.abs(old[0]).max())
        self._mean_scale = max(largest, self._least_scale)
        # Over a very short span, motion hides in rounding.
        span = self.rate * (now - before)
        return span > 0.01 and self.size(new - old) <= _REST * span


def _follow_by_bdf2(path: BandedPath, history: History, gauge: _Gauge) -> Floats:
    step = history[-1][0] - history[-2][0]
    for _ in range(_IMPLICIT_STEPS):
        (t0, y0), (t1, y1), (t2, y2) = history
        time = t2 + step
        speed = (y2 - y1) / (t2 - t1)
        bend = (speed - (y1 - y0) / (t1 - t0)) / (t2 - t0)
        predicted = y2 + step * (speed + (time - t1) * bend)
        weight = step * (time - t1) / (time - t1 + step)
        known = y2 + (step - weight) * speed

        noise = 1e-11 + 0.02 * _REST * gauge.rate * step
        allowed = min(_TOLERANCE, _SHARE * gauge.size(predicted - y2)) + noise
        state = _solve_step(path.system, known, weight, predicted, gauge, allowed)
        if state is None:
            step /= 4
            continue
        error = gauge.size(state - predicted) * weight / (weight + time - t0) / allowed
        step *= min(2.0, max(0.2, 0.8 * (error + 1e-9) ** (-1 / 3)))
        if error > 1:
            continue
        if cause := breakdown_cause(state):
            raise ClosureBreakdown(time, cause)
        history = _extended(history, time, state, path.width_for(state) + 1)
        if gauge.at_rest(history):
            return state
    raise ClosureBreakdown(history[-1][0], "it was still changing and may never settle")


def _rhs(system: System, state: Floats) -> Floats:
    out = np.empty_like(state)
    banded_rhs(system, state, len(state) - 1, out)
    return out


def _solve_step(
    system: System, known: Floats, weight: float, guess: Floats, gauge: _Gauge, allowed: float
) -> Floats | None:
    """Solve state = known + weight × rhs(state), or return None if Newton's method fails."""
    from scipy.sparse.linalg import LinearOperator, gmres

    state, stiffness = guess, weight * gauge.rate
    precondition = _preconditioner(system, guess, weight)

    def apply(vector: Floats) -> Floats:
        direction = vector.reshape(state.shape)
        if stiffness < 1e4:
            spacing = 1e-7 / max(float(np.abs(vector).max()), 1e-200)
            derivative = (_rhs(system, state + spacing * direction) - speed) / spacing
        else:
            derivative = _exact_derivative(system, state, direction)
        return precondition(direction - weight * derivative).ravel()

    operator = LinearOperator((state.size,) * 2, apply, dtype=np.float64)
    for _ in range(6):
        speed = _rhs(system, state)
        residual = precondition(known - state + weight * speed)
        flat, failed = gmres(operator, residual.ravel(), rtol=3e-3, restart=40, maxiter=3)
        correction = flat.reshape(state.shape)
        size = gauge.size(correction)
        if failed or not np.abs(flat).max() < 0.5:
            return None
        state = state + correction
        # What Newton's method leaves is about stiffness × size².
        if size * min(1.0, 0.01 + 10 * stiffness * size) < 0.1 * allowed:
            return state
    return None


def _exact_derivative(system: System, state: Floats, direction: Floats) -> Floats:
    """Return Jacobian × direction, by a difference that is exact for the quartic rhs."""
    spacing = 0.1 / max(float(np.abs(direction).max()), 1e-200)
    near, far = (
        _rhs(system, state + reach * direction) - _rhs(system, state - reach * direction)
        for reach in (spacing, 2 * spacing)
    )
    return (8 * near - far) / (12 * spacing)


def _preconditioner(system: System, state: Floats, weight: float) -> Callable[[Floats], Floats]:
    """Invert 1 − weight × Jacobian roughly: means at fixed correlations, and each pair alone."""
    from scipy.linalg import lu_factor, lu_solve

    fields, couplings, _, decay = system
    mean, L = state[0], len(fields)
    cov = np.empty((L, L))
    to_matrix(state, len(state) - 1, cov)
    b = mean * (fields + couplings @ mean) + (couplings * cov).sum(axis=1)
    factors = lu_factor(np.diag(1 + weight * (2 * b + decay[0])) - weight * (cov @ couplings))
    b_far = b[(np.arange(len(state))[:, None] + np.arange(L)) % L]
    damping = 1 + weight * np.abs(decay[: len(state)] + 2 * (b + b_far))

    def precondition(change: Floats) -> Floats:
        result = change / damping
        result[0] = lu_solve(factors, change[0], check_finite=False)
        return result

    return precondition
