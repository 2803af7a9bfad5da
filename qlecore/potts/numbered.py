"""The alphabet of a `potts.Model`, and the choice between it and the signs ±1."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qlecore.alphabet import SPINS, Alphabet
from qlecore.arrays import Floats
from qlecore.potts.alleles import alphabet as letters


@dataclass(frozen=True)
class Numbered(Alphabet):
    lowest_mean = 0.0
    model_name = "potts.Model"

    @property
    def keywords(self) -> dict[str, int]:
        return {"alleles": self.size}

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(letters(self.size))

    @property
    def spin_scale(self) -> float:
        return self.size / (self.size - 1)

    def frequencies(self, means: Floats) -> Floats:
        return means

    def overlap(self, means: Floats) -> float:
        return overlap_of(means)

    def pair_sizes(self, cov: Floats) -> Floats:
        return block_norms(cov)


@cache
def usual_alphabet(alleles: int) -> Alphabet:
    """Return the alphabet that the named landscapes use for so many alleles."""
    return SPINS if alleles == 2 else Numbered(alleles)


def alphabet_of_locus(shape: tuple[int, ...]) -> Alphabet:
    """Return the alphabet in which the means, or the fields, of one locus have this shape."""
    return Numbered(*shape) if shape else SPINS


def overlap_of(frequencies: Floats) -> float:
    L, A = frequencies.shape
    excess = frequencies - 1 / A
    return float(np.vdot(excess, excess)) * A / ((A - 1) * L)


def block_norms(blocks: Floats) -> Floats:
    """Return the Frobenius norm of each block of an (L, L, A, A) array, shape (L, L)."""
    return np.sqrt(np.einsum("ijab,ijab->ij", blocks, blocks))
