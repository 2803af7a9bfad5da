"""The alleles of one locus: their limits, letters and starting frequencies."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats, Ints

MAX_ALLELES = 32
# Of L × A. Couplings and covariances each hold its square.
MAX_SIZE = 8192
# Frequencies kept in single precision still add up to 1 within this.
SUM_SLACK = 1e-6

_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_ALPHABETS = {4: "ACGT", 20: _AMINO_ACIDS, 21: _AMINO_ACIDS + "-"}


def checked_alleles(alleles: int) -> int:
    return checks.integer("alleles", alleles, 2, MAX_ALLELES)


def check_size(
    L: int, alleles: int, *, most: int = MAX_SIZE, arrays: int = 3, of: str = ""
) -> None:
    """Refuse an L × A past `most`, for work that holds that many (L, L, A, A) `arrays`."""
    size = L * alleles
    checks.fits(f"L × alleles{of and ' for ' + of}", size, most, 8.0 * arrays * size**2)


def alphabet(alleles: int) -> str:
    """Return one letter for each allele: bases for 4, amino acids for 20, and with a gap for 21.

    Other counts get the digits of base 32.

    Args:
        alleles: Their number, 2 to 32.

    Raises:
        ValueError: The number is out of range.

    >>> alphabet(3), alphabet(4)
    ('012', 'ACGT')
    """
    alleles = checked_alleles(alleles)
    return _ALPHABETS.get(alleles, "0123456789ABCDEFGHIJKLMNOPQRSTUV"[:alleles])


@cache
def contrasts(alleles: int) -> Floats:
    """Return Helmert's orthonormal basis, shape (A, A − 1), of the vectors that sum to zero."""
    counts = np.arange(1, alleles)
    basis = np.triu(np.ones((alleles, alleles - 1)))
    basis[counts, counts - 1] = -counts
    return checks.array("basis", basis / np.sqrt(counts * (counts + 1)))


def start_frequencies(start: ArrayLike, L: int, alleles: int) -> Floats:
    """Return the (L, A) frequencies that `start` stands for.

    One number is the lead of allele 0 over each other one, as χ is with two alleles: 0 gives equal
    frequencies, and 1 a clone.
    """
    given = checks.array("start", start)
    if given.ndim == 0:
        lead = checks.number("start", float(given), -1 / (alleles - 1), 1)
        given = with_leads(np.zeros(L, int), np.full(L, lead), alleles).clip(0, 1)
    if given.shape not in ((alleles,), (L, alleles)):
        raise ValueError(
            f"start must be one number, or frequencies of shape ({alleles},) or ({L}, {alleles}), "
            f"got {given.shape}"
        )
    frequencies = np.broadcast_to(given, (L, alleles))
    check_frequencies("start", frequencies)
    frequencies = frequencies.clip(0, 1)
    return frequencies / frequencies.sum(axis=1, keepdims=True)


def with_leads(leaders: Ints, leads: Floats, alleles: int) -> Floats:
    """Return (L, A) frequencies in which one allele at each locus is that far ahead of the rest."""
    return (1 - leads[:, None]) / alleles + leads[:, None] * np.eye(alleles)[leaders]


def check_frequencies(name: str, frequencies: Floats) -> None:
    if frequencies.min() < -SUM_SLACK:
        raise ValueError(f"{name} must lie from 0 to 1, got {frequencies.min()}")
    sums = frequencies.sum(axis=1)
    if abs(sums[locus := np.abs(sums - 1).argmax()] - 1) > SUM_SLACK:
        raise ValueError(
            f"{name} must add up to 1 at each locus, got {sums[locus]:.8g} at locus {locus}"
        )
