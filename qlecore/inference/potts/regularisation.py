"""What a sample needs: a pseudocount, a steadier solve, and couplings drawn towards zero."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.inference.drift import FEWEST_PAIRS_TO_FIT, Drift
from qlecore.inference.potts.coordinates import Coordinates
from qlecore.inference.potts.equations import Decay, Equations
from qlecore.inference.regularisation import (
    damping_for,
    fitted_mixture,
    prior_variances,
    with_enough_damping,
)
from qlecore.potts.moments import own_covariances

# An allele's field is about −μ over its frequency, which this keeps within a Model's range.
_LEAST_PSEUDOCOUNT = 1e-3
_TOLERANCE = 3e-3  # well below any sample's noise
# A population within the closure's range takes under 10 iterations. A family with strong couplings
# seldom yields to less damping than this, and each try is dear.
_ITERATIONS, _DAMPING_TO_RETRY = 20, 0.75


class Fit(NamedTuple):
    fields: Floats
    couplings: Floats
    pseudocount: float
    damping: float
    is_steadied: bool  # whether the solve needed more damping than the noise calls for
    drift: Drift


def with_pseudocount(moments: potts.Moments, share: float) -> tuple[Coordinates, Floats]:
    """Return coordinates and correlations, as if this share of all letters were drawn evenly."""
    at = Coordinates((1 - share) * moments.frequencies + share / moments.alleles)
    return at, at.correlations(moments.cov) * (1 - share) ** 2


def regularised(
    moments: potts.Moments,
    rates: potts.Model,
    method: str,
    *,
    size: float,
    pair_counts: Floats | None = None,
    N: float | None = math.inf,
    tick: Callable[[], object] = lambda: None,
) -> Fit:
    """Return the landscape from the moments of `size` independent genomes.

    pair_counts: (L, L), how many of them have both calls. N: None to fit it.
    """
    pseudocount = max(moments.alleles / (size + moments.alleles), _LEAST_PSEUDOCOUNT)
    at, correlations = with_pseudocount(moments, pseudocount)
    decay = Decay(at, rates)
    counts = size if pair_counts is None else pair_counts[at.i, at.j, None, None]
    # The share of each feature's variance that is in the data, and not from the pseudocount.
    seen = np.einsum("iak,iab,ibk->ik", at.axes, own_covariances(moments.frequencies), at.axes)
    noise = _Noise(at, at.outer(seen.clip(1e-9) * (1 - pseudocount) ** 2), counts, decay.rates())
    drift = noise.drift(correlations, N, size)
    # The equations sum over thousands of correlations, whose squared noise would add up to a bias.
    steadied = noise.shrink(correlations * noise.decay, drift.N, noise.decay) / noise.decay
    usual_damping = damping_for(moments.L, size)

    def solve(damping: float) -> Fit:
        equations = Equations(at, correlations, decay, method, (1 - damping) * steadied)
        blocks = equations.couplings(iterations=_ITERATIONS, tolerance=_TOLERANCE, tick=tick)
        blocks = noise.shrink(blocks, drift.N, decay.rates(method))
        couplings = at.couplings(blocks)
        fields = equations.fields(blocks, couplings)
        return Fit(fields, couplings, pseudocount, damping, damping > usual_damping, drift)

    return with_enough_damping(solve, usual_damping, retry_from=_DAMPING_TO_RETRY)


class _Noise:
    """A correlation of neutral loci has the variance 1/n + 1/(2Nλ), or the share `seen` of that.

    Sums over a block are weighted by the features' variances, as is the evidence on a coupling:
    two rare alleles that meet once give a large correlation and mean little.
    """

    def __init__(
        self, at: Coordinates, seen: Floats, counts: float | Floats, decay: Floats
    ) -> None:
        self._seen, self._counts, self.decay = seen, counts, decay
        self._weights = at.outer(at.variances)

    def drift(self, correlations: Floats, N: float | None, size: float) -> Drift:
        """Take N if it is given; else fit it to the median pair, if there are pairs enough."""
        if N is not None:
            return Drift(N, "given")
        if len(correlations) < FEWEST_PAIRS_TO_FIT:
            return Drift(size, "assumed")
        terms = self._weights * self._seen
        freedom = _totals(terms) ** 2 / _totals(terms**2)
        observed = _totals(self._weights * correlations**2) * freedom / special.chdtri(freedom, 0.5)
        excess = (observed - _totals(terms / self._counts)) / _totals(terms / (2 * self.decay))
        inverse = float(np.median(excess))
        return Drift(1 / inverse if inverse > 0 else math.inf, "fitted")

    def shrink(self, blocks: Floats, N: float, slopes: Floats) -> Floats:
        """Return the couplings' posterior means, under a prior fitted to them all.

        A pair's entries are independent normals in the zero-sum gauge, of one width, and a mixture
        says how common each width is. slopes: of a coupling against its correlation.
        """
        if not blocks.any():
            return blocks
        variances = slopes**2 * (1 / self._counts + 1 / (2 * N * self.decay))
        z_squared, precision = blocks**2 / variances, self._weights / variances
        widths = prior_variances(
            narrowest=float(np.median(precision.max(axis=(1, 2)) ** -0.5)) / 8,
            largest=float(np.max(_totals(z_squared * precision) / _totals(precision**2))) ** 0.5,
        )
        signals = (width * precision for width in widths)
        log_likelihood = [_totals(z_squared * (s / (1 + s)) - np.log1p(s)) / 2 for s in signals]
        likelihood, weights = fitted_mixture(np.transpose(log_likelihood))
        posterior = likelihood * weights / (likelihood @ weights)[:, None]
        kept = np.zeros_like(blocks)
        for width, chances in zip(widths, posterior.T, strict=True):
            kept += chances[:, None, None] * (width * precision) / (1 + width * precision)
        return kept * blocks


def _totals(blocks: Floats) -> Floats:
    return blocks.sum(axis=(1, 2))
