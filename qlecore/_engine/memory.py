"""Arrays laid out for vector code."""

import math
from typing import Any

import numpy as np
from numba import types
from numpy.typing import DTypeLike, NDArray

from qlecore.arrays import Genomes, Words

_CACHE_LINE = 64

# numba's types of the arrays, for the signatures of parts.
WORDS, ROWS = types.uint64[::1], types.uint64[:, ::1]
SCORES, INTS = types.int32[::1], types.int64[::1]


def words_for(L: int) -> int:
    return -(-L // 64)


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.uint64) -> NDArray[Any]:
    """Return zeros that start on a cache line, with room for a vector load past their end."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    block = np.zeros(size + 3 * _CACHE_LINE, np.uint8)
    start = -block.ctypes.data % _CACHE_LINE
    return block[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: NDArray[Any]) -> NDArray[Any]:
    copy = aligned(array.shape, array.dtype)
    copy[...] = array
    return copy


def pack(flags: NDArray[Any]) -> Words:
    """Return (..., W) words from (..., L) truth values."""
    packed = np.zeros((*flags.shape[:-1], 8 * words_for(flags.shape[-1])), np.uint8)
    octets = np.packbits(flags, axis=-1, bitorder="little")
    packed[..., : octets.shape[-1]] = octets
    return packed.view(np.uint64)


def unpack(genomes: Words, L: int) -> Genomes:
    """Return (N, L) spins of ±1 from (N, W) words."""
    spins = np.unpackbits(genomes.view(np.uint8), axis=1, count=L, bitorder="little").view(np.int8)
    spins += spins
    spins -= 1
    return spins
