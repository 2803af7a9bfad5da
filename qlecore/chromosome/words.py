"""Words: the alleles in a window of consecutive loci, as the bits of one number.

A bit is 1 for s = −1, and the window's last locus is the lowest bit. So `word >> 1` is the word
without its last locus, and `word % 2**(k - 1)` is the word without its first.
"""

import numpy as np

from qlecore.arrays import Floats, Ints

MAX_WINDOW = 10


def mirrored(word: int, length: int) -> int:
    """Return the word read from its other end."""
    return int(f"{word:0{length}b}"[::-1], 2)


def signs(words: Ints, sets: Ints | int) -> Floats:
    """Return Π_{i∈A} s_i, for sets A of loci that are written as words too."""
    return 1.0 - 2.0 * (np.bitwise_count(words & sets) % 2)


def spins(k: int) -> Floats:
    """Return the alleles of every word as ±1, shape (2^k, k), with the first locus first."""
    return signs(np.arange(2**k)[:, None], 1 << np.arange(k)[::-1])
