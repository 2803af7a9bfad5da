"""Mutation and recombination."""

from typing import NamedTuple

import numpy as np
from numba import types

from qlecore._compiled.jit import caller, i64, inlined, part, u64
from qlecore._engine.clones import outcross
from qlecore._engine.memory import ROWS, WORDS, aligned, pack
from qlecore._engine.randomness import (
    Streams,
    below,
    biased_bits,
    bit_planes,
    close_streams,
    draw,
    open_streams,
    poisson,
)
from qlecore._engine.simd import WIDTH, Vector, load, prefetch, spread, store, transpose
from qlecore._model_base import ModelBase
from qlecore.arrays import Words
from qlecore.chromosome.linkage import cutting_share, intact_chances

# Events are drawn this many at a time with vector code, then applied one by one.
BATCH = 256
_MASKS = 3 * BATCH
# Bytes of genomes that stay in the first-level cache while they mutate.
TILE_BYTES = 1 << 15


class Chromosome(NamedTuple):
    """The law of crossovers, from `chromosome.linkage`, and with more alleles of mutations."""

    L: int
    loci: Words  # (W,): the bits in use
    intact: Words  # bit planes of the chance that the gap before each locus is not cut
    share: float  # of outcrossings that draw cuts; the others exchange nothing
    substitutions: Words  # see `potts.variation`; empty with two alleles


_CHROMOSOME = types.NamedTuple((types.int64, WORDS, ROWS, types.float64, ROWS), Chromosome)
VARYING = types.void(WORDS, ROWS, _CHROMOSOME, types.float64, WORDS)
CROSSING = types.void(WORDS, ROWS, ROWS, _CHROMOSOME, types.float64, WORDS)
# vary(address, generator, genomes, chromosome, exposure, scratch) mutates. `cross` recombines, and
# takes the labels of the clones after the genomes.
vary, cross = caller(VARYING), caller(CROSSING)


def chromosome_of(model: ModelBase) -> Chromosome:
    law = model.gaps, model.rho, model.circular
    with np.errstate(under="ignore"):
        intact = bit_planes(intact_chances(*law))
    loci = pack(np.ones(model.L, bool))
    return Chromosome(model.L, loci, intact, cutting_share(*law), np.zeros((0, 0), np.uint64))


def new_scratch(W: int) -> Words:
    """Return room for three columns of BATCH events and, from `_MASKS` on, for `draw_masks`."""
    return aligned((_MASKS + 2 * WIDTH * W,))


@inlined
def _flip(tile: Words, count: int, scratch: Words) -> None:
    for lane in range(count):
        tile[0, scratch[lane]] ^= scratch[WIDTH + lane]


@part(VARYING)
def mutate(
    generator: Words, genomes: Words, chromosome: Chromosome, exposure: float, scratch: Words
) -> None:
    """Flip each locus of each genome a Poisson number of times, with mean `exposure`."""
    (N, W), L = genomes.shape, chromosome.L
    most = TILE_BYTES // (8 * W)
    for first in range(0, N, most):
        tile = genomes[first : first + most]
        size = len(tile)
        flips = poisson(generator, exposure * L * size)
        streams = open_streams(generator)
        for left in range(flips, 0, -WIDTH):
            streams, bits = draw(streams)
            word, locus = below(bits, size), below(bits >> 32, L)
            if W > 1:
                word, locus = word * (W & 127) + (locus >> 6), locus & 63
            store(scratch, 0, word)
            store(scratch, WIDTH, spread(1) << locus)
            if left >= WIDTH:  # apart, so that it unrolls
                _flip(tile, WIDTH, scratch)
            else:
                _flip(tile, left, scratch)
        close_streams(generator, streams)


@inlined
def _running_parity(bits: Vector) -> Vector:
    for shift in (1, 2, 4, 8, 16, 32):
        bits ^= bits << shift
    return bits


@inlined
def draw_masks(streams: Streams, chromosome: Chromosome, scratch: Words) -> Streams:
    """Draw eight crossover masks for `exchange`.

    Word w of mask k goes to scratch[_MASKS + 8w + k], and each whole 8×8 block is then transposed.
    """
    W = len(chromosome.loci)
    masks, heads = _MASKS, _MASKS + WIDTH * W
    parent = spread(0)
    uncut = spread(-1)
    for word in range(W):
        streams, intact = biased_bits(streams, chromosome.intact, word)
        cuts = intact ^ chromosome.loci[word]
        streams, coins = draw(streams)
        mask = _running_parity(cuts & coins) ^ parent
        parent = spread(0) - (mask >> 63)
        head = uncut & (cuts - 1) & (cuts ^ -1)
        uncut = spread(0) - (head >> 63)
        store(scratch, masks + WIDTH * word, mask)
        store(scratch, heads + WIDTH * word, head)
    # The loci before the first cut belong to the last piece.
    for word in range(W):
        head = load(scratch, heads + WIDTH * word)
        store(scratch, masks + WIDTH * word, load(scratch, masks + WIDTH * word) ^ (head & parent))
    for word in range(0, W - WIDTH + 1, WIDTH):
        transpose(scratch, masks + WIDTH * word)
    return streams


@inlined
def _exchange_word(genomes: Words, one: int, other: int, mask: int) -> None:
    a, b = genomes[0, one], genomes[0, other]
    swapped = (a ^ b) & mask
    genomes[0, one], genomes[0, other] = a ^ swapped, b ^ swapped


@inlined
def exchange(genomes: Words, one: int, other: int, scratch: Words, lane: int) -> None:
    """Swap between two genomes the loci of the mask that `draw_masks` left in `lane`."""
    W = u64(genomes.shape[1])
    if W == 1:
        _exchange_word(genomes, one, other, scratch[_MASKS + lane])
        return
    word = u64(0)
    while word + u64(WIDTH) <= W:
        a, b = load(genomes, one * W + word), load(genomes, other * W + word)
        swapped = (a ^ b) & load(scratch, _MASKS + WIDTH * (i64(word) + lane))
        store(genomes, one * W + word, a ^ swapped)
        store(genomes, other * W + word, b ^ swapped)
        word += u64(WIDTH)
    while word < W:
        mask = scratch[u64(_MASKS + WIDTH * i64(word) + lane)]
        _exchange_word(genomes, one * W + word, other * W + word, mask)
        word += u64(1)


@inlined
def draw_mates(streams: Streams, N: int, count: int, clones: Words, scratch: Words) -> Streams:
    """Write random pairs to the first two columns of `scratch`, and mark their offspring."""
    for offset in range(0, count, WIDTH):
        streams, bits = draw(streams)
        store(scratch, offset, below(bits, N))
        store(scratch, BATCH + offset, below(bits >> 32, N))
    if len(clones):
        for event in range(count):
            outcross(clones, scratch[event], scratch[BATCH + event])
    return streams


@part(CROSSING)
def _recombine_long(
    generator: Words,
    genomes: Words,
    clones: Words,
    chromosome: Chromosome,
    exposure: float,
    scratch: Words,
) -> None:
    """Cross random pairs, so that each genome takes part `exposure` times on average."""
    N, W = len(genomes), u64(genomes.shape[1])
    ones, others = scratch, scratch[BATCH:]
    pairs = poisson(generator, exposure * chromosome.share * N / 2)
    streams = open_streams(generator)
    for left in range(pairs, 0, -BATCH):
        count = min(left, BATCH)
        streams = draw_mates(streams, N, count, clones, scratch)
        for offset in range(0, count, WIDTH):
            for event in range(u64(offset), u64(offset + WIDTH)):
                prefetch(genomes, ones[event] * W)
                prefetch(genomes, others[event] * W)
            streams = draw_masks(streams, chromosome, scratch)
            for lane in range(min(WIDTH, count - offset)):
                event = u64(offset + lane)
                exchange(genomes, ones[event], others[event], scratch, lane)
    close_streams(generator, streams)


@part(CROSSING)
def _recombine_short(
    generator: Words,
    genomes: Words,
    clones: Words,
    chromosome: Chromosome,
    exposure: float,
    scratch: Words,
) -> None:
    """Do what `_recombine_long` would, for genomes of one word."""
    N = len(genomes)
    pairs = poisson(generator, exposure * chromosome.share * N / 2)
    streams = open_streams(generator)
    for left in range(pairs, 0, -BATCH):
        count = min(left, BATCH)
        streams = draw_mates(streams, N, count, clones, scratch)
        for offset in range(0, count, WIDTH):
            streams, intact = biased_bits(streams, chromosome.intact, 0)
            cuts = intact ^ chromosome.loci[0]
            streams, coins = draw(streams)
            mask = _running_parity(cuts & coins)
            mask ^= (cuts - 1) & (cuts ^ -1) & (spread(0) - (mask >> 63))
            store(scratch, 2 * BATCH + offset, mask)
        for event in range(count):
            _exchange_word(
                genomes, scratch[event], scratch[BATCH + event], scratch[2 * BATCH + event]
            )
    close_streams(generator, streams)


# For genomes of one word, and for longer ones.
RECOMBINING_PARTS = _recombine_short, _recombine_long


@inlined
def copy_row(source: Words, row: int, target: Words, place: int) -> None:
    W = u64(source.shape[1])
    word = u64(0)
    while word + u64(WIDTH) <= W:
        store(target, u64(place) * W + word, load(source, u64(row) * W + word))
        word += u64(WIDTH)
    while word < W:
        target[place, word] = source[row, word]
        word += u64(1)
