"""A field with its interval at each site, from allele counts over time."""

import hashlib
import math
from collections import Counter

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats, Ints
from qlecore.data.counts import AlleleCounts
from qlecore.inference.counts import noise
from qlecore.inference.counts.likelihood import Paths, Rates, worth_of_a_read
from qlecore.inference.counts.profile import find_peak, interval_end
from qlecore.inference.counts.result import CountInference
from qlecore.inference.drift import checked_size
from qlecore.inference.from_genomes import Progress
from qlecore.model import MAX_RATE
from qlecore.option_names import option

_BLOCK_SITES, _BLOCK_CELLS = 2048, 500_000
_FEWEST_SITES_TO_SEE_COPIES = 10
_LINKAGE_IS_UNSEEN = (
    "Allele counts do not show linkage. A site that stands out may only be carried along by a "
    "selected neighbour, which need not be in the data, and its field includes theirs."
)


def infer_from_counts(
    data: AlleleCounts,
    *,
    mu: float = 0.0,
    N: float | None = None,
    pool_size: float | None = None,
    progress: Progress | None = None,
) -> CountInference:
    """Infer each site's field from how its allele counts change. Linkage is not seen.

    Args:
        data: From `read_counts` or `AlleleCounts.from_arrays`.
        mu: Flips per site and generation.
        N: The effective number of genomes, which is twice that of diploids; by default fitted.
        pool_size: The genomes in each pool that was sequenced. By default it is fitted, where the
            samples scatter more than their depths explain.
        progress: Called with (done, total) as the work goes on; what it raises ends the work.

    Raises:
        ValueError: The data are no series, or a value is out of range.

    >>> rising = AlleleCounts.from_arrays([0, 25, 50], [[269], [500], [731]], 1000)
    >>> result = infer_from_counts(rising, N=10_000)
    >>> result.fields.round(3), result.field_errors.round(3)
    (array([0.02]), array([0.002]))
    """
    mu, N = checks.number("mu", mu, 0, MAX_RATE), checked_size(N)
    pool_size = _checked_pool(pool_size)
    _check(data)
    tell = progress or (lambda done, total: None)
    shares = _shares_of_copies(data)

    def paths_at(sites: Ints | slice, pooling: float = 0.0) -> Paths:
        counts, depths = data.counts[:, sites], data.depths[:, sites]
        worth = shares * worth_of_a_read(depths.astype(float), pooling)
        return Paths.of(counts * worth, depths * worth, data.timing)

    telling = paths_at(noise.telling_sites(data.counts, data.depths))
    can_fit = noise.can_fit(telling)
    size = N or max(float(data.depths.max()), 2)
    fit = noise.Noise(Rates(mu, 1 / size, 1 / (pool_size or math.inf)))
    if can_fit:
        fit = noise.fit_noise(telling, mu, N, pool_size, lambda: tell(0, data.L))
        size = N or 1 / fit.rates.drift

    rates = fit.rates._replace(pooling=0.0)  # the reads are scaled to their worth instead
    estimates = np.empty((4, data.L))
    step = min(_BLOCK_SITES, _BLOCK_CELLS // len(shares))
    for start in range(0, data.L, step):
        tell(start, data.L)
        block = slice(start, start + step)
        paths = paths_at(block, fit.rates.pooling)
        peak = find_peak(paths, rates)
        ends = (interval_end(paths, rates, peak, side) for side in (-1, 1))
        estimates[:, block] = peak.fields, *ends, peak.z

    origin = "given" if N else "fitted" if can_fit else "assumed"
    pool = pool_size or (1 / fit.rates.pooling if fit.rates.pooling else math.inf)
    return CountInference(
        data=data,
        fields=estimates[0],
        low=estimates[1],
        high=estimates[2],
        field_z=estimates[3],
        mu=mu,
        N=size,
        N_origin=origin,
        pool_size=pool,
        withheld=(_size_unknown_message(),) * (origin == "assumed")
        + (_mu_is_in_doubt_message(),) * fit.doubts_mu,
        warnings=(*data.notes, *_doubts(fit, shares)),
        assumptions=_assumptions(mu, size, origin, pool, pool_size is None),
    )


def _checked_pool(size: float | None) -> float | None:
    return size if size is None or size == math.inf else checks.number("pool_size", size, 2)


def _check(data: AlleleCounts) -> None:
    if not isinstance(data, AlleleCounts):
        raise ValueError(f"data must be of type AlleleCounts, got {type(data).__name__}")
    data.timing.check()
    if (np.diff(data.timing.times)[np.diff(data.timing.replicates) == 0] <= 0).any():
        raise ValueError("two samples of one replicate have the same time; add up their counts")
    if not data.L:
        reasons = "; ".join(f"{why}: {len(sites):,}" for why, sites in data.dropped.items())
        raise ValueError(f"inference needs a site that varies, and there is none ({reasons})")


def _shares_of_copies(data: AlleleCounts) -> Floats:
    """Return for each sample, as a column, 1 over the number of replicates that have its reads.

    The founders are often sequenced once, and listed for each replicate.
    """
    keys: list[object] = []
    for k, (time, counts, depths) in enumerate(
        zip(data.timing.times, data.counts, data.depths, strict=True)
    ):
        varying = np.count_nonzero((counts > 0) & (counts < depths))
        digest = hashlib.sha256(counts.tobytes() + depths.tobytes()).digest()
        keys.append((time, digest) if varying >= _FEWEST_SITES_TO_SEE_COPIES else k)
    copies = Counter(keys)
    return np.array([[1 / copies[key]] for key in keys])


def _doubts(fit: noise.Noise, shares: Floats) -> list[str]:
    doubts = []
    if copies := np.count_nonzero(shares < 1):
        doubts.append(
            f"{copies:,} samples have the same counts as one of another replicate, so they are "
            "taken for copies, and share their depth"
        )
    if fit.better_N:
        doubts.append(
            f"the frequencies wander as at N = {fit.better_N:,.0f}, more than the N given allows, "
            f"so stars may be false; leave out N ({option('N')}) to have it fitted"
        )
    return doubts


def _assumptions(mu: float, N: float, origin: str, pool: float, is_fitted: bool) -> tuple[str, ...]:
    how = {
        "given": "as given",
        "fitted": "fitted to how the frequencies wander",
        "assumed": "the greatest depth, for want of a better figure",
    }[origin]
    drift = "no drift" if math.isinf(N) else f"drift at N = {N:,.0f}, {how}"
    sampling = f"Each read counts as a genome of its own ({option('pool_size')} says otherwise)."
    if math.isfinite(pool):
        why = "to fit the scatter beyond their depths" if is_fitted else "as given"
        sampling = f"The reads are taken to come from pools of {pool:,.0f} genomes, {why}."
    return (
        _LINKAGE_IS_UNSEEN,
        f"μ = {mu:g} per site and generation is an input. Times are in generations.",
        "Selection is taken to be constant and without dominance, and each replicate to be one "
        "mixed population. A field f is a selection coefficient of 2f for the + allele.",
        f"The errors allow for the depth of each sample, and for {drift}. {sampling}",
    )


def _mu_is_in_doubt_message() -> str:
    return (
        f"the data fit far better with no mutation, and too high a μ ({option('mu')}) makes rare "
        "alleles seem selected against"
    )


def _size_unknown_message() -> str:
    return f"there are too few sites and samples to fit the population size; give N ({option('N')})"
