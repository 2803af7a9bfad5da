"""A solution of a refined closure, followed in time by extrapolated steps."""

import numpy as np

from qlecore.arrays import Floats
from qlecore.closure._gaussian.path import means_preconditioner
from qlecore.closure._refined.bases import RefinedEquations
from qlecore.closure._solvers.path import RUNNING, Operator, Path
from qlecore.closure._solvers.stepper import Accuracy, Stepper, typical_rate
from qlecore.model import Model
from qlecore.moments import Moments


class StiffPath(Path):
    """No step passes the time `end`, so that the state there is not interpolated."""

    steps_a_round, rounds = 5, 40

    def __init__(
        self, equations: RefinedEquations, rows: Floats, accuracy: Accuracy, end: float
    ) -> None:
        self._accuracy, self._end = accuracy, end
        self._begin(equations, equations.state_from(rows), typical_rate(equations.model))

    def _begin(self, equations: RefinedEquations, state: Floats, rate: float) -> None:
        self._equations, self.difference_spacing = equations, equations.difference_spacing
        self._stepper = Stepper(equations, state, self._accuracy, self._end, rate)
        self._status, self._step, self._ahead = self._stepper.status, 0.0, 0.0

    def restart(self, state: Floats) -> None:
        equations = self._equations.suited_to(state)
        self._begin(equations, equations.state_from(state), self.slow_rate)

    def change_model(self, model: Model) -> None:
        self._begin(*self._equations.changed_to(model, self.state()), typical_rate(model))

    def _step_on(self, duration: float, max_steps: int | None) -> None:
        for _ in range(max_steps or 1):
            self._stepper.step()
            self._status, self._step = self._stepper.status, self._stepper.length
            self._ahead += self._step
            if self._status != RUNNING:
                break

    def _state_at(self, before_end: float) -> Floats:
        stepper = self._stepper
        if before_end <= 0 or stepper.last is None:
            return stepper.state
        return stepper.before + stepper.last.change_at(1 - before_end / self._step)

    def means(self) -> Floats:
        return np.resize(self.state()[: self.mean_count], self._equations.model.L).clip(-1, 1)

    def moments_of(self, state: Floats) -> Moments:
        return self._equations.moments_of(state)

    def breakdown_cause(self, state: Floats) -> str | None:
        return self._equations.breakdown_cause(state)

    def rhs(self, state: Floats) -> Floats:
        return self._equations.rhs(state)

    def preconditioner(self, state: Floats, weight: float) -> Operator:
        equations, count = self._equations, self.mean_count
        # Selection damps about this fast, which matters once the linear terms are slower.
        step = weight / (1 + weight * self.slow_rate)
        solve_means = self._means_preconditioner(state, weight)

        def precondition(change: Floats) -> Floats:
            result = equations.implicit_change(change, step) / weight
            result[:count] = solve_means(change[:count])
            return result

        return precondition

    def _means_preconditioner(self, state: Floats, weight: float) -> Operator:
        equations = self._equations
        if self.mean_count > 1:
            return means_preconditioner(equations.system, equations.rows_of(state), weight)[0]
        nudge = np.zeros_like(state)
        nudge[0] = 1e-3 * abs(state[0]) + 1e-30
        growth = (self.rhs(state + nudge)[0] - self.rhs(state)[0]) / nudge[0]
        return lambda change: change / (1 + weight * abs(growth))

    @property
    def mean_count(self) -> int:
        return self._equations.mean_count

    @property
    def slow_rate(self) -> float:
        return self._stepper.rate

    @property
    def fastest_rate(self) -> float:
        # Steps leap over recombination.
        return self.slow_rate

    @property
    def nbytes(self) -> int:
        vectors = self._accuracy.order + 5
        return vectors * self._stepper.state.nbytes + sum(p.nbytes for p in self._equations.system)
