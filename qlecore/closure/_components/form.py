"""What a description of one component must offer, be it a set of windows or a Gaussian."""

from abc import ABC, abstractmethod
from typing import Self

from qlecore.arrays import Floats
from qlecore.chromosome.linkage import cutting_share
from qlecore.closure._solvers.path import Operator
from qlecore.model import Model


class Form(ABC):
    """Describes a group of genomes by an array of `shape` that is a sum over those genomes.

    So the arrays of two groups add up to that of both, and an array carries its group's weight.
    Methods that take `components` take a stack of such arrays.

    r: the rate of the outcrossings that can exchange anything, which alone end a clone.
    """

    shape: tuple[int, ...]
    closure_name: str

    def __init__(self, model: Model) -> None:
        self.model = model
        self.r = model.r * cutting_share(model.gaps, model.rho, model.circular)

    @abstractmethod
    def from_rows(self, rows: Floats) -> Floats:
        """Return the array of weight 1 for means and covariances stored by distance."""

    @abstractmethod
    def changed_to(self, model: Model, components: Floats) -> tuple[Self, Floats]:
        """Return the form for another model, and the same groups in it."""

    @abstractmethod
    def weight(self, component: Floats) -> float: ...

    @abstractmethod
    def own_change(self, components: Floats) -> tuple[Floats, Floats]:
        """Return the rates of change by mutation and selection at fixed weight, and each ⟨F⟩."""

    @abstractmethod
    def offspring(self, components: Floats) -> Floats:
        """Return each group after all its members have outcrossed with one another."""

    @abstractmethod
    def means(self, component: Floats) -> Floats:
        """Return χ_i, shape (L,), of a group whose weight is above 0."""

    @abstractmethod
    def covariances(self, component: Floats) -> Floats:
        """Return χ_ij, shape (L, L), of such a group."""

    @abstractmethod
    def breakdown_cause(self, population: Floats) -> str | None:
        """Say in plain words how the sum of all groups is unphysical, if it is."""

    @property
    @abstractmethod
    def decay(self) -> float:
        """A bound on the rates at which mutation and recombination wear its numbers away."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    def preconditioner(self, weight: float, slow_rate: float) -> Operator:
        """Return a rough inverse of 1 − weight × Jacobian for one flattened component."""
        return lambda change: change / (1 + weight * (slow_rate + self.decay))
