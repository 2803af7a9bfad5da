"""The window closure, as it follows a run: by clone if the run began with founders."""

import copy
from typing import Self

import numpy as np

from qleapp.live.history import WindowRow
from qleapp.live.needs import NEIGHBOURS, TWO_ALLELES, at_least_loci
from qleapp.live.run.follower import Follower, Position
from qleapp.live.script import Change, Script
from qlecore.closure import CloneMixture, Integrator
from qlecore.model import Model, checked_model
from qlecore.moments import Moments

_WINDOW = 4
# A ring has room for a window of half its loci, and the shortest window has two.
WINDOW_NEEDS = (TWO_ALLELES, NEIGHBOURS, at_least_loci(4))
# Recombination is slow if it parts neighbours less than this many times as fast as their coupling
# joins them. On the ring with ρ = 0.6, that is below y = 10.
_SLOW = 4
# These are for one locus of one component: one generation's steps, and one reading of the moments.
_SECONDS_TO_STEP, _SECONDS_TO_READ = 1.2e-6, 1e-6


def windows_may_differ(script: Script, model: Model) -> bool:
    """Whether they may differ from the paper's closure: with founders or slow recombination."""
    parting = model.r * model.crossover.diagonal(1)
    is_slow = (parting < _SLOW * np.abs(model.couplings.diagonal(1))).any()
    return script.has_founders or bool(is_slow)


class _OfTheWindows(Position[WindowRow]):
    def __init__(self, script: Script) -> None:
        super().__init__(script)
        model = checked_model(script.origin.model if script.origin else script.model(self.settings))
        window, founders = min(_WINDOW, model.L // 2), script.first_founders()
        self._components = len(founders.shares) + 1 if founders else 1
        if founders:
            self.integrator = Integrator(model, window=window, founders=founders)
        else:
            self.integrator = Integrator(model, script.start_of_theories(), window=window)
        self._moments: Moments | None = None

    def copy(self) -> Self:
        other = super().copy()
        other.integrator = copy.deepcopy(self.integrator)
        return other

    def _present_moments(self) -> Moments:
        self._moments = self._moments or self.integrator.moments()
        return self._moments

    def evolve(self, generations: int) -> None:
        self.integrator.advance(generations)
        self.generation, self._moments = self.generation + generations, None
        if self.settings.on_ring:
            self.correlations.add(self._present_moments().by_distance(), generations)

    def apply(self, script: Script, change: Change) -> None:
        model = self.integrator.model
        self.integrator.model = script.model_after(model, change.values, self.settings)

    def row(self) -> WindowRow:
        moments = self._present_moments()
        return WindowRow(
            self.generation,
            moments.mean,
            moments.overlap,
            self.integrator.model.mean_fitness(moments),
            self.correlations.mean() if self.correlations else None,
            moments.clone_shares if isinstance(moments, CloneMixture) else None,
        )

    @property
    def seconds_per_generation(self) -> float:
        model = self.integrator.model
        each = _SECONDS_TO_STEP * (1 + model.r + 8 * model.mu) + _SECONDS_TO_READ * model.L / 50
        return self._components * model.L * each

    @property
    def nbytes(self) -> int:
        return self.integrator.nbytes + 8 * self.settings.L**2


class Windows(Follower[WindowRow]):
    position_type = _OfTheWindows
    subject = "The window closure"
