"""Each scheme's tables and work arrays for one model and one N."""

import math
import time
import weakref
from typing import Any

import numpy as np

from qlecore._engine import continuous, discrete
from qlecore._engine.fitness import scorer_of
from qlecore._engine.memory import words_for
from qlecore._engine.scorer import DENSE, SPARSE, Scorer
from qlecore._engine.variation import Chromosome, chromosome_of
from qlecore.arrays import Floats, Words
from qlecore.model import Model

# Kernels come back to Python about this often, which is when Ctrl-C takes effect.
_SLICE_SECONDS = 0.05


class LandscapeTables:
    """What the engine derives from fields and couplings; a change of rates keeps it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.scorer = scorer_of(model)
        self.flip_cost = continuous.flip_cost(model)
        self.deviation = math.sqrt((model.fields**2).sum() + (model.couplings**2).sum() / 2)

    def fits(self, model: Model) -> bool:
        return np.array_equal(model.fields, self._model.fields) and np.array_equal(
            model.couplings, self._model.couplings
        )


# By the identity of a model's arrays, which each entry keeps alive.
_in_use: weakref.WeakValueDictionary[tuple[int, int], LandscapeTables] = (
    weakref.WeakValueDictionary()
)


def tables_of(model: Model) -> LandscapeTables:
    """Return new tables, or those of a living population whose model has the same arrays."""
    key = id(model.fields), id(model.couplings)
    tables = _in_use[key] = _in_use.get(key) or LandscapeTables(model)
    return tables


def _rounds_per_slice(rounds: int, seconds: float) -> int:
    return max(1, int(_SLICE_SECONDS * rounds / max(seconds, 1e-6)))


def _scoring_seconds(scorer: Scorer) -> float:
    lookups = len(scorer.lookups) if scorer.method == SPARSE else 0
    return 1e-9 * (0.5 + 0.4 * words_for(scorer.L) + lookups)


def estimate(model: Model, tables: LandscapeTables, N: int) -> tuple[int, float]:
    """Return the rounds and the seconds of one continuous generation from random genomes.

    The coefficients are nanoseconds an individual, measured on a 2.6 GHz core with AVX-512.
    """
    L, W = model.L, words_for(model.L)
    decay, spread = continuous.covariance_decay(model), tables.deviation + 1 / N
    rounds = math.ceil(continuous.rounds_per_generation(decay, tables.flip_cost, spread))
    replacements = max(0.5, tables.deviation * math.sqrt(2 * math.log(N)))
    seconds = 2 * rounds * _scoring_seconds(tables.scorer)
    seconds += 1e-9 * (model.mu * L + model.r * (1 + 2 * W) + replacements * (3 + W / 4))
    if tables.scorer.method == DENSE:
        seconds += 1e-9 * (model.mu + model.r / 4) * L * (3 + 2.5 * W)
    return rounds, N * seconds + 1e-6 * rounds


class Engine:
    """Advances genomes by the continuous scheme or, given `dt`, by the discrete one."""

    def __init__(self, model: Model, N: int, dt: float | None, previous: "Engine | None") -> None:
        self.model, self._N, self._dt = model, N, dt
        kept = previous.tables if previous and previous.tables.fits(model) else None
        self.tables: LandscapeTables = kept or tables_of(model)
        if previous and model.gaps is previous.model.gaps and model.rho == previous.model.rho:
            self._chromosome: Chromosome = previous._chromosome
        else:
            self._chromosome = chromosome_of(model)
        decay = continuous.covariance_decay(model)
        self._rates = continuous.Rates(model.mu, model.r, decay, self.tables.flip_cost)
        self._work: continuous.Workspace | discrete.Workspace
        self._parts: Any = None  # compiled by the first `advance`
        if previous and kept and previous._N == N:
            self._work, self._parts = previous._work, previous._parts
        else:
            scheme = continuous if dt is None else discrete
            self._work = scheme.new_workspace(self.tables.scorer, N)
        rounds, seconds = estimate(model, self.tables, N)
        # A cautious first guess, which the clock then corrects.
        self._rounds_per_slice = _rounds_per_slice(rounds, 10 * seconds)

    @property
    def nbytes(self) -> int:
        arrays = (self.tables.scorer.table, self.tables.scorer.lookups, self._chromosome.intact)
        return sum(array.nbytes for array in (*self._work, *arrays))

    def advance(self, generator: Words, genomes: Words, steps: float, progress: Floats) -> None:
        """Run for `steps` generations, or steps of dt; the sum of `progress` counts those done."""
        rates, work, law = self._rates, self._work, self._chromosome
        scorer, parts = self.tables.scorer, self._parts
        if parts is None:
            scheme = continuous if self._dt is None else discrete
            parts = self._parts = scheme.parts_for(scorer, self._N)
        while progress[0] < steps:
            most, began = self._rounds_per_slice, time.perf_counter()
            if isinstance(work, continuous.Workspace):
                continuous.advance(
                    parts, generator, genomes, law, scorer, rates, work, steps, most, progress
                )
            else:
                assert self._dt is not None
                count = int(min(most, steps - progress[0]))
                common = (parts, generator, genomes, law, scorer)
                discrete.advance(*common, rates.mu, rates.r, self._dt, work, count, progress)
            if progress[0] < steps:
                self._rounds_per_slice = _rounds_per_slice(most, time.perf_counter() - began)
