"""The closure with drift, as it follows a run: the paths of the band."""

from typing import Self

import numpy as np

from qleapp.live.history import BandRow
from qleapp.live.needs import TWO_ALLELES
from qleapp.live.run.follower import Follower, Position
from qleapp.live.run.follower import Goal as Goal
from qleapp.live.script import Change, Script
from qleapp.live.traces import TRACES
from qlecore.closure import Band

BAND_NEEDS = (TWO_ALLELES,)
_SEED = 1  # The band has a seed of its own, so that it is the same for every population.
# A short genome gets more paths for the same work.
_FEWEST_PATHS, _MOST_PATHS, _LOCI_OF_ALL_PATHS = 64, 512, 3200


class _OfThePaths(Position[BandRow]):
    def __init__(self, script: Script) -> None:
        super().__init__(script)
        count = min(max(_LOCI_OF_ALL_PATHS // script.opening.L, _FEWEST_PATHS), _MOST_PATHS)
        self.ensemble = script.first_paths(count, _SEED)

    def copy(self) -> Self:
        other = super().copy()
        other.ensemble = self.ensemble.copy()
        return other

    def evolve(self, generations: int) -> None:
        self.ensemble.evolve(generations)
        self.generation += generations
        if self.settings.on_ring:
            self.correlations.add(self.ensemble.by_distance()[:, 1:], generations)

    def row(self) -> BandRow:
        ensemble, settings = self.ensemble, self.settings
        measured = {
            trace.quantity: values
            for trace in TRACES.values()
            if trace.of_paths and (values := trace.of_paths(ensemble, settings)) is not None
        }
        together = Band.of(np.column_stack(list(measured.values())))
        columns = zip(measured, np.transpose(together).tolist(), strict=True)
        bands = {quantity: Band(*three) for quantity, three in columns}
        if self.correlations:
            bands["correlation"] = Band.of(self.correlations.mean())
        drafts = ensemble.drafts
        broken = ensemble.broken / len(drafts)
        draft = float(drafts.mean())
        return BandRow(self.generation, bands, ensemble.doubt, draft, broken, ensemble.doubt_reason)

    def apply(self, script: Script, change: Change) -> None:
        script.apply(change.values, self.settings, self.ensemble)

    @property
    def seconds_per_generation(self) -> float:
        return self.ensemble.seconds_per_generation

    @property
    def nbytes(self) -> int:
        return self.ensemble.nbytes


class Paths(Follower[BandRow]):
    position_type = _OfThePaths
    subject = "The band"
