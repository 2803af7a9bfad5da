"""Mutation and recombination of bit planes."""

import numpy as np

from qlecore._compiled.jit import inlined, part, u64
from qlecore._engine.randomness import below, close_streams, draw, open_streams, poisson
from qlecore._engine.simd import WIDTH, choose, load, spread, store
from qlecore._engine.variation import (
    BATCH,
    CROSSING,
    TILE_BYTES,
    VARYING,
    Chromosome,
    draw_masks,
    draw_mates,
    exchange,
)
from qlecore.arrays import Floats, Words

# Mutations are drawn a few vectors ahead, so that the processor overlaps drawing and applying.
_EVENTS = 4 * WIDTH
# Columns of the scratch array.
_WORD, _BIT, _OFFER, _COIN, _NEW_BIT = range(0, 5 * _EVENTS, _EVENTS)
_CHANGE_BITS = 8


def _is_even(mutation: Floats) -> bool:
    return not np.ptp(mutation[~np.eye(len(mutation), dtype=bool)])


def offer_rate(mutation: Floats) -> float:
    """Return how often a locus is offered an allele: each as often as the likeliest mutation.

    Its own allele is among the offers, and changes nothing.
    """
    return len(mutation) * float(mutation.max())


def substitutions(mutation: Floats) -> Words:
    """Return the (A, A) table of what each allele does with each offer.

    The low bits of an entry hold the planes that then change. Above them stands the chance of
    accepting, in units of 2⁻³². With one rate for all, every offer is taken and it has no rows.
    """
    A = len(mutation)
    if _is_even(mutation):
        return np.zeros((0, A), np.uint64)
    chances = np.rint(mutation.clip(0) / mutation.max() * 2**32).astype(np.int64)
    return (chances << _CHANGE_BITS | np.arange(A)[:, None] ^ np.arange(A)).astype(np.uint64)


@inlined
def _take_offers(tile: Words, B: int, W: int, count: int, scratch: Words) -> None:
    for plane in range(B):
        for offset in range(0, count, WIDTH):
            ones = spread(0) - (load(scratch, _OFFER + offset) >> plane & 1)
            store(scratch, _NEW_BIT + offset, load(scratch, _BIT + offset) & ones)
        for event in range(u64(count)):
            at, others = scratch[u64(_WORD) + event] + u64(plane * W), ~scratch[u64(_BIT) + event]
            tile[0, at] = tile[0, at] & others | scratch[u64(_NEW_BIT) + event]


@inlined
def _weigh_offers(tile: Words, B: int, W: int, table: Words, count: int, scratch: Words) -> None:
    one = u64(1)
    for event in range(count):
        word, bit, allele = scratch[_WORD + event], scratch[_BIT + event], u64(0)
        for plane in range(B):
            allele |= u64(tile[0, word + u64(plane * W)] & bit != 0) << u64(plane)
        entry = table[allele, scratch[_OFFER + event]]
        change = choose(scratch[_COIN + event] < entry >> u64(_CHANGE_BITS), entry, 0)
        for plane in range(B):
            tile[0, word + u64(plane * W)] ^= bit * (change >> u64(plane) & one)


@part(VARYING)
def mutate(
    generator: Words, genomes: Words, chromosome: Chromosome, exposure: float, scratch: Words
) -> None:
    """Offer each locus an allele a Poisson number of times, with mean `exposure`."""
    (N, row), L, W = genomes.shape, chromosome.L, len(chromosome.loci)
    B, table = row // W, chromosome.substitutions
    most = TILE_BYTES // (8 * row)
    for first in range(0, N, most):
        tile = genomes[first : first + most]
        size = len(tile)
        events = poisson(generator, exposure * L * size)
        streams = open_streams(generator)
        for left in range(events, 0, -_EVENTS):
            count = min(left, _EVENTS)
            for offset in range(0, count, WIDTH):
                streams, bits = draw(streams)
                locus = below(bits >> 32, L)
                store(scratch, _WORD + offset, below(bits, size) * (row & 1023) + (locus >> 6))
                store(scratch, _BIT + offset, spread(1) << (locus & 63))
                streams, bits = draw(streams)
                store(scratch, _OFFER + offset, below(bits, table.shape[1]))
                store(scratch, _COIN + offset, bits >> 32)
            if len(table):
                _weigh_offers(tile, B, W, table, count, scratch)
            else:
                _take_offers(tile, B, W, count, scratch)
        close_streams(generator, streams)


@part(CROSSING)
def recombine(
    generator: Words,
    genomes: Words,
    clones: Words,
    chromosome: Chromosome,
    exposure: float,
    scratch: Words,
) -> None:
    """Cross random pairs, with one mask for all the planes of a pair."""
    N, W = len(genomes), len(chromosome.loci)
    B = genomes.shape[1] // W
    planes = genomes.reshape(N * B, W)
    pairs = poisson(generator, exposure * chromosome.share * N / 2)
    streams = open_streams(generator)
    for left in range(pairs, 0, -BATCH):
        count = min(left, BATCH)
        streams = draw_mates(streams, N, count, clones, scratch)
        for offset in range(0, count, WIDTH):
            streams = draw_masks(streams, chromosome, scratch)
            for plane in range(u64(B)):
                for lane in range(min(WIDTH, count - offset)):
                    one, other = scratch[u64(offset + lane)], scratch[u64(BATCH + offset + lane)]
                    exchange(planes, one * u64(B) + plane, other * u64(B) + plane, scratch, lane)
    close_streams(generator, streams)
