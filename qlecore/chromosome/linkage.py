"""How likely two loci are to come from different parents."""

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.chromosome.words import spins


def crossover_matrix(gaps: Floats, rho: float, circular: bool) -> Floats:
    """Return c_ij, shape (L, L), from the distances between neighbouring loci.

    A circular chromosome has one more gap, from the last locus back to the first, and an even
    number of parent switches.
    """
    positions = np.concatenate(([0.0], np.cumsum(gaps[:-1] if circular else gaps)))
    distance = np.abs(positions[:, None] - positions)
    with np.errstate(under="ignore"):
        together = rho**distance
        if circular:
            length = gaps.sum()
            together = (together + rho ** (length - distance)) / (1 + rho**length)
    crossover = (1 - together) / 2
    np.fill_diagonal(crossover, 0.0)
    return crossover


def intact_chances(gaps: Floats, rho: float, circular: bool) -> Floats:
    """Return the chance that an outcrossing does not cut the gap before each locus, shape (L,).

    Each piece between cuts comes from either parent by a fair coin. A linear chromosome is a
    circular one whose closing gap is always cut.
    """
    with np.errstate(under="ignore"):
        links = rho**gaps
    return np.roll(links if circular else np.append(links, 0.0), 1)


def cutting_share(gaps: Floats, rho: float, circular: bool) -> float:
    """Return the share of outcrossings that draw cuts. The others exchange nothing.

    It is 1 unless a circle is likely to stay uncut, which counts double in the law of even
    switches. At ρ = 1 nothing can be exchanged, and it is 0.
    """
    with np.errstate(under="ignore"):
        return 1 / (1 + float(intact_chances(gaps, rho, circular).prod())) if rho < 1 else 0.0


def mask_chances(intact: Floats, loci: Ints) -> Floats:
    """Return the law of the masks in windows, for an outcrossing that draws cuts.

    `loci` has the k consecutive loci of each window, shape (windows, k). A mask is the word that
    marks the loci from the parent that does not give the first. The result is (2^(k−1), windows).
    """
    L, k = len(intact), loci.shape[1]
    alleles = spins(k)[: 2 ** (k - 1)]
    stays = alleles[:, 1:] * alleles[:, :-1]
    inside = intact[loci[:, 1:]]
    with np.errstate(under="ignore"):
        # The parent must also switch back, if at all, on the way round the rest of the circle.
        outside = intact[(loci[:, -1:] + 1 + np.arange(L - k + 1)) % L].prod(axis=1)
        chances = ((1 + stays[:, None] * inside) / 2).prod(axis=2) * (1 + alleles[:, -1:] * outside)
        chances[0] -= intact.prod()
    return chances
