"""The number of walls on the ring, for any number of alleles."""

import math

import numpy as np

from qlecore import walls
from qlecore.moments import Moments, MomentsBase


def count_on_ring(moments: MomentsBase, x: float) -> float:
    """Return the number of walls at x = μ/f, or NaN where two alleles have no domains."""
    if isinstance(moments, Moments):
        height = walls.domain_height(x)
        return walls.count(moments.mean, amplitude=height) if height else math.nan
    # A wall lies between two loci with different majorities, whatever is mixed between them.
    majorities = (moments.frequencies > 0.5).nonzero()[1]
    return float((majorities != np.roll(majorities, 1)).sum())
