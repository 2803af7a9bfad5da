"""One sample's K, steadied against the noise of having few genomes.

The K of n genomes has rank below n, and the closure's can be indefinite. In a V built from either,
some directions seem free of noise, and V⁻¹ then takes the noise there for selection.
"""

from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats, Genomes
from qlecore.inference.series.features import Features, sample_covariance
from qlecore.inference.series.samples import Averages


class Steadied(NamedTuple):
    """K as it answers selection, and the covariance that sampling gives the features' means."""

    response: Floats
    noise: Floats


def steadied(
    features: Features,
    values: Genomes,
    weights: Floats,
    averages: Averages,
    *,
    pooled: Floats,
    closeness: float,
    times: int,
) -> Steadied:
    """Steady the K of one sample, whose `averages` have shape (features,).

    pooled: the means of the spins over the sample's replicate. times: how many samples that has.
    """
    means, counts = averages
    L, size = features.L, weights.sum()
    K, both = sample_covariance(values, weights, means)
    unbiased = np.sqrt(counts / np.maximum(counts - 1, 1))
    # These two are sums over the genomes, so missing calls leave them positive.
    own = K * both * np.outer(unbiased, unbiased)
    # One more genome, typical of the replicate, keeps an allele that was missed from seeming lost.
    spins = (counts[:L] * means[:L] + pooled) / (counts[:L] + 1)
    unlinked = features.independent_covariance(spins) * both

    squares = (((values - means) * (values != 0) * unbiased) ** 2).sum(axis=1)
    scatter = (weights @ squares**2 - np.vdot(own, own) / size) * size / max(size - 1, 1)
    share = min(scatter / max(np.linalg.norm(own - unlinked) ** 2, 1e-12), 1)
    # That is Ledoit and Wolf's share. Among clones it is too large: what was not seen is not there.
    shares = np.maximum(share * min(2 * closeness, 1), 1 / (counts + 1))
    of_own, of_unlinked = np.sqrt([1 - shares, shares]) / np.maximum(counts, 1)
    noise = own * np.outer(of_own, of_own) + unlinked * np.outer(of_unlinked, of_unlinked)

    K = own / np.maximum(both, 1)
    if features.size > L:
        K += closeness * (_closure(features, K, averages, times) - K)
    return Steadied(K, noise)


def _closure(features: Features, K: Floats, averages: Averages, times: int) -> Floats:
    """Return the closure's K, from correlations that are cut by the share of them that is noise."""
    (means, counts), L, i, j = averages, features.L, features.i, features.j
    covariances, variances = K[i, j], K.diagonal()
    noise = np.sum(variances[i] * variances[j] / np.maximum(counts[L:] - 1, 1))
    signal = max(float(covariances @ covariances - noise), 0.0)
    # A sums the samples, which averages part of their noise away.
    kept = signal / max(signal + noise / max(times / 2, 1), 1e-12)
    pairs = means[i] * means[j] + kept * covariances
    return features.gaussian_covariance(np.concatenate([means[:L], pairs]))
