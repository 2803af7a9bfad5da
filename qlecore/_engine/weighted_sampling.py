"""Drawing with replacement in proportion to whole-number weights, by a guide table."""

import numpy as np
from numpy.typing import NDArray

from qlecore._compiled.jit import i64, inlined, inner, u64
from qlecore._engine.simd import high_product
from qlecore.arrays import Words

Guide = NDArray[np.uint32]


@inner
def build_guide(weights: Words, guide: Guide) -> int:
    """Turn weights into their running total, and fill `guide`, of at least three entries.

    Return the shift for which guide[t >> shift] is at or before the index that point t picks.
    """
    total = u64(0)
    for n in range(len(weights)):
        total += weights[n]
        weights[n] = total
    shift = u64(0)
    while i64(total >> shift) > len(guide) - 2:
        shift += u64(1)
    slots = i64(total >> shift) + 2
    for slot in range(slots):
        guide[slot] = 0
    for n in range(len(weights)):
        guide[(weights[n] >> shift) + u64(1)] = n + 1
    index = guide[0]
    for slot in range(slots):
        index = max(index, guide[slot])
        guide[slot] = index
    return shift


@inlined
def sample_index(weights: Words, guide: Guide, shift: int, bits: int, likely_steps: int) -> int:
    """Return the index that 64 random bits pick. The first steps of the search take no branch."""
    point = high_product(bits, weights[u64(len(weights) - 1)])
    index = u64(guide[point >> shift])
    for _ in range(likely_steps):
        index += u64(weights[index] <= point)
    while weights[index] <= point:
        index += u64(1)
    return index
