"""How close a series is to quasi-linkage equilibrium."""

import numpy as np

from qlecore.inference.series.features import Features, sample_covariance
from qlecore.inference.series.samples import Averages, Samples


def closeness(
    samples: Samples, features: Features, values: np.ndarray, averages: Averages
) -> float:
    """Return the share of the gap between the genomes' K and the closure's that is only noise.

    Even and odd samples each measure the gap: noise sets them apart, and a true gap they share.
    """
    gaps = np.zeros((2, features.size, features.size))
    for k, rows in enumerate(samples.rows):
        gaps[k % 2] += sample_covariance(values[rows], samples.weights[rows], averages.means[k])[0]
        gaps[k % 2] -= features.gaussian_covariance(averages.means[k])
    apart, together = (np.linalg.norm(gaps[0] + sign * gaps[1]) ** 2 for sign in (-1, 1))
    return float(min(apart / together, 1)) if together > 1e-20 else 1.0
