"""Names that release 0.1 had here. New code uses `qlecore.averaging` and `Model`."""

from qlecore import averaging
from qlecore.averaging import ring_matrix
from qlecore.model import Model

__all__ = ["BATCHES", "BatchMeans", "TimeAverage", "is_uniform_ring", "mean_fitness", "ring_matrix"]

BATCHES = 64
mean_fitness = Model.mean_fitness


class BatchMeans(averaging.TimeAverage):
    def __init__(self, length: int) -> None:
        super().__init__(blocks=BATCHES)


class TimeAverage(averaging.MomentAverage):
    def __init__(self, model: Model, length: int) -> None:
        super().__init__(model)


def is_uniform_ring(model: Model) -> bool:
    return model.is_uniform_ring
