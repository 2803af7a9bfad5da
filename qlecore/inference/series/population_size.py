"""The effective population size, from how allele frequencies wander about their expected course."""

import numpy as np

from qlecore.arrays import Floats
from qlecore.inference.series.samples import Averages, Samples

_SIZES = np.geomspace(10, 1e8, 141)
# A rarer allele's steps are far from normal.
_LEAST_VARIANCE = 0.05
_IGNORED = 1e9
_MOST_SITES = 500


def fit_size(samples: Samples, spins: Averages, pull: Floats, mu: float) -> float | None:
    """Return the least N within one standard error of the likeliest; None if nothing tells.

    Where sampling hides drift any large N is as likely, and one too large does more harm.
    pull: (S, L), the rate at which selection is thought to move each χ_i. Each site may have a
    further constant selection, which is integrated out (restricted maximum likelihood).
    """
    variances = _smoothed(samples, 1 - spins.means**2)
    sites = np.argsort(-variances.mean(axis=0))[:_MOST_SITES]
    means, counts, variances, pull = (each[:, sites] for each in (*spins, variances, pull))
    noise = (variances + 1 / samples.sizes[:, None]) / np.maximum(counts, 1e-6)
    usable = (variances[samples.steps] + variances[samples.steps + 1]) / 2 > _LEAST_VARIANCE
    if np.maximum(usable.sum(axis=0) - 1, 0).sum() < 5:
        return None

    # Neighbouring steps share a sample, so their covariance is tridiagonal: eliminate it in order.
    shape = (len(_SIZES), len(sites))
    log_det, squares, cross, norm, residual, trend = np.zeros((6, *shape))
    pivot, last_weight, last_step = np.ones(shape), 0.0, -2
    for k, h, is_usable in zip(samples.steps.tolist(), samples.lengths, usable, strict=True):
        later, earlier = 1 + mu * h, 1 - mu * h
        spread = h * (variances[k] + variances[k + 1]) / 2
        change = later * means[k + 1] - earlier * means[k] - h * (pull[k] + pull[k + 1]) / 2
        shared = -earlier * last_weight * noise[k] * (last_step == k - 1) * is_usable
        own = spread / _SIZES[:, None] + later**2 * noise[k + 1] + earlier**2 * noise[k]
        factor = shared / pivot
        pivot = np.where(is_usable, own - factor * shared, _IGNORED)
        residual, trend = change - factor * residual, spread - factor * trend
        log_det += np.log(pivot)
        squares += residual**2 / pivot
        cross += residual * trend / pivot * is_usable
        norm += trend**2 / pivot * is_usable
        last_weight, last_step = later, k
    norm += 1e-12
    deviance = (log_det + squares - cross**2 / norm + np.log(norm)).sum(axis=1)
    return float(_SIZES[np.argmax(deviance <= deviance.min() + 1)])


def _smoothed(samples: Samples, values: Floats) -> Floats:
    """Average each sample with its neighbours, so that a weight does not follow the noise."""
    sums, counts = values.copy(), np.ones(len(values))
    for here, there in ((samples.steps, samples.steps + 1), (samples.steps + 1, samples.steps)):
        sums[here] += values[there]
        counts[here] += 1
    return sums / counts[:, None]
