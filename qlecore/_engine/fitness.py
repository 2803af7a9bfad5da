"""The fitness of packed genomes, by the quickest of five methods.

A score is F/unit plus a constant, as an int32. Whole numbers add up to the same total in any
order, so every CPU gets the same scores.
"""

import math

import numpy as np

from qlecore._compiled.jit import Part, i64, inlined, inner, part, u64
from qlecore._engine import dense_fitness
from qlecore._engine.memory import aligned, pack, words_for
from qlecore._engine.scorer import CHAIN, DENSE, LISTED, RING, SCORING, SPARSE, Scorer, Scores
from qlecore._engine.simd import WIDTH, Vector, count_bits, load, popcount, spread, total
from qlecore.arrays import Floats, Ints, Words
from qlecore.model import Model

_MOST_LISTED_LOCI = 16
_SPINS_OF_BYTE = 2 * ((np.arange(256) >> np.arange(8)[:, None]) & 1) - 1
_NO_LOOKUPS = np.zeros((0, 2), np.int64)


def unit_for(largest: float) -> float:
    """Return a power of two in which `largest`, and 1, are under 2²⁸."""
    return math.ldexp(1.0, math.frexp(max(largest, 1.0))[1] - 28)


def in_units(values: Floats, unit: float) -> Ints:
    return np.rint(values / unit).astype(np.int64)


def scorer_of(model: Model) -> Scorer:
    L, W = model.L, words_for(model.L)
    bonds = aligned((-(-W // WIDTH) * WIDTH,))
    bonds[:W] = pack(np.arange(L) < L - 1)
    if (f := model.ring_coupling) is not None:
        unit = unit_for(abs(f) * L)
        table = np.array([round(-2 * f / unit)], np.int32)
        return Scorer(RING, L, unit, 0, table, _NO_LOOKUPS, bonds)
    row_sums = np.abs(model.couplings).sum(axis=1)
    unit = unit_for(np.abs(model.fields).sum() + row_sums.sum() / 2)
    if L <= _MOST_LISTED_LOCI:
        return Scorer(LISTED, L, unit, 0, _every_score(model, unit), _NO_LOOKUPS, bonds)
    if _is_even_chain(model):
        pairs = np.array([model.couplings[0, 1], model.couplings[0, -1]])
        bond, closing, field = in_units(np.append(-pairs, model.fields[0]), unit).tolist()
        constant = -(L - 1) * bond - closing - L * field
        table = np.array([2 * bond, 2 * closing, 2 * field, constant], np.int32)
        return Scorer(CHAIN, L, unit, 0, table, _NO_LOOKUPS, bonds)
    if (lookups := _sparse_lookups(model)) is not None:
        return Scorer(SPARSE, L, unit, 0, _byte_tables(model, lookups, unit), lookups, bonds)
    fine = min(unit, unit_for((np.abs(model.fields) + row_sums).max()))
    table = dense_fitness.table_of(in_units(model.fields, fine), in_units(model.couplings, fine))
    return Scorer(DENSE, L, unit, round(math.log2(unit / fine)), table, _NO_LOOKUPS, bonds)


def _is_even_chain(model: Model) -> bool:
    """Return whether all fields are equal, and all bonds but the closing one, with no others."""
    bonds, closing = model.couplings.diagonal(1), model.couplings[0, -1]
    return bool(
        (model.fields == model.fields[0]).all()
        and (bonds == bonds[0]).all()
        and np.count_nonzero(model.couplings) == 2 * (np.count_nonzero(bonds) + (closing != 0))
    )


def _every_score(model: Model, unit: float) -> Scores:
    couplings = in_units(model.couplings, unit).astype(np.int32)
    scores = np.zeros(1, np.int32)
    # Row k: the field on the k-th locus still to come, for each genome of the loci so far.
    fields = in_units(model.fields, unit).astype(np.int32)[:, None]
    for i in range(model.L):
        scores = np.concatenate((scores - fields[0], scores + fields[0]))
        pull = couplings[i, i + 1 :, None]
        fields = np.hstack((fields[1:] - pull, fields[1:] + pull))
    return scores


def _sparse_lookups(model: Model) -> Ints | None:
    """Return the look-ups that cover the landscape, or None if DENSE would be quicker."""
    L = model.L
    most = L + L * L // 512
    if np.count_nonzero(model.couplings) > 16 * most:
        return None
    i, j = np.nonzero(np.triu(model.couplings))
    pairs = np.unique((i - i % 8) * L + j - i % 8)
    starts = np.unique(np.flatnonzero(model.fields) // 8 * 8)
    if len(pairs) > most:
        return None
    return np.column_stack(
        (np.append(pairs // L, starts), np.append(pairs % L, np.full(len(starts), -1)))
    ).astype(np.int64, order="C")


def _byte_tables(model: Model, lookups: Ints, unit: float) -> Scores:
    L = model.L
    i, j = lookups[:, :1] + np.arange(8), lookups[:, 1:] + np.arange(8)
    # A set bit of the XOR is a pair with s_i s_j = −1.
    values = np.where(
        lookups[:, 1:] < 0, model.fields[i % L], -model.couplings[i % L, j % L] * (j < L)
    )
    return (in_units(values * (i < L), unit) @ _SPINS_OF_BYTE).astype(np.int32).ravel()


def new_memo(scorer: Scorer, N: int, planes: int = 1) -> Words:
    """Return DENSE's record of each genome as last scored, with its fine score in a last column."""
    return aligned((N if scorer.method == DENSE else 0, planes * words_for(scorer.L) + 1))


@inlined
def _unlike_neighbours(genomes: Words, n: int, bonds: Words) -> Vector:
    """Return counts that add up to the unlike neighbours in genome n, the closing bond apart."""
    W = genomes.shape[1]
    unlike = spread(0)
    for word in range(0, W, WIDTH):
        here = load(genomes, n * W + word)
        following = (here >> 1) | (load(genomes, n * W + word + 1) << 63)
        unlike += count_bits((here ^ following) & load(bonds, word))
        if W <= WIDTH:  # lets the compiler drop the loop for these
            break
    return unlike


@part(SCORING)
def _score_short_ring(
    scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words
) -> None:
    """A ring has an even number of unlike neighbours, so rounding up adds the closing bond."""
    factor, bonds = scorer.table[0], scorer.bonds[0]
    for n in range(count):
        genome = genomes[0, n]
        scores[n] = factor * ((popcount((genome ^ (genome >> u64(1))) & bonds) + 1) & -2)


@part(SCORING)
def _score_long_ring(
    scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words
) -> None:
    factor, bonds, last = scorer.table[0], scorer.bonds, count - 1
    for n in range(0, count, 4):
        # Each count is under 2¹⁶, so one sum across the lanes serves four genomes.
        packed = spread(0)
        for k in range(4):
            packed |= _unlike_neighbours(genomes, min(n + k, last), bonds) << (16 * k)
        unlike = total(packed) + 0x0001_0001_0001_0001
        for k in range(4):
            scores[u64(min(n + k, last))] = factor * ((unlike >> (16 * k)) & 0xFFFE)


@part(SCORING)
def _score_chain(scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words) -> None:
    W = genomes.shape[1]
    last = u64((scorer.L - 1) % 64)
    one, bonds, table = u64(1), scorer.bonds[0], scorer.table
    factor, closing, field, constant = table[0], table[1], table[2], table[3]
    if W == 1:
        for n in range(count):
            genome = genomes[0, n]
            bound = factor * popcount((genome ^ (genome >> one)) & bonds)
            ends = i64((genome ^ (genome >> last)) & one)
            scores[n] = constant + bound + closing * ends + field * popcount(genome)
        return
    for n in range(count):
        plus = 0
        for word in range(W if field else 0):
            plus += popcount(genomes[n, word])
        bound = factor * total(_unlike_neighbours(genomes, n, scorer.bonds))
        ends = i64((genomes[n, 0] ^ (genomes[n, u64(W - 1)] >> last)) & one)
        scores[n] = constant + bound + closing * ends + field * plus


@inlined
def _byte_at(genomes: Words, n: int, locus: int) -> int:
    """Return eight loci from `locus` on; those past the genome's end are arbitrary."""
    word, shift = u64(locus >> 6), u64(locus & 63)
    spill = (genomes[n, word + u64(1)] << u64(1)) << (u64(63) - shift)
    return ((genomes[n, word] >> shift) | spill) & u64(255)


@part(SCORING)
def _score_sparse(scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words) -> None:
    for first in range(0, count, 256):
        block = range(u64(first), u64(min(first + 256, count)))
        for n in block:
            scores[n] = 0
        for lookup in range(len(scorer.lookups)):
            i, j = scorer.lookups[lookup, 0], scorer.lookups[lookup, 1]
            start = u64(256 * lookup)
            word, shift = u64(i >> 6), u64(i & 63)
            for n in block:
                byte = (genomes[n, word] >> shift) & u64(255)
                if j >= 0:
                    byte ^= _byte_at(genomes, n, j)
                scores[n] += scorer.table[start + byte]


@part(SCORING)
def _score_listed(scorer: Scorer, genomes: Words, count: int, scores: Scores, memo: Words) -> None:
    for n in range(count):
        scores[n] = scorer.table[genomes[0, n]]


# For each method, its part for genomes of one word and that for longer ones.
SCORING_PARTS = {
    RING: (_score_short_ring, _score_long_ring),
    LISTED: (_score_listed, _score_listed),
    SPARSE: (_score_sparse, _score_sparse),
    CHAIN: (_score_chain, _score_chain),
    DENSE: (dense_fitness.score_short, dense_fitness.score_long),
}


def scoring_part(scorer: Scorer) -> Part:
    """Return the part whose address `score` takes with this scorer."""
    return SCORING_PARTS[scorer.method][words_for(scorer.L) > 1]


@inner
def extremes(scores: Scores, count: int) -> tuple[int, int]:
    lowest = highest = scores[0]
    for n in range(count):
        lowest = min(lowest, scores[n])
        highest = max(highest, scores[n])
    return i64(lowest), i64(highest)
