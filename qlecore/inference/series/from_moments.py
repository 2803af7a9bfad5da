"""The landscape from a whole population's moments as they change, by the closure alone."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, minres

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.inference.series.features import Features
from qlecore.model import Model
from qlecore.moments import Moments

_MOST_STRETCHES = 10
_PRIOR_WIDTH = 0.05
_MOST_ITERATIONS = 80


class _Stretch(NamedTuple):
    """Some generations, with the time average of the moments over them."""

    length: float
    mean: Floats
    cov: Floats

    def joined(self, other: "_Stretch") -> "_Stretch":
        length = self.length + other.length
        share = other.length / length
        mean, cov = (a + share * (b - a) for a, b in zip(self[1:], other[1:], strict=True))
        return _Stretch(length, mean, cov)


class MomentPath(NamedTuple):
    """Moments over time, in bounded memory. Immutable: `extended` returns a longer one.

    Equations 4 and 5 are linear in the landscape at every moment, and so is their integral. That
    needs no stationary state, but it does need quasi-linkage equilibrium and exact moments.
    """

    first: Moments
    last: Moments
    stretches: tuple[_Stretch, ...] = ()
    second_moments: Floats | float = 0.0  # the integral of ⟨s_i s_j⟩

    @classmethod
    def starting_at(cls, moments: Moments) -> "MomentPath":
        return cls(moments, moments)

    @property
    def generations(self) -> float:
        return sum(stretch.length for stretch in self.stretches)

    def extended(self, moments: Moments, generations: float) -> "MomentPath":
        """Return the path that goes on to `moments`, this many generations later."""
        h = checks.number("generations", generations, 0, above=True)
        ends = (self.last, moments)
        step = _Stretch(h, (ends[0].mean + ends[1].mean) / 2, (ends[0].cov + ends[1].cov) / 2)
        stretches = [*self.stretches, step]
        if len(stretches) > _MOST_STRETCHES:
            k = min(range(_MOST_STRETCHES), key=lambda k: _loss(*stretches[k : k + 2]))
            stretches[k : k + 2] = [stretches[k].joined(stretches[k + 1])]
        second = self.second_moments + h * (_second(ends[0]) + _second(ends[1])) / 2
        return MomentPath(self.first, moments, tuple(stretches), second)

    def infer(self, rates: Model, N: float) -> tuple[Floats, Floats]:
        """Return the fields and couplings, given the model's μ, r and c_ij. N sets a weak ridge."""
        if not self.stretches:
            raise ValueError("a path needs the moments at two times")
        features = Features(rates.L, pairs=True)
        pairs = (features.i, features.j)
        lengths, means, covs = map(np.array, zip(*self.stretches, strict=True))
        ridge = 1 / (checks.number("N", N, 1) * _PRIOR_WIDTH**2)
        own_pair = 2 * np.tensordot(
            lengths, covs * (covs + 2 * means[:, :, None] * means[:, None]), 1
        )

        def selection(theta: Floats) -> Floats:
            fields, J = features.split(theta.ravel())
            g, w = fields + means @ J, np.einsum("kij,ij->ki", covs, J)
            d_mean = lengths[:, None] * (np.einsum("kij,kj->ki", covs, g) - 2 * means * w)
            half = means.T @ d_mean - 2 * np.einsum(
                "kij,ki->ij", covs, lengths[:, None] * (means * g + w)
            )
            d_second = np.tensordot(lengths, covs @ J @ covs, 1) + own_pair * J + half + half.T
            return np.append(d_mean.sum(axis=0), d_second[pairs]) + ridge * theta.ravel()

        of_means = self.last.mean - self.first.mean + 2 * rates.mu * lengths @ means
        of_pairs = _second(self.last) - _second(self.first) + 4 * rates.mu * self.second_moments
        of_pairs += rates.r * rates.crossover * np.tensordot(lengths, covs, 1)
        squares = means.T**2 * lengths @ means**2
        diagonal = ridge + np.append(lengths @ (1 - means**2), (lengths.sum() - squares)[pairs])
        shape = (features.size, features.size)
        theta = minres(
            LinearOperator(shape, selection, dtype=float),
            np.append(of_means, of_pairs[pairs]),
            M=LinearOperator(shape, lambda residual: residual.ravel() / diagonal, dtype=float),
            rtol=1e-5,
            maxiter=_MOST_ITERATIONS,
        )[0]
        return features.split(theta)


def _second(moments: Moments) -> Floats:
    return moments.cov + np.outer(moments.mean, moments.mean)


def _loss(one: _Stretch, other: _Stretch) -> float:
    """Return how much of the means' movement is lost by taking two stretches as one."""
    weight = one.length * other.length / (one.length + other.length)
    return weight * (float(np.square(one.mean - other.mean).mean()) + 1e-6)
