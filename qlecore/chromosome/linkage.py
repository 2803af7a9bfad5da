"""How likely two loci are to come from different parents."""

import numpy as np

from qlecore.arrays import Floats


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
