"""Whether the course of a series speaks against the μ or the r that it was given.

The estimator sees only sums over time, in which a wrong rate passes for selection. From step to
step the two differ, so each rate's likelihood is filtered along the samples, with N and selection
left free.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from qlecore.arrays import Floats, Ints
from qlecore.inference.series.features import sample_covariance
from qlecore.inference.series.samples import Averages, Samples
from qlecore.model import Model

_MOST_SITES, _MOST_SAMPLES = 24, 200
# The given rate comes first. Those near it are never held against it.
_NEAR = (1, 2 / 3, 3 / 2)
_FAR = (0, 1 / 30, 1 / 10, 1 / 5, 1 / 3, 1 / 2, 2, 3, 5, 10, 30, 100)
# A rarer allele's correlations are far from normal.
_LEAST_VARIANCE = 0.2
_RARE_COUPLINGS = 0.01
# The chances below which a rival is reported at all, and said to contradict the given rate.
_DOUBTFUL, CONTRADICTS = 0.05, 0.002


class Rival(NamedTuple):
    """A rate that fits better than the given one, and the chance of such a lead by luck."""

    rate: float
    chance: float


class RateCheck:
    """The likelihoods of other rates, from the first samples of some evenly spread sites."""

    def __init__(self, samples: Samples, spins: Averages, rates: Model) -> None:
        self._samples, self._rates = samples, rates
        means, counts = (each[:_MOST_SAMPLES] for each in spins)
        self._replicates = [
            range(own.start, min(own.stop, len(means)))
            for own in samples.by_replicate()
            if own.start < len(means)
        ]
        self._firsts = np.array([own.start for own in self._replicates])
        varying = np.flatnonzero(np.abs((counts * means).sum(axis=0)) < counts.sum(axis=0))
        count = min(len(varying), _MOST_SITES)
        self._sites = varying[np.arange(count) * len(varying) // max(count, 1)]
        self._means, self._counts = means[:, self._sites], counts[:, self._sites]
        self._gap = float(np.median(samples.lengths))
        self._i, self._j = np.triu_indices(count, 1)
        self._crossover = rates.crossover[self._sites[self._i], self._sites[self._j]]
        self._correlations, self._noise, self._spreads = self._pairs()
        # Linked sites repeat one another's evidence about this many times.
        self._repeats = 1 + max(count - 1, 0) * self._mean_square(slice(None))

    def rival_mu(self) -> Rival | None:
        """Return the μ that the frequencies point to, unless it is near the given one."""
        mus = _candidates(self._rates.mu, 1e-3 / self._gap)
        deviances = self._site_deviances(mus, np.zeros(1))
        if _rival(mus, deviances, self._repeats) is None:
            return None
        # Selection against all the rarer alleles looks much like a lower μ, and for them a higher.
        trends = np.geomspace(0.05, 3, 13) / self._gap
        deviances[0] = self._site_deviances(mus[:1], np.concatenate([[0], trends, -trends]))[0]
        return _rival(mus, deviances, self._repeats)

    def rival_r(self, selection: float) -> Rival | None:
        """Return the r that the correlations point to, unless it is near the given one.

        selection: the typical field on a site, which changes correlations too. A difference in
        decay that is smaller cannot be put down to r.
        """
        rs = _candidates(self._rates.r, 0.3 / self._gap)
        deviances = self._pair_deviances(rs, 0.0)
        rival = _rival(rs, deviances, self._repeats**2)
        if rival is None or abs(rival.rate - rs[0]) * self._crossover.mean() < selection:
            return None
        hastened = [self._pair_deviances(rs[:1], times * selection) for times in (0, 0.5, 1, 2)]
        deviances[0] = _likeliest(np.stack(hastened, axis=1))[0]
        return _rival(rs, deviances, self._repeats**2)

    def _pairs(self) -> Floats:
        """Return (3, samples, pairs): the correlation, its sampling variance, and √(χ_ii χ_jj)."""
        samples, i, j, found = self._samples, self._i, self._j, []
        for rows, means in zip(samples.rows, self._means, strict=False):
            genomes = samples.genomes[rows][:, self._sites]
            cov, both = sample_covariance(genomes, samples.weights[rows], means)
            counts, variances = np.broadcast_to(both, cov.shape)[i, j], 1 - means**2
            spread = np.sqrt(variances[i] * variances[j])
            usable = (np.minimum(variances[i], variances[j]) > _LEAST_VARIANCE) & (counts > 2)
            noise = np.where(usable, 1 / np.maximum(counts - 1, 1), np.inf)
            found.append([usable * cov[i, j] / np.maximum(spread, 1e-9), noise, spread])
        return np.swapaxes(found, 0, 1)

    def _mean_square(self, chosen: slice | Ints) -> float:
        """Return the mean squared correlation in the chosen samples, less that of their noise."""
        excess = (self._correlations**2 - self._noise)[chosen]
        excess = excess[np.isfinite(excess)]
        return max(float(excess.sum()) / max(excess.size, 1), 0.0)

    def _pair_deviances(self, rs: Floats, further_decay: float) -> Floats:
        """Return (rs, pairs), by a Kalman filter of each correlation.

        It decays, drifts, and is pushed by a coupling: mostly from a normal prior of free width,
        and rarely a strong one.
        """
        samples, rates, crossover = self._samples, self._rates, self._crossover
        decay = 4 * rates.mu + rs[:, None, None] * crossover + further_decay + 1e-12
        sizes = self._gap * np.geomspace(1, 1e5, 26)[:, None]
        at_start = self._mean_square(self._firsts)
        deviance, cross, norm = np.zeros((3, len(rs), len(sizes), len(crossover)))
        for own in self._replicates:
            # `pushed` is what a coupling of 1 would add to the expected correlation.
            expected, pushed, variance = np.zeros((3, *deviance.shape))
            variance += at_start
            for k in own:
                if k > own[0]:
                    lost = -np.expm1(-decay * (samples.times[k] - samples.times[k - 1]))
                    expected *= 1 - lost
                    spread = self._spreads[k - 1 : k + 1].mean(axis=0)
                    pushed = pushed * (1 - lost) + lost / decay * spread
                    variance = variance * (1 - lost) ** 2 + lost * (2 - lost) / (2 * decay * sizes)
                weight = 1 / (variance + self._noise[k])
                residual = self._correlations[k] - expected
                deviance += weight * residual**2 + np.log1p(variance / self._noise[k])
                cross += weight * residual * pushed
                norm += weight * pushed**2
                gain = variance * weight
                expected += gain * residual
                pushed *= 1 - gain
                variance *= 1 - gain

        def log_likelihood(width: float) -> Floats:
            prior = (width / self._gap) ** 2
            return (prior * cross**2 / (1 + prior * norm) - np.log1p(prior * norm) - deviance) / 2

        rare = np.log(_RARE_COUPLINGS) + log_likelihood(0.5)
        by_width = [
            _likeliest(-2 * np.logaddexp(log_likelihood(width), rare))
            for width in (0, *np.geomspace(0.003, 3, 13))
        ]
        return _likeliest(np.stack(by_width, axis=1))

    def _site_deviances(self, mus: Floats, trends: Floats) -> Floats:
        """Return (mus, sites), by a filter of each rarer allele's frequency p and selection s.

        p has a beta law, which suits the rare alleles that tell most about μ. s has a normal prior
        of free width, around one of the `trends`.
        """
        samples, sides = self._samples, np.sign((self._counts * self._means).sum(axis=0) + 0.5)
        sizes, widths = self._gap * np.geomspace(1, 1e4, 9), np.array([0, 0.1, 0.3, 1]) / self._gap
        grid = np.meshgrid(mus, sizes, widths, trends, indexing="ij")
        mu, N, width, trend = (each.reshape(len(mus), -1, 1) for each in grid)
        # Sites are in the data because they vary. A last one that never does gives that chance.
        copies = np.pad(self._counts * (1 - sides * self._means) / 2, ((0, 0), (0, 1)))
        counts = np.column_stack([self._counts, self._counts.max(axis=1, initial=0)])
        zeros = np.zeros((*mu.shape[:-1], counts.shape[1]))
        deviance, s, s_variance = zeros.copy(), zeros + trend, zeros + width**2
        for own in self._replicates:
            p, variance, cov = zeros + 0.5, zeros + self._variance_at_start(), zeros
            for k in own:
                if k > own[0]:
                    h = samples.times[k] - samples.times[k - 1]
                    # Half of the mutation, then selection, then the other half.
                    left = np.exp(-np.minimum(mu * h, 20))
                    p = 0.5 + (p - 0.5) * left
                    before = p * (1 - p)
                    p = special.expit(special.logit(p) + np.clip(s * h, -5, 5))
                    by_p, by_s = left**2 * p * (1 - p) / before, left * p * (1 - p) * h
                    variance = by_p**2 * variance + 2 * by_p * by_s * cov + by_s**2 * s_variance
                    cov = by_p * cov + by_s * s_variance
                    p = _inside(0.5 + (p - 0.5) * left)
                    variance -= np.expm1(-h / N) * (by_p**2 * before + p * (1 - p)) / 2
                worth = np.maximum(p * (1 - p) / variance - 1, 0.01)
                rare, total = p * worth + copies[k], worth + counts[k]
                deviance += 2 * special.betaln(p * worth, (1 - p) * worth)
                deviance -= 2 * special.betaln(rare, (1 - p) * worth + (counts[k] - copies[k]))
                slope, kept = cov / variance, worth / total
                s = s + slope * (rare / total - p)
                s_variance = s_variance - slope * cov * (1 - kept)
                p = _inside(rare / total)
                earlier, variance = variance, p * (1 - p) / (total + 1)
                cov = cov * np.sqrt(kept * variance / earlier)
        varies = np.maximum(1 - 2 * np.exp(-deviance[..., -1:] / 2), 1e-9)
        return _likeliest(deviance[..., :-1] + 2 * np.log(varies))

    def _variance_at_start(self) -> float:
        """Return the mean of (p − ½)² in the first samples, less that of their noise."""
        means, counts = self._means[self._firsts], self._counts[self._firsts]
        squares = (counts * means**2 - (counts > 0)).sum() / max(np.maximum(counts - 1, 0).sum(), 1)
        return max(float(squares), 0.01) / 4


def _candidates(given: float, typical: float) -> Floats:
    return np.append(np.multiply(_NEAR, given), np.multiply(_FAR, given or typical))


def _inside(p: Floats) -> Floats:
    return np.clip(p, 1e-9, 1 - 1e-9)


def _likeliest(deviances: Floats) -> Floats:
    """Reduce (rates, choices, parts) to each rate's choice with the least sum."""
    return deviances[np.arange(len(deviances)), deviances.sum(axis=2).argmin(axis=1)]


def _rival(rates: Floats, deviances: Floats, repeats: float) -> Rival | None:
    best = deviances.sum(axis=1).argmin()
    leads = deviances[0] - deviances[best]
    if best < len(_NEAR) or (lead := leads.sum()) <= 0:
        return None
    # If the filter's model holds, the lead has a variance of four times itself. More scatter
    # means that a few sites break the model, which says little about the rate.
    scatter = len(leads) * leads.var() / (4 * lead)
    chance = float(special.chdtrc(1, lead / max(repeats, scatter)))
    return Rival(float(rates[best]), chance) if chance < _DOUBTFUL else None
