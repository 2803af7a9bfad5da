"""What the refined closures share: each starts from, and gives, the rows of `_gaussian`."""

from abc import abstractmethod

from qlecore.arrays import Floats
from qlecore.closure._gaussian.rhs import System
from qlecore.closure._gaussian.states import breakdown_cause, moments_of
from qlecore.closure._solvers.stepper import StiffEquations
from qlecore.model import Model
from qlecore.moments import Moments


class ComparableEquations(StiffEquations):
    """Equations whose solution can be set beside that of equations 4 and 5."""

    model: Model

    @abstractmethod
    def state_from(self, rows: Floats) -> Floats:
        """Return the state with these means and covariances by distance, and nothing more."""

    @abstractmethod
    def rows_of(self, state: Floats) -> Floats:
        """Return the population's means and covariances by distance."""

    def moments_of(self, state: Floats) -> Moments:
        return moments_of(self.rows_of(state))

    def breakdown_cause(self, state: Floats) -> str | None:
        return breakdown_cause(self.rows_of(state))


class RefinedEquations(ComparableEquations):
    """Equations that the user can pick in place of 4 and 5, to which `system` belongs."""

    system: System
    difference_spacing: float

    @abstractmethod
    def changed_to(self, model: Model, state: Floats) -> tuple["RefinedEquations", Floats]:
        """Return the equations of another model, and the same population as their state."""

    @abstractmethod
    def suited_to(self, rows: Floats) -> "RefinedEquations":
        """Return equations of the same model that can start from these rows."""
