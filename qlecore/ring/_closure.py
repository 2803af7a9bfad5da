"""Uniform stationary states of equations 4 and 5 on the ring, by Newton's method in NumPy.

In units 2f = 1, with u = χ_FM², χ(0) = 1 − u and * a convolution around the ring, for d ≥ 1:

    ((χ*χ)(d − 1) + (χ*χ)(d + 1))/2 + δ_d1 χ(1)(χ(1) + 2u) = (4χ(1) + 4u + 2x + y c_d) χ(d)

and, in the ordered phase and on its border, u = 1 − x + 2 Σ_{d≥2} χ(d).

The infinite ring is the limit of rings that double in length. Each starts from the last, which
keeps Newton's method on the stable root: every Fourier mode has an unstable one too.
"""

from enum import Enum, auto

import numpy as np

from qlecore.arrays import Floats

_SHORTEST, _LONGEST = 32, 512


class _Unknown(Enum):
    """What Newton's method solves for beside χ(d)."""

    X = auto()  # at a given u
    U = auto()  # at a given x
    NEITHER = auto()  # the disordered phase


class _Ring:
    """The equations on a ring of L loci, for χ(0) to χ(L // 2).

    At these sizes the time goes to calling NumPy, so all that can be is laid out once.
    """

    def __init__(self, L: int, y: float, rho: float, *, finite: bool) -> None:
        self.L, half = L, L // 2
        d = np.arange(half + 1.0)
        together = (rho**d + rho ** (L - d)) / (1 + rho**L) if finite else rho**d
        self._recombination = y / 2 * (1 - together)
        places = np.arange(-half - 1, 2 * half + 2) % L
        self._distances = np.minimum(places, L - places)
        # χ(m − 1) + χ(m + 1) for m from −half to 2·half, and views of it at m = d ± e.
        self._pair = np.empty(3 * half + 1)
        shape, start = (half + 1, half + 1), 8 * half
        self._ahead = np.ndarray(shape, float, self._pair, start, (8, 8))
        self._behind = np.ndarray(shape, float, self._pair, start, (8, -8))
        # How often each distance occurs in 2 Σ_{d≥2} χ(d).
        self._far = np.bincount(self._distances[half + 3 : half + L], minlength=half + 1) * 1.0

    def linearised(self, chi: Floats, x: float, unknown: _Unknown) -> tuple[Floats, Floats]:
        """Return the Jacobian and the residual. Row and column 0 belong to `unknown`."""
        u, chi_1 = 1 - chi.item(0), chi.item(1)
        around = chi[self._distances]
        np.add(around[:-2], around[2:], out=self._pair)
        # The derivative of the convolution term at distance d by χ(e).
        jacobian = self._ahead + self._behind
        by_unknown = jacobian[:, 0]
        by_unknown *= 0.5
        if self.L % 2 == 0:
            jacobian[:, -1] *= 0.5
        decay = self._recombination + (4 * chi_1 + 4 * u + 2 * x)
        residual = 0.5 * jacobian.dot(chi) - decay * chi
        residual[1] += chi_1 * (chi_1 + 2 * u)

        jacobian.ravel()[:: len(chi) + 1] -= decay
        by_decay = -4 * chi
        jacobian[:, 1] += by_decay
        jacobian[1, 1] += 2 * (chi_1 + u)
        if unknown is _Unknown.X:
            np.multiply(chi, -2, out=by_unknown)
        else:
            np.subtract(by_decay, by_unknown, out=by_unknown)
            by_unknown[1] += 2 * chi_1

        if unknown is _Unknown.NEITHER:
            jacobian[0] = residual[0] = 0.0
        else:
            jacobian[0], residual[0] = self._far, 1 - u - x + self._far.dot(chi)
        jacobian[0, 0] = -1.0
        return jacobian, residual

    def newton(self, chi: Floats, x: float, unknown: _Unknown) -> float:
        """Improve `chi` in place; return x."""
        for _ in range(60):
            correction = np.linalg.solve(*self.linearised(chi, x, unknown))
            size, first = np.abs(correction).sum(), correction.item(0)
            correction[0] = -first if unknown is _Unknown.U else 0.0
            chi -= correction
            if unknown is _Unknown.X:
                x -= first
            # What is left is of the order of the square.
            if size < 1e-7:
                return x
        raise ArithmeticError("the ring's stationary state was not found")


def _lengthened(chi: Floats, L: int) -> Floats:
    """Return a first guess for a longer ring, with the same sum."""
    longer = np.zeros(L // 2 + 1)
    longer[: len(chi)] = chi[: len(longer)]
    if 1 < len(chi) < len(longer):
        longer[len(chi) - 1] /= 2
    return longer


@np.errstate(under="ignore")
def _solve(
    value: float, given_x: bool, y: float, rho: float, loci: int, tail: float
) -> tuple[float, Floats]:
    """Return x and χ(d) of the stable state at which x, or else u, equals `value`.

    With `loci` 0 the ring is infinite, and grows until χ(L/2) is below `tail`.
    """
    border_x = 1.0 if given_x else 1 - value
    border = np.array([border_x])
    chi, x, L = border, value, _SHORTEST // 2
    older = old = gauge = 0.0
    while loci or L < _LONGEST:
        L = min(2 * L, loci) if loci else 2 * L
        ring = _Ring(L, y, rho, finite=loci == L)
        previous, previous_x = chi, x
        if not given_x or 1 <= value < 2:
            border = _lengthened(border, L)
            border_x = ring.newton(border, border_x, _Unknown.X)
        if given_x:
            chi = _state_at(value, border, border_x, previous, ring)
        else:
            chi, x = border, border_x

        if loci == L:
            return x, chi
        if not loci and abs(chi[-1]) < tail and (L > _SHORTEST or not given_x):
            return x, chi[: 3 * L // 8 + 1]
        older, old, gauge = old, gauge, chi.item(1) if given_x else x

    # Aitken's extrapolation, for a tail that falls as 1/d² and so leaves an error of 1/L².
    ratio = min(max((gauge - old) / (old - older), 0.0), 0.25) if old != older else 0.0
    weight = ratio / (1 - ratio)
    if weight > 0.01:
        chi[: L // 4] += weight * (chi[: L // 4] - previous[: L // 4])
    chi[0] = min(chi[0], 1.0)
    return x + weight * (x - previous_x), chi[: L // 4]


def _state_at(x: float, border: Floats, border_x: float, previous: Floats, ring: _Ring) -> Floats:
    """Return χ(d) at x, given the critical state and the state on a shorter ring."""
    ordered, L = x < border_x, ring.L
    if len(previous) > 1 and (ordered == (previous[0] < 1)):
        chi = _lengthened(previous, L)
    elif ordered:
        chi = _lengthened(border, L)
        chi *= (x / border_x) ** 2
        chi[0] = x / border_x
    else:
        chi = np.zeros(L // 2 + 1)
        chi[0] = 1.0
    ring.newton(chi, x, _Unknown.U if ordered else _Unknown.NEITHER)
    chi[0] = min(max(chi[0], 0.0), 1.0)
    return chi


def contour_x(y: float, overlap: float, rho: float, loci: int) -> float:
    # The error of x is near the square of the tail.
    return _solve(overlap, False, y, rho, loci, 1e-5)[0]


def stationary(x: float, y: float, rho: float, loci: int) -> Floats:
    """Return χ(d) of the stable state, with χ(0) = 1 − χ_FM²."""
    return _solve(x, True, y, rho, loci, 1e-8)[1]
