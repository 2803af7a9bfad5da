"""A solution of a refined closure, followed in time by extrapolated steps."""

import numpy as np

from qlecore.arrays import Floats
from qlecore.closure._gaussian.path import means_preconditioner
from qlecore.closure._refined.bases import RefinedEquations
from qlecore.closure._solvers.extrapolated_path import ExtrapolatedPath
from qlecore.closure._solvers.path import Operator
from qlecore.closure._solvers.stepper import Accuracy, typical_rate
from qlecore.model import Model
from qlecore.moments import Moments


class StiffPath(ExtrapolatedPath[RefinedEquations]):
    def __init__(
        self, equations: RefinedEquations, rows: Floats, accuracy: Accuracy, end: float
    ) -> None:
        rate = typical_rate(equations.model)
        super().__init__(equations, equations.state_from(rows), rate, accuracy, end)

    def _begin(self, equations: RefinedEquations, state: Floats, rate: float) -> None:
        super()._begin(equations, state, rate)
        self.difference_spacing = equations.difference_spacing

    def restart(self, state: Floats) -> None:
        equations = self._equations.suited_to(state)
        self._begin(equations, equations.state_from(state), self.slow_rate)

    def change_model(self, model: Model) -> None:
        self._begin(*self._equations.changed_to(model, self.state()), typical_rate(model))

    def means(self) -> Floats:
        return np.resize(self.state()[: self.mean_count], self._equations.model.L).clip(-1, 1)

    def moments_of(self, state: Floats) -> Moments:
        return self._equations.moments_of(state)

    def _means_preconditioner(self, state: Floats, weight: float) -> Operator:
        equations = self._equations
        if self.mean_count > 1:
            return means_preconditioner(equations.system, equations.rows_of(state), weight)[0]
        nudge = np.zeros_like(state)
        nudge[0] = 1e-3 * abs(state[0]) + 1e-30
        growth = (self.rhs(state + nudge)[0] - self.rhs(state)[0]) / nudge[0]
        return lambda change: change / (1 + weight * abs(growth))

    @property
    def nbytes(self) -> int:
        return super().nbytes + sum(part.nbytes for part in self._equations.system)
