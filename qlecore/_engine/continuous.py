"""The continuous scheme: a Moran process whose events are batched by kind, in short rounds."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from qlecore._compiled.jit import Part, fixed_entry, inner
from qlecore._engine import cache_blocks
from qlecore._engine.cache_blocks import move_blocks
from qlecore._engine.fitness import SCORING_PARTS, new_memo, scoring_part
from qlecore._engine.memory import aligned, words_for
from qlecore._engine.moran_selection import select, select_and_drift
from qlecore._engine.scorer import DENSE, Scorer, Scores, score
from qlecore._engine.variation import (
    RECOMBINING_PARTS,
    Chromosome,
    cross,
    mutate,
    new_scratch,
    vary,
)
from qlecore.arrays import Floats, Ints, Words
from qlecore.model import Model

# A round selects twice, at the two Gauss-Legendre points of its span.
GAUSS_POINT = 0.5 - math.sqrt(3) / 6
# Individuals whose fitness sets the length of the next round.
_SAMPLE = 256


class Rates(NamedTuple):
    mu: float
    r: float
    decay: float  # see `covariance_decay`
    flip_cost: float


class Workspace(NamedTuple):
    """Arrays whose content has no bearing on the trajectory."""

    scores: Scores
    memo: Words
    scratch: Words
    order: Ints
    group: Words
    group_memo: Words
    group_clones: Words


class Parts(NamedTuple):
    """The addresses of the compiled parts of a round."""

    score: int
    select: int
    recombine: int
    mutate: int
    gather: int  # with `scatter`, 0 if the population stays whole
    scatter: int


def parts_for(scorer: Scorer, N: int) -> Parts:
    """Compile, or load, the parts that this landscape and this size need."""
    return parts_with(scoring_part(scorer), RECOMBINING_PARTS[words_for(scorer.L) > 1], mutate, N)


def parts_with(scoring: Part, recombining: Part, mutating: Part, N: int) -> Parts:
    is_dealt = cache_blocks.blocks_for(N) > 0
    return Parts(
        score=scoring.address,
        select=select_and_drift.address,
        recombine=recombining.address,
        mutate=mutating.address,
        gather=cache_blocks.gather.address if is_dealt else 0,
        scatter=cache_blocks.scatter.address if is_dealt else 0,
    )


def compile_every_part() -> list[int]:
    """Compile, or load, the parts of every landscape and size; return their addresses."""
    choices = (*SCORING_PARTS.values(), RECOMBINING_PARTS)
    always = (select_and_drift, mutate, cache_blocks.gather, cache_blocks.scatter)
    return [part.address for part in itertools.chain(*choices, always)]


def new_workspace(scorer: Scorer, N: int, *, planes: int = 1, room: int = 0) -> Workspace:
    """`room` is what the scoring part needs for its own work, after the scores."""
    W, blocks = words_for(scorer.L), cache_blocks.blocks_for(N)
    group_size = cache_blocks.BLOCK * cache_blocks.BLOCKS_PER_GROUP if blocks else 0
    return Workspace(
        scores=aligned(((group_size or N) + room,), np.int32),
        memo=new_memo(scorer, N, planes),
        scratch=new_scratch(W),
        order=np.zeros(blocks, np.int64),
        group=aligned((group_size, planes * W)),
        group_memo=new_memo(scorer, group_size, planes),
        group_clones=aligned((group_size, 1)),
    )


def covariance_decay(model: Model) -> float:
    """Return a bound on 4μ + r·c_ij, the rate at which variation erases a covariance."""
    return 4 * model.mu + (model.r / 2 if model.rho < 1 else 0.0)


def flip_cost(model: Model) -> float:
    """Return about the most that one flip changes F in a genome that selection has shaped."""
    couplings = model.couplings
    in_step, typical = np.abs(couplings).sum(axis=1), np.sqrt((couplings**2).sum(axis=1))
    return 2 * float((np.abs(model.fields) + np.minimum(in_step, 2 * typical)).max())


@inner
def rounds_per_generation(decay: float, flip_cost: float, spread: float) -> float:
    """Return how many rounds keep the moments within 1% of equation A1, given the spread of F.

    The constants come from comparing the two without noise, on landscapes of all kinds.
    """
    variation, selection = decay / 1.5, max(flip_cost / 0.4, spread / 0.5)
    # Covariances that have only begun to grow from a clone need more than later ones.
    from_a_clone = flip_cost * (2.5 + 8 * decay)
    return math.sqrt(max(variation * variation + selection * selection, from_a_clone))


@inner
def _spread(scores: Scores, count: int) -> float:
    """Return the scores' deviation or, if larger, κ₃/κ₂: how far off a rare class of them lies."""
    summed = 0
    for n in range(count):
        summed += scores[n]
    mean = summed / count
    second = third = 0.0
    for n in range(count):
        deviation = scores[n] - mean
        second += deviation * deviation
        third += deviation * deviation * deviation
    return max(math.sqrt(second / count), abs(third) / second) if second else 0.0


@fixed_entry
def advance(
    parts: Parts,
    generator: Words,
    genomes: Words,
    clones: Words,
    chromosome: Chromosome,
    scorer: Scorer,
    rates: Rates,
    work: Workspace,
    generations: float,
    most_rounds: int,
    progress: Floats,
) -> None:
    """Run until `progress` reaches `generations`, or for `most_rounds`.

    `progress` holds the whole generations done and the fraction done of the next. No round
    straddles two generations, so where a call ends does not change the trajectory.
    """
    N = len(genomes)
    sample, scores, scratch = min(N, _SAMPLE), work.scores, work.scratch
    total = len(work.order)  # blocks to deal; with none, the population is the one group
    groups = max(1, -(-total // cache_blocks.BLOCKS_PER_GROUP))
    for _ in range(most_rounds):
        end = min(1.0, generations - progress[0])
        if end <= 0:
            return
        left = end - progress[1]
        score(parts.score, scorer, genomes, sample, scores, work.memo)
        # Drift shares the Moran events with selection, and so does its rate.
        spread = scorer.unit * _spread(scores, sample) + 1 / N
        pace = rounds_per_generation(rates.decay, rates.flip_cost, spread)
        rounds = max(1, math.ceil(left * pace))
        span = left / rounds
        half = span / 2
        cache_blocks.shuffle(generator, work.order)
        for k in range(groups):
            group, labels, memo = genomes, clones, work.memo
            blocks = work.order[k * total // groups : (k + 1) * total // groups]
            if total:
                size = move_blocks(parts.gather, genomes, blocks, work.group)
                group, memo = work.group[:size], work.group_memo
                if scorer.method == DENSE:
                    move_blocks(parts.gather, work.memo, blocks, memo)
                if len(clones):
                    labels = work.group_clones[:size]
                    move_blocks(parts.gather, clones, blocks, labels)
            for stage in range(3):
                if stage:
                    score(parts.score, scorer, group, len(group), scores, memo)
                    select(
                        parts.select, generator, group, labels, scorer, half, scores, memo, scratch
                    )
                share = span * (1 - 2 * GAUSS_POINT if stage == 1 else GAUSS_POINT)
                cross(
                    parts.recombine, generator, group, labels, chromosome, rates.r * share, scratch
                )
                vary(parts.mutate, generator, group, chromosome, rates.mu * share, scratch)
            if total:
                move_blocks(parts.scatter, group, blocks, genomes)
                if scorer.method == DENSE:
                    move_blocks(parts.scatter, memo, blocks, work.memo)
                if len(clones):
                    move_blocks(parts.scatter, labels, blocks, clones)
        if rounds > 1:
            progress[1] += span
        else:
            progress[0] = min(progress[0] + 1, generations)
            progress[1] = 0.0
