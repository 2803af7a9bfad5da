"""Which pairs of loci a path follows, as index lists for the kernel.

A path has one row for each locus and then one for each kept pair. Row i of the covariances holds
χ_ii, so that sums over a locus's partners need no special case.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore.arrays import Floats, Ints
from qlecore.model import Model

REACH = 3  # pairs this close are kept, coupled or not
MAX_PAIRS = 20_000

Mask = NDArray[np.bool_]


class Partners(NamedTuple):
    """Those of locus i are the entries from first[i] to before first[i + 1]."""

    first: Ints
    locus: Ints
    row: Ints  # of the pair
    coupling: Floats


class Network(NamedTuple):
    """By row: its two loci, the earlier in `order` second, and their coupling."""

    left: Ints
    right: Ints
    coupling: Floats
    fields: Floats
    order: Ints  # in which the loci drift: those under the strongest selection first
    at_distance: NDArray[np.int32]  # the rows of the pairs at each distance from 1 on
    kept: Partners  # the locus itself among them
    felt: Partners  # those that act on its mean: all but the uncoupled ones past its neighbours
    coupled: Partners
    owned: Partners  # each pair once
    carriers: Partners  # the earlier loci whose drift takes it along


def masks_of(model: Model, mutant: int | None) -> tuple[Mask, Mask, Mask]:
    """Return the pairs that are kept, felt, and near. Raise ValueError if there are too many."""
    L = model.L
    near = _within(L, 1)
    if mutant is not None:
        near[mutant] = near[:, mutant] = True
    felt = near | (model.couplings != 0)
    kept = felt | _within(L, REACH)
    if (pairs := (np.count_nonzero(kept) - L) // 2) > MAX_PAIRS:
        raise ValueError(
            f"model must have at most {MAX_PAIRS:,} coupled or nearby pairs for the closure with "
            f"drift, which is L = 200 if all are coupled, got {pairs:,}"
        )
    if 4 * pairs > L * L and L * (L - 1) // 2 <= MAX_PAIRS:
        kept[:] = True  # whole matrices multiply faster than long lists
    return kept, felt, near


def network_of(model: Model, mutant: int | None) -> Network:
    L, couplings, loci = model.L, model.couplings, np.arange(model.L)
    kept, felt, near = masks_of(model, mutant)
    strength = np.abs(model.fields) + np.abs(couplings).sum(axis=1)
    if mutant is not None:
        strength[mutant] = np.inf
    order = np.argsort(-strength, kind="stable")
    rank = np.argsort(order)
    owned = kept & (rank[:, None] > rank)
    left, right = (np.concatenate((loci, side)) for side in owned.nonzero())
    rows = np.zeros((L, L), np.int32)
    rows[left, right] = rows[right, left] = np.arange(len(left))
    distances = np.arange(1, min(REACH, L // 2) + 1)[:, None]

    def partners(chosen: Mask) -> Partners:
        i, j = chosen.nonzero()
        first = np.searchsorted(i, np.arange(L + 1))
        return Partners(first, j.copy(), rows[i, j].astype(np.int64), couplings[i, j])

    return Network(
        *(left, right, couplings[left, right], model.fields.copy(), order),
        rows[loci, (loci + distances) % L],
        *map(partners, (kept, felt, couplings != 0, owned, owned & near)),
    )


def _within(L: int, distance: int) -> Mask:
    """Return which loci are at most that far apart, around the ring."""
    close, loci = np.zeros((L, L), bool), np.arange(L)
    for offset in range(-distance, distance + 1):
        close[loci, (loci + offset) % L] = True
    return close


class Rates(NamedTuple):
    mu: float
    decay: Floats  # by row: 4μ + r c_ij, and 0 for the means
    # How fast the middle locus, which stands for all, loses its association with each locus that
    # it does not feel already, and with each locus's couplings.
    additive_decay: Floats
    epistatic_decay: Floats


def rates_of(model: Model, network: Network) -> Rates:
    mu, r, crossover, middle = model.mu, model.r, model.crossover, model.L // 2
    felt, coupled, to_middle = network.felt, network.coupled, crossover[middle]
    far = np.delete(to_middle, felt.locus[felt.first[middle] : felt.first[middle + 1]])
    i, j = np.repeat(np.arange(model.L), np.diff(coupled.first)), coupled.locus
    # Three loci part at half the sum of their three chances to.
    parting, weights = (to_middle[i] + to_middle[j] + crossover[i, j]) / 2, coupled.coupling**2
    total, weight = (np.bincount(i, each, model.L) for each in (weights * parting, weights))
    three = total[weight > 0] / weight[weight > 0]
    decay = 4 * mu + r * crossover[network.left, network.right]
    decay[: model.L] = 0
    return Rates(mu, decay, 4 * mu + r * far, 6 * mu + r * three)
