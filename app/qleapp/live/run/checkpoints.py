"""Earlier states of a population, from which a rewind replays."""

import copy
from typing import NamedTuple

from qleapp.live.scheduling.admission import CHECKPOINT_BYTES
from qlecore.closure.prediction import Prediction
from qlecore.population import Population, PopulationState

_MOST = 24


class Checkpoint(NamedTuple):
    generation: int
    changes_made: int  # changes of the script that it includes
    state: PopulationState
    prediction: Prediction


class Checkpoints:
    """Spread evenly over the run. A population too large for any replays from its start."""

    def __init__(self) -> None:
        self._kept: list[Checkpoint] = []
        self._spacing = 100

    def offer(
        self, population: Population, prediction: Prediction, generation: int, changes_made: int
    ) -> None:
        last = self._kept[-1].generation if self._kept else 0
        if generation < last + self._spacing:
            return
        # Each holds on to a model too, whose matrices outweigh a small population.
        size = population.nbytes + 2 * population.model.couplings.nbytes + prediction.nbytes
        room = min(_MOST, CHECKPOINT_BYTES // size)
        if room < 2:
            return
        while len(self._kept) >= room:
            del self._kept[::2]
            self._spacing = max(self._spacing, generation // room)
        self._kept.append(
            Checkpoint(generation, changes_made, population.snapshot(), copy.deepcopy(prediction))
        )

    def latest(self, generation: int) -> Checkpoint | None:
        return next((kept for kept in reversed(self._kept) if kept.generation <= generation), None)

    def drop_after(self, generation: int) -> None:
        self._kept = [kept for kept in self._kept if kept.generation <= generation]
