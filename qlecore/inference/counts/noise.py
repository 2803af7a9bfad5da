"""The population size and the size of a pool, from how the frequencies of many sites scatter."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from qlecore.arrays import Floats, Ints
from qlecore.data.counts import Reads
from qlecore.inference.counts.likelihood import Paths, Rates, log_beta_binomial
from qlecore.inference.counts.profile import find_peak, parabola

_FEWEST_STEPS = 10
_MOST_CELLS = 30_000
_FEWEST_SITES = 30
_LEAST_FREQUENCY = 0.05
# In log N and log pool size: the range searched, and how finely.
_SIZES, _TOLERANCE = (math.log(2), math.log(1e8)), 0.01
# The shares of selected sites that are tried, and their spread in log odds over the series.
_SHARES = np.array([1e-4, 0.01, 0.1, 0.5, 0.99])
_SELECTED_CHANGE = 4.0
_FEWEST_SELECTED = 3
# Rises in deviance: to take on a pool size, and to doubt a value that was given.
_EVIDENT, _CONTRADICTS = 4.0, 25.0


class Noise(NamedTuple):
    """The rates to infer with. `better_N`: one that the data prefer by far to the N given."""

    rates: Rates
    better_N: float | None = None
    doubts_mu: bool = False


def telling_sites(counts: Reads, depths: Reads) -> Ints:
    """Return sites from all along the genome at which neither allele is rare, if there are any."""
    frequency = counts.sum(axis=0) / np.maximum(depths.sum(axis=0), 1e-9)
    minor = np.minimum(frequency, 1 - frequency)
    sites = np.flatnonzero(minor >= _LEAST_FREQUENCY)
    if len(sites) < _FEWEST_SITES:
        sites = np.argsort(-minor, kind="stable")[: min(_FEWEST_SITES, np.count_nonzero(minor))]
    most = max(_MOST_CELLS // len(counts), _FEWEST_SITES)
    if len(sites) > most:
        sites = sites[np.arange(most) * len(sites) // most]
    return sites


def can_fit(paths: Paths) -> bool:
    """Whether enough samples of a site follow another of the same replicate."""
    seen = np.add.reduceat(paths.depths > 0, _firsts(paths), dtype=int)
    return np.maximum(seen - 1, 0).sum() >= _FEWEST_STEPS


def _firsts(paths: Paths) -> Ints:
    return np.flatnonzero(np.diff(paths.timing.replicates, prepend=-1))


def _with_fitted_start(paths: Paths) -> Paths:
    """Start each replicate near the others' first samples, as near as these are to each other.

    At low depths a vague start expects too many sites to be fixed, and so hides drift.
    """
    plus, both = paths.counts[_firsts(paths)], paths.depths[_firsts(paths)]
    other_reads = both.sum(axis=0) - both + 2
    start = (plus.sum(axis=0) - plus + 1) / other_reads
    tried = [np.minimum(reads, other_reads) for reads in np.geomspace(0.5, 128, 17)]
    chances = [
        log_beta_binomial(start * n, (1 - start) * n, plus, both - plus).sum() for n in tried
    ]
    reads = np.where(both > 0, tried[np.argmax(chances)], paths.start_reads)
    return paths._replace(start=start, start_reads=reads)


def fit_noise(
    paths: Paths, mu: float, N: float | None, pool_size: float | None, tick: Callable[[], object]
) -> Noise:
    """Fit whichever of the two sizes is not given. N is lowered, as too high gives false stars."""
    paths, span = _with_fitted_start(paths), float(np.ptp(paths.timing.times))
    rates = Rates(mu, 0.05 / span, 1 / (pool_size or math.inf))
    for _ in range(2):  # the peaks move a little with N
        deviance = _deviance(paths, rates, tick)
        rates = _best(deviance, rates, "drift")
    # With two times, a small pool and a small population look the same.
    if pool_size is None and np.bincount(paths.timing.replicates).max() > 2:
        rates = _with_pooling(deviance, rates)
    least = deviance(rates)
    doubts_mu = mu > 0 and least > _CONTRADICTS + deviance(
        _best(deviance, rates._replace(mu=0.0), "drift")
    )
    if N is None:
        return Noise(_with_least_size(deviance, rates, paths.L), None, doubts_mu)
    given = rates._replace(drift=1 / N)
    if pool_size is None:
        given = given._replace(pooling=0.0)
        pooled = _best(deviance, given, "pooling")
        given = pooled if deviance(given) > deviance(pooled) + _EVIDENT else given
    is_contradicted = rates.drift > 1.5 * given.drift and deviance(given) > least + _CONTRADICTS
    return Noise(given, 1 / rates.drift if is_contradicted else None, doubts_mu)


def _deviance(paths: Paths, start: Rates, tick: Callable[[], object]) -> Callable[[Rates], float]:
    """Return −2 log likelihood as a function of the rates, where any site may be selected.

    A selected site's f is integrated out by Laplace's method, near its peak at the rates `start`.
    """
    peak = find_peak(paths, start)
    gap = peak.widths / 2
    fields = np.array([0 * gap, peak.fields - gap, peak.fields, peak.fields + gap])
    spread = _SELECTED_CHANGE / (2 * np.ptp(paths.timing.times))
    shares = _shares_to_try(paths)

    def deviance(rates: Rates) -> float:
        tick()
        neutral, below, at, above = paths.log_likelihood(fields, rates)
        slope, curvature = parabola(below, at, above, gap)
        # The prior is Cauchy's, so that a sweep of any strength is not blamed on drift.
        curvature = np.maximum(curvature, 0) + spread**-2
        selected = (
            at
            + np.minimum(slope**2 / curvature, 4) / 2
            - np.log(curvature * spread**2 * math.pi / 2) / 2
            - np.log1p((peak.fields / spread) ** 2)
        )
        mixed = np.logaddexp(
            np.log1p(-shares)[:, None] + neutral, np.log(shares)[:, None] + selected
        )
        return -2 * float(special.logsumexp(mixed.sum(axis=1)))

    return deviance


def _shares_to_try(paths: Paths) -> Floats:
    steps = len(paths.counts) - len(paths.timing.names)
    if steps == 1:  # which cannot tell selection from drift, so most sites must be neutral
        return _SHARES[_SHARES <= 0.01]
    # Among a few sites, one that is selected would pass for drift and hide itself.
    return _SHARES[min(_FEWEST_SELECTED / paths.L, _SHARES[-1]) <= _SHARES]


def _best(deviance: Callable[[Rates], float], rates: Rates, name: str) -> Rates:
    """Return the rates with the best value for one, which is 1 over a size."""

    def at(log_size: float) -> Rates:
        return rates._replace(**{name: math.exp(-log_size)})

    # The deviance is flat at large sizes, where a search could lose its way.
    grid = np.linspace(*_SIZES, 8)
    k = int(np.argmin([deviance(at(log_size)) for log_size in grid]))
    found = optimize.minimize_scalar(
        lambda log_size: deviance(at(log_size)),
        bounds=(grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]),
        options={"xatol": _TOLERANCE},
    )
    return at(found.x)


def _with_pooling(deviance: Callable[[Rates], float], rates: Rates) -> Rates:
    """Return the best pair of sizes if it explains the data clearly better than N alone."""

    def at(log_sizes: np.ndarray) -> Rates:
        return Rates(rates.mu, *np.exp(-log_sizes).tolist())

    less_drift = rates._replace(drift=rates.drift / 1.5)
    start = np.clip(-np.log(_best(deviance, less_drift, "pooling")[1:]), *_SIZES)
    found = optimize.minimize(
        lambda log_sizes: deviance(at(log_sizes)),
        start,
        method="Nelder-Mead",
        bounds=[_SIZES] * 2,
        options={
            "initial_simplex": start - np.array([[0, 0], [0.4, 0], [0, 0.4]]),
            "xatol": np.inf,
            "fatol": 0.05,
            "maxfev": 80,
        },
    )
    return at(found.x) if deviance(rates) > found.fun + _EVIDENT else rates


def _with_least_size(deviance: Callable[[Rates], float], rates: Rates, L: int) -> Rates:
    """Lower N by 1.2 standard errors, or up to 1.9 among many sites, where a star needs more."""
    limit = deviance(rates) + 1.5 + min(math.log10(L), 2)

    def excess(log_size: float) -> float:
        return deviance(rates._replace(drift=math.exp(-log_size))) - limit

    least = _SIZES[0]
    if excess(least) > 0:
        least = optimize.brentq(excess, least, -math.log(rates.drift), xtol=_TOLERANCE)
    return rates._replace(drift=math.exp(-least))
