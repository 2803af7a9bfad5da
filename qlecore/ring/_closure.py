"""Uniform stationary states of equations 4 and 5 on the ring, by Newton's method.

In units 2f = 1, with u = χ_FM², χ(0) = 1 − u and * a convolution around the ring, for d ≥ 1:

    ((χ*χ)(d − 1) + (χ*χ)(d + 1))/2 + δ_d1 χ(1)(χ(1) + 2u) = (4χ(1) + 4u + 2x + y c_d) χ(d)

and, in the ordered phase and on its border, u = 1 − x + 2 Σ_{d≥2} χ(d).

The infinite ring is the limit of rings that double in length. Each starts from the last, which
keeps Newton's method on the stable root: every Fourier mode has an unstable one too.
"""

import numpy as np

from qlecore._jit import kernel, kernel_with
from qlecore.arrays import Floats

# What Newton's method solves for beside χ(d): x at a given u, u at a given x, or neither.
# NumPy integers, since numba would compile a kernel anew for each plain constant.
_FIND_X, _FIND_U, _DISORDERED = np.arange(3)

_SHORTEST, _LONGEST = 32, 512


@kernel_with(fastmath={"contract", "reassoc"})
def _linearise(
    chi: Floats, x: float, recombination: Floats, L: int, unknown: np.int64
) -> tuple[Floats, Floats]:
    """Return the residual and its Jacobian. Row and column 0 belong to `unknown`."""
    half, u = L // 2, 1 - chi[0]
    around = np.empty(2 * L + 2)
    for d in range(len(around)):
        around[d] = chi[min(d % L, L - d % L)]
    # The derivative of the convolution term at distance d by χ(e) is pair[d − e].
    pair = np.empty(2 * L)
    for d in range(2 * L):
        pair[d] = around[(d - 1) % L] + around[d + 1]

    residual, jacobian = np.zeros(half + 1), np.zeros((half + 1, half + 1))
    for d in range(1, half + 1):
        ahead, behind, row = pair[d:], pair[L - d :], jacobian[d]
        total = 0.0
        for e in range(L):
            total += around[e] * ahead[e]
        for e in range(half + 1):
            row[e] = ahead[e] + behind[e]
        if 2 * half == L:
            row[half] /= 2
        decay = 4 * chi[1] + 4 * u + 2 * x + recombination[d]
        residual[d] = total / 2 - decay * chi[d]
        row[d] -= decay
        row[1] -= 4 * chi[d]
        row[0] = -2 * chi[d] if unknown == _FIND_X else -pair[d] - 4 * chi[d]
    residual[1] += chi[1] * (chi[1] + 2 * u)
    jacobian[1, 1] += 2 * (chi[1] + u)
    if unknown != _FIND_X:
        jacobian[1, 0] += 2 * chi[1]

    jacobian[0, 0] = -1.0
    if unknown != _DISORDERED:
        residual[0] = chi[0] - x
        for d in range(2, L - 1):
            residual[0] += around[d]
            jacobian[0, min(d, L - d)] += 1
    return residual, jacobian


@kernel
def _newton(chi: Floats, x: float, recombination: Floats, L: int, unknown: np.int64) -> float:
    """Improve `chi` in place; return x."""
    for _ in range(60):
        residual, jacobian = _linearise(chi, x, recombination, L, unknown)
        correction = np.linalg.solve(jacobian, residual)
        size = abs(correction[0])
        if unknown == _FIND_X:
            x -= correction[0]
        elif unknown == _FIND_U:
            chi[0] += correction[0]
        for d in range(1, len(chi)):
            chi[d] -= correction[d]
            size += abs(correction[d])
        # What is left is of the order of the square.
        if size < 1e-7:
            return x
    raise ArithmeticError("the ring's stationary state was not found")


@kernel
def _recombination(y: float, rho: float, L: int, finite: bool) -> Floats:
    """Return y c_d for d = 0 .. L // 2."""
    rates = np.empty(L // 2 + 1)
    for d in range(len(rates)):
        together = (rho**d + rho ** (L - d)) / (1 + rho**L) if finite else rho**d
        rates[d] = y * (1 - together) / 2
    return rates


@kernel
def _lengthened(chi: Floats, L: int) -> Floats:
    """Return a first guess for a longer ring, with the same sum."""
    longer = np.zeros(L // 2 + 1)
    for d in range(min(len(chi), len(longer))):
        longer[d] = chi[d]
    if 1 < len(chi) < len(longer):
        longer[len(chi) - 1] /= 2
    return longer


@kernel
def _solve(
    value: float, given_x: bool, y: float, rho: float, loci: int, tail: float
) -> tuple[float, Floats]:
    """Return x and χ(d) of the stable state at which x, or else u, equals `value`.

    With `loci` 0 the ring is infinite, and grows until χ(L/2) is below `tail`.
    """
    border_x = 1.0 if given_x else 1 - value
    border = np.empty(1)
    border[0] = border_x
    chi, x, L = border, value, _SHORTEST // 2
    older = old = gauge = 0.0
    while loci or L < _LONGEST:
        L = min(2 * L, loci) if loci else 2 * L
        recombination = _recombination(y, rho, L, loci == L)
        previous, previous_x = chi, x
        if not given_x or 1 <= value < 2:
            border = _lengthened(border, L)
            border_x = _newton(border, border_x, recombination, L, _FIND_X)
        if given_x:
            chi = _state_at(value, border, border_x, previous, recombination, L)
        else:
            chi, x = border, border_x

        if loci == L:
            return x, chi
        if not loci and abs(chi[-1]) < tail and (L > _SHORTEST or not given_x):
            return x, chi[: 3 * L // 8 + 1]
        older, old, gauge = old, gauge, chi[1] if given_x else x

    # Aitken's extrapolation, for a tail that falls as 1/d² and so leaves an error of 1/L².
    ratio = min(max((gauge - old) / (old - older), 0.0), 0.25) if old != older else 0.0
    weight = ratio / (1 - ratio)
    if weight > 0.01:
        for d in range(L // 4):
            chi[d] += weight * (chi[d] - previous[d])
    chi[0] = min(chi[0], 1.0)
    return x + weight * (x - previous_x), chi[: L // 4]


@kernel
def _state_at(
    x: float, border: Floats, border_x: float, previous: Floats, recombination: Floats, L: int
) -> Floats:
    """Return χ(d) at x, given the critical state and the state on a shorter ring."""
    ordered = x < border_x
    if len(previous) > 1 and (ordered == (previous[0] < 1)):
        chi = _lengthened(previous, L)
    elif ordered:
        chi = _lengthened(border, L)
        for d in range(1, len(chi)):
            chi[d] *= (x / border_x) ** 2
        chi[0] = x / border_x
    else:
        chi = np.zeros(L // 2 + 1)
        chi[0] = 1.0
    _newton(chi, x, recombination, L, _FIND_U if ordered else _DISORDERED)
    chi[0] = min(max(chi[0], 0.0), 1.0)
    return chi


def contour_x(y: float, overlap: float, rho: float, loci: int) -> float:
    # The error of x is near the square of the tail.
    return _solve(overlap, False, y, rho, loci, 1e-5)[0]


def stationary(x: float, y: float, rho: float, loci: int) -> Floats:
    """Return χ(d) of the stable state, with χ(0) = 1 − χ_FM²."""
    return _solve(x, True, y, rho, loci, 1e-8)[1]
