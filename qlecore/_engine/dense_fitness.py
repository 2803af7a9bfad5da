"""Scores on a dense landscape, updated from a memo of each genome as it was last scored.

With s = 2x − 1, setting bit i adds table[L, i] + Σ_j table[i, j] x_j to a fine score, whose unit
is 2^shift times smaller than a score's. Rows of the table have 64·W entries.
"""

import numpy as np
from numpy.typing import NDArray

from qlecore._engine.memory import aligned, aligned_copy, words_for
from qlecore._engine.simd import (
    Vector,
    add_chosen,
    add_halves,
    keep_halves,
    load,
    lowest_bit,
    popcount,
    spread,
    total,
    total_chosen,
    widen,
)
from qlecore._jit import i64, inlined, inner, u64
from qlecore.arrays import Ints, Words

Table = NDArray[np.int32]

# A genome of one word with more changes than this is quicker to score afresh.
_MOST_UPDATES = 2
_BITS_OF_NIBBLE = (np.arange(16)[:, None] >> np.arange(4)) & 1


def table_of(fields: Ints, couplings: Ints) -> Table:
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
def _quarter_gains(table: Table, start: int, genome: int, quarter: int) -> Vector:
    """Return what each of 16 loci adds to the fine score, given the loci after it."""
    gains = spread(0)
    for nibble in range(4 * quarter, 16):
        value = i64(genome >> u64(4 * nibble)) & 15
        gains = add_halves(gains, load(table, start + 16 * (16 * (16 * quarter + nibble) + value)))
    return keep_halves(gains, genome >> u64(16 * quarter))


@inlined
def _fresh_score(table: Table, L: int, genome: int) -> int:
    start = 64 * (L + 1)
    # A gain is at most about 2²⁹, so two fit an int32.
    low = add_halves(
        _quarter_gains(table, start, genome, 0), _quarter_gains(table, start, genome, 1)
    )
    high = add_halves(
        _quarter_gains(table, start, genome, 2), _quarter_gains(table, start, genome, 3)
    )
    return total(widen(low) + widen(high))


@inlined
def _update_once(table: Table, L: int, genome: int, memo: Words, n: int) -> bool:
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


@inner
def _update_short(table: Table, L: int, genomes: Words, count: int, memo: Words) -> None:
    """Work through 64 genomes at a time by sets of bits, since no branch on one is predictable."""
    for first in range(0, count, 64):
        changed = afresh = u64(0)
        for k in range(u64(min(64, count - first))):
            n = u64(first) + k
            changes = popcount(genomes[0, n] ^ memo[0, u64(2) * n])
            changed |= u64(changes > 0) << k
            afresh |= u64(changes > _MOST_UPDATES) << k
        changed ^= afresh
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


@inner
def _update_long(table: Table, L: int, genomes: Words, count: int, memo: Words) -> None:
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


@inner
def score_dense(
    table: Table, L: int, shift: int, genomes: Words, count: int, scores: Table, memo: Words
) -> None:
    W = genomes.shape[1]
    if W == 1:
        _update_short(table, L, genomes, count, memo)
        for n in range(count):
            scores[n] = i64(memo[0, u64(2 * n + 1)]) >> shift
    else:
        _update_long(table, L, genomes, count, memo)
        for n in range(count):
            scores[n] = i64(memo[n, W]) >> shift
