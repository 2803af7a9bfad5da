"""The samples in which no test of selection is valid, and why."""

import math

import numpy as np
from scipy import linalg

from qlecore.inference.drift import FEWEST_PAIRS_TO_FIT, Drift, decay_rates
from qlecore.inference.sample import Sample
from qlecore.model import Model
from qlecore.option_names import option

NEARLY_IDENTICAL = 0.9
# Below this 2Nλ, the correlations that drift makes are far from normal.
_LEAST_TURNOVER = 50
_FEWEST_SITES_IN_AXIS = 4
_AXIS_MARGIN = 1.25


def reasons_to_withhold(
    sample: Sample, rates: Model, drift: Drift, names: tuple[str, ...]
) -> tuple[str, ...]:
    """Return why no pair may be called significant; nothing if the test applies."""
    found = (
        _unknown_size(rates, drift),
        _clones(sample),
        _twin_sites(sample, names),
        _shared_ancestry(rates, drift),
        _structure(sample),
        _strong_correlations(sample),
    )
    return tuple(filter(None, found))


def validity_beyond_noise(sample: Sample) -> float:
    """Return the least that equation 7 can be in the population, given the sample's noise."""
    spread = np.sqrt(sample.cov.diagonal())
    noise = np.outer(spread, spread) / np.sqrt(np.maximum(sample.pair_counts, 1))
    excess = np.abs(sample.cov) - math.sqrt(2 / math.pi) * noise
    for matrix in (noise, excess):
        np.fill_diagonal(matrix, 0.0)
    scatter = np.sqrt((1 - 2 / math.pi) * (noise**2).sum(axis=1))
    largest_of_L = math.sqrt(2 * math.log(len(spread)))
    return max(float((excess.sum(axis=1) - largest_of_L * scatter).max()), 0.0)


def _unknown_size(rates: Model, drift: Drift) -> str | None:
    if drift.origin != "assumed":
        return None
    return (
        f"{rates.L} sites are too few to fit the population size, which takes "
        f"{FEWEST_PAIRS_TO_FIT} pairs; give N ({option('N')})"
    )


def _clones(sample: Sample) -> str | None:
    seen, by_chance = sample.identity
    pairs = sample.size * (sample.size / sample.snapshots - 1) / 2
    if seen < 1 / _LEAST_TURNOVER + 3 * by_chance or seen * pairs < 10:
        return None
    return (
        f"the sample is clonal: {seen:.0%} of all pairs of genomes are identical, where chance "
        f"gives {by_chance:.1%}"
    )


def _twin_sites(sample: Sample, names: tuple[str, ...]) -> str | None:
    correlation = np.abs(np.triu(sample.correlations, 1))
    if not (count := np.count_nonzero(correlation > NEARLY_IDENTICAL)):
        return None
    i, j = divmod(int(correlation.argmax()), len(names))
    others = f" (and {count - 1:,} more pairs)" if count > 1 else ""
    return (
        f"{names[i]} and {names[j]} nearly always occur together{others}, which points to "
        "shared ancestry more than to a coupling"
    )


def _shared_ancestry(rates: Model, drift: Drift) -> str | None:
    turnover = 2 * drift.N * decay_rates(rates).min()
    if turnover >= _LEAST_TURNOVER or drift.origin == "assumed":
        return None
    return (
        "the genomes are too closely related: mutation and recombination are too slow to undo "
        f"shared ancestry (2N(4 mu + r c) is {turnover:.2g} for the closest sites, and the test "
        f"needs {_LEAST_TURNOVER})"
    )


def _structure(sample: Sample) -> str | None:
    """Look for an axis along which many sites vary together, as they do between subpopulations."""
    correlations = sample.correlations
    L = len(correlations)
    values, vectors = linalg.eigh(correlations, subset_by_index=(L - 1, L - 1))
    sites = 1 / (vectors**4).sum()
    # Correlations of these sizes but unrelated signs end at Marchenko and Pastur's edge.
    edge = (1 + math.sqrt(max((correlations**2).sum() / L - 1, 0))) ** 2
    if sites < _FEWEST_SITES_IN_AXIS or values[0] - 1 <= _AXIS_MARGIN * (edge - 1):
        return None
    return (
        f"about {sites:.0f} sites vary together along one axis, which points to population "
        "structure; infer from each subpopulation alone"
    )


def _strong_correlations(sample: Sample) -> str | None:
    least = validity_beyond_noise(sample)
    if least <= 1:
        return None
    return (
        f"the validity figure is over 1 ({least:.2f} without the noise of sampling), so the "
        "population is far from quasi-linkage equilibrium"
    )
