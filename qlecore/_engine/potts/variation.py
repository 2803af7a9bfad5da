"""Mutation and recombination of bit planes."""

import numpy as np

from qlecore._compiled.jit import i64, inlined, part, u64
from qlecore._engine.randomness import below, close_streams, draw, open_streams, poisson
from qlecore._engine.simd import WIDTH, choose, spread, store
from qlecore._engine.variation import (
    BATCH,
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
_WORD, _BIT, _OFFER, _COIN = range(0, 4 * _EVENTS, _EVENTS)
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
def _substitute(tile: Words, B: int, W: int, table: Words, count: int, scratch: Words) -> None:
    one = u64(1)
    if not len(table):
        for event in range(count):
            word, bit, offer = (
                scratch[_WORD + event],
                scratch[_BIT + event],
                scratch[_OFFER + event],
            )
            for plane in range(B):
                at = word + u64(plane * W)
                tile[0, at] = tile[0, at] & ~bit | bit * (offer >> u64(plane) & one)
        return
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
            # With B a constant, its loops unroll.
            if B == 2:
                _substitute(tile, 2, W, table, count, scratch)
            elif B == 3:
                _substitute(tile, 3, W, table, count, scratch)
            else:
                _substitute(tile, B, W, table, count, scratch)
        close_streams(generator, streams)


@part(VARYING)
def recombine(
    generator: Words, genomes: Words, chromosome: Chromosome, exposure: float, scratch: Words
) -> None:
    """Cross random pairs, with one mask for all the planes of a pair."""
    N, W = len(genomes), len(chromosome.loci)
    B = genomes.shape[1] // W
    planes = genomes.reshape(N * B, W)
    pairs = poisson(generator, exposure * chromosome.share * N / 2)
    streams = open_streams(generator)
    for left in range(pairs, 0, -BATCH):
        count = min(left, BATCH)
        streams = draw_mates(streams, N, count, scratch)
        for offset in range(0, count, WIDTH):
            streams = draw_masks(streams, chromosome, scratch)
            for lane in range(min(WIDTH, count - offset)):
                one, other = i64(scratch[offset + lane]), i64(scratch[BATCH + offset + lane])
                for plane in range(B):
                    exchange(planes, u64(one * B + plane), u64(other * B + plane), scratch, lane)
    close_streams(generator, streams)
