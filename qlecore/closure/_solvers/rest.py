"""Following a closure until it comes to rest.

A root finder could land on any stationary state, so time is followed all the way. The path's own
steps finish most cases. What still creeps after them (a wall, a critical point, r far above f) goes
on by BDF2, whose steps grow without limit, solved by Newton's method with matrix-free GMRES.
"""

import numpy as np

from qlecore.arrays import Floats
from qlecore.closure._solvers.path import Path
from qlecore.errors import ClosureBreakdown

_IMPLICIT_STEPS = 3000
# At rest means moving this much slower than selection and mutation act.
_REST = 1e-13
_NO_RATE = 1e-30
# An implicit step may err by this much, and by this share of its own length. The share keeps
# steps short enough to follow a slow instability, which long implicit steps would damp.
_TOLERANCE, _SHARE = 1e-4, 0.05

# The last few states, each after its time.
Recent = list[tuple[float, Floats]]


def state_at_rest(path: Path) -> Floats:
    """Return the state at rest, or raise ClosureBreakdown."""
    recent: Recent = [(0.0, path.state())]
    gauge = _Gauge(path)
    for steps in [path.steps_a_round] * path.rounds + [1, 1]:
        time = recent[-1][0]
        try:
            time += path.take_steps(steps)
        except ClosureBreakdown as breakdown:
            raise path.breakdown(time + breakdown.time, breakdown.cause) from None
        recent = _extended(recent, time, path.state())
        state = recent[-1][1]
        if gauge.at_rest(recent):
            return state
        if path.is_still:
            if not _NO_RATE < gauge.rate < 1e-3 * path.fastest_rate:
                return state
            # Recombination so much faster hides what selection still does in its rounding.
            recent = [(time * share, state) for share in (0.8, 0.9, 1.0)]
            break
    return _follow_by_bdf2(path, recent, gauge)


def _extended(recent: Recent, time: float, state: Floats, length: int = 0) -> Recent:
    """Return the last three states, padded to one shape."""
    length = max(length, len(state), len(recent[-1][1]))
    return [(when, _padded(each, length)) for when, each in [*recent[-2:], (time, state)]]


def _padded(state: Floats, length: int) -> Floats:
    missing = length - len(state)
    return np.concatenate((state, np.zeros((missing, *state.shape[1:])))) if missing else state


class _Gauge:
    """Measures changes of state: correlations as they are, means against their own size."""

    def __init__(self, path: Path) -> None:
        self.rate = path.slow_rate + _NO_RATE
        self._mean_count = path.mean_count
        self._mean_scale = self._least_scale = 1e-50

    def size(self, change: Floats) -> float:
        sizes = np.abs(change).ravel()
        sizes[: self._mean_count] /= self._mean_scale
        return float(sizes.max())

    def _largest_mean(self, state: Floats) -> float:
        return float(np.abs(state.ravel()[: self._mean_count]).max(initial=0))

    def at_rest(self, recent: Recent) -> bool:
        (before, old), (now, new) = recent[-2:]
        largest = self._largest_mean(new)
        # Means that have fallen a thousandfold are on their way to zero.
        self._least_scale = max(self._least_scale, 1e-3 * largest, 1e-3 * self._largest_mean(old))
        self._mean_scale = max(largest, self._least_scale)
        # Over a very short span, motion hides in rounding.
        span = self.rate * (now - before)
        return span > 0.01 and self.size(new - old) <= _REST * span


def _follow_by_bdf2(path: Path, recent: Recent, gauge: _Gauge) -> Floats:
    step = recent[-1][0] - recent[-2][0]
    for _ in range(_IMPLICIT_STEPS):
        (t0, y0), (t1, y1), (t2, y2) = recent
        time = t2 + step
        speed = (y2 - y1) / (t2 - t1)
        bend = (speed - (y1 - y0) / (t1 - t0)) / (t2 - t0)
        predicted = y2 + step * (speed + (time - t1) * bend)
        weight = step * (time - t1) / (time - t1 + step)
        known = y2 + (step - weight) * speed

        noise = 1e-11 + 0.02 * _REST * gauge.rate * step
        allowed = min(_TOLERANCE, _SHARE * gauge.size(predicted - y2)) + noise
        state = _solve_step(path, known, weight, predicted, gauge, allowed)
        if state is None:
            step /= 4
            continue
        error = gauge.size(state - predicted) * weight / (weight + time - t0) / allowed
        step *= min(2.0, max(0.2, 0.8 * (error + 1e-9) ** (-1 / 3)))
        if error > 1:
            continue
        if cause := path.breakdown_cause(state):
            raise path.breakdown(time, cause)
        recent = _extended(recent, time, state, path.length_for(state))
        if gauge.at_rest(recent):
            return state
    raise path.breakdown(recent[-1][0], "it was still changing and may never settle")


def _solve_step(
    path: Path, known: Floats, weight: float, guess: Floats, gauge: _Gauge, allowed: float
) -> Floats | None:
    """Solve state = known + weight × rhs(state), or return None if Newton's method fails."""
    from scipy.sparse.linalg import LinearOperator, gmres

    state, stiffness = guess, weight * gauge.rate
    precondition = path.preconditioner(guess, weight)

    def apply(vector: Floats) -> Floats:
        direction = vector.reshape(state.shape)
        if stiffness < 1e4:
            spacing = 1e-7 / max(float(np.abs(vector).max()), 1e-200)
            derivative = (path.rhs(state + spacing * direction) - speed) / spacing
        else:
            derivative = _exact_derivative(path, state, direction)
        return precondition(direction - weight * derivative).ravel()

    operator = LinearOperator((state.size,) * 2, apply, dtype=np.float64)
    for _ in range(6):
        speed = path.rhs(state)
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


def _exact_derivative(path: Path, state: Floats, direction: Floats) -> Floats:
    """Return Jacobian × direction, by a difference that is exact for a quartic."""
    spacing = path.difference_spacing / max(float(np.abs(direction).max()), 1e-200)
    near, far = (
        path.rhs(state + reach * direction) - path.rhs(state - reach * direction)
        for reach in (spacing, 2 * spacing)
    )
    return (8 * near - far) / (12 * spacing)
