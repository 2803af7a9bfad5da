"""States stored by distance: made from a start, turned into moments, and checked for sense."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore._compiled.jit import entry
from qlecore._compiled.rows import copy, largest
from qlecore.arrays import Floats
from qlecore.closure._gaussian.rhs import to_matrix, to_rows
from qlecore.moments import Moments, adopted

Start = ArrayLike | Moments

# How far past its range an allele mean, or the frequency of a pair of alleles, may stray. The
# closure does not keep rare pairs positive, and a small population starts with some at zero.
MEAN_SLACK = 1e-4
PAIR_SLACK = 0.01
# Moments kept in single precision still pass as symmetric.
START_SLACK = 1e-6


def start_state(start: Any, L: int) -> Floats:
    """Return the state that `start` stands for."""
    if not isinstance(start, Moments):
        return checks.start_means(start, L)[None]
    if len(start.mean) != L:
        raise ValueError(f"start must have {L} loci, got {len(start.mean)}")
    if np.abs(start.cov - start.cov.T).max() > START_SLACK:
        raise ValueError("start must have a symmetric covariance matrix")
    state = rows_of(start.mean, start.cov)
    excess, i, j = worst_excess(state, row_sizes(state, len(state) - 1))
    if excess > 0 and i == j:
        raise ValueError(f"start must have means from -1 to 1, got {start.mean[i]} at [{i}]")
    if excess > 0:
        raise ValueError(
            f"start must have covariances that a population can have, got {start.cov[i, j]} at "
            f"[{i}, {j}] beside means of {start.mean[i]} and {start.mean[j]}"
        )
    return state


def rows_of(mean: Floats, cov: Floats) -> Floats:
    """Return the state of these moments, as far as the last distance with any covariance."""
    L = len(mean)
    state = np.empty((L // 2 + 1, L))
    state[0] = mean
    width = to_rows(cov, state)
    if 2 * width == L:
        state[width, width:] = state[width, :width]
    return state[: width + 1]


def moments_of(state: Floats) -> Moments:
    """Return a state's moments, with any slack past ±1 taken off."""
    mean, cov = np.empty(state.shape[1]), np.empty((state.shape[1],) * 2)
    is_finite = _fill_moments(np.ascontiguousarray(state), np.empty(state.shape), mean, cov)
    return adopted(mean, cov) if is_finite else Moments(mean=mean, cov=cov)  # which says why not


@entry
def _fill_moments(state: Floats, clipped: Floats, mean: Floats, cov: Floats) -> bool:
    is_finite = True
    for d in range(len(state)):
        for i in range(len(mean)):
            value = state[d, i]
            is_finite &= value == value
            clipped[d, i] = 1.0 if value > 1 else -1.0 if value < -1 else value
    copy(mean, clipped[0], len(mean))
    to_matrix(clipped, len(state) - 1, cov)
    return is_finite


def breakdown_cause(state: Floats) -> str | None:
    """Say in plain words how a state is unphysical, if it is."""
    excess, i, j = worst_excess(state, row_sizes(state, len(state) - 1))
    if excess <= 0:
        return None
    if i == j:
        return f"the allele frequency at locus {i} left the range from 0 to 1"
    return f"the correlation of loci {i} and {j} grew past what any population can have"


def row_sizes(state: Floats, width: int) -> Floats:
    """Return the largest size in each of rows 0 to `width`."""
    sizes = np.empty(width + 1)
    fill_row_sizes(state, sizes)
    return sizes


@entry
def fill_row_sizes(state: Floats, sizes: Floats) -> None:
    for d in range(len(sizes)):
        sizes[d] = largest(state[d])


@entry
def worst_excess(state: Floats, sizes: Floats) -> tuple[float, int, int]:
    """Return how far the state is past its physical range, and at which loci; 0 if inside."""
    mean, L = state[0], state.shape[1]
    worst, first, second = 0.0, 0, 0
    for i in range(L):
        if abs(mean[i]) - 1 - MEAN_SLACK > worst:
            worst, first, second = abs(mean[i]) - 1 - MEAN_SLACK, i, i
    safe = 4 * PAIR_SLACK + (1 - min(sizes[0], 1.0)) ** 2
    for d in range(1, len(sizes)):
        if sizes[d] <= min(safe, 1.0):
            continue
        for i in range(L):
            j = i + d if i + d < L else i + d - L
            both = state[d, i] + mean[i] * mean[j]
            rarest = min(1 + both - abs(mean[i] + mean[j]), 1 - both - abs(mean[i] - mean[j])) / 4
            excess = max(-rarest - PAIR_SLACK, abs(state[d, i]) - 1 - MEAN_SLACK)
            if excess > worst:
                worst, first, second = excess, min(i, j), max(i, j)
    return worst, first, second
