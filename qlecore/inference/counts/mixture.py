"""The likelihood of the rates, over many sites of which any may be selected.

A selected site has its own f, which is integrated out. So however fast it sweeps, it tells of
drift only by how it scatters about its trend.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from qlecore.arrays import Floats
from qlecore.inference.counts.likelihood import Paths, Rates
from qlecore.inference.counts.profile import Profile

# The shares of selected sites that are tried, and their spread in log odds over the series.
_SHARES = np.array([1e-4, 0.01, 0.1, 0.5, 0.99])
_SELECTED_CHANGE = 4.0
_FEWEST_SELECTED = 3
_DOUBT_OF_MANY = 6.0
_BEYOND_DOUBT = 12.0  # the log of the odds that a site is selected


class Mixture:
    """It holds each site's peak at the rates `near`, and so is accurate for rates near those."""

    def __init__(
        self, paths: Paths, near: Rates, tick: Callable[[], object], *, knows_N: bool = False
    ) -> None:
        self._paths, self._tick = paths, tick
        peak = Profile(paths, near).peak()
        self.fields = peak.fields
        self._spread = _SELECTED_CHANGE / (2 * paths.span)
        self._gap = np.minimum(peak.widths, np.hypot(peak.fields, self._spread)) / 2
        self._counted = np.ones(paths.L, bool)
        shares, self._log_prior = _shares_to_try(paths, knows_N)
        self._log_weights = np.log([1 - shares, shares]).T[..., None]

    def deviance(self, rates: Rates) -> float:
        """Return −2 log likelihood."""
        self._tick()
        by_share = self._by_share(rates)[:, self._counted].sum(axis=1)
        return -2 * float(special.logsumexp(by_share + self._log_prior))

    def set_sweeps_aside(self, rates: Rates) -> None:
        """Leave the sites that are selected beyond doubt out of the deviance, if most remain."""
        neutral, selected = self._by_kind(rates)
        if (is_swept := selected > neutral + _BEYOND_DOUBT).mean() < 0.5:
            self._counted = ~is_swept

    def selected_share(self, rates: Rates) -> float:
        """Return the share of the sites that are likely to be selected."""
        joint = self._log_weights + self._by_kind(rates)
        likeliest = joint[self._by_share(rates).sum(axis=1).argmax()]
        return float(special.softmax(likeliest, axis=0)[1].mean())

    def _by_share(self, rates: Rates) -> Floats:
        return np.logaddexp.reduce(self._log_weights + self._by_kind(rates), axis=1)

    def _by_kind(self, rates: Rates) -> Floats:
        """Return each site's log likelihood if neutral, and if selected, by Laplace's method."""
        gap, fields = self._gap, self.fields
        tried = np.array([0 * fields, fields - gap, fields, fields + gap])
        neutral, below, at, above = self._paths.log_likelihood(tried, rates)
        slope = (above - below) / (2 * gap)
        # The prior is Cauchy's, so that a sweep of any strength is not blamed on drift.
        reach = self._spread**2 + fields**2
        curvature = np.maximum((2 * at - above - below) / gap**2, 0) + 1 / reach
        selected = (
            at
            + np.minimum(slope**2 / curvature, 4) / 2
            - np.log(curvature * math.pi / 2) / 2
            + np.log(self._spread / reach)
        )
        return np.array([neutral, selected])


def _shares_to_try(paths: Paths, knows_N: bool) -> tuple[Floats, Floats]:
    """Return the shares of selected sites, and the log of each one's prior weight."""
    if len(paths.counts) - len(paths.timing.names) == 1:
        # One step tells selection from drift only where most sites clearly move far less than the
        # rest, so without N it takes strong evidence to believe in many selected sites.
        shares = _SHARES[:-1]
        return shares, -_DOUBT_OF_MANY * (shares > 0.01) * (not knows_N)
    # Among a few sites, one that is selected would pass for drift and hide itself.
    shares = _SHARES[min(_FEWEST_SELECTED / paths.L, _SHARES[-1]) <= _SHARES]
    return shares, np.zeros(len(shares))
