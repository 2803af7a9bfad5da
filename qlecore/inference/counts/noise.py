"""The population size, the size of a pool and the rate of read errors, from many sites' scatter."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from qlecore.arrays import Ints
from qlecore.data.counts import Reads
from qlecore.inference.counts.likelihood import Paths, Rates
from qlecore.inference.counts.mixture import Mixture
from qlecore.inference.counts.patterns import move_together, newcomers
from qlecore.inference.counts.profile import Profile

_FEWEST_STEPS = 10
_MOST_CELLS = 30_000
_FEWEST_SITES = 30
_LEAST_FREQUENCY = 0.05
# The range that is searched for 1 over each rate, and how finely its logarithm is.
_SIZES = {"drift": (2, 1e8), "pooling": (2, 1e8), "error": (30, 1e5)}
_TOLERANCE = 0.02
# Rises in deviance: to take on a pool size, to take on read errors, and to doubt a given value.
_EVIDENT, _SURE, _CONTRADICTS = 4.0, 12.0, 25.0
_FEWEST_SWEEPS = 3

Deviance = Callable[[Rates], float]


class Noise(NamedTuple):
    """The rates to infer with, and what the fit saw on its way.

    better_N: one that the data prefer by far to the N given.
    is_linked: whether the sites move together. is_clonal: whether they do so as clones.
    """

    rates: Rates
    better_N: float | None = None
    doubts_mu: bool = False
    is_linked: bool = False
    is_clonal: bool = False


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
    seen = np.add.reduceat(paths.depths > 0, paths.firsts, dtype=int)
    return np.maximum(seen - 1, 0).sum() >= _FEWEST_STEPS


def _with_fitted_start(paths: Paths) -> Paths:
    """Start each replicate near the others' first samples, as near as these are to each other.

    At low depths a vague start expects too many sites to be fixed, and so hides drift.
    """
    plus, both = paths.counts[paths.firsts], paths.depths[paths.firsts]
    other_reads = both.sum(axis=0) - both + 2
    start = (plus.sum(axis=0) - plus + 1) / other_reads
    tried = [np.minimum(reads, other_reads) for reads in np.geomspace(0.5, 128, 17)]
    chances = [
        np.sum(
            special.betaln(start * n + plus, (1 - start) * n + both - plus)
            - special.betaln(start * n, (1 - start) * n)
        )
        for n in tried
    ]
    reads = np.where(both > 0, tried[np.argmax(chances)], paths.start_reads)
    return paths._replace(start=start, start_reads=reads)


def fit_noise(paths: Paths, given: Rates, unknown: set[str], tick: Callable[[], object]) -> Noise:
    """Fit the rates that are named in `unknown`. N is lowered, as too high gives false stars."""
    paths = _with_fitted_start(paths)
    rates = given._replace(drift=0.05 / paths.span)
    mixture_near = partial(Mixture, paths, tick=tick, knows_N="drift" not in unknown)
    for _ in range(2):  # The peaks move a little with N.
        mixture = mixture_near(rates)
        rates = _best(mixture.deviance, rates, "drift")
    if "error" in unknown:
        mixture, rates = _with_errors(paths, mixture, rates, mixture_near)
    mixture.set_sweeps_aside(rates)
    deviance = mixture.deviance
    rates = _best(deviance, rates, "drift")
    # With two times, a small pool and a small population look the same.
    if "pooling" in unknown and np.bincount(paths.timing.replicates).max() > 2:
        rates = _with_pooling(deviance, rates)
    least = deviance(rates)
    doubts_mu = given.mu > 0 and least > _CONTRADICTS + deviance(
        _best(deviance, rates._replace(mu=0.0), "drift")
    )
    is_linked = move_together(paths.surprises(mixture.fields, rates))
    swept, overtaken = newcomers(paths)
    # New alleles come and go by drift too, but most of them then look neutral.
    is_clonal = bool(swept.sum() >= _FEWEST_SWEEPS) and bool(
        is_linked or (overtaken.any() and mixture.selected_share(rates) > 0.5)
    )
    noise = Noise(rates, None, doubts_mu, is_linked or is_clonal, is_clonal)
    if "drift" in unknown and is_clonal:
        return noise._replace(rates=_with_size_of_sweeps(paths, swept, rates, tick))
    if "drift" in unknown:
        return noise._replace(rates=_with_least_size(deviance, rates, paths.L))
    given = given._replace(error=rates.error)
    if "pooling" in unknown:
        pooled = _best(deviance, given, "pooling")
        # A pool may not stand in for more drift than the N given allows.
        is_drift = deviance(pooled) > least + _CONTRADICTS and not rates.pooling
        if deviance(given) > deviance(pooled) + _EVIDENT and not is_drift:
            given = pooled
    is_contradicted = rates.drift > 1.5 * given.drift and deviance(given) > least + _CONTRADICTS
    return noise._replace(rates=given, better_N=1 / rates.drift if is_contradicted else None)


def _best(deviance: Deviance, rates: Rates, name: str) -> Rates:
    """Return the rates with the best value for one, which is 1 over a size."""

    def at(log_size: float) -> Rates:
        return rates._replace(**{name: math.exp(-log_size)})

    # The deviance is flat at large sizes, where a search could lose its way.
    grid = np.log(np.geomspace(*_SIZES[name], num=8))
    k = int(np.argmin([deviance(at(log_size)) for log_size in grid]))
    found = optimize.minimize_scalar(
        lambda log_size: deviance(at(log_size)),
        bounds=(grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]),
        options={"xatol": _TOLERANCE},
    )
    return at(found.x)


def _with_errors(
    paths: Paths, mixture: Mixture, rates: Rates, mixture_near: Callable[[Rates], Mixture]
) -> tuple[Mixture, Rates]:
    """Take on read errors if they explain the data far better, as stray reads after a sweep do."""
    minor = np.minimum(paths.counts, paths.depths - paths.counts)
    strays = (minor > 0) & (minor <= 1 + paths.depths / _SIZES["error"][0])
    if not strays.any():
        return mixture, rates
    # Without errors one stray read rules a sweep out, so the peaks must be found anew.
    erring = rates._replace(error=float(np.median(minor[strays] / paths.depths[strays])) / 5)
    erring = erring._replace(error=min(erring.error, 0.01))
    for _ in range(2):
        with_errors = mixture_near(erring)
        erring = _best(with_errors.deviance, erring, "error")
        if with_errors.deviance(erring) > mixture.deviance(rates):
            return mixture, rates
        erring = _best(with_errors.deviance, erring, "drift")
    is_sure = with_errors.deviance(erring) + _SURE < mixture.deviance(rates)
    return (with_errors, erring) if is_sure else (mixture, rates)


def _with_pooling(deviance: Deviance, rates: Rates) -> Rates:
    """Return the best pair of sizes if it explains the data clearly better than N alone."""

    def at(log_sizes: np.ndarray) -> Rates:
        drift, pooling = np.exp(-log_sizes).tolist()
        return rates._replace(drift=drift, pooling=pooling)

    bounds = np.log([_SIZES["drift"], _SIZES["pooling"]])
    pooled = _best(deviance, rates._replace(drift=rates.drift / 1.5), "pooling")
    start = np.clip(-np.log([pooled.drift, pooled.pooling]), *bounds.T)
    found = optimize.minimize(
        lambda log_sizes: deviance(at(log_sizes)),
        start,
        method="Nelder-Mead",
        bounds=bounds,
        options={
            "initial_simplex": start - np.array([[0, 0], [0.4, 0], [0, 0.4]]),
            "xatol": np.inf,
            "fatol": 0.05,
            "maxfev": 80,
        },
    )
    best = at(found.x)
    without = min(deviance(rates), deviance(best._replace(pooling=0.0)))
    return best if without > found.fun + _EVIDENT else rates


def _with_size_of_sweeps(
    paths: Paths, swept: NDArray[np.bool_], rates: Rates, tick: Callable[[], object]
) -> Rates:
    """Return the rates with the N that suits the median sweep.

    Competing clones stall and reverse one another, which would pass for drift. Drift is common to
    all sites, while that only adds to the scatter of some.
    """
    counts, depths = paths.counts[:, swept], paths.depths[:, swept]
    sweeps = Paths.of(counts, depths, paths.timing)
    drifts = np.geomspace(rates.drift, rates.drift / 100, 15)
    heights = []
    for drift in drifts:
        tick()
        own = rates._replace(drift=drift)
        heights.append(sweeps.log_likelihood(Profile(sweeps, own).peak().fields, own))
    return rates._replace(drift=float(np.median(drifts[np.argmax(heights, axis=0)])))


def _with_least_size(deviance: Deviance, rates: Rates, L: int) -> Rates:
    """Lower N by 1.2 standard errors, or up to 1.9 among many sites, where a star needs more."""
    limit = deviance(rates) + 1.5 + min(math.log10(L), 2)

    def excess(log_size: float) -> float:
        return deviance(rates._replace(drift=math.exp(-log_size))) - limit

    least = math.log(_SIZES["drift"][0])
    if excess(least) > 0:
        least = optimize.brentq(excess, least, -math.log(rates.drift), xtol=_TOLERANCE)
    return rates._replace(drift=math.exp(-least))
