"""A solution in time by extrapolated steps, for any closure whose state is one vector."""

from typing import Generic, TypeVar

from qlecore.arrays import Floats
from qlecore.closure._solvers.path import RUNNING, Operator, Path
from qlecore.closure._solvers.stepper import Accuracy, Stepper, StiffEquations

Equations = TypeVar("Equations", bound=StiffEquations)


class ExtrapolatedPath(Path, Generic[Equations]):
    """No step passes the time `end`, so that the state there is not interpolated."""

    steps_a_round, rounds = 5, 40

    def __init__(
        self, equations: Equations, state: Floats, rate: float, accuracy: Accuracy, end: float
    ) -> None:
        self._accuracy, self._end = accuracy, end
        self._begin(equations, state, rate)

    def _begin(self, equations: Equations, state: Floats, rate: float) -> None:
        self._equations = equations
        self._stepper = Stepper(equations, state, self._accuracy, self._end, rate)
        self._status, self._step, self._ahead = self._stepper.status, 0.0, 0.0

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
        return lambda change: change / (1 + weight * self.slow_rate)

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
        return vectors * self._stepper.state.nbytes
