"""The peak of each site's likelihood in f, and where it has fallen to the 95% interval's ends.

A likelihood can have several peaks, and is level wherever a sweep would be over between two
samples. So the search first scans the whole range of f, and then climbs each rise that it finds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import elementwise

from qlecore.arrays import Floats, Ints
from qlecore.data.series import Timing
from qlecore.inference.counts.likelihood import Paths, Rates

Z_95 = 1.959964
# An allele that is lost or fixed fits any f past some value, and a few reads fit almost any f. A
# Cauchy prior keeps such estimates modest. It has this width for the change in log odds from one
# sample to the next, or over the time that it takes to gather so many reads if that is longer.
_USUAL_CHANGE, _ENOUGH_READS = 4.0, 40
# The search goes on to a change of this much in log odds over the shortest gap, and to this f.
_LARGEST_CHANGE, _LARGE_FIELD = 50.0, 1.0
_MOST_EXCESS = 0.15  # measured on neutral Wright-Fisher populations
_HOPELESS = 12.0  # The scan turns back where the log likelihood is this far below its best.
_MOST_STEPS = 60


class Peak(NamedTuple):
    """For each site: the best f, the width there, and the log likelihood there and at f = 0.

    found: whether the search ended on a peak.
    scanned, scan: (points, sites), the f that were tried in rising order, and the log likelihood at
        each, which is −∞ past where the scan turned back.
    """

    fields: Floats
    widths: Floats
    heights: Floats
    neutral: Floats
    found: NDArray[np.bool_]
    scanned: Floats
    scan: Floats

    @property
    def z(self) -> Floats:
        """The signed root of twice the log likelihood ratio, which is normal far into its tails.

        With few reads of an allele it is too large, and Barndorff-Nielsen's r* brings it down.
        """
        root = np.sqrt(2 * np.maximum(self.heights - self.neutral, 0))
        wald = np.clip(np.abs(self.fields) / self.widths / np.maximum(root, 1e-9), 0.05, 1)
        return np.sign(self.fields) * np.maximum(root + np.log(wald) / np.maximum(root, 1), 0)


def largest_field(timing: Timing) -> float:
    """Return where the search ends. An interval that reaches it is open on that side."""
    shortest = max(float(_gaps(timing).min()), float(np.ptp(timing.times)) / 1000)
    return max(_LARGEST_CHANGE / (2 * shortest), _LARGE_FIELD)


def _gaps(timing: Timing) -> Floats:
    return np.diff(timing.times)[np.diff(timing.replicates) == 0]


class Profile:
    """The log likelihood of some sites as a function of f, at given rates."""

    def __init__(self, paths: Paths, rates: Rates) -> None:
        self._paths, self._rates = paths, rates
        self._limit = largest_field(paths.timing)
        reads = paths.depths.sum(axis=0) + 1
        to_gather = paths.span * np.minimum(_ENOUGH_READS / reads, 1)
        self._usual = _USUAL_CHANGE / (2 * np.maximum(np.median(_gaps(paths.timing)), to_gather))
        # Without selection the ratio runs too large where drift, or the luck of a few reads, could
        # take an allele to a boundary. Dividing by this Bartlett factor makes up for that.
        p = (paths.counts.sum(axis=0) + 0.5) / reads
        nearness = (paths.span * rates.drift + 1 / reads) / (p * (1 - p))
        self._excess = 1 + _MOST_EXCESS * np.minimum(nearness, 1)

    def peak(self) -> Peak:
        """Return the highest peak of each site."""
        scanned, scan = self._scan()
        tried = scan + self._log_prior(scanned, every := np.arange(self._paths.L))
        best = tried.argmax(axis=0)
        fields, heights = scanned[best, every], scan[best, every]
        widths, found = self._usual.copy(), np.zeros(len(every), bool)

        before, at, after = tried[:-2], tried[1:-1], tried[2:]
        rows, sites = np.nonzero((at > before) & (at >= after) & np.isfinite(before + after))
        climbed = elementwise.find_minimum(
            lambda f, site: -self._at(f, site) - self._log_prior(f, site),
            tuple(scanned[rows + k, sites] for k in range(3)),
            args=(sites,),
            tolerances={"fatol": 0.05, "frtol": 0, "xrtol": 1e-7, "xatol": 1e-9 / self._paths.span},
            maxiter=_MOST_STEPS,
        )
        # Of a site's several peaks, the highest is written last.
        own = np.argsort(-climbed.f_x, kind="stable")
        own = own[-climbed.f_x[own] >= tried[best, every][sites[own]] - 1e-9]
        vertex, curvature = _parabola_through(climbed.bracket, climbed.f_bracket)
        height = self._at(vertex, sites)
        is_better = height + self._log_prior(vertex, sites) > -climbed.f_x
        fields[sites[own]] = np.where(is_better, vertex, climbed.x)[own]
        heights[sites[own]] = np.where(
            is_better, height, -climbed.f_x - self._log_prior(climbed.x, sites)
        )[own]
        widths[sites[own]] = np.maximum(curvature[own], self._limit**-2) ** -0.5
        found[sites[own]] = climbed.success[own]
        neutral = scan[np.abs(scanned).argmin(axis=0), every]
        return Peak(fields, widths, heights, neutral, found, scanned, scan)

    def interval_end(self, peak: Peak, side: int) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the outermost f below (side −1) or above (1) the peak that is `Z_95` from it in z.

        Also return whether the search for it converged.
        """
        scanned, scan, every = peak.scanned[::side], peak.scan[::side], np.arange(self._paths.L)
        is_inside = (side * (scanned - peak.fields) <= 0) | (scan > peak.heights - Z_95**2 / 2)
        last = len(scan) - 1 - is_inside[::-1].argmax(axis=0)
        ends, found = np.full(len(every), side * self._limit), np.ones(len(every), bool)
        sites = np.flatnonzero(last < len(scan) - 1)
        inner = side * np.maximum(side * scanned[last, every], side * peak.fields)[sites]
        outer = scanned[last[sites] + 1, sites]

        def past_the_end(f: Floats, site: Ints) -> Floats:
            return np.sqrt(2 * np.maximum(peak.heights[site] - self._at(f, site), 0)) - Z_95

        crossing = elementwise.find_root(
            past_the_end,
            (inner, outer)[::side],
            args=(sites,),
            tolerances={"fatol": 0.02, "xrtol": 1e-7},
            maxiter=_MOST_STEPS,
        )
        ends[sites], found[sites] = np.where(crossing.success, crossing.x, outer), crossing.success
        return ends, found

    def _at(self, fields: Floats, sites: Ints) -> Floats:
        return self._paths.log_likelihood(fields, self._rates, sites) / self._excess[sites]

    def _log_prior(self, fields: Floats, sites: Ints) -> Floats:
        return -np.log1p((fields / self._usual[sites]) ** 2)

    def _scan(self) -> tuple[Floats, Floats]:
        """Try the trend of the log odds, and f = 0, and from there outwards in growing steps."""
        every, least = np.arange(self._paths.L), 1 / self._paths.span
        outwards = [least]
        while outwards[-1] < self._limit:
            # Far out, each value costs much and the likelihood changes little.
            outwards.append(
                min(outwards[-1] * (4 if outwards[-1] > 2 * self._usual.max() else 2), self._limit)
            )
        # A peak within the last step shows only if the likelihood is seen to fall at the limit.
        outwards = sorted({*outwards, 0.98 * self._limit})
        # A narrow peak could lie between two steps, but it then lies near this trend.
        trend = np.clip(_trend(self._paths) + 1e-4 * least, -0.99 * self._limit, 0.99 * self._limit)
        fields = [trend, np.zeros(len(every))]
        heights = [self._at(each, every) for each in fields]
        best = np.maximum(*heights)
        active = {-1: every, 1: every}
        for step in outwards:
            for side, sites in active.items():
                fields.append(np.full(len(every), side * step))
                heights.append(height := np.full(len(every), -np.inf))
                height[sites] = self._at(fields[-1][sites], sites)
                best = np.maximum(best, height)
                active[side] = np.flatnonzero(
                    np.isfinite(height) & ((height > best - _HOPELESS) | (step < side * trend))
                )
        order = np.argsort(fields, axis=0)
        scanned, scan = (np.take_along_axis(np.array(each), order, 0) for each in (fields, heights))
        return scanned, scan


def _trend(paths: Paths) -> Floats:
    """Return the f that fits the change in log odds between samples that have both alleles."""
    plus, minus = paths.counts + 0.5, paths.depths - paths.counts + 0.5
    gaps = np.diff(paths.timing.times)[:, None]
    variances = np.where(np.minimum(plus, minus) > 0.5, 1 / plus + 1 / minus, np.inf)
    is_a_step = np.diff(paths.timing.replicates)[:, None] == 0
    weights = is_a_step * gaps / (variances[1:] + variances[:-1])
    changes = np.diff(np.log(plus / minus), axis=0)
    return (weights * changes).sum(axis=0) / (2 * (weights * gaps).sum(axis=0) + 1e-300)


def _parabola_through(x: tuple[Floats, ...], y: tuple[Floats, ...]) -> tuple[Floats, Floats]:
    """Return the vertex and the second derivative, for three points with the lowest inside."""
    left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    curvature = np.maximum(2 * (right - left) / (x[2] - x[0]), 1e-100)
    vertex = (x[0] + x[1]) / 2 - left / curvature
    return np.clip(vertex, np.minimum(x[0], x[2]), np.maximum(x[0], x[2])), curvature
