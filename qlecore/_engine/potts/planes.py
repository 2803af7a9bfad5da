"""Genomes as bit planes: drawing them, reading them, and counting their alleles."""

import numpy as np

from qlecore._compiled.jit import entry, u64
from qlecore._engine import counting, randomness
from qlecore._engine.memory import aligned, pack, unpack, words_for
from qlecore._engine.simd import WIDTH
from qlecore.arrays import Floats, Genomes, Words

# Indicators take up to six times the room of their genomes, so they are made in pieces.
_INDICATOR_WORDS = 1 << 20


def planes_for(alleles: int) -> int:
    return (alleles - 1).bit_length()


def draw_genomes(generator: Words, N: int, frequencies: Floats) -> Words:
    """Draw every locus independently: each allele in turn takes its share of what is left."""
    L, A = frequencies.shape
    B, W = planes_for(A), words_for(L)
    genomes, drawn = aligned((N, B, W)), aligned((N, W))
    left = np.tile(pack(np.ones(L, bool)), (N, 1))
    so_far = np.cumsum(frequencies, axis=1)
    for allele in range(A - 1, 0, -1):
        share = frequencies[:, allele] / np.maximum(so_far[:, allele], 1e-300)
        randomness.fill_genomes(generator, drawn, randomness.bit_planes(share), aligned((WIDTH,)))
        drawn &= left
        left ^= drawn
        for plane in range(B):
            if allele >> plane & 1:
                genomes[:, plane] |= drawn
    return genomes.reshape(N, B * W)


def alleles_of(genomes: Words, L: int) -> Genomes:
    """Return (N, L) alleles from (N, B·W) words."""
    W = words_for(L)
    alleles = np.zeros((len(genomes), L), np.int8)
    for plane in range(genomes.shape[1] // W):
        words = np.ascontiguousarray(genomes[:, plane * W : (plane + 1) * W])
        alleles |= (unpack(words, L) > 0).view(np.int8) << plane
    return alleles


def frequencies(genomes: Words, L: int, A: int) -> Floats:
    """Return p_i(a), shape (L, A)."""
    return _count(genomes, L, A, paired=False)[0]


def frequencies_and_covariances(genomes: Words, L: int, A: int) -> tuple[Floats, Floats]:
    """Return p_i(a), shape (L, A), and C_ij(a, b), shape (L, L, A, A), with the divisor N."""
    return _count(genomes, L, A, paired=True)


def _count(genomes: Words, L: int, A: int, *, paired: bool) -> tuple[Floats, Floats]:
    """Count the indicators of all alleles as if they were L·A loci with two."""
    N, size = len(genomes), L * A
    words = words_for(size)
    most = max(1, _INDICATOR_WORDS // words)
    single, both = np.zeros(size), np.zeros((size, size) if paired else (0, 0))
    for first in range(0, N, most):
        piece = genomes[first : first + most]
        indicators = aligned((len(piece), words))
        _write_indicators(piece, L, A, indicators)
        if paired:
            mean, cov = counting.means_and_covariances(indicators, size)
        else:
            mean, cov = counting.means(indicators, size), both
        _add_counts(len(piece), mean, cov, single, both)
    cov = np.empty((L, L, A, A) if paired else (0, 0, A, A))
    _write_covariances(N, single, both, cov)
    return np.ascontiguousarray(single.reshape(A, L).T) / N, cov


@entry
def _write_indicators(genomes: Words, L: int, A: int, indicators: Words) -> None:
    """Set bit a·L + i of each row of `indicators` where locus i holds allele a."""
    N, W = len(genomes), (L + 63) // 64
    B = genomes.shape[1] // W
    for first in range(0, N, 256):
        rows = range(u64(first), u64(min(first + 256, N)))
        for allele in range(A):
            for word in range(W):
                loci = min(64, L - 64 * word)
                in_use = u64(-1) >> u64(64 - loci)
                start = allele * L + 64 * word
                low, high, shift = u64(start >> 6), u64((start + loci - 1) >> 6), u64(start & 63)
                for n in rows:
                    holds = in_use
                    for plane in range(B):
                        holds &= genomes[n, u64(plane * W + word)] ^ u64((allele >> plane & 1) - 1)
                    indicators[n, low] |= holds << shift
                    indicators[n, high] |= (holds >> u64(1)) >> (u64(63) - shift)


@entry
def _add_counts(count: int, mean: Floats, cov: Floats, single: Floats, both: Floats) -> None:
    """Turn the moments of `count` rows of ±1 back into whole numbers of +, and add them."""
    for i in range(len(single)):
        single[i] += np.rint(count * (1 + mean[i]) / 2)
    for i in range(len(both)):
        for j in range(len(both)):
            both[i, j] += np.rint(count / 4 * (cov[i, j] + (1 + mean[i]) * (1 + mean[j])))


@entry
def _write_covariances(N: int, single: Floats, both: Floats, cov: Floats) -> None:
    L, A, scale = len(cov), cov.shape[2], 1 / (N * N)
    for i in range(L):
        for a in range(A):
            for b in range(A):
                row = u64(a * L + i)
                for j in range(L):
                    column = u64(b * L + j)
                    cov[i, j, a, b] = (N * both[row, column] - single[row] * single[column]) * scale
