"""What `qlecore.sweeps.averages` had. New code uses `qlecore.averaging` and `Model`."""

from qlecore import averaging
from qlecore.arrays import Floats
from qlecore.averaging import ring_matrix
from qlecore.model import Model
from qlecore.moments import Moments

__all__ = ["BATCHES", "BatchMeans", "TimeAverage", "is_uniform_ring", "mean_fitness", "ring_matrix"]

BATCHES = 64


class BatchMeans(averaging.TimeAverage):
    def __init__(self, length: int) -> None:
        super().__init__(blocks=BATCHES)

    def add(self, value: float | Floats) -> None:  # type: ignore[override]
        super().add(value)


class TimeAverage(averaging.MomentAverage):
    def __init__(self, model: Model, length: int) -> None:
        super().__init__(model)


def is_uniform_ring(model: Model) -> bool:
    return model.is_uniform_ring


def mean_fitness(model: Model, moments: Moments) -> float:
    return model.mean_fitness(moments)
