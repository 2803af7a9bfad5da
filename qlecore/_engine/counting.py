"""Means and covariances by popcounts on the bit-transposed population."""

import numpy as np

from qlecore._compiled.jit import brief_entry, entry, i64, inlined, inner, u64
from qlecore._engine.simd import WIDTH, Vector, count_bits, load, spread, store, total
from qlecore.arrays import Floats, Words

_GROUP = 64 * WIDTH  # individuals whose bits at one locus fill a vector
_MOST_GROUPS = 24  # transposed at a time
# Up to this N·W² a count takes about 0.1 ms, less than it can take to get the GIL back.
MOST_BRIEF = 16_384


def means(genomes: Words, L: int) -> Floats:
    """Return χ_i, shape (L,)."""
    return _counted(genomes, L, 0)[0]


def means_and_covariances(genomes: Words, L: int) -> tuple[Floats, Floats]:
    """Return χ_i, shape (L,), and χ_ij, shape (L, L), with the divisor N."""
    return _counted(genomes, L, L)


def _counted(genomes: Words, L: int, paired: int) -> tuple[Floats, Floats]:
    N, W = genomes.shape
    # An odd number of vectors a row keeps the rows out of each other's cache sets.
    stride = (min(-(-N // _GROUP), _MOST_GROUPS if paired else 1) | 1) * WIDTH
    # Unlike np.zeros, np.empty keeps the GIL.
    mean, cov = np.empty(L), np.empty((paired, paired))
    room = np.empty(WIDTH + _GROUP + 64 * W * stride, np.uint64)
    (_count if N * W * W <= MOST_BRIEF else _count_at_length)(genomes, mean, cov, room, stride)
    return mean, cov


@inlined
def _swap_blocks(upper: Vector, lower: Vector, size: int) -> tuple[Vector, Vector]:
    """Swap the odd runs of `size` bits in `upper` with the even ones in `lower`."""
    swapped = ((upper >> size) ^ lower) & (u64(-1) // u64((1 << size) + 1))
    return upper ^ (swapped << size), lower ^ swapped


@inlined
def _swap_in_fours(source: Words, start: int, square: Words, size: int) -> None:
    """Take the transposition's steps for 2·`size` and for `size` in one pass."""
    step = WIDTH * size
    for corner in range(0, _GROUP, 4 * step):
        for row in range(corner, corner + step, WIDTH):
            at = start + row
            a, c = _swap_blocks(load(source, at), load(source, at + 2 * step), 2 * size)
            b, d = _swap_blocks(load(source, at + step), load(source, at + 3 * step), 2 * size)
            a, b = _swap_blocks(a, b, size)
            c, d = _swap_blocks(c, d, size)
            store(square, row, a)
            store(square, row + step, b)
            store(square, row + 2 * step, c)
            store(square, row + 3 * step, d)


@inner
def _transpose(genomes: Words, first: int, word: int, square: Words) -> None:
    """Write to vector b of `square` bit b of one word of the `_GROUP` genomes from `first` on."""
    N, W = genomes.shape
    size = min(_GROUP, N - first)
    if W == 1 and size == _GROUP:
        _swap_in_fours(genomes, first, square, 16)
    else:
        for n in range(size):
            square[n] = genomes[u64(first + n), word]
        for n in range(u64(size), u64(_GROUP)):
            square[n] = 0
        _swap_in_fours(square, 0, square, 16)
    _swap_in_fours(square, 0, square, 4)
    _swap_in_fours(square, 0, square, 1)


@inner
def _count_pairs(columns: Words, stride: int, length: int, both: Floats) -> None:
    """Add to both[i, j], j ≤ i, the number of individuals with + at both loci."""
    L = len(both)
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


@brief_entry
def _count(genomes: Words, mean: Floats, cov: Floats, room: Words, stride: int) -> None:
    """Write the means and, unless it is empty, the covariance matrix."""
    N, W = genomes.shape
    L = len(mean)
    square = room[-i64(room.ctypes.data // 8) % WIDTH :]  # starts on a cache line
    columns = square[_GROUP:]
    # Until the end these hold counts of + alleles, which floats do exactly.
    for i in range(L):
        mean[i] = 0.0
    for i in range(cov.size):
        cov[0, i] = 0.0
    length = 0
    for first in range(0, N, _GROUP):
        for word in range(W):
            _transpose(genomes, first, word, square)
            for bit in range(min(64, L - 64 * word)):
                column = load(square, WIDTH * bit)
                if len(cov):
                    store(columns, (64 * word + bit) * stride + length, column)
                else:
                    mean[64 * word + bit] += total(count_bits(column))
        length += WIDTH
        if length == stride or first + _GROUP >= N:
            _count_pairs(columns, stride, length, cov)
            length = 0
    for i in range(len(cov)):
        mean[i] = cov[i, i]
        for j in range(i + 1):
            excess = N * i64(cov[i, j]) - i64(mean[i]) * i64(mean[j])
            cov[i, j] = cov[j, i] = 4 * excess / (N * N)
    for i in range(L):
        mean[i] = (2 * mean[i] - N) / N


@entry
def _count_at_length(genomes: Words, mean: Floats, cov: Floats, room: Words, stride: int) -> None:
    """Do the same without the GIL."""
    _count(genomes, mean, cov, room, stride)
