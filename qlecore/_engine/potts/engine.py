"""The engine of a population with any number of alleles."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qlecore._engine import continuous
from qlecore._engine.memory import pack, words_for
from qlecore._engine.potts import fitness, planes, variation
from qlecore._engine.schemes import Engine, LandscapeTables
from qlecore._engine.scorer import DENSE
from qlecore._engine.variation import Chromosome, chromosome_of
from qlecore.arrays import Floats, Genomes, Words
from qlecore.potts import Model, Moments
from qlecore.potts.alleles import start_frequencies
from qlecore.potts.model import zero_sum
from qlecore.potts.moments import adopted


class PottsTables(LandscapeTables):
    """Each figure is that of the two-allele tables when A = 2."""

    def __init__(self, model: Model) -> None:
        self._model = model
        fields, couplings = zero_sum(model.fields, model.couplings)
        blocks = couplings[*model.coupled_pairs.T]
        self.scorer = fitness.scorer_of(model, fields, blocks)
        reach = np.ptp(couplings, axis=2).max(axis=2)
        in_step, typical = reach.sum(axis=1), np.sqrt((reach**2).sum(axis=1))
        self.flip_cost = float((np.ptp(fields, axis=1) + np.minimum(in_step, 2 * typical)).max())
        A = model.alleles
        self.deviation = math.sqrt(np.vdot(fields, fields) / A + np.vdot(blocks, blocks) / A**2)


class PottsEngine(Engine):
    """Has only the continuous scheme."""

    model: Model
    tables_type = PottsTables

    @staticmethod
    def words_for(model: Model) -> int:
        return planes.planes_for(model.alleles) * words_for(model.L)

    @staticmethod
    def draw_genomes(model: Model, N: int, start: ArrayLike, generator: Words) -> Words:
        return planes.draw_genomes(generator, N, start_frequencies(start, model.L, model.alleles))

    @staticmethod
    def pack(model: Model, genomes: Genomes) -> Words:
        return np.hstack([pack(genomes >> b & 1) for b in range(planes.planes_for(model.alleles))])

    @staticmethod
    def rates_of(model: Model, tables: LandscapeTables) -> continuous.Rates:
        mutation = model.mutation
        # No difference between two alleles fades faster than by leaving one and coming back.
        fading = float((mutation.T - mutation.diagonal()[:, None]).max())
        decay = 2 * fading + (model.r / 2 if model.rho < 1 else 0.0)
        return continuous.Rates(variation.offer_rate(mutation), model.r, decay, tables.flip_cost)

    @staticmethod
    def scoring_seconds(model: Model, tables: LandscapeTables, rounds: int) -> float:
        scorer, words = tables.scorer, PottsEngine.words_for(model)
        changed = min(2 * rounds, model.r + model.L * variation.offer_rate(model.mutation))
        lookups = len(scorer.lookups) + model.L if scorer.method == DENSE else 0
        return 1e-9 * (4 * rounds * words + 0.6 * changed * lookups)

    def _new_chromosome(self, previous: Engine | None) -> Chromosome:
        table = variation.substitutions(self.model.mutation)
        return chromosome_of(self.model)._replace(substitutions=table)

    def _new_workspace(self) -> continuous.Workspace:
        scorer, B = self.tables.scorer, planes.planes_for(self.model.alleles)
        return continuous.new_workspace(scorer, self._N, planes=B, room=fitness.room_for(scorer, B))

    def _compiled_parts(self) -> continuous.Parts:
        score = (
            fitness.score_by_lookups if self.tables.scorer.method == DENSE else fitness.score_ring
        )
        return continuous.parts_with(score, variation.recombine, variation.mutate, self._N)

    def means(self, genomes: Words) -> Floats:
        return planes.frequencies(genomes, self.model.L, self.model.alleles)

    def moments(self, genomes: Words) -> Moments:
        return adopted(
            *planes.frequencies_and_covariances(genomes, self.model.L, self.model.alleles)
        )

    def unpack(self, genomes: Words) -> Genomes:
        return planes.alleles_of(genomes, self.model.L)

    def check_genomes(self, genomes: Words) -> None:
        L, A = self.model.L, self.model.alleles
        super().check_genomes(genomes.reshape(-1, words_for(L)))
        if abs(planes.frequencies(genomes, L, A).sum(axis=1) - 1).max() > 0.5 / len(genomes):
            raise ValueError(f"genomes must hold only alleles from 0 to {A - 1}")
