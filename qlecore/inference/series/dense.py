"""MPL with the noise of sampling, a prior fitted to the data, and a steadied K."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qlecore.inference.series import posterior
from qlecore.inference.series.closeness import closeness
from qlecore.inference.series.equation import ReplicateEquation, integrate
from qlecore.inference.series.features import Features
from qlecore.inference.series.population_size import fit_size
from qlecore.inference.series.samples import Averages, Samples
from qlecore.model import Model

_SIZE_ROUNDS = 2


class Fit(NamedTuple):
    rates: Model
    N: float
    equations: list[ReplicateEquation]
    posterior: posterior.Posterior


class DenseProblem:
    """A series, ready to be fitted at any rates.

    N, refit: the population size, and whether it was fitted with no knowledge of selection, so that
    it and θ are refined in turn. near: the closeness, if the features have no pairs to measure it.
    """

    def __init__(
        self,
        samples: Samples,
        features: Features,
        *,
        N: float,
        refit: bool,
        near: float | None,
        tick: Callable[[], object],
    ) -> None:
        self.samples, self.features, self.tick = samples.without_stray_calls(), features, tick
        self._N, self._refit = N, refit
        self._values = features.of(self.samples.genomes)
        self._averages = self.samples.average(self._values, self._values != 0)
        self.spins = Averages(*(each[:, : features.L] for each in self._averages))
        self._data = (features, self._values, self._averages)
        self.closeness = closeness(self.samples, *self._data) if near is None else near

    def fit(self, rates: Model) -> Fit:
        samples, L, N, tick = self.samples, self.features.L, self._N, self.tick
        equations = [
            integrate(samples, own, *self._data, rates=rates, closeness=self.closeness, tick=tick)
            for own in samples.by_replicate()
        ]
        found = posterior.solve(equations, N, L, np.array(posterior.FIRST_WIDTHS), tick)
        for _ in range(_SIZE_ROUNDS if self._refit else 0):
            pull = np.empty_like(self.spins.means)
            for k, rows in enumerate(samples.rows):
                values = self._values[rows]
                centred = (values - self._averages.means[k]) * (values != 0)
                pull[k] = samples.weights[rows] * (centred @ found.mean) @ centred[:, :L]
            pull /= np.maximum(self.spins.counts, 1)
            earlier, N = N, fit_size(samples, self.spins, pull, rates.mu) or N
            if earlier == N:
                break
            found = posterior.solve(equations, N, L, found.widths, tick)
        return Fit(rates, N, equations, found)
