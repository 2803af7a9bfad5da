"""MPL as published, for two alleles at a site, with or without pairs."""

from collections.abc import Callable

import numpy as np

from qlecore.arrays import Floats
from qlecore.inference.series import ridge
from qlecore.inference.series.features import Features, sample_covariance
from qlecore.inference.series.samples import Averages, Samples
from qlecore.model import Model


def solve(
    samples: Samples,
    features: Features,
    spins: Averages,
    rates: Model,
    gamma: float,
    progress: Callable[[int, int], object],
) -> tuple[Floats, Floats]:
    """Return θ, and N times its posterior variances.

    MPL's γ is the ridge on selection coefficients of alleles coded 0/1, which are 2f_i and 4f_ij.
    """
    L, rows = features.L, len(samples.genomes) + len(samples.steps)
    is_pair = np.arange(features.size) >= L
    scale = np.where(is_pair, 4.0, 2.0)
    b = np.empty(features.size)
    for part in ridge.blocks(rows, features.size):
        values = features.of(samples.genomes, part)
        means, counts = samples.average(values, values != 0)
        gaps = samples.gaps(counts > 0)
        b[part] = ((gaps.ends + scale[part] * rates.mu * gaps.quadrature) * means).sum(axis=0)
    if is_pair.any():
        linkage = rates.r * rates.crossover * _integrated_covariance(samples, spins)
        b[L:] += linkage[features.i, features.j]

    def columns(part: slice) -> Floats:
        progress(part.start, features.size)
        values = features.of(samples.genomes, part)
        root = samples.root_of_integral(values, values != 0, samples.average(values, values != 0))
        root /= scale[part]
        return root

    theta, variances = ridge.solve(columns, rows, b / scale, gamma)
    return theta / scale, variances / scale**2


def _integrated_covariance(samples: Samples, spins: Averages) -> Floats:
    changes = spins.means[samples.steps + 1] - spins.means[samples.steps]
    total = changes.T * (samples.lengths / 6) @ changes
    roots = np.sqrt(samples.gaps(spins.counts > 0).quadrature)
    for rows, root, means in zip(samples.rows, roots, spins.means, strict=True):
        cov = sample_covariance(samples.genomes[rows], samples.weights[rows], means)[0]
        total += np.outer(root, root) * cov
    return total
