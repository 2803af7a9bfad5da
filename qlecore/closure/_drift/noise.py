"""What chance does to one locus, or to one pair, in a population of N.

Each formula runs as it stands on NumPy arrays, and compiles for the kernel. `u` and `v` are the
χ_i of two loci, and `c` is their χ_ij.
"""

import numpy as np

from qlecore._compiled.jit import inlined
from qlecore.closure._drift.vectors import Numbers

TINY = 1e-100
LEAST_VARIANCE = 1e-12  # added to 1 − χ_i², to divide by it
# `bell` is the sum of four uniform numbers, with mean 0, variance 1 and this fourth moment.
_KURTOSIS = 2.7
# The neighbours of a locus decide at most this share of its drift.
_MOST_SHARED = 0.9


@inlined
def clipped(value: Numbers, low: Numbers, high: Numbers) -> Numbers:
    return np.minimum(np.maximum(value, low), high)


@inlined
def resampled(u: Numbers, share: Numbers, bell: Numbers, uniform: Numbers) -> Numbers:
    """Return a χ_i with mean u and variance share·(1 − u²), which can reach ±1 exactly.

    The rarer allele's frequency is multiplied by a square, and is lost outright if no square is
    wide enough. That is Andersen's quadratic scheme, and gives the skew of a branching process.
    """
    rare = (1 - np.abs(u)) * 0.5
    spread = share * (1 - rare) / (rare + TINY)  # its variance over its square
    room = np.sqrt(np.maximum(4 - (5 - _KURTOSIS) * spread, 0))
    weight = np.where(spread < _KURTOSIS - 1, spread / (2 + room), 1)
    root = np.sqrt(1 - weight) + np.sqrt(weight) * bell
    odds = np.maximum((1 + spread) * (1 / _KURTOSIS), 1)  # one in so many survives
    rare = np.where(uniform * odds < 1, np.minimum(rare * odds * root * root, 1), 0)
    return np.where(u < 0, 2 * rare - 1, 1 - 2 * rare)


@inlined
def drifted(
    u: Numbers,
    carried: Numbers,
    shared: Numbers,
    drift: Numbers,
    mutants: float,
    N: float,
    bell: Numbers,
    uniform: Numbers,
) -> tuple[Numbers, Numbers]:
    """Return χ_i after a time h, and the step of its own that it passes on to later loci.

    carried: how far the earlier loci move it. shared: the share of its variance that they explain.
    drift: h/N_e. mutants: 4μh, whose own scatter counts too.
    """
    scale = np.sqrt(_MOST_SHARED / np.maximum(shared, _MOST_SHARED))
    u = clipped(u + carried * scale, -1, 1)
    own = drift * (1 - np.minimum(shared, _MOST_SHARED))
    whole = own + np.minimum(mutants / (1 - u * u + TINY), 1) * (1 / N)
    new = resampled(u, whole / (1 + 0.5 * whole), bell, uniform)  # the share is 1 − e^(−whole)
    return new, (new - u) * np.sqrt(own / (whole + TINY))


@inlined
def lowest(u: Numbers, v: Numbers) -> Numbers:
    """Return the least χ_ij that leaves no haplotype's frequency negative."""
    return np.abs(u + v) - 1 - u * v


@inlined
def highest(u: Numbers, v: Numbers) -> Numbers:
    return 1 - u * v - np.abs(u - v)


@inlined
def at_same_odds(
    c: Numbers, u: Numbers, v: Numbers, new_u: Numbers, new_v: Numbers, growth: float
) -> Numbers:
    """Return the χ_ij at which a pair with new means keeps its odds ratio, times `growth`."""
    alike = ((1 + u) * (1 + v) + c) * ((1 - u) * (1 - v) + c)
    variances = (1 - new_u * new_u) * (1 - new_v * new_v)
    half = alike - 2 * c * (1 + new_u * new_v)
    root = np.sqrt(np.maximum(half * half - 4 * c * c * variances, 0))
    new = 2 * growth * c * variances / np.maximum(half + root, TINY)
    return clipped(new, lowest(new_u, new_v), highest(new_u, new_v))


@inlined
def jolted(c: Numbers, u: Numbers, v: Numbers, variance: Numbers, uniform: Numbers) -> Numbers:
    """Return χ_ij with noise that has a mean of 0, takes two values, and stays within the bounds.

    Its variance is `variance` times that of χ_ij in a sample of one at given means.
    """
    low, high = lowest(u, v), highest(u, v)
    c = clipped(c, low, high)
    # Four times the frequency of each haplotype.
    plus, minus = (1 + u) * (1 + v) + c, (1 - u) * (1 - v) + c
    one, other = (1 + u) * (1 - v) - c, (1 - u) * (1 + v) - c
    alike, unlike = plus * minus, one * other
    harmonic = (
        4 * alike * unlike / np.maximum(alike * (one + other) + unlike * (plus + minus), TINY)
    )
    wanted = np.maximum(harmonic, 0) * variance
    up = np.minimum(wanted / (np.minimum(np.sqrt(wanted), c - low) + TINY), high - c)
    down = np.minimum(wanted / (up + TINY), c - low)
    return np.where(uniform * (up + down) < down, c + up, c - down)


@inlined
def persistence(rate: Numbers) -> Numbers:
    """Return the drift that a unit variance of fitness adds, if its hold decays at this rate."""
    return (1 + 2 * rate) / (rate * rate)
