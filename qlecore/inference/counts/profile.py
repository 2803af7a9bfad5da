"""The peak of each site's likelihood in f, and where it has fallen to the 95% interval's ends."""

from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats
from qlecore.data.series import Timing
from qlecore.inference.counts.likelihood import Paths, Rates

Z_95 = 1.959964
# An allele that is lost fits any f below some value. A normal prior keeps the estimate finite: it
# has this width for the change in log odds from one sample to the next.
_WIDEST_CHANGE = 8.0
_MOST_EXCESS = 0.15  # measured on neutral Wright-Fisher populations
_MOST_STEPS = 40
_TOLERANCE = 0.02  # in standard errors


class Peak(NamedTuple):
    """For each site: the best f, the width there, and the log posterior there and at f = 0."""

    fields: Floats
    widths: Floats
    heights: Floats
    neutral: Floats

    @property
    def z(self) -> Floats:
        """The signed root of twice the log likelihood ratio, which is normal far into its tails.

        With few reads of an allele it is too large, and Barndorff-Nielsen's r* brings it down.
        """
        root = np.sqrt(2 * (self.heights - self.neutral))
        wald = np.clip(np.abs(self.fields) / self.widths / np.maximum(root, 1e-9), 0.05, 1)
        return np.sign(self.fields) * np.maximum(root + np.log(wald) / np.maximum(root, 1), 0)


def prior_width(timing: Timing) -> float:
    steps = np.diff(timing.times)[np.diff(timing.replicates) == 0]
    return _WIDEST_CHANGE / (2 * float(np.median(steps)))


def log_posterior(paths: Paths, fields: Floats, rates: Rates) -> Floats:
    prior = -((fields / prior_width(paths.timing)) ** 2) / 2
    return paths.log_likelihood(fields, rates) / _bartlett_factor(paths, rates) + prior


def _bartlett_factor(paths: Paths, rates: Rates) -> Floats:
    """Return how much too large the log likelihood ratio runs without selection.

    It does so where drift, or the luck of a few reads, could take an allele to a boundary.
    """
    reads = paths.depths.sum(axis=0) + 1
    p = (paths.counts.sum(axis=0) + 0.5) / reads
    nearness = (np.ptp(paths.timing.times) * rates.drift + 1 / reads) / (p * (1 - p))
    return 1 + _MOST_EXCESS * np.minimum(nearness, 1)


def parabola(below: Floats, at: Floats, above: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """Return the slope and the downward curvature of three values that are `gap` apart."""
    return (above - below) / (2 * gap), (2 * at - above - below) / gap**2


def find_peak(paths: Paths, rates: Rates) -> Peak:
    """Climb from f = 0 by Newton's method, and shorten any step that leads downhill."""
    widest = prior_width(paths.timing)
    fields = np.zeros(paths.L)
    neutral = log_posterior(paths, fields, rates)
    heights = neutral.copy()
    widths = np.full(paths.L, min(widest, 0.2 / np.ptp(paths.timing.times)))
    reach = np.full(paths.L, widest / 8)
    active = np.arange(paths.L)
    for _ in range(_MOST_STEPS):
        own, f, gap = paths.at(active), fields[active], widths[active] / 10
        below, above = log_posterior(own, np.array([f - gap, f + gap]), rates)
        slope, curvature = parabola(below, heights[active], above, gap)
        widths[active] = np.maximum(curvature, widest**-2) ** -0.5
        step = np.clip(slope * widths[active] ** 2, -reach[active], reach[active])
        moves = np.abs(step) > _TOLERANCE * widths[active]
        active, step = active[moves], step[moves]
        if not len(active):
            break
        tried = log_posterior(paths.at(active), fields[active] + step, rates)
        rises = tried > heights[active]
        fields[active[rises]] += step[rises]
        heights[active[rises]] = tried[rises]
        reach[active[~rises]] = np.abs(step[~rises]) / 4
    return Peak(fields, widths, heights, neutral)


def interval_end(paths: Paths, rates: Rates, peak: Peak, side: int) -> Floats:
    """Return the f below (side −1) or above (1) the peak that is `Z_95` from it in z."""
    distances = Z_95 * peak.widths
    inside, outside = np.zeros(paths.L), np.full(paths.L, np.inf)
    active = np.arange(paths.L)
    for step in range(_MOST_STEPS):
        tried = distances[active]
        height = log_posterior(paths.at(active), peak.fields[active] + side * tried, rates)
        z = np.sqrt(2 * np.maximum(peak.heights[active] - height, 1e-9))
        inside[active[z < Z_95]], outside[active[z >= Z_95]] = tried[z < Z_95], tried[z >= Z_95]
        # z grows about in proportion to the distance. Where it does not, bisect.
        guess, low, high = tried * np.minimum(Z_95 / z, 3), inside[active], outside[active]
        is_near = np.abs(z - Z_95) < 2 * _TOLERANCE
        is_stuck = ((guess <= low) | (guess >= high) | (step > 2)) & np.isfinite(high) & ~is_near
        distances[active] = np.where(is_stuck, (low + high) / 2, guess)
        if not len(active := active[~is_near]):
            break
    return peak.fields + side * distances
