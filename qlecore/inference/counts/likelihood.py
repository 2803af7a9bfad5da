"""The likelihood of a site's counts, by a filter that holds its frequency as a beta distribution.

Reads update a beta distribution exactly, so low depths and rare alleles need no normal
approximation. Between samples the distribution keeps the mean and variance that it should have,
and drift moves some of it to spikes at 0 and 1, where the allele is lost or fixed.
"""

from itertools import repeat
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from qlecore.arrays import Floats, Ints
from qlecore.data.series import Timing

# Before a replicate's first sample, its frequency is the site's overall one, known as well as from
# this many reads. A fixed prior would take a rare allele for commoner than it is, and then see it
# fall in every replicate.
_PRIOR_READS = 0.5
_MOST_READS = 1e8  # beyond it, differences of gammaln lose their digits
_LARGEST_SHIFT = 30.0
_TINY = 1e-30


class Rates(NamedTuple):
    """drift: 1/N. pooling: 1 over the genomes in a pool, from which its reads are drawn."""

    mu: float = 0.0
    drift: float = 0.0
    pooling: float = 0.0


class _Belief(NamedTuple):
    """The frequency is 0, 1, or with the chance `varying` from Beta(p × reads, q × reads).

    q = 1 − p and `varying` are kept for their digits.
    """

    p: Floats
    q: Floats
    reads: Floats
    varying: Floats
    lost: Floats
    fixed: Floats


class Paths(NamedTuple):
    """The (samples, sites) counts of some sites, few enough to work on at once.

    start, start_reads: (replicates, sites), what is believed before a replicate's first reads.
    """

    counts: Floats
    depths: Floats
    timing: Timing
    start: Floats
    start_reads: Floats

    @classmethod
    def of(cls, counts: Floats, depths: Floats, timing: Timing) -> Self:
        overall = (counts.sum(axis=0) + 0.01) / (depths.sum(axis=0) + 0.02)
        start = np.tile(overall, (len(timing.names), 1))
        return cls(counts, depths, timing, start, np.full_like(start, _PRIOR_READS))

    @property
    def L(self) -> int:
        return self.counts.shape[1]

    def at(self, sites: Ints) -> "Paths":
        counts, depths, timing, start, reads = self
        return Paths(counts[:, sites], depths[:, sites], timing, start[:, sites], reads[:, sites])

    def log_likelihood(self, fields: Floats, rates: Rates) -> Floats:
        """Return it but for a constant, in the shape of `fields`, whose last axis is the sites."""
        times, replicates = self.timing.times, self.timing.replicates
        total, none = np.zeros(fields.shape), np.zeros(self.L)
        for k, (count, depth) in enumerate(zip(self.counts, self.depths, strict=True)):
            if k == 0 or replicates[k] != replicates[k - 1]:
                p, reads = self.start[replicates[k]], self.start_reads[replicates[k]]
                belief = prior = _Belief(p, 1 - p, reads, none + 1, none, none)
                seen = np.zeros(self.L, bool)
            else:
                belief = _evolved(belief, fields, times[k] - times[k - 1], rates)
                if not seen.all():
                    belief = _Belief(*map(np.where, repeat(seen), belief, prior))
            log_chance, belief = _observed(belief, count, depth, rates.pooling)
            total += log_chance
            seen |= depth > 0
        return total


def _evolved(belief: _Belief, fields: Floats, time: float, rates: Rates) -> _Belief:
    """Select for half the time, mutate and drift, and select for the other half."""
    shift = np.clip(fields * time, -_LARGEST_SHIFT, _LARGEST_SHIFT) + _TINY
    belief = _selected(belief, shift)
    # Both act more while an allele is rare, and so more over a sweep than at its middle.
    time_felt = time * (1 + (np.sinh(shift) / shift - 1) * (1 - 2 * belief.p * belief.q))
    if rates.drift or rates.mu:
        belief = _drifted(belief, time_felt, rates)
    return _selected(belief, shift)


def _selected(belief: _Belief, shift: Floats) -> _Belief:
    """Add `shift` to the log odds. By its moments, Beta(a, b) then keeps ab/(a + b + 1)."""
    p, q, reads = belief[:3]
    share = reads / (reads + 1)
    growth = np.exp(shift * share)
    mean_fitness = q + p * growth
    kept = reads * share * mean_fitness**2 / growth
    reads = np.minimum((kept + np.sqrt(kept * (kept + 4))) / 2, _MOST_READS)
    return _Belief(p * growth / mean_fitness, q / mean_fitness, reads, *belief[3:])


def _drifted(belief: _Belief, time: Floats, rates: Rates) -> _Belief:
    """Move the mean and the heterozygosity exactly as mutation and drift do.

    An allele is lost if it is in none of the genomes that will have descendants after this time.
    """
    p, q, reads, varying, lost, fixed = belief
    decay = rates.drift + 4 * rates.mu
    ancestors = np.minimum(1 / np.tanh(time * rates.drift / 2 + _TINY), _MOST_READS)
    a, b, either = p * reads, q * reads, _log_rising(reads, ancestors)
    losing = varying * np.exp(_log_rising(b, ancestors) - either)
    fixing = varying * np.exp(_log_rising(a, ancestors) - either)
    # What follows are sums over the part that still varies, with no mutation yet.
    plus, minus = varying * p - fixing, varying * q - losing
    lost, fixed = lost + losing, fixed + fixing
    remains = np.exp(-decay * time)
    heterozygosity = varying * p * q * reads / (reads + 1) * remains
    if rates.mu:
        heterozygosity += -np.expm1(-decay * time) * rates.mu / decay
        flux = (minus + lost - plus - fixed) * -np.expm1(-2 * rates.mu * time) / 2
        mutates = -np.expm1(-rates.mu * time * ancestors)
        plus, minus = plus + flux + fixed * mutates, minus - flux + lost * mutates
        lost, fixed = lost * (1 - mutates), fixed * (1 - mutates)
    heterozygosity += _TINY
    plus, minus = np.maximum(plus, 2 * _TINY), np.maximum(minus, 2 * _TINY)
    varying = plus + minus
    p, q = plus / varying, minus / varying
    share = heterozygosity / (plus * q)
    return _Belief(p, q, share / np.maximum(1 - share, share / _MOST_READS), varying, lost, fixed)


def _observed(
    belief: _Belief, count: Floats, depth: Floats, pooling: float
) -> tuple[Floats, _Belief]:
    """Return the log chance of a sample, but for a constant, and the belief after it."""
    p, q, reads, varying, lost, fixed = belief
    others = depth - count
    in_pool = reads * (1 - pooling) / (1 + reads * pooling)
    log_chance = np.log(varying) + log_beta_binomial(p * in_pool, q * in_pool, count, others)
    lost, fixed = lost * (count == 0), fixed * (others == 0)
    spikes = lost + fixed
    varying = np.where(spikes > 0, np.exp(log_chance), 1) + _TINY
    total = varying + spikes
    worth = worth_of_a_read(depth, pooling)
    a, b = p * reads + worth * count, q * reads + worth * others
    reads = a + b
    return np.where(spikes > 0, np.log(total), log_chance), _Belief(
        a / reads, b / reads, reads, varying / total, lost / total, fixed / total
    )


def worth_of_a_read(depths: Floats, pooling: float) -> Floats:
    """Return it in genomes: the deeper a pool is read, the more of its genomes are read twice."""
    return 1 / (1 + np.maximum(depths - 1, 0) * pooling)


def log_beta_binomial(a: Floats, b: Floats, plus: Floats, minus: Floats) -> Floats:
    """Return the log chance of these reads, in a given order, from a frequency of Beta(a, b)."""
    return _log_rising(a, plus) + _log_rising(b, minus) - _log_rising(a + b, plus + minus)


def _log_rising(x: Floats, n: Floats) -> Floats:
    """Return the log of x(x + 1)...(x + n − 1)."""
    x = x + _TINY
    return gammaln(x + n) - gammaln(x)
