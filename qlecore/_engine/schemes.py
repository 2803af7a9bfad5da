"""Each scheme's tables and work arrays for one model and one N."""

import math
import time
import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore._engine import continuous, counting, discrete, randomness
from qlecore._engine.fitness import scorer_of
from qlecore._engine.memory import aligned, pack, unpack, words_for
from qlecore._engine.scorer import DENSE, SPARSE
from qlecore._engine.simd import WIDTH
from qlecore._engine.variation import Chromosome, chromosome_of
from qlecore.arrays import Floats, Genomes, Words
from qlecore.model import Model
from qlecore.moments import adopted

# Kernels come back to Python about this often, which is when Ctrl-C takes effect.
_SLICE_SECONDS = 0.05


class LandscapeTables:
    """What the engine derives from fields and couplings; a change of rates keeps it."""

    def __init__(self, model: Model) -> None:
        self._model: Any = model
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


def _rounds_per_slice(rounds: int, seconds: float) -> int:
    return max(1, int(_SLICE_SECONDS * rounds / max(seconds, 1e-6)))


class Engine:
    """Advances and reads genomes: by the continuous scheme or, given `dt`, by the discrete one.

    It knows how two alleles are packed and varied. `potts.engine` overrides that for more.
    """

    tables_type: type[LandscapeTables] = LandscapeTables

    def __init__(
        self,
        model: Any,
        N: int,
        dt: float | None,
        previous: "Engine | None",
        *,
        has_clones: bool = False,
    ) -> None:
        self.model, self._N, self._dt = model, N, dt
        self._has_clones: bool = previous._has_clones if previous else has_clones
        kept = previous.tables if previous and previous.tables.fits(model) else None
        self.tables: LandscapeTables = kept or self.tables_of(model)
        self._chromosome: Chromosome = self._new_chromosome(previous)
        self._rates = self.rates_of(model, self.tables)
        self._work: continuous.Workspace | discrete.Workspace
        self._parts: Any = None  # compiled by the first `advance`
        if previous and kept and previous._N == N:
            self._work, self._parts = previous._work, previous._parts
        else:
            self._work = self._new_workspace()
        rounds, seconds = self.estimate(model, self.tables, N)
        # A cautious first guess, which the clock then corrects.
        self._rounds_per_slice = _rounds_per_slice(rounds, 10 * seconds)

    @classmethod
    def tables_of(cls, model: Any) -> LandscapeTables:
        """Return new tables, or those of a living population whose model has the same arrays."""
        key = id(model.fields), id(model.couplings)
        tables = _in_use[key] = _in_use.get(key) or cls.tables_type(model)
        return tables

    @classmethod
    def estimate(cls, model: Any, tables: LandscapeTables, N: int) -> tuple[int, float]:
        """Return the rounds and the seconds of one continuous generation from random genomes.

        The coefficients are nanoseconds an individual, measured on a 2.6 GHz core with AVX-512.
        """
        W, rates = cls.words_for(model), cls.rates_of(model, tables)
        spread = tables.deviation + 1 / N
        rounds = math.ceil(continuous.rounds_per_generation(rates.decay, tables.flip_cost, spread))
        replacements = max(0.5, tables.deviation * math.sqrt(2 * math.log(N)))
        events = rates.mu * model.L + model.r * (1 + 2 * W) + replacements * (3 + W / 4)
        seconds = cls.scoring_seconds(model, tables, rounds) + 1e-9 * events
        return rounds, N * seconds + 1e-6 * rounds

    @staticmethod
    def scoring_seconds(model: Any, tables: LandscapeTables, rounds: int) -> float:
        """Return the time that the scores of one individual take in a generation."""
        scorer, W = tables.scorer, words_for(model.L)
        lookups = len(scorer.lookups) if scorer.method == SPARSE else 0
        nanoseconds = 2 * rounds * (0.5 + 0.4 * W + lookups)
        if scorer.method == DENSE:
            nanoseconds += (model.mu + model.r / 4) * model.L * (3 + 2.5 * W)
        return 1e-9 * nanoseconds

    @staticmethod
    def words_for(model: Any) -> int:
        return words_for(model.L)

    @staticmethod
    def draw_genomes(model: Any, N: int, start: ArrayLike, generator: Words) -> Words:
        planes = randomness.bit_planes((1 + checks.start_means(start, model.L)) / 2)
        genomes = aligned((N, words_for(model.L)))
        randomness.fill_genomes(generator, genomes, planes, aligned((WIDTH,)))
        return genomes

    @staticmethod
    def pack(model: Any, genomes: Genomes) -> Words:
        return pack(genomes > 0)

    @staticmethod
    def rates_of(model: Any, tables: LandscapeTables) -> continuous.Rates:
        decay = continuous.covariance_decay(model)
        return continuous.Rates(model.mu, model.r, decay, tables.flip_cost)

    def _new_chromosome(self, previous: "Engine | None") -> Chromosome:
        model = self.model
        if previous and model.gaps is previous.model.gaps and model.rho == previous.model.rho:
            return previous._chromosome
        return chromosome_of(model)

    def _new_workspace(self) -> continuous.Workspace | discrete.Workspace:
        if self._dt is None:
            return continuous.new_workspace(self.tables.scorer, self._N)
        return discrete.new_workspace(self.tables.scorer, self._N, has_clones=self._has_clones)

    def _compiled_parts(self) -> Any:
        return (continuous if self._dt is None else discrete).parts_for(self.tables.scorer, self._N)

    def means(self, genomes: Words) -> Floats:
        return counting.means(genomes, self.model.L)

    def moments(self, genomes: Words) -> Any:
        return adopted(*counting.means_and_covariances(genomes, self.model.L))

    def unpack(self, genomes: Words) -> Genomes:
        return unpack(genomes, self.model.L)

    def check_genomes(self, genomes: Words) -> None:
        """Refuse words that no population of this model can hold."""
        L = self.model.L
        if (genomes[:, -1] > pack(np.ones(L, bool))[-1]).any():
            raise ValueError(f"genomes must have no bit set past their L = {L} loci")

    @property
    def nbytes(self) -> int:
        arrays = (self.tables.scorer.table, self.tables.scorer.lookups, self._chromosome.intact)
        return sum(array.nbytes for array in (*self._work, *arrays))

    def advance(
        self, generator: Words, genomes: Words, clones: Words, steps: float, progress: Floats
    ) -> None:
        """Run for `steps` generations, or steps of dt; the sum of `progress` counts those done."""
        rates, work, law = self._rates, self._work, self._chromosome
        scorer, parts = self.tables.scorer, self._parts
        if parts is None:
            parts = self._parts = self._compiled_parts()
        while progress[0] < steps:
            most, began = self._rounds_per_slice, time.perf_counter()
            if isinstance(work, continuous.Workspace):
                continuous.advance(
                    parts,
                    generator,
                    genomes,
                    clones,
                    law,
                    scorer,
                    rates,
                    work,
                    steps,
                    most,
                    progress,
                )
            else:
                assert self._dt is not None
                count = int(min(most, steps - progress[0]))
                common = (parts, generator, genomes, clones, law, scorer)
                discrete.advance(*common, rates.mu, rates.r, self._dt, work, count, progress)
            if progress[0] < steps:
                self._rounds_per_slice = _rounds_per_slice(most, time.perf_counter() - began)
