"""The standard workloads."""

from typing import NamedTuple

from qlecore import Model, Population
from qlecore.arrays import Floats


class Workload(NamedTuple):
    name: str
    model: Model
    N: int

    def population(self, scheme: str = "continuous") -> Population:
        return Population(self.model, N=self.N, seed=1, scheme=scheme)


class Outcome(NamedTuple):
    seconds: float  # of CPU time, for a generation
    means: Floats  # χ_i at the end


def ring(L: int, mu: float) -> Model:
    return Model.ring(L=L, f=0.028, mu=mu, r=0.85, rho=0.6)


W1 = Workload("W1", ring(50, 0.03), 10_000)
W3 = Workload("W3", ring(500, 0.01), 100_000)
W4 = Workload(
    "W4",
    Model.random(L=15, field_sd=0.01, coupling_sd=0.01, mu=0.08, r=0.85, rho=0.6, seed=1),
    10_000,
)
