"""Where a model's windows lie, which models they suit, and the tables of the kernels."""

from functools import cache
from typing import NamedTuple

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats, Ints
from qlecore.chromosome.words import MAX_WINDOW, mirrored, spins
from qlecore.model import Model

# The most for components × L × 4^k, to which the work of one evaluation is proportional.
MAX_WINDOW_WORK = 2**26
# A ring needs this many times a window's loci, since the ends of a longer window feel each other.
RING_PER_WINDOW = 2


class Side(NamedTuple):
    """The fitness that each window's last locus adds, with its bond to the one before.

    The other side is the same for the genome read backwards. Arrays are (windows, words).
    """

    gain: Floats
    final_gain: Floats  # on a ring, the part of it that counts where the two sides meet


class Selection(NamedTuple):
    inside: Floats  # (words, windows): the fitness of a window's own loci and bonds
    right: Side
    left: Side
    mirror: Ints  # each word read backwards
    reach: int  # on a ring, the steps to where the sides meet; 0 on a chain


class Partial(NamedTuple):
    """Words in which some loci are summed over, as numbers to base 3 with a 2 for such a locus."""

    of_word: Ints  # each whole word's number
    summed: Ints  # for each number, the place value of one of its 2s, or 0 if it has none


def bonds_of(model: Model) -> Floats:
    """Return the coupling of each locus to the next, the last to the first included."""
    loci = np.arange(model.L)
    bonds = model.couplings[loci, (loci + 1) % model.L]
    bonds[-1] *= model.L > 2
    return bonds


def is_ring(model: Model) -> bool:
    """Whether recombination or selection makes the last locus a neighbour of the first."""
    return model.circular or bool(bonds_of(model)[-1])


def checked_window(model: Model, window: int, components: int = 1) -> int:
    """Return the window's length k, or say why the closure cannot take it for this model."""
    k, L = checks.integer("window", window, 2, MAX_WINDOW), model.L
    if not model.couples_only_neighbours:
        i, j = next(
            (i, j) for i, j in zip(*model.couplings.nonzero(), strict=True) if 1 < j - i < L - 1
        )
        raise ValueError(
            f"window needs a landscape that couples only neighbours, but loci {i} and {j} "
            "are coupled"
        )
    if is_ring(model) and RING_PER_WINDOW * k > L:
        raise ValueError(
            f"window must be at most L/{RING_PER_WINDOW} on a ring, got {k} with L = {L}"
        )
    if k > L:
        raise ValueError(f"window must be at most L = {L}, got {k}")
    if (work := components * L * 4**k) > MAX_WINDOW_WORK:
        what = "L × 4^window" if components == 1 else "(founders + 1) × L × 4^window"
        raise ValueError(f"{what} must be at most {MAX_WINDOW_WORK:,}, got {work:,}")
    return k


def loci_of(model: Model, k: int) -> Ints:
    """Return the loci of each window, shape (windows, k)."""
    count = model.L if is_ring(model) else model.L - k + 1
    return (np.arange(count)[:, None] + np.arange(k)) % model.L


def meeting_of(L: int, k: int) -> tuple[int, float, float]:
    """Return each side's steps on a ring, and the shares of the last step's field and bond.

    The two sides share the locus, or else the bond, that lies opposite the window.
    """
    return (L - k) // 2 + 1, *((0.5, 1.0) if (L - k) % 2 else (0.0, 0.5))


def selection_of(model: Model, k: int) -> Selection:
    loci, s = loci_of(model, k), spins(k)
    fields, bonds = model.fields[loci], bonds_of(model)[loci[:, :-1]]
    reach, field_share, bond_share = meeting_of(model.L, k)

    def side(field: Floats, bond: Floats) -> Side:
        alone, paired = np.outer(field, s[:, -1]), np.outer(bond, s[:, -1] * s[:, -2])
        return Side(alone + paired, field_share * alone + bond_share * paired)

    return Selection(
        inside=s @ fields.T + (s[:, 1:] * s[:, :-1]) @ bonds.T,
        right=side(fields[:, -1], bonds[:, -1]),
        left=side(fields[::-1, 0], bonds[::-1, 0]),
        mirror=_mirror(k),
        reach=reach if is_ring(model) else 0,
    )


@cache
def _mirror(k: int) -> Ints:
    return np.array([mirrored(word, k) for word in range(2**k)])


@cache
def partial_words(k: int) -> Partial:
    places = 3 ** np.arange(k)
    digits = np.arange(3**k)[:, None] // places % 3
    return Partial((spins(k) < 0) @ places[::-1], (places * (digits == 2)).max(axis=1))
