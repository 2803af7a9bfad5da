"""Means and covariances by popcounts on the bit-transposed population."""

import numpy as np

from qlecore._engine.memory import aligned
from qlecore._engine.simd import WIDTH, count_bits, load, spread, store, total
from qlecore._jit import entry, i64, inner, u64
from qlecore.arrays import Floats, Ints, Words

_GROUP = 64 * WIDTH  # individuals whose bits at one locus fill a vector
_MOST_GROUPS = 16  # transposed at a time


def means(genomes: Words, L: int) -> Floats:
    """Return χ_i, shape (L,)."""
    return _sums(genomes, L, np.zeros((0, 0))) / len(genomes)


def means_and_covariances(genomes: Words, L: int) -> tuple[Floats, Floats]:
    """Return χ_i, shape (L,), and χ_ij, shape (L, L), with the divisor N."""
    covariances = np.zeros((L, L))
    return _sums(genomes, L, covariances) / len(genomes), covariances


def _sums(genomes: Words, L: int, covariances: Floats) -> Ints:
    N, W = genomes.shape
    groups = min(-(-N // _GROUP), _MOST_GROUPS if len(covariances) else 1)
    sums = np.zeros(L, np.int64)
    # An odd number of vectors a row keeps the rows out of each other's cache sets.
    _count(genomes, sums, covariances, aligned((64 * W, (groups | 1) * WIDTH)), aligned((_GROUP,)))
    return sums


@inner
def _transpose(square: Words) -> None:
    """Transpose in place the eight 64×64 bit matrices that lie in the lanes of 64 vectors."""
    size = 32
    mask = u64(0xFFFFFFFF)
    while size:
        for corner in range(0, 64, 2 * size):
            for row in range(corner, corner + size):
                upper, lower = load(square, WIDTH * row), load(square, WIDTH * (row + size))
                swapped = ((upper >> size) ^ lower) & mask
                store(square, WIDTH * row, upper ^ (swapped << size))
                store(square, WIDTH * (row + size), lower ^ swapped)
        size >>= 1
        mask ^= mask << u64(size)


@inner
def _count_pairs(columns: Words, length: int, both: Floats) -> None:
    """Add to both[i, j], j ≤ i, the number of individuals with + at both loci."""
    L, stride = len(both), columns.shape[1]
    for top in range(0, L, 4):
        for j in range(min(top + 4, L)):
            a = b = c = d = spread(0)
            for offset in range(0, length, WIDTH):
                column = load(columns, j * stride + offset)
                a += count_bits(column & load(columns, top * stride + offset))
                b += count_bits(column & load(columns, (top + 1) * stride + offset))
                c += count_bits(column & load(columns, (top + 2) * stride + offset))
                d += count_bits(column & load(columns, (top + 3) * stride + offset))
            # Each count is under 2¹⁶, so one sum across the lanes serves all four.
            counts = total(a | (b << 16) | (c << 32) | (d << 48))
            for row in range(min(4, L - top)):
                both[top + row, j] += (counts >> (16 * row)) & 0xFFFF


@entry
def _count(genomes: Words, sums: Ints, covariances: Floats, columns: Words, square: Words) -> None:
    """Write Σ s_i and, unless it is empty, the covariance matrix."""
    N, W = genomes.shape
    L, stride = len(sums), columns.shape[1]
    length = 0
    for first in range(0, N, _GROUP):
        size = min(_GROUP, N - first)
        for word in range(W):
            if W == 1:  # apart, so that it vectorises
                for n in range(size):
                    square[n] = genomes[first, n]
            else:
                for n in range(size):
                    square[n] = genomes[u64(first + n), word]
            for n in range(size, _GROUP):
                square[n] = 0
            _transpose(square)
            for bit in range(min(64, L - 64 * word)):
                column = load(square, WIDTH * bit)
                sums[64 * word + bit] += total(count_bits(column))
                store(columns, (64 * word + bit) * stride + length, column)
        length += WIDTH
        if length == stride or first + size == N:
            _count_pairs(columns, length, covariances)
            length = 0
    for i in range(len(covariances)):
        for j in range(i + 1):
            excess = N * i64(covariances[i, j]) - sums[i] * sums[j]
            covariances[i, j] = covariances[j, i] = 4 * excess / (N * N)
    for i in range(L):
        sums[i] = 2 * sums[i] - N
