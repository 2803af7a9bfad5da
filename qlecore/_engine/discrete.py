"""The discrete scheme: Wright-Fisher steps of selection, recombination and mutation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore._compiled.jit import fixed_entry, i64, inlined, inner, u64
from qlecore._engine.clones import outcross
from qlecore._engine.fitness import extremes, new_memo, scoring_part
from qlecore._engine.memory import aligned, words_for
from qlecore._engine.randomness import close_streams, draw, fill, open_streams
from qlecore._engine.scorer import Scorer, Scores, score
from qlecore._engine.simd import WIDTH, prefetch, store
from qlecore._engine.variation import (
    BATCH,
    Chromosome,
    copy_row,
    draw_masks,
    exchange,
    mutate,
    new_scratch,
    vary,
)
from qlecore._engine.weighted_sampling import Guide, build_guide, sample_index
from qlecore.arrays import Floats, Words

# The fittest weighs 2^36, so that 2^27 weights add up within 63 bits.
_WEIGHT_BITS = 36
# Parents are drawn from one tile of rows at a time, which stays in the cache.
_TILE = 16_384


class Workspace(NamedTuple):
    """Arrays whose content has no bearing on the trajectory."""

    scores: Scores
    memo: Words
    scratch: Words
    parents: Words  # grouped by tile; one more than N, as a mate for the last child if N is odd
    last_pair: Words
    parent_clones: Words  # the labels of those two arrays, with no rows if no clone is followed
    last_clones: Words
    origins: NDArray[np.uint16]  # the tile of each child's parent
    ranks: NDArray[np.uint32]  # its place among the parents from that tile
    tile_weights: Words
    cursors: Words  # into `parents`, one for each tile
    weights: Words
    guide: Guide


class Parts(NamedTuple):
    """The addresses of the compiled parts that a step shares with the continuous scheme."""

    score: int
    mutate: int


def parts_for(scorer: Scorer, N: int) -> Parts:
    return Parts(scoring_part(scorer).address, mutate.address)


def new_workspace(scorer: Scorer, N: int, *, has_clones: bool) -> Workspace:
    W, tiles, tile = words_for(scorer.L), -(-N // _TILE), min(N, _TILE)
    return Workspace(
        scores=aligned((N,), np.int32),
        memo=new_memo(scorer, N),
        scratch=new_scratch(W),
        parents=aligned((N + 1, W)),
        last_pair=aligned((2, W)),
        parent_clones=aligned(((N + 1) * has_clones, 1)),
        last_clones=aligned((2 * has_clones, 1)),
        origins=aligned((N + 1 if tiles > 1 else 0,), np.uint16),
        ranks=aligned((N + 1 if tiles > 1 else 0,), np.uint32),
        tile_weights=aligned((tiles,)),
        cursors=aligned((tiles,)),
        weights=aligned((tile,)),
        guide=aligned((tile + 2,), np.uint32),
    )


@inlined
def _weight(halvings: float) -> int:
    """Return 2^(36 − halvings) to about one part in 10⁸, by arithmetic that vectorises."""
    halvings = min(halvings, 62.0)
    whole = np.int32(halvings + 0.5)
    x = (whole - halvings) * math.log(2)
    series = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
    series = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * series)))
    return i64(series * 2.0**_WEIGHT_BITS) >> whole


@inner
def _weigh(scores: Scores, highest: int, strength: float, weights: Words) -> int:
    """Write weights in proportion to e^(strength·score), and return their total."""
    halvings = strength / math.log(2)
    summed = 0
    for n in range(len(scores)):
        weight = _weight(np.int32(highest - scores[n]) * halvings)
        weights[n] = weight
        summed += weight
    return summed


@inner
def _draw_origins(generator: Words, highest: int, strength: float, work: Workspace) -> None:
    """Draw the tile of each child's parent, and count in `cursors` the children of each tile."""
    for tile in range(len(work.cursors)):
        scores = work.scores[tile * _TILE : (tile + 1) * _TILE]
        work.tile_weights[tile] = _weigh(scores, highest, strength, work.weights)
        work.cursors[tile] = 0
    shift = build_guide(work.tile_weights, work.guide[: 256 * len(work.cursors)])
    for first in range(0, len(work.origins), BATCH):
        count = min(BATCH, len(work.origins) - first)
        fill(generator, work.scratch, count)
        for k in range(count):
            work.scratch[k] = sample_index(work.tile_weights, work.guide, shift, work.scratch[k], 0)
        for k in range(count):
            tile = work.scratch[k]
            rank = work.cursors[tile]
            work.cursors[tile] = rank + u64(1)
            work.origins[u64(first + k)], work.ranks[u64(first + k)] = tile, rank


@inner
def _draw_parents(
    generator: Words, genomes: Words, clones: Words, highest: int, strength: float, work: Workspace
) -> None:
    """Fill `parents` tile by tile, and turn the counts in `cursors` into first rows."""
    parents, winners = work.parents, work.scratch
    filled = 0
    for tile in range(len(work.cursors)):
        start, stop = tile * _TILE, (tile + 1) * _TILE
        candidates = genomes[start:stop]
        weights = work.weights[: len(candidates)]
        _weigh(work.scores[start:stop], highest, strength, weights)
        shift = build_guide(weights, work.guide[: len(weights) + 2])
        end = filled + i64(work.cursors[tile])
        work.cursors[tile] = filled
        for first in range(filled, end, BATCH):
            count = min(BATCH, end - first)
            fill(generator, winners, count)
            for k in range(count):
                winners[k] = sample_index(weights, work.guide, shift, winners[k], 2)
            if len(clones):
                for k in range(count):
                    work.parent_clones[first, k] = clones[start, winners[k]]
            if genomes.shape[1] == 1:
                for k in range(count):
                    parents[first, k] = candidates[0, winners[k]]
            else:
                for k in range(count):
                    copy_row(candidates, winners[k], parents, u64(first + k))
        filled = end


@inner
def _select(
    generator: Words, genomes: Words, clones: Words, strength: float, work: Workspace
) -> int:
    """Replace each genome by an independent draw by fitness; return the spare row of `parents`."""
    N, W = genomes.shape
    parents, origins, cursors = work.parents, work.origins, work.cursors
    highest = extremes(work.scores, N)[1]
    if len(origins):
        _draw_origins(generator, highest, strength, work)
    else:
        cursors[0] = N + 1
    _draw_parents(generator, genomes, clones, highest, strength, work)
    if not len(origins):
        for word in range(N * W):
            genomes[0, word] = parents[0, word]
        for n in range(len(clones)):
            clones[0, n] = work.parent_clones[0, n]
        return N
    for n in range(N):
        row = cursors[origins[n]] + work.ranks[n]
        prefetch(parents, row * u64(W) + u64(2 * WIDTH))
        if len(clones):
            prefetch(work.parent_clones, row + u64(2 * WIDTH))
            clones[0, n] = work.parent_clones[0, row]
        if W == 1:
            genomes[0, n] = parents[0, row]
        else:
            copy_row(parents, row, genomes, u64(n))
    return i64(cursors[origins[N]] + work.ranks[N])


@inner
def _cross_neighbours(
    generator: Words,
    children: Words,
    clones: Words,
    chromosome: Chromosome,
    chance: float,
    scratch: Words,
) -> None:
    """Cross rows 2k and 2k + 1, each pair with the given chance."""
    threshold = u64(chance * chromosome.share * 2.0**53)
    pairs = len(children) // 2 if threshold else 0
    streams = open_streams(generator)
    for first in range(0, pairs, BATCH):
        size = min(BATCH, pairs - first)
        for offset in range(0, size, WIDTH):
            streams, bits = draw(streams)
            store(scratch, offset, bits >> 11)
        count = 0
        for pair in range(size):
            crosses = scratch[pair] < threshold
            scratch[u64(count)] = 2 * (first + pair)
            count += crosses
        if len(clones):
            for event in range(count):
                outcross(clones, scratch[event], scratch[event] + u64(1))
        for offset in range(0, count, WIDTH):
            streams = draw_masks(streams, chromosome, scratch)
            for lane in range(min(WIDTH, count - offset)):
                row = scratch[u64(offset + lane)]
                exchange(children, row, row + u64(1), scratch, lane)
    close_streams(generator, streams)


@fixed_entry
def advance(
    parts: Parts,
    generator: Words,
    genomes: Words,
    clones: Words,
    chromosome: Chromosome,
    scorer: Scorer,
    mu: float,
    r: float,
    dt: float,
    work: Workspace,
    steps: int,
    progress: Floats,
) -> None:
    """Take `steps` steps and add them to progress[0]."""
    N, W = genomes.shape
    # Poisson flips that leave a locus changed with chance μΔt, or unchanged if that is over ½.
    exposure = -0.5 * math.log1p(-min(2 * min(mu * dt, 1 - mu * dt), 1 - 2.0**-53))
    for _ in range(steps):
        score(parts.score, scorer, genomes, N, work.scores, work.memo)
        spare = _select(generator, genomes, clones, scorer.unit * dt, work)
        _cross_neighbours(generator, genomes, clones, chromosome, r * dt, work.scratch)
        if N % 2:
            for word in range(W):
                work.last_pair[0, word] = genomes[N - 1, word]
                work.last_pair[1, word] = work.parents[spare, word]
            labels = work.last_clones
            if len(clones):
                labels[0, 0], labels[1, 0] = clones[N - 1, 0], work.parent_clones[spare, 0]
            _cross_neighbours(generator, work.last_pair, labels, chromosome, r * dt, work.scratch)
            if len(clones):
                clones[N - 1, 0] = labels[0, 0]
            for word in range(W):
                genomes[N - 1, word] = work.last_pair[0, word]
        vary(parts.mutate, generator, genomes, chromosome, exposure, work.scratch)
        if mu * dt > 0.5:
            for n in range(N):
                for word in range(W):
                    genomes[n, word] ^= chromosome.loci[word]
        progress[0] += 1
