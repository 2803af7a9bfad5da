"""A solution of the closure for any number of alleles, followed in time by extrapolated steps."""

from numpy.typing import ArrayLike

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.closure._potts.equations import PottsEquations
from qlecore.closure._solvers.extrapolated_path import ExtrapolatedPath
from qlecore.closure._solvers.path import Operator
from qlecore.closure._solvers.stepper import Accuracy
from qlecore.potts.alleles import contrasts


class PottsPath(ExtrapolatedPath[PottsEquations]):
    # The right-hand side is a quartic, for which the difference is exact at any spacing.
    difference_spacing = 0.1

    def __init__(
        self, model: potts.Model, start: ArrayLike | potts.Moments, accuracy: Accuracy, end: float
    ) -> None:
        equations = PottsEquations(model)
        super().__init__(equations, equations.state_from(start), equations.slow_rate, accuracy, end)

    def restart(self, state: ArrayLike | potts.Moments) -> None:
        self._begin(self._equations, self._equations.state_from(state), self.slow_rate)

    def change_model(self, model: potts.Model) -> None:
        equations = PottsEquations(model, self._equations)
        self._begin(equations, self.state(), equations.slow_rate)

    def means(self) -> Floats:
        return self._equations.frequencies_of(self.state())

    def moments_of(self, state: Floats) -> potts.Moments:
        return self._equations.moments_of(state)

    def _means_preconditioner(self, state: Floats, weight: float) -> Operator:
        from scipy.linalg import lu_factor, lu_solve

        Q = contrasts(self._equations.model.alleles)
        matrix = -weight * self._equations.jacobian_of_means(state)
        matrix.flat[:: len(matrix) + 1] += 1
        factors = lu_factor(matrix, check_finite=False)

        def solve(change: Floats) -> Floats:
            by_locus = change.reshape(-1, len(Q))
            solved = lu_solve(factors, (by_locus @ Q).ravel(), check_finite=False)
            # Nothing moves a locus's sum, so that part passes as it is.
            sums = by_locus.mean(axis=1, keepdims=True)
            return (solved.reshape(-1, len(Q) - 1) @ Q.T + sums).ravel()

        return solve

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._equations.nbytes
