"""Mutation and recombination."""

from typing import NamedTuple

import numpy as np

from qlecore._engine.memory import aligned, pack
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
from qlecore._engine.simd import WIDTH, load, spread, store
from qlecore._jit import inlined, inner, u64
from qlecore.arrays import Words
from qlecore.model import Model

# Events are drawn this many at a time with vector code, then applied one by one.
BATCH = 256
_MASKS = 3 * BATCH
# Bytes of genomes that stay in the first-level cache while they mutate.
_TILE_BYTES = 1 << 15


class Chromosome(NamedTuple):
    """The law of crossovers.

    Each gap is cut with chance 1 − ρ^gap, and each piece between cuts comes from either parent
    by a fair coin. A linear chromosome is a circular one whose closing gap is always cut. A circle
    with no cut counts double in the law of even switches, which `share` makes up for.
    """

    L: int
    loci: Words  # (W,): the bits in use
    intact: Words  # bit planes of the chance that the gap before each locus is not cut
    share: float  # of outcrossings that draw cuts; the others exchange nothing


def chromosome_of(model: Model) -> Chromosome:
    with np.errstate(under="ignore"):
        links = model.rho**model.gaps
        intact = np.roll(links if model.circular else np.append(links, 0.0), 1)
        share = 1 / (1 + float(intact.prod())) if model.rho < 1 else 0.0
        return Chromosome(model.L, pack(np.ones(model.L, bool)), bit_planes(intact), share)


def new_scratch(W: int) -> Words:
    """Return room for three columns of BATCH events and, from `_MASKS` on, for `draw_masks`."""
    return aligned((_MASKS + 2 * WIDTH * W,))


@inner
def mutate(generator: Words, genomes: Words, L: int, exposure: float, scratch: Words) -> None:
    """Flip each locus of each genome a Poisson number of times, with mean `exposure`."""
    N, W = genomes.shape
    tile = _TILE_BYTES // (8 * W)
    for first in range(0, N, tile):
        size = min(tile, N - first)
        left = poisson(generator, exposure * L * size)
        streams = open_streams(generator)
        while left > 0:
            count = min(left, BATCH)
            left -= count
            for offset in range(0, count, WIDTH):
                streams, bits = draw(streams)
                locus = below(bits >> 32, L)
                store(scratch, offset, below(bits, size) * (W & 127) + (locus >> 6))
                store(scratch, BATCH + offset, spread(1) << (locus & 63))
            for event in range(count):
                genomes[first, scratch[event]] ^= scratch[BATCH + event]
        close_streams(generator, streams)


@inlined
def draw_masks(streams: Streams, chromosome: Chromosome, scratch: Words) -> Streams:
    """Draw eight crossover masks; word w of mask k goes to scratch[_MASKS + 8w + k]."""
    W = len(chromosome.loci)
    masks, heads = _MASKS, _MASKS + WIDTH * W
    parent = spread(0)
    uncut = spread(-1)
    for word in range(W):
        streams, intact = biased_bits(streams, chromosome.intact, word)
        cuts = intact ^ chromosome.loci[word]
        streams, coins = draw(streams)
        mask = cuts & coins
        mask ^= mask << 1
        mask ^= mask << 2
        mask ^= mask << 4
        mask ^= mask << 8
        mask ^= mask << 16
        mask ^= mask << 32
        mask ^= parent
        parent = spread(0) - (mask >> 63)
        head = uncut & (cuts - 1) & (cuts ^ -1)
        uncut = spread(0) - (head >> 63)
        store(scratch, masks + WIDTH * word, mask)
        store(scratch, heads + WIDTH * word, head)
    # The loci before the first cut belong to the last piece.
    for word in range(W):
        head = load(scratch, heads + WIDTH * word)
        store(scratch, masks + WIDTH * word, load(scratch, masks + WIDTH * word) ^ (head & parent))
    return streams


@inlined
def exchange(genomes: Words, one: int, other: int, scratch: Words, lane: int) -> None:
    """Swap between two genomes the loci of the mask that `draw_masks` left in `lane`."""
    if genomes.shape[1] == 1:
        a, b = genomes[0, one], genomes[0, other]
        swapped = (a ^ b) & scratch[_MASKS + lane]
        genomes[0, one], genomes[0, other] = a ^ swapped, b ^ swapped
        return
    for word in range(genomes.shape[1]):
        a, b = genomes[one, word], genomes[other, word]
        swapped = (a ^ b) & scratch[u64(_MASKS + WIDTH * word + lane)]
        genomes[one, word], genomes[other, word] = a ^ swapped, b ^ swapped


@inner
def recombine(
    generator: Words, genomes: Words, chromosome: Chromosome, exposure: float, scratch: Words
) -> None:
    """Cross random pairs, so that each genome takes part `exposure` times on average."""
    N = len(genomes)
    left = poisson(generator, exposure * chromosome.share * N / 2)
    streams = open_streams(generator)
    while left > 0:
        count = min(left, BATCH)
        left -= count
        for offset in range(0, count, WIDTH):
            streams, bits = draw(streams)
            store(scratch, offset, below(bits, N))
            store(scratch, BATCH + offset, below(bits >> 32, N))
        for offset in range(0, count, WIDTH):
            streams = draw_masks(streams, chromosome, scratch)
            for lane in range(min(WIDTH, count - offset)):
                event = u64(offset + lane)
                exchange(genomes, scratch[event], scratch[u64(BATCH) + event], scratch, lane)
    close_streams(generator, streams)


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
