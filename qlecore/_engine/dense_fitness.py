"""Scores on a dense landscape, updated from a memo of each genome as it was last scored.

With s = 2x − 1, setting bit i adds table[L, i] + Σ_j table[i, j] x_j to a fine score, whose unit
is 2^shift times smaller than a score's. Rows of the table have 64·W entries.
"""

import numpy as np
from numpy.typing import NDArray

from qlecore._compiled.jit import i64, inlined, part, u64
from qlecore._engine.memory import aligned, aligned_copy, words_for
from qlecore._engine.scorer import SCORING, Scorer, Scores
from qlecore._engine.simd import (
    WIDTH,
    Vector,
    add_chosen,
    add_halves,
    even_lanes,
    keep_halves,
    load,
    lowest_bit,
    nonzero_lanes,
    spread,
    store_low_halves,
    total,
    total_chosen,
    widen,
)
from qlecore.arrays import Ints, Words

Gains = NDArray[np.int32]

# A genome of one word with more changes than this is quicker to score afresh.
_MOST_UPDATES = 2
_QUARTER = 16 * 16 * 16  # pulls on 16 loci, from 16 nibbles of 16 values
_BITS_OF_NIBBLE = (np.arange(16)[:, None] >> np.arange(4)) & 1


def table_of(fields: Ints, couplings: Ints) -> Gains:
    """Return the flat table, followed for genomes of one word by that of `_fresh_score`."""
    L, W = len(fields), words_for(len(fields))
    table = aligned((L + 1, 64 * W), np.int32)
    table[:L, :L] = 4 * couplings
    table[L, :L] = 2 * (fields - couplings.sum(axis=1))
    if W > 1:
        return table.ravel()
    later = np.zeros((64, 64), np.int32)
    later[:L] = np.tril(table[:L])
    # Entry [q, n, v, k]: the pull on locus 16q + k from later loci in nibble n, if that reads v.
    pulls = _BITS_OF_NIBBLE @ later.reshape(16, 4, 4, 16).transpose(2, 0, 1, 3)
    for quarter, own in enumerate(table[L].reshape(4, 16)):
        pulls[quarter, 4 * quarter] += own
    return aligned_copy(np.append(table, pulls.astype(np.int32)))


@inlined
def _add_pulls(gains: Vector, table: Gains, start: int, genome: int, nibble: int) -> Vector:
    value = i64(genome >> u64(4 * nibble)) & 15
    return add_halves(gains, load(table, start + 16 * (16 * nibble + value)))


@inlined
def _fresh_score(table: Gains, L: int, genome: int) -> int:
    """Add up what each + allele adds to the fine score, given the loci after it."""
    start = 64 * (L + 1)
    a = b = c = d = spread(0)  # the gains of the four quarters of the 64 loci
    for nibble in range(13):
        a = _add_pulls(a, table, start, genome, nibble)
    for nibble in range(4, 13):
        b = _add_pulls(b, table, start + _QUARTER, genome, nibble)
    for nibble in range(8, 13):
        c = _add_pulls(c, table, start + 2 * _QUARTER, genome, nibble)
    d = _add_pulls(d, table, start + 3 * _QUARTER, genome, 12)
    if L > 52:  # apart, so that the loops above unroll
        for nibble in range(13, 16):
            a = _add_pulls(a, table, start, genome, nibble)
            b = _add_pulls(b, table, start + _QUARTER, genome, nibble)
            c = _add_pulls(c, table, start + 2 * _QUARTER, genome, nibble)
            d = _add_pulls(d, table, start + 3 * _QUARTER, genome, nibble)
    # A gain is at most about 2²⁹, so two fit an int32.
    low = add_halves(keep_halves(a, genome), keep_halves(b, genome >> u64(16)))
    high = add_halves(keep_halves(c, genome >> u64(32)), keep_halves(d, genome >> u64(48)))
    return total(widen(low) + widen(high))


@inlined
def _update_once(table: Gains, L: int, genome: int, memo: Words, n: int) -> bool:
    """Bring one changed locus up to date in row n of the memo; return whether more remain."""
    place = u64(2) * n
    before, fine = memo[0, place], i64(memo[0, place + u64(1)])
    locus = lowest_bit(genome ^ before)
    gain = total_chosen(add_chosen(spread(0), table, 64 * locus, before))
    gain += table[u64(64 * L + locus)]
    sign = 2 * (i64(genome >> u64(locus)) & 1) - 1
    after = before ^ (u64(1) << u64(locus))
    memo[0, place], memo[0, place + u64(1)] = after, fine + sign * gain
    return after != genome


@inlined
def _sort_by_changes(genomes: Words, memo: Words, first: int, size: int) -> tuple[int, int]:
    """Return, as sets of bits, which of `size` genomes have few changes and which have many."""
    some = many = u64(0)
    for k in range(0, size, WIDTH):
        n = first + k
        changes = load(genomes, n) ^ even_lanes(load(memo, 2 * n), load(memo, 2 * n + WIDTH))
        some |= nonzero_lanes(changes) << u64(k)
        for _ in range(_MOST_UPDATES):
            changes &= changes - 1
        many |= nonzero_lanes(changes) << u64(k)
    present = u64(-1) >> u64(64 - size)
    return (some ^ many) & present, many & present


@part(SCORING)
def score_short(scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words) -> None:
    """Work through 64 genomes at a time by sets of bits, since no branch on one is predictable."""
    table, L, shift = scorer.table, scorer.L, scorer.shift
    for first in range(0, count, 64):
        size = min(64, count - first)
        changed, afresh = _sort_by_changes(genomes, memo, first, size)
        while afresh:
            n = u64(first + lowest_bit(afresh))
            afresh &= afresh - u64(1)
            genome, place = genomes[0, n], u64(2) * n
            memo[0, place], memo[0, place + u64(1)] = genome, _fresh_score(table, L, genome)
        while changed:
            waiting, changed = changed, u64(0)
            while waiting:
                k = u64(lowest_bit(waiting))
                waiting &= waiting - u64(1)
                n = u64(first) + k
                changed |= u64(_update_once(table, L, genomes[0, n], memo, n)) << k
        for n in range(first, first + size, WIDTH):
            fine = even_lanes(load(memo, 2 * n + 1), load(memo, 2 * n + 1 + WIDTH))
            store_low_halves(scores, n, fine >> shift)


@part(SCORING)
def score_long(scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words) -> None:
    table, L, shift = scorer.table, scorer.L, scorer.shift
    W = genomes.shape[1]
    fields = 64 * W * L
    for n in range(count):
        fine = i64(memo[n, W])
        for word in range(W):
            changed = genomes[n, word] ^ memo[n, word]
            while changed:
                bit = lowest_bit(changed)
                changed &= changed - u64(1)
                locus = 64 * word + bit
                sums = spread(0)
                for other in range(W):
                    sums = add_chosen(sums, table, 64 * (W * locus + other), memo[n, other])
                gain = total_chosen(sums) + table[u64(fields + locus)]
                memo[n, word] ^= u64(1) << u64(bit)
                fine += gain * (2 * i64((memo[n, word] >> u64(bit)) & u64(1)) - 1)
        memo[n, W] = fine
        scores[n] = fine >> shift
