"""Dealing a large population into random groups that fit the processor's cache.

An event at a random place in main memory costs ten times one in the cache. So for each round a
large population is dealt afresh, in blocks of rows, into groups of over 5,000. Selection and
recombination then differ from those of one pool by one part in a group's size; drift stays 1/N.
"""

from numba import types

from qlecore._compiled.jit import caller, inlined, inner, part, u64
from qlecore._engine.memory import INTS, ROWS
from qlecore._engine.randomness import uniform
from qlecore._engine.simd import WIDTH, load, prefetch, store
from qlecore.arrays import Ints, Words

MOST_UNDIVIDED = 16_384
BLOCK = 128
BLOCKS_PER_GROUP = 64

_MOVING = types.int64(ROWS, INTS, ROWS)
move_blocks = caller(_MOVING)


def blocks_for(N: int) -> int:
    """Return the number of blocks to deal; none if the population stays whole."""
    return -(-N // BLOCK) if N > MOST_UNDIVIDED else 0


@inner
def shuffle(generator: Words, order: Ints) -> None:
    """Write a random permutation of 0 .. len(order) − 1."""
    for block in range(len(order)):
        place = min(int(uniform(generator) * (block + 1)), block)
        order[block] = order[place]
        order[place] = block


@inlined
def copy_words(source: Words, start: int, target: Words, place: int, count: int) -> None:
    whole = count - count % WIDTH
    for word in range(0, whole, WIDTH):
        store(target, place + word, load(source, start + word))
    for word in range(whole, count):
        target[0, u64(place + word)] = source[0, u64(start + word)]


@part(_MOVING)
def gather(rows: Words, blocks: Ints, group: Words) -> int:
    """Copy the given blocks of `rows` into `group`; return the number of rows copied."""
    N, W = rows.shape
    size = 0
    for k in range(len(blocks)):
        coming = blocks[min(k + 2, len(blocks) - 1)] * BLOCK * W
        for word in range(0, BLOCK, WIDTH):
            prefetch(rows, coming + word)
        count = min(BLOCK, N - blocks[k] * BLOCK)
        copy_words(rows, blocks[k] * BLOCK * W, group, size * W, count * W)
        size += count
    return size


@part(_MOVING)
def scatter(group: Words, blocks: Ints, rows: Words) -> int:
    """Undo `gather`."""
    N, W = rows.shape
    size = 0
    for block in blocks:
        count = min(BLOCK, N - block * BLOCK)
        copy_words(group, size * W, rows, block * BLOCK * W, count * W)
        size += count
    return size
