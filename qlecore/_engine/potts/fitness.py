"""The scores of genomes in bit planes: by popcounts on the ring, and by look-ups elsewhere.

For look-ups, a few neighbouring loci make one symbol of at most 16 values, or one locus does if it
has more. Each coupled pair of symbols has a table, and a symbol paired with itself has its own
terms. A genome is looked up only if it differs from its memo, the one last scored in its place.
"""

import numpy as np

from qlecore._compiled.jit import i64, inlined, inner, part, u64
from qlecore._engine.fitness import in_units, unit_for
from qlecore._engine.memory import aligned
from qlecore._engine.potts.planes import planes_for
from qlecore._engine.scorer import DENSE, RING, SCORING, Scorer, Scores
from qlecore._engine.simd import (
    WIDTH,
    Vector,
    count_bits,
    even_lanes,
    load,
    popcount,
    store_low_halves,
)
from qlecore.arrays import Floats, Ints, Words
from qlecore.potts import Model

_BLOCK = 256  # genomes looked up together, so that each table is fetched once for all
# Rows of the room after the scores; the symbols come last.
_PLACES, _TOTALS, _HALF_WORDS, _SYMBOLS = range(4)


@inlined
def _loci_per_symbol(B: int) -> int:
    return max(1, 4 // B)


def scorer_of(model: Model, fields: Floats, blocks: Floats) -> Scorer:
    """`fields` and `blocks`, those of the coupled pairs, may be in any gauge."""
    L, unused = model.L, aligned((0,))
    if (f := model.ring_coupling) is not None:
        unit = unit_for(abs(f) * L)
        table = np.array([round(-2 * f / unit)], np.int32)
        return Scorer(RING, L, unit, 0, table, np.zeros((0, 2), np.int64), unused)
    unit = unit_for(np.ptp(fields, axis=1).sum() + np.ptp(blocks, axis=(1, 2)).sum())
    lookups, tables = _tables(model, in_units(fields, unit), in_units(blocks, unit))
    return Scorer(DENSE, L, unit, tables.shape[1], tables.ravel(), lookups, unused)


def _tables(model: Model, fields: Ints, blocks: Ints) -> tuple[Ints, Scores]:
    """Return the pairs of symbols to look up, and a square table for each."""
    L, A, B = model.L, model.alleles, planes_for(model.alleles)
    size = _loci_per_symbol(B)
    values = np.arange(A if size == 1 else 16)
    # Bit size·b + k of a symbol is bit b of its k-th allele. Values past A never occur.
    alleles = [sum((values >> size * b + k & 1) << b for b in range(B)) % A for k in range(size)]
    selected = np.flatnonzero(fields.any(axis=1))
    i, j = np.vstack((model.coupled_pairs, np.column_stack((selected, selected)))).T
    terms = np.concatenate((blocks, np.repeat(fields[selected, :, None], A, axis=2)))
    # The genome of zeros scores 0, as a new memo says.
    terms = (terms - terms[:, :1, :1]).astype(np.int32)
    keys, places = np.unique(i // size * L + j // size, return_inverse=True)
    tables = np.zeros((len(keys), len(values), len(values)), np.int32)
    for first, second in np.ndindex(size, size):
        here = (i % size == first) & (j % size == second)
        tables[places[here]] += terms[here][:, alleles[first]][:, :, alleles[second]]
    return np.column_stack(divmod(keys, L)).astype(np.int64, order="C"), tables


def room_for(scorer: Scorer, B: int) -> int:
    """Return how many entries `score_by_lookups` needs at the end of the scores."""
    return _room(scorer.L, B) if scorer.method == DENSE else 0


@inlined
def _room(L: int, B: int) -> int:
    return _BLOCK * (_SYMBOLS + -(-L // _loci_per_symbol(B)))


@inlined
def _count_unlike(scorer: Scorer, genomes: Words, B: int, W: int, count: int, out: Scores) -> None:
    factor, last, one = scorer.table[0], u64((scorer.L - 1) % 64), u64(1)
    for n in range(count):
        unlike = 0
        for word in range(W):
            differs = u64(0)
            for plane in range(B):
                first = (n * B + plane) * W
                here = genomes[0, u64(first + word)]
                if word + 1 < W:
                    carried = genomes[0, u64(first + word + 1)] << u64(63)
                else:
                    carried = (genomes[0, u64(first)] & one) << last
                differs |= here ^ (here >> one | carried)
            unlike += popcount(differs)
        out[n] = factor * unlike


@inlined
def _unlike_next(planes: Vector, last: int) -> Vector:
    """Mark where planes of one word differ from the next locus, around the ring."""
    return planes ^ (planes >> 1 | (planes & 1) << last)


@part(SCORING)
def score_ring(scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words) -> None:
    row, W = genomes.shape[1], (scorer.L + 63) // 64
    if W == 1 and row == 2:
        # Eight genomes at a time, as for DNA. The last may overhang, for which `aligned` has room.
        last, factor = scorer.L - 1, i64(scorer.table[0])
        for n in range(0, count, WIDTH):
            low = even_lanes(load(genomes, 2 * n), load(genomes, 2 * n + WIDTH))
            high = even_lanes(load(genomes, 2 * n + 1), load(genomes, 2 * n + 1 + WIDTH))
            unlike = count_bits(_unlike_next(low, last) | _unlike_next(high, last))
            store_low_halves(scores, n, unlike * factor)
    elif W == 1 and row == 3:  # with the shape a constant, its loops unroll
        _count_unlike(scorer, genomes, 3, 1, count, scores)
    else:
        _count_unlike(scorer, genomes, row // W, W, count, scores)


@inner
def _write_symbols(L: int, genomes: Words, count: int, room: Scores) -> None:
    W = (L + 63) // 64
    B = genomes.shape[1] // W
    size = _loci_per_symbol(B)
    places, halves, mask = room[_PLACES], room[_HALF_WORDS], (1 << size) - 1
    for plane in range(B):
        for first in range(0, L, 32):
            word, shift = u64(plane * W + first // 64), u64(first % 64)
            for k in range(count):
                halves[k] = genomes[u64(places[k]), word] >> shift
            for locus in range(first, min(first + 32, L), size):
                symbols, kept = room[_SYMBOLS + locus // size], -1 if plane else 0
                for k in range(count):
                    bits = halves[k] >> (locus - first) & mask
                    symbols[k] = symbols[k] & kept | bits << size * plane


@inner
def _look_up(scorer: Scorer, count: int, room: Scores) -> None:
    totals, side = room[_TOTALS], scorer.shift
    for k in range(count):
        totals[k] = 0
    for lookup in range(len(scorer.lookups)):
        ones = room[_SYMBOLS + scorer.lookups[lookup, 0]]
        others = room[_SYMBOLS + scorer.lookups[lookup, 1]]
        table = scorer.table[lookup * side * side :]
        for k in range(count):
            totals[k] += table[u64(ones[k] * side + others[k])]


@part(SCORING)
def score_by_lookups(
    scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words
) -> None:
    row = genomes.shape[1]
    size = _room(scorer.L, row // ((scorer.L + 63) // 64))
    room = scores[len(scores) - size :].reshape(size // _BLOCK, _BLOCK)
    places, totals, waiting = room[_PLACES], room[_TOTALS], 0
    for n in range(count):
        differs = u64(0)
        for word in range(row):
            differs |= genomes[n, word] ^ memo[n, word]
            memo[n, word] = genomes[n, word]
        scores[n], places[waiting] = i64(memo[n, row]), n
        waiting += differs != 0
        if waiting == _BLOCK or (waiting and n == count - 1):
            _write_symbols(scorer.L, genomes, waiting, room)
            _look_up(scorer, waiting, room)
            for k in range(waiting):
                scores[places[k]], memo[places[k], row] = totals[k], u64(i64(totals[k]))
            waiting = 0
