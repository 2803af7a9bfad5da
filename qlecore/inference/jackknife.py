"""The errors that the sampling of genomes leaves, from solves that each leave a group out."""

import math
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats
from qlecore.inference.equations import Equations
from qlecore.inference.sample import Sample

# Past this many sites a solve is dear, and each site has pairs enough to pool a few solves.
MOST_SITES_IN_FULL = 250
_FEWEST_SITES_TO_POOL = 12
_LEAST_OWN_WEIGHT = 0.25
_POOLED_SOLVES = 3
_POOLED_GROUPS = 7  # large ones, so that the few solves meet every rare allele


class Errors(NamedTuple):
    """Of the fields, (L,), and the couplings, (L, L), with the latter's degrees of freedom."""

    fields: Floats
    couplings: Floats
    freedom: float


def solves_needed(L: int, groups: int) -> int:
    return groups if L <= MOST_SITES_IN_FULL else _POOLED_SOLVES


def sampling_errors(
    sample: Sample,
    equations: Equations,
    couplings: Floats,
    least: Floats,
    *,
    groups: int,
    seed: int,
    solved: Callable[[int], object],
) -> Errors:
    """Return the standard errors.

    least: a floor for those of the couplings, since two rare alleles that never meet look certain
    in every resample, though they are not.
    """
    L = len(couplings)
    solves = solves_needed(L, groups)
    if solves < groups:
        groups = _POOLED_GROUPS
    field_spread, coupling_spread = _Spread(equations.fields(couplings)), _Spread(couplings)
    for done, moments in enumerate(islice(sample.leaving_out(groups, seed), solves), 1):
        partial = equations.for_moments(*moments)
        partial_couplings = partial.couplings(near=couplings)
        coupling_spread.add(partial_couplings)
        field_spread.add(partial.fields(partial_couplings))
        solved(done)
    if solves < groups:
        variances = _pooled(coupling_spread.about_whole() * (groups - 1), sample, least)
        own_fields = equations.field_variances(variances, sample.pair_counts.diagonal()) + 1e-300
        gain = np.mean(field_spread.about_whole() * (groups - 1) / own_fields)
        return Errors(np.sqrt(own_fields * gain), np.sqrt(variances), L - 1)
    variances, weight = coupling_spread.about_mean() * (groups - 1), 1.0
    if L >= _FEWEST_SITES_TO_POOL:
        variances, weight = _moderated(variances, _pooled(variances, sample, least), groups)
    fields = np.sqrt(field_spread.about_mean() * (groups - 1))
    return Errors(fields, np.maximum(np.sqrt(variances), least), (groups - 1) / weight**2)


def _pooled(variances: Floats, sample: Sample, least: Floats) -> Floats:
    """Return each pair's variance to first order, times what the solve adds at its two sites."""
    own = least**2 * np.maximum(sample.product_variances(), 1)
    gain = variances / np.where(own > 0, own, np.inf)
    by_site = np.maximum(gain.sum(axis=1) / (len(gain) - 1), 1e-12)
    return own * np.maximum(np.outer(by_site, by_site) / by_site.mean(), 1)


def _moderated(variances: Floats, pooled: Floats, groups: int) -> tuple[Floats, float]:
    """Keep the share of each pair's departure from `pooled` that is not the jackknife's noise.

    Returns that share too. No variance falls by more than its own noise could account for.
    """
    known = (pooled > 0) & (variances > 0)
    departures = np.log(variances[known] / pooled[known])
    noise = 2 / (groups - 1)
    spread = max(float(departures.var()) if departures.size else 0.0, noise)
    weight = max(1 - noise / spread, _LEAST_OWN_WEIGHT)
    moderated = pooled.copy()
    moderated[known] *= np.exp(np.maximum(weight * departures, departures - 3 * math.sqrt(noise)))
    return moderated, weight


class _Spread:
    """Gathers how estimates differ from that of the whole sample, without keeping them."""

    def __init__(self, whole: Floats) -> None:
        self._whole, self._count = whole, 0
        self._sum, self._squares = np.zeros((2, *whole.shape))

    def add(self, estimate: Floats) -> None:
        change = estimate - self._whole
        self._count += 1
        self._sum += change
        self._squares += change**2

    def about_whole(self) -> Floats:
        return self._squares / self._count

    def about_mean(self) -> Floats:
        return np.abs(self.about_whole() - (self._sum / self._count) ** 2)
