"""Random designs of experiments with allele counts, and how often the intervals hold the truth."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

import qlecore as qle
from qlecore.arrays import Floats, Ints

EFFECTS = ("none", "weak", "strong", "a sweep", "a sweep in one gap")
# The range of each effect's change in log odds: over the series, and for the last in one gap.
_CHANGES = ((0.2, 1.5), (1.5, 5.0), (6.0, 14.0), (8.0, 20.0))
_SITES_OF_A_KIND = 4
_NEUTRAL_SITES = 24


class Experiment(NamedTuple):
    """effects: each site's place in `EFFECTS`. is_plain: drift and sampling cannot explain it."""

    data: qle.AlleleCounts
    N: int
    mu: float
    fields: Floats
    effects: Ints
    is_plain: np.ndarray


def random_experiment(seed: int) -> Experiment:
    """Simulate unlinked sites of a Wright-Fisher population, generation by generation.

    It has 2 to 60 samples with even or uneven gaps, a depth from 5 to 10⁴, and N from 100 to 10⁶.
    Half of the experiments have mutation, and there some alleles arise during the series.
    """
    rng = np.random.default_rng(seed)

    def between(low: float, high: float, size: int | None = None) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    samples, depth, N = (round(float(between(*ends))) for ends in ((2, 60), (5, 1e4), (100, 1e6)))
    gaps = between(3, 60) * (between(0.2, 5, samples - 1) if seed % 2 else np.ones(samples - 1))
    gaps = np.ceil(gaps).astype(int)
    mu = float(between(1e-6, 1e-3)) if seed % 4 > 1 else 0.0
    effects = np.repeat(np.arange(len(EFFECTS)), [_NEUTRAL_SITES, *[_SITES_OF_A_KIND] * 4])
    L, span = len(effects), gaps.sum()
    changes = np.choose(effects, [0, *(rng.uniform(low, high, L) for low, high in _CHANGES)])
    fields = np.minimum(changes / np.where(effects == 4, gaps[0], span) / 2, 0.9)
    p = np.where(effects < 3, rng.uniform(0.05, 0.95, L), between(0.005, 0.05, L))
    p[(effects >= 3) & (rng.random(L) < 0.3) & (mu > 0)] = 0
    is_mirrored = rng.random(L) < 0.5
    p, fields = np.where(is_mirrored, 1 - p, p), np.where(is_mirrored, -fields, fields)

    frequencies, gain = [p], np.exp(2 * fields)
    for gap in gaps:
        for _ in range(gap):
            p = p * gain / (1 - p + p * gain)
            p = rng.binomial(N, np.clip(p + mu * (1 - 2 * p), 0, 1)) / N
        frequencies.append(p)
    counts, times = rng.binomial(depth, frequencies), np.cumsum([0, *gaps])
    # In the angle 2 arcsin √p, drift and sampling each have a variance that is the same at any p.
    angles = 2 * np.arcsin(np.sqrt(counts / depth))
    beyond_mutation = np.abs(angles - angles[0]) - 2 * np.sqrt(mu * times)[:, None]
    is_plain = (beyond_mutation / np.sqrt(2 / depth + times / N)[:, None]).max(axis=0) > 8
    data = qle.AlleleCounts.from_arrays(times, counts, depth)
    return Experiment(data, N, mu, fields, effects, is_plain)


class Outcome(NamedTuple):
    """For the sites that vary, of one experiment."""

    effects: Ints
    is_held: np.ndarray
    is_starred: np.ndarray
    is_plain: np.ndarray
    failures: int


def outcomes(seeds: Iterable[int], *, is_N_given: bool) -> Iterator[Outcome]:
    for seed in seeds:
        data, N, mu, fields, effects, is_plain = random_experiment(seed)
        result = qle.infer_from_counts(data, mu=mu, N=N if is_N_given else None)
        plus = data.counts.sum(axis=0)
        varies = (plus > 0) & (plus < data.depths.sum(axis=0))
        is_held = (result.low <= fields) & (fields <= result.high)
        columns = (effects, is_held, result.significant_fields, is_plain)
        yield Outcome(*(each[varies] for each in columns), len(result.failed))  # type: ignore[call-arg]
