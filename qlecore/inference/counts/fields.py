"""A field with its interval at each site, from allele counts over time."""

import hashlib
import math
from collections import Counter
from dataclasses import replace

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats, Ints
from qlecore.data.counts import AlleleCounts
from qlecore.inference.counts import cautions, noise
from qlecore.inference.counts.likelihood import Paths, Rates, worth_of_a_read
from qlecore.inference.counts.profile import Profile
from qlecore.inference.counts.result import CountInference
from qlecore.inference.drift import checked_size
from qlecore.inference.fitness import Fitness
from qlecore.inference.from_genomes import Progress
from qlecore.model import MAX_RATE

MAX_READ_ERROR = 0.1
_BLOCK_SITES, _BLOCK_CELLS = 2048, 60_000
_FEWEST_SITES_TO_SEE_COPIES = 10


def infer_from_counts(
    data: AlleleCounts,
    *,
    mu: float = 0.0,
    N: float | None = None,
    pool_size: float | None = None,
    read_error: float | None = None,
    ploidy: int = 1,
    dominance: float | None = None,
    progress: Progress | None = None,
) -> CountInference:
    """Infer each site's field from how its allele counts change. Linkage is not seen.

    Args:
        data: From `read_counts` or `AlleleCounts.from_arrays`.
        mu: Flips per site and generation.
        N: The effective number of genomes, which is twice that of diploids; by default fitted.
        pool_size: The genomes in each pool that was sequenced. By default it is fitted, where the
            samples scatter more than their depths explain.
        read_error: The chance that a read shows the wrong allele, up to 0.1. By default it is
            fitted, where lost or fixed alleles show stray reads.
        ploidy: With 1, s is 2f. With 2, it is that of the fitnesses 1, 1 + Hs and 1 + s.
        dominance: H, from 0 to 1, for the + allele of diploids; by default ½.
        progress: Called with (done, total) as the work goes on; what it raises ends the work.

    Raises:
        ValueError: The data are no series, or a value is out of range.

    >>> rising = AlleleCounts.from_arrays([0, 25, 50], [[269], [500], [731]], 1000)
    >>> result = infer_from_counts(rising, N=10_000)
    >>> result.fields.round(3), result.field_errors.round(3), result.s.round(2)
    (array([0.02]), array([0.002]), array([0.04]))
    """
    mu, N = checks.number("mu", mu, 0, MAX_RATE), checked_size(N)
    pool_size, fitness = _checked_pool(pool_size), Fitness.checked(ploidy, dominance)
    if read_error is not None:
        read_error = checks.number("read_error", read_error, 0, MAX_READ_ERROR)
    _check(data)
    tell = progress or (lambda done, total: None)
    shares = _shares_of_copies(data)

    def paths_at(sites: Ints | slice, pooling: float = 0.0) -> Paths:
        counts, depths = data.counts[:, sites], data.depths[:, sites]
        worth = shares * worth_of_a_read(depths.astype(float), pooling)
        return Paths.of(counts * worth, depths * worth, data.timing)

    size = N or max(float(data.depths.max()), 2)
    fit = noise.Noise(Rates(mu, 1 / size, 1 / (pool_size or math.inf), read_error or 0.0))
    if fitness.dominance is not None:
        fit = noise.Noise(fit.rates._replace(dominance=fitness.dominance))
    given = {"drift": N, "pooling": pool_size, "error": read_error}
    telling, fitted = noise.telling_sites(data.counts, data.depths), set()
    if noise.can_fit(paths := paths_at(telling)):
        fitted = {name for name, value in given.items() if value is None}
        fit = noise.fit_noise(paths, fit.rates, fitted, lambda: tell(0, data.L))

    rates = fit.rates._replace(pooling=0.0)  # The reads are scaled to their worth instead.
    estimates, found = np.empty((4, data.L)), np.empty(data.L, bool)
    step = min(_BLOCK_SITES, _BLOCK_CELLS // len(shares))
    for start in range(0, data.L, step):
        tell(start, data.L)
        block = slice(start, start + step)
        profile = Profile(paths_at(block, fit.rates.pooling), rates)
        peak = profile.peak()
        (low, has_low), (high, has_high) = (profile.interval_end(peak, side) for side in (-1, 1))
        estimates[:, block] = peak.fields, low, high, peak.z
        found[block] = peak.found & has_low & has_high

    origin = "given" if N else "fitted" if "drift" in fitted else "assumed"
    result = CountInference(
        data=data,
        fields=estimates[0],
        low=estimates[1],
        high=estimates[2],
        field_z=estimates[3],
        mu=mu,
        N=1 / rates.drift if origin == "fitted" else size,
        N_origin=origin,
        pool_size=pool_size or (1 / fit.rates.pooling if fit.rates.pooling else math.inf),
        read_error=rates.error,
        ploidy=fitness.ploidy,
        dominance=fitness.dominance,
        failed=tuple(np.flatnonzero(~found).tolist()),
        withheld=cautions.withheld(origin, fit),
        warnings=(),
        assumptions=(),
    )
    doubts = cautions.doubts(result, fit, fitted, telling, copies=int(np.sum(shares < 1)))
    return replace(
        result, warnings=(*data.notes, *doubts), assumptions=cautions.assumptions(result, fitted)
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
