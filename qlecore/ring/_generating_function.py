"""The paper's generating function for the ring with free recombination, equations 10 to 14."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlecore import checks
from qlecore.arrays import Floats

_MAX_DISTANCES = 100_000


class GeneratingFunction:
    """G(z, u) = Σ_d χ(d) z^d of equation 10. `generating_function` makes one; call it with z.

    `chi_1` is χ(1), the value that gives Δ a double root inside the unit circle, and `z_c` is
    the radius of convergence.
    """

    def __init__(self, a: float, overlap: float) -> None:
        self.a, self.overlap = a, overlap
        # With v = 1 − u, Δ/v² = (1 − wz)²(1 − sz + tz²). Matching powers of z gives a contraction
        # in which nothing cancels, however large a is. p = χ(1)/v and e = χ(1)(χ(1) + 2u)/v².
        v = 1 - overlap
        base = min(a + 4 * overlap, 1e120) / v
        p, s, t = 0.5 / base, 2 / base, 0.0
        for _ in range(500):
            b, e = base + 3 * p, p * (p + 2 * overlap / v)
            w = b - p - s / 2
            t = -2 * e / (w * w)
            s = 2 * (1 - t) / (w - 1 / w)
            previous, p = p, s / 2 - (1 + s * s - t - 2 * e) / (2 * b + s / 2 - p)
            if abs(p - previous) < 2e-15 * p:
                break
        self.chi_1 = v * p
        self.z_c = 2 / (s + math.sqrt(s * s - 4 * t))
        self._b, self._p, self._e, self._w = b, p, e, w
        self._inverse_far_root = t * self.z_c

    def __repr__(self) -> str:
        return (
            f"GeneratingFunction(a={self.a:g}, overlap={self.overlap:g}, "
            f"chi_1={self.chi_1:g}, z_c={self.z_c:g})"
        )

    def __call__(self, z: ArrayLike) -> Any:
        """Return G at real or complex z with |z| ≤ z_c, in the shape of z."""
        points = np.asarray(z)
        if points.dtype.kind not in "iufc" or not (np.abs(points) <= self.z_c * (1 + 1e-12)).all():
            raise ValueError(f"z must have a modulus of at most z_c = {self.z_c:g}, got {z!r:.60}")
        values = self._values(points.astype(complex))
        return (values if points.dtype.kind == "c" else values.real)[()]

    def _values(self, z: NDArray[np.complex128]) -> NDArray[Any]:
        root = (1 - self._w * z) * np.sqrt((1 - z / self.z_c) * (1 - z * self._inverse_far_root))
        # Equation 10 is 0/0 at z = ±i, and its rationalised form is so near z = 1/(2b).
        near = np.abs(z) * self._b < 1
        above = np.where(near, z * self._b + root, self._bracket(z))
        return (1 - self.overlap) * above / np.where(near, 1 + z * z, root - z * self._b)

    def _bracket(self, z: Any) -> Any:
        return 1 - 2 * z * (self._b - self._p + z * self._e)

    def _beyond_neighbours(self) -> float:
        """Return Σ_{d≥2} χ(d)."""
        root = (1 - self._w) * math.sqrt(max(0, 1 - 1 / self.z_c) * (1 - self._inverse_far_root))
        return (1 - self.overlap) * max(0, self._bracket(1) / (root - self._b) - 1 - self._p)

    def correlations(self, count: int) -> Floats:
        """Return χ(d) for d = 0 .. count − 1, each to about nine digits however small.

        Args:
            count: How many distances.
        """
        count = checks.integer("count", count, 1, _MAX_DISTANCES)
        # Cauchy's formula on a circle just inside z_c, where all terms have a like size.
        points = 2 ** math.ceil(math.log2(16 * max(count, 4)))
        radius = self.z_c * math.exp(-32 / points)
        circle = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
        with np.errstate(under="ignore"):
            chi = np.fft.irfft(self._values(circle))[:count] * (1 / radius) ** np.arange(count)
        chi[0] = 1 - self.overlap
        return chi

    def tail(self, d: ArrayLike) -> Floats:
        """Return equation 11 with its prefactor: the limit of χ(d), as z_c^−d d^−3/2.

        Args:
            d: Distances in loci, above 0, in any shape.
        """
        distances = checks.array("d", d)
        if (distances <= 0).any():
            raise ValueError(f"d must be above 0, got {distances.min()}")
        z = self.z_c
        strength = (self._w * z - 1) * math.sqrt(1 - z * self._inverse_far_root) / (1 + z * z)
        prefactor = (1 - self.overlap) * strength / (2 * math.sqrt(math.pi))
        with np.errstate(under="ignore"):
            return prefactor * (1 / z) ** distances * distances**-1.5


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-14))


def _safe_a(overlap: float) -> float:
    """Return an a just under the lowest one, at which χ(1) can still be computed."""
    return max(0.0, 2.54 * (1 - overlap) - 4 * overlap)


def lowest_a(overlap: float) -> float:
    """Return the a at which z_c falls to 1, or 0 if it never does."""
    low = _safe_a(overlap)
    if GeneratingFunction(low, overlap).z_c >= 1:
        return 0.0
    return _root(lambda a: GeneratingFunction(a, overlap).z_c - 1, low, 3.0)


@cache
def critical_a() -> float:
    """Return a_c, below which the disordered correlations no longer fade with distance.

    >>> round(critical_a(), 5)
    2.54497
    """
    return lowest_a(0.0)


def _imbalance(x: float, y: float, overlap: float) -> float:
    """Return u + x − 1 − 2 Σ_{d≥2} χ(d), which equation 14 sets to zero."""
    if overlap == 1:
        return x
    # No root lies below this a, and a bracket that reaches there needs only the right sign.
    a = max(2 * x + y / 2, _safe_a(overlap))
    return overlap - 1 + x - 2 * GeneratingFunction(a, overlap)._beyond_neighbours()


def contour_x(y: float, overlap: float) -> float:
    return _root(lambda x: _imbalance(x, y, overlap), 0.0, 2.0)


def stationary(x: float, y: float) -> Floats:
    """Return χ(d) of the stable state, with χ(0) = 1 − χ_FM²."""
    ordered = _imbalance(x, y, 0.0) < 0
    overlap = _root(lambda u: _imbalance(x, y, u), 0.0, 1.0) if ordered else 0.0
    if overlap == 1:
        return np.zeros(25)
    function = GeneratingFunction(2 * x + y / 2, overlap)
    return function.correlations(max(25, math.ceil(16 / math.log(function.z_c))))
