"""The phase diagram's heat map: the shipped one, or one simulated at a visitor's settings."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qleapp import phase_map
from qleapp.live.frame import BLANK, Picture
from qleapp.live.jobs.job import Job, Steps
from qleapp.live.needs import TWO_ALLELES, why_off
from qleapp.live.pictures import phase
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Reservation, run_bytes
from qleapp.live.settings import Settings
from qleapp.phase_map import PhaseMap

_STEP_SECONDS = 0.03
_THEORY_ALONE = "Theory alone, which overstates order at small y."


class HeatMap(Job):
    needs = (TWO_ALLELES,)
    _own: PhaseMap | None = None

    def start_or_cancel(self, settings: Settings) -> None:
        was_busy, self._own = self.busy, None
        self.cancel()
        if not was_busy:
            memory = self.jobs.admission.reserve(run_bytes(settings.N, settings.L), "A new map")
            self.start(self._simulate(settings, memory))

    def cancel(self) -> None:
        if self.busy:  # A half-finished map is discarded.
            self._own = None
        super().cancel()

    def picture(self, run: Run) -> Picture:
        if reason := why_off("The simulated map", run.settings, self.needs):
            return Picture({}, {"map_caption": f"{_THEORY_ALONE} {reason}", "recomputing": False})
        return phase.heat(self._own or phase_map.shipped(), run.settings.heat, self.busy)

    def _simulate(self, settings: Settings, held: Reservation) -> Steps:
        for grid in _recomputed(settings):
            if grid and self.busy:
                self._own = grid
            yield BLANK if grid else None


def _recomputed(settings: Settings) -> Iterator[PhaseMap | None]:
    """Simulate the map at the settings' ρ, N and L.

    Yield it after each cell, and None in between.
    """
    grid = phase_map.shipped()
    mine = {"rho": settings.rho, "N": settings.N, "L": settings.L}
    blank = np.full_like(grid.overlap, np.nan)
    grid = replace(grid, overlap=blank, closure_error=blank, parameters=grid.parameters | mine)
    yield grid
    # The cells come in random order, so that the picture takes shape long before it is complete.
    for index in np.random.default_rng(0).permutation(blank.size):
        row, column = divmod(int(index), len(grid.x))
        cell = phase_map.measure_cell(row, column, rho=settings.rho, N=settings.N, L=settings.L)
        generations = 1
        while not cell.done:
            began = time.monotonic()
            cell.advance(generations)
            quick = time.monotonic() - began < _STEP_SECONDS
            generations = 2 * generations if quick else max(1, generations // 2)
            yield None
        result = cell.result()
        overlap, error = grid.overlap.copy(), grid.closure_error.copy()
        overlap[row, column], error[row, column] = result.overlap, result.closure_error
        grid = replace(grid, overlap=overlap, closure_error=error)
        yield grid
