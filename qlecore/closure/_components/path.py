"""A solution by components, followed in time by extrapolated steps."""

from typing import Self

from qlecore.arrays import Floats
from qlecore.closure._components.equations import AsAWhole, ByClone, ComponentEquations
from qlecore.closure._components.form import Form
from qlecore.closure._solvers.extrapolated_path import ExtrapolatedPath
from qlecore.closure._solvers.path import Operator
from qlecore.closure._solvers.stepper import Accuracy, typical_rate
from qlecore.founders import Founders
from qlecore.model import Model
from qlecore.moments import Moments


class ComponentPath(ExtrapolatedPath[ComponentEquations]):
    # The equations divide by the frequencies of rare words, so a displacement must be small.
    difference_spacing = 1e-7
    steps_a_round, rounds = 20, 100

    @classmethod
    def as_a_whole(cls, form: Form, rows: Floats, accuracy: Accuracy, end: float) -> Self:
        state = form.from_rows(rows).ravel()
        return cls(AsAWhole(form), state, typical_rate(form.model), accuracy, end)

    @classmethod
    def by_clone(cls, form: Form, founders: Founders, accuracy: Accuracy, end: float) -> Self:
        equations = ByClone(form, founders.shares > 0)
        state = equations.state_from(founders.genomes, founders.shares)
        return cls(equations, state, typical_rate(form.model), accuracy, end)

    @property
    def closure_name(self) -> str:
        return self._equations.form.closure_name

    def restart(self, state: Floats) -> None:
        form = self._equations.form
        self._begin(AsAWhole(form), form.from_rows(state).ravel(), self.slow_rate)

    def change_model(self, model: Model) -> None:
        self._begin(*self._equations.changed_to(model, self.state()), typical_rate(model))

    def means(self) -> Floats:
        return self._equations.means(self.state())

    def moments_of(self, state: Floats) -> Moments:
        return self._equations.moments_of(state)

    def preconditioner(self, state: Floats, weight: float) -> Operator:
        return self._equations.form.preconditioner(weight, self.slow_rate)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._equations.form.nbytes
