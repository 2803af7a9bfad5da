"""The likelihood of a site's counts in a Wright-Fisher population, by a filter over its samples."""

import math
from typing import NamedTuple, Self

import numpy as np

from qlecore._compiled.jit import entry, inner
from qlecore.arrays import Floats, Ints
from qlecore.data.series import Timing
from qlecore.inference.counts.belief import Belief, drifted, observed, selected

# Before a replicate's first sample, its frequency is the site's overall one, known as well as from
# this many reads. A fixed prior would take a rare allele for commoner than it is, and then see it
# fall in every replicate.
_PRIOR_READS = 0.5
_LEAST_DRIFT = 1e-9  # A new allele starts at 1/N, so even an infinite population needs a size.
_MOST_ORIGINS = 0.005  # in a generation
# A gap is crossed in steps. In each, drift and mutation may take about this share of the
# heterozygosity, selection may add twice so much to the log odds, and dominance may change that by
# so much.
_MOST_DECAY, _MOST_SHIFT, _MOST_BEND = 0.2, 5.0, 0.25
_MOST_STEPS = 48


class Rates(NamedTuple):
    """All that the likelihood depends on besides a site's field.

    drift: 1/N.
    pooling: 1 over the genomes in a pool, from which its reads are drawn.
    error: the chance that a read shows the wrong allele.
    dominance: H, for diploids; NaN for haploids.
    """

    mu: float = 0.0
    drift: float = 0.0
    pooling: float = 0.0
    error: float = 0.0
    dominance: float = math.nan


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
        counts, depths = (np.asfortranarray(each, float) for each in (counts, depths))
        return cls(counts, depths, timing, start, np.full_like(start, _PRIOR_READS))

    @property
    def L(self) -> int:
        return self.counts.shape[1]

    @property
    def span(self) -> float:
        return float(np.ptp(self.timing.times))

    @property
    def firsts(self) -> Ints:
        """The first sample of each replicate."""
        return np.flatnonzero(np.diff(self.timing.replicates, prepend=-1))

    def log_likelihood(self, fields: Floats, rates: Rates, sites: Ints | None = None) -> Floats:
        """Return it but for a constant, in the shape of `fields`.

        `sites` says whose each field is. By default the last axis runs over all sites.
        """
        return self._filtered(fields, rates, sites, np.empty((0, 0)))

    def surprises(self, fields: Floats, rates: Rates) -> Floats:
        """Return how far each sample is from what the earlier ones predict, shape (sites, samples).

        The unit is a standard deviation. A replicate's first sample and a missing one give 0.
        """
        surprises = np.zeros(self.counts.shape[::-1])
        self._filtered(fields, rates, None, surprises)
        return surprises

    def _filtered(
        self, fields: Floats, rates: Rates, sites: Ints | None, surprises: Floats
    ) -> Floats:
        whose = np.broadcast_to(np.arange(self.L) if sites is None else sites, fields.shape)
        # An allele may arise during the series. So whatever μ is, about one copy appears in it.
        drift = max(rates.drift, _LEAST_DRIFT)
        mu = max(rates.mu, drift * min(1 / self.span, _MOST_ORIGINS))
        arrays = (self.counts.T, self.depths.T, self.start, self.start_reads, self.timing.times)
        counts, depths, start, reads, times = (np.ascontiguousarray(a, float) for a in arrays)
        totals = np.empty(fields.size)
        _filter(
            counts,
            depths,
            start,
            reads,
            times,
            self.timing.replicates.astype(np.int64),
            np.array(whose, np.int64).ravel(),
            np.array(fields, float).ravel(),
            Rates(*map(float, rates._replace(mu=mu, drift=drift))),
            totals,
            surprises,
        )
        return totals.reshape(fields.shape)


def worth_of_a_read(depths: Floats, pooling: float) -> Floats:
    """Return it in genomes: the deeper a pool is read, the more of its genomes are read twice."""
    return 1 / (1 + np.maximum(depths - 1, 0) * pooling)


@entry
def _filter(
    counts: Floats,
    depths: Floats,
    start: Floats,
    start_reads: Floats,
    times: Floats,
    replicates: Ints,
    sites: Ints,
    fields: Floats,
    rates: Rates,
    totals: Floats,
    surprises: Floats,
) -> None:
    for row in range(len(sites)):
        site, field = sites[row], fields[row]
        longest = _longest_step(field, rates)
        belief = Belief(1.0, 1.0, 1.0, 1.0, 0.0, 0.0)
        total, last = 0.0, -1
        for k in range(len(times)):
            count, depth = counts[site, k], depths[site, k]
            if depth <= 0:
                continue
            if last < 0 or replicates[k] != replicates[last]:
                p, reads = start[replicates[k], site], start_reads[replicates[k], site]
                belief = Belief(p / (1 - p), p * reads, (1 - p) * reads, 1.0, 0.0, 0.0)
            else:
                belief = _evolved(belief, field, times[k] - times[last], longest, rates)
                if len(surprises):
                    surprises[row, k] = _surprise(belief, count, depth, rates)
            others = max(depth - count, 0.0)
            log_chance, belief = observed(belief, count, others, rates.pooling, rates.error)
            total, last = total + log_chance, k
        totals[row] = total


@inner
def _longest_step(field: float, rates: Rates) -> float:
    neutral = _MOST_DECAY / (rates.drift + 4 * rates.mu)
    strength = abs(field)
    if not math.isnan(rates.dominance):
        strength = max(abs(_field_at(1e-9, field, rates)), abs(_field_at(1e9, field, rates)))
    if strength * neutral < 1e-6:
        return neutral
    return min(math.asinh(strength * neutral), _MOST_SHIFT) / strength


@inner
def _evolved(belief: Belief, field: float, gap: float, longest: float, rates: Rates) -> Belief:
    """Cross a gap between samples. After `_MOST_STEPS` of the longest, the belief is at rest."""
    if not math.isnan(rates.dominance):
        bend = 2 * abs(_field_at(1e9, field, rates) - _field_at(1e-9, field, rates))
        longest = min(longest, max(_MOST_BEND / (bend + 1e-300), gap / _MOST_STEPS))
    for _ in range(_MOST_STEPS):
        time = min(gap, longest)
        belief = _stepped(belief, field, time, rates)
        gap -= time
        if gap <= 0:
            break
    return belief


@inner
def _stepped(belief: Belief, field: float, time: float, rates: Rates) -> Belief:
    """Select up to the middle of the time, mutate and drift there, and select for the rest."""
    stretch = 1.0
    if not math.isnan(rates.dominance):
        odds = belief.odds * math.exp(_field_at(belief.odds, field, rates) * time)
        slope = (_field_at(odds * 1.01, field, rates) - _field_at(odds / 1.01, field, rates)) / 0.02
        field = _field_at(odds, field, rates)
        stretch = math.exp(min(max(2 * slope * time, -1.0), 1.0))
    # Mutation and drift follow selection in each generation, so their middle is half of one later.
    generation = min(time, 1.0)
    half, late = math.exp(field * time), math.exp(field * generation)
    belief = selected(belief, half * late, stretch)
    # Both act more while an allele is rare, and so more over a sweep than at its middle.
    felt = time
    if abs(field * generation) > 1e-7:
        felt = generation * (half - 1 / half) / (late - 1 / late)
    middle = 2 * belief.odds / (1 + belief.odds) ** 2
    belief = drifted(belief, rates.drift * (felt + (time - felt) * middle), rates.mu * felt)
    return selected(belief, half / late, stretch)


@inner
def _field_at(odds: float, field: float, rates: Rates) -> float:
    """Return half of what a generation adds to the log odds, among diploids that mate at random.

    Their fitnesses are 1, 1 + Hs and 1 + s, where 1 + s is e^{4f}.
    """
    homozygote = math.exp(min(max(4 * field, -100.0), 100.0))
    heterozygote = 1 - rates.dominance + rates.dominance * homozygote
    return math.log((heterozygote + homozygote * odds) / (1 + heterozygote * odds)) / 2


@inner
def _surprise(belief: Belief, count: float, depth: float, rates: Rates) -> float:
    p = belief.odds / (1 + belief.odds)
    mean = belief.varying * p + belief.fixed
    own = min(p * (1 - p) * (1 / belief.a + 1 / belief.b), 1.0) * p * (1 - p)
    variance = belief.varying * (own + (p - mean) ** 2)
    variance += belief.lost * mean**2 + belief.fixed * (1 - mean) ** 2
    # One read more or less must not count as much, however rare the allele is.
    variance += mean * (1 - mean) * (1 / depth + rates.pooling) + 0.25 / (depth + 3) ** 2
    return (count / depth - mean) / math.sqrt(variance)
