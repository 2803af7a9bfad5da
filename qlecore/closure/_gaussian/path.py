"""A solution of equations 4 and 5, followed in time by compiled Runge-Kutta steps."""

import numpy as np

from qlecore._compiled.runge_kutta import END, WORK_STATES, interpolate
from qlecore.arrays import Floats
from qlecore.closure._gaussian import steps as stepping
from qlecore.closure._gaussian.rhs import System, banded_rhs, prepared, system_of, to_matrix
from qlecore.closure._gaussian.states import (
    Start,
    breakdown_cause,
    moments_of,
    row_sizes,
    start_state,
)
from qlecore.closure._solvers.path import LONGEST_STEP, RUNNING, TINY, Operator, Path
from qlecore.model import Model, checked_model
from qlecore.moments import Moments

# Numbers handled between two looks at Ctrl-C.
_CHUNK = 2_000_000


class BandedPath(Path):
    """Its states are rows by distance, shape (width + 1, L)."""

    # The right-hand side is a quartic, for which the difference is exact at any spacing.
    difference_spacing = 0.1
    steps_a_round, rounds = 20, 40

    def __init__(self, model: Model, start: Start, tolerance: float) -> None:
        self.tolerance = tolerance
        self.system = system_of(checked_model(model))
        self._work = np.zeros((WORK_STATES, model.L // 2 + 1, model.L))
        self.restart(start_state(start, model.L))

    def restart(self, state: Floats) -> None:
        """Go on from `state`, of shape (width + 1, L)."""
        self._width = len(state) - 1
        self._work[END, : len(state)] = state
        self._fresh = True
        self._status = RUNNING
        self._step = self._ahead = 0.0
        self._trial = 1 / self.fastest_rate

    def change_model(self, model: Model) -> None:
        state = self.state()
        self.system = system_of(model)
        self.restart(state)

    @property
    def mean_count(self) -> int:
        return self._work.shape[2]

    @property
    def slow_rate(self) -> float:
        return stepping.selection_rate(self.system) + self.system[3][0, 0]

    @property
    def fastest_rate(self) -> float:
        """A rough bound on how fast anything changes; never zero."""
        return stepping.selection_rate(self.system) + float(self.system[3].max()) + 1e-100

    @property
    def nbytes(self) -> int:
        return self._work.nbytes + sum(part.nbytes for part in self.system)

    def length_for(self, state: Floats) -> int:
        """Return the number of rows that another state of this model needs."""
        sizes = row_sizes(state, len(state) - 1)
        cutoff = stepping.BAND_CUTOFF * self.tolerance
        room = np.empty(2 * self.mean_count)
        return stepping.needed_width(self.system, sizes, cutoff, self._step, room) + 1

    def _step_on(self, duration: float, max_steps: int | None) -> None:
        self._status, self._width, covered, self._step, self._trial = stepping.take_steps(
            prepared(self.system),
            self._work,
            self._width,
            self._fresh,
            min(self._trial, LONGEST_STEP),
            duration,
            self.tolerance,
            max_steps or 1 + _CHUNK // (self._work[0].size + 1000),
        )
        self._fresh = False
        self._ahead += covered

    def _state_at(self, before_end: float) -> Floats:
        return self._rows_at(before_end, self._width)

    def _rows_at(self, before_end: float, width: int) -> Floats:
        if before_end <= 0:
            return self._work[END, : width + 1].copy()
        fraction = 1 - before_end / self._step
        return interpolate(self._work, width, self._step, fraction, flush_below=TINY)

    def means(self) -> Floats:
        return self._rows_at(self._ahead, 0)[0].clip(-1, 1)

    def moments_of(self, state: Floats) -> Moments:
        return moments_of(state)

    def breakdown_cause(self, state: Floats) -> str | None:
        return breakdown_cause(state)

    def rhs(self, state: Floats) -> Floats:
        out = np.empty_like(state)
        banded_rhs(self.system, state, len(state) - 1, out)
        return out

    def preconditioner(self, state: Floats, weight: float) -> Operator:
        """Invert 1 − weight × Jacobian roughly: means at fixed correlations, each pair alone."""
        solve_means, b = means_preconditioner(self.system, state, weight)
        L, decay = len(b), self.system[3]
        b_far = b[(np.arange(len(state))[:, None] + np.arange(L)) % L]
        damping = 1 + weight * np.abs(decay[: len(state)] + 2 * (b + b_far))

        def precondition(change: Floats) -> Floats:
            result = change / damping
            result[0] = solve_means(change[0])
            return result

        return precondition


def means_preconditioner(system: System, state: Floats, weight: float) -> tuple[Operator, Floats]:
    """Return the inverse of 1 − weight × the Jacobian of equation 4, and b = χg + w."""
    from scipy.linalg import lu_factor, lu_solve

    fields, couplings, _, decay = system
    mean, L = state[0], len(fields)
    cov = np.empty((L, L))
    to_matrix(state, len(state) - 1, cov)
    b = mean * (fields + couplings @ mean) + (couplings * cov).sum(axis=1)
    factors = lu_factor(np.diag(1 + weight * (2 * b + decay[0])) - weight * (cov @ couplings))
    return lambda change: lu_solve(factors, change, check_finite=False), b
