"""What a sample needs: a pseudocount, a steadier solve, and couplings drawn towards zero."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.inference.drift import FEWEST_PAIRS_TO_FIT, Drift
from qlecore.inference.equations import WELL_CONDITIONED
from qlecore.inference.potts.coordinates import Coordinates
from qlecore.inference.potts.equations import Decay, Equations
from qlecore.inference.regularisation import (
    MOST_DAMPING,
    fitted_mixture,
    prior_variances,
    with_enough_damping,
)
from qlecore.potts.moments import own_covariances

# An allele's field is about −μ over its frequency, which this keeps within a Model's range.
_LEAST_PSEUDOCOUNT = 1e-3
_TOLERANCE = 1e-3  # far below any sample's noise
_FEATURES_TO_HURRY = 500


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
    usual_damping = noise.share_of(correlations, drift.N)

    def solve(damping: float) -> Fit:
        equations = Equations(at, correlations, decay, method, damping)
        blocks = equations.couplings(iterations=WELL_CONDITIONED, tolerance=_TOLERANCE, tick=tick)
        blocks = noise.shrink(blocks, drift.N, decay.rates(method))
        couplings = at.couplings(blocks)
        fields = equations.fields(blocks, couplings)
        return Fit(fields, couplings, pseudocount, damping, damping > usual_damping, drift)

    return with_enough_damping(solve, usual_damping, hurry=at.variances.size > _FEATURES_TO_HURRY)


class _Noise:
    """A correlation of neutral loci has the variance seen × (1/n + 1/(2Nλ)). All are blocks.

    Sums over a block are weighted by the features' variances, as is the evidence on a coupling:
    two rare alleles that meet once give a large correlation and mean little.
    """

    def __init__(
        self, at: Coordinates, seen: Floats, counts: float | Floats, decay: Floats
    ) -> None:
        self._seen, self._counts, self._decay = seen, counts, decay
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
        excess = (observed - _totals(terms / self._counts)) / _totals(terms / (2 * self._decay))
        inverse = float(np.median(excess))
        return Drift(1 / inverse if inverse > 0 else math.inf, "fitted")

    def share_of(self, correlations: Floats, N: float) -> float:
        """Return the share of noise in their squares: the damping that leaves the least error."""
        noise = float(np.vdot(self._weights * self._seen, self._variances(N)))
        total = float(np.vdot(self._weights, correlations**2))
        return noise / total if noise < MOST_DAMPING * total else MOST_DAMPING

    def shrink(self, blocks: Floats, N: float, slopes: Floats) -> Floats:
        """Return the couplings' posterior means, under a prior fitted to them all.

        A pair's entries are independent normals in the zero-sum gauge, of one width, and a mixture
        says how common each width is. slopes: of a coupling against its correlation.
        """
        if not blocks.any():
            return blocks
        scale = np.sqrt(self._weights)
        precision = self._weights / (slopes**2 * self._variances(N))
        evidence, information = blocks / scale * precision, precision * self._seen
        del precision
        squares = evidence**2
        widths = prior_variances(
            narrowest=float(np.median(information.max(axis=(1, 2)) ** -0.5)) / 8,
            largest=float(np.sqrt(np.max(_totals(squares) / _totals(information**2)))),
        )
        log_likelihood = np.transpose(
            [
                _totals(
                    squares * (width / (1 + width * information)) - np.log1p(width * information)
                )
                for width in widths
            ]
        )
        likelihood, weights = fitted_mixture(log_likelihood / 2)
        posterior = likelihood * weights / (likelihood @ weights)[:, None]
        gain = np.zeros_like(blocks)
        for width, chances in zip(widths, posterior.T, strict=True):
            gain += (width * chances)[:, None, None] / (1 + width * information)
        return gain * evidence * scale

    def _variances(self, N: float) -> Floats:
        return 1 / self._counts + 1 / (2 * N * self._decay)


def _totals(blocks: Floats) -> Floats:
    return blocks.sum(axis=(1, 2))
