"""Uniform stationary states of the infinite ring, in terms of x = μ/f and y = r/(2f).

`method` is "closure" (equations 4 and 5, untruncated), "paper" (the generating function of
equation 10, for ρ = 0 only) or "window" (the distribution of `k` consecutive loci).
`finite` alone is for a finite population, and `phase_lines` for more than two alleles.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.chromosome.words import MAX_WINDOW
from qlecore.model import MAX_LOCI
from qlecore.potts.alleles import checked_alleles
from qlecore.ring import _closure, _generating_function, _potts, _window
from qlecore.ring._finite import FiniteState, finite
from qlecore.ring._generating_function import GeneratingFunction, critical_a

__all__ = [
    "FiniteState",
    "GeneratingFunction",
    "PhaseLines",
    "State",
    "contour_x",
    "critical_a",
    "critical_x",
    "finite",
    "generating_function",
    "phase_lines",
    "spectrum",
    "stationary",
    "warm_up",
]

# Past this nothing changes within rounding, and squares would overflow.
_HUGE = 1e100
_MOST_LOCI_FOR_LINES = 512


@dataclass(frozen=True, eq=False)
class State:
    """A uniform state: `overlap` is χ_FM², 0 if disordered, and `correlations` is χ(d).

    χ(d) runs from d = 0 to at least 24 and on until it has faded, or to L // 2 on a finite ring.
    """

    overlap: float
    correlations: Floats


@dataclass(frozen=True)
class _Theory:
    """A method with its checked options. L is 0 for the infinite ring."""

    method: str
    rho: float
    k: int
    L: int


def _theory(method: str, rho: float, k: int | None, L: int | None) -> _Theory:
    method = checks.choice("method", method, ("closure", "paper", "window"))
    rho = checks.number("rho", rho, 0, 1)
    if method == "paper" and rho != 0:
        raise ValueError(
            f"rho must be 0 for method 'paper', which assumes free recombination, got {rho}; "
            "methods 'closure' and 'window' take any rho"
        )
    for name, value, owner in (("k", k, "window"), ("L", L, "closure")):
        if value is not None and method != owner:
            raise ValueError(f"{name} applies only to method {owner!r}, got method {method!r}")
    k = _window.DEFAULT_WINDOW if k is None else k
    return _Theory(
        method,
        rho,
        checks.integer("k", k, 2, MAX_WINDOW),
        0 if L is None else checks.integer("L", L, 3, MAX_LOCI),
    )


def _ratio(name: str, value: float) -> float:
    return min(checks.number(name, value, 0), _HUGE)


def stationary(
    x: float,
    y: float,
    *,
    rho: float = 0.0,
    method: str = "closure",
    k: int | None = None,
    L: int | None = None,
) -> State:
    """Return the stable uniform state.

    Args:
        x: μ/f.
        y: r/(2f).
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        method: "closure", "window", or "paper", which needs ρ = 0.
        k: For "window", its length in loci: 2 to 10, by default 7.
        L: For "closure", the loci of a finite circular ring; by default it is infinite.

    Raises:
        ValueError: A value is out of range, or an option belongs to another method.

    >>> round(stationary(1.05, 2, rho=0.6).overlap, 2)
    0.1
    >>> stationary(1.05, 2, rho=0.6, method="window").overlap
    0.0
    """
    theory, x, y = _theory(method, rho, k, L), _ratio("x", x), _ratio("y", y)
    if method == "closure":
        chi = _closure.stationary(x, y, theory.rho, theory.L)
    elif method == "paper":
        chi = _generating_function.stationary(x, y)
    else:
        chi = _window.stationary(x, y, theory.rho, theory.k)
    chi.flags.writeable = False
    return State(float(1 - chi[0]), chi)


@overload
def contour_x(  # type: ignore[overload-overlap]
    y: float,
    overlap: float,
    *,
    rho: float = ...,
    method: str = ...,
    k: int | None = ...,
    L: int | None = ...,
) -> float: ...
@overload
def contour_x(
    y: ArrayLike,
    overlap: float,
    *,
    rho: float = ...,
    method: str = ...,
    k: int | None = ...,
    L: int | None = ...,
) -> Floats: ...
def contour_x(
    y: ArrayLike,
    overlap: float,
    *,
    rho: float = 0.0,
    method: str = "closure",
    k: int | None = None,
    L: int | None = None,
) -> float | Floats:
    """Return the x at which χ_FM² has a given value, in the shape of y.

    Args:
        y: r/(2f), a number or an array.
        overlap: That value, 0 to 1.
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        method: As for `stationary`.
        k: As for `stationary`.
        L: As for `stationary`.

    >>> contour_x([0.5, 2, 10], 0.2, method="paper").round(3)
    array([0.922, 0.869, 0.811])
    """
    theory, overlap = _theory(method, rho, k, L), checks.number("overlap", overlap, 0, 1)
    ys = checks.array("y", y)
    xs = []
    for each in ys.flat:
        if _ratio("y", each) == 0 or theory.rho == 1:
            # The slowest point, without recombination, is the same for all these.
            xs.append(_contour_point(0.0, overlap, replace(theory, rho=0.0)))
        else:
            xs.append(_contour_point(_ratio("y", each), overlap, theory))
    return np.reshape(xs, ys.shape) if ys.ndim else xs[0]


@lru_cache(maxsize=1024)
def _contour_point(y: float, overlap: float, theory: _Theory) -> float:
    if overlap == 1:
        return 0.0
    if theory.method == "closure":
        return _closure.contour_x(y, overlap, theory.rho, theory.L)
    if theory.method == "paper":
        return _generating_function.contour_x(y, overlap)
    return _window.contour_x(y, overlap, theory.rho, theory.k)


@overload
def critical_x(  # type: ignore[overload-overlap]
    y: float, *, rho: float = ..., method: str = ..., k: int | None = ..., L: int | None = ...
) -> float: ...
@overload
def critical_x(
    y: ArrayLike, *, rho: float = ..., method: str = ..., k: int | None = ..., L: int | None = ...
) -> Floats: ...
def critical_x(
    y: ArrayLike,
    *,
    rho: float = 0.0,
    method: str = "closure",
    k: int | None = None,
    L: int | None = None,
) -> float | Floats:
    """Return the x below which the ring is ordered, in the shape of y.

    Args:
        y: r/(2f), a number or an array.
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        method: As for `stationary`.
        k: As for `stationary`.
        L: As for `stationary`.

    >>> round(critical_x(0), 3), round(critical_x(0, method="paper"), 3)
    (1.44, 1.366)
    """
    return contour_x(y, 0.0, rho=rho, method=method, k=k, L=L)


class PhaseLines(NamedTuple):
    """Values of x, each in the shape of the y asked for, and NaN where the closure has no state.

    Args:
        lower: Below it the mixed state is unstable.
        upper: Above it there is no ordered state. Between the two, both states last.
        overlap: No x, but q on the upper line, from which order drops to 0.
        contours: Where the ordered state has each of the `overlaps` asked for, along a first axis.
    """

    lower: Any
    upper: Any
    overlap: Any
    contours: Floats


def phase_lines(
    y: ArrayLike, *, alleles: int, rho: float = 0.0, L: int | None = None, overlaps: ArrayLike = ()
) -> PhaseLines:
    """Return the closure's two phase lines for `potts.Model.ring`. With two alleles they are one.

    Args:
        y: r/(2f), a number or an array.
        alleles: Their number, 2 to 32.
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        L: The loci of a finite circular ring, up to 512. By default the ring is lengthened until
            the correlations fade within it, to at most 256 loci.
        overlaps: Values of q, 0 to 1, whose contours to find too.

    >>> lines = phase_lines(1e9, alleles=4)
    >>> round(lines.lower, 3), round(lines.upper, 3)
    (0.75, 1.0)
    """
    alleles, rho = checked_alleles(alleles), checks.number("rho", rho, 0, 1)
    L = 0 if L is None else checks.integer("L", L, 3, _MOST_LOCI_FOR_LINES)
    levels = [checks.number("overlaps", q, 0, 1) for q in checks.array("overlaps", overlaps).flat]
    ys, rows = checks.array("y", y), []
    for each in ys.flat:
        branch = _potts.branch(alleles, _ratio("y", each), rho, L)
        lead, upper = branch.turning_point()
        contours = [branch.x_at(q**0.5) if q >= lead**2 else np.nan for q in levels]
        rows.append([branch.x_at(0), upper, lead**2, *contours])
    columns = np.transpose(rows).reshape(3 + len(levels), *ys.shape)
    lower, upper, overlap = columns[:3] if ys.ndim else columns[:3].tolist()
    return PhaseLines(lower, upper, overlap, columns[3:])


def generating_function(a: float, *, overlap: float = 0.0) -> GeneratingFunction:
    """Return G(z, u) of equation 10. It assumes ρ = 0.

    Args:
        a: 2x + y/2. In the disordered phase it must be at least `critical_a()`.
        overlap: u, which is χ_FM², from 0 to below 1.

    >>> G = generating_function(4)
    >>> round(G.chi_1, 4), round(G.z_c, 4), round(float(G(1)), 4)
    (0.127, 1.8507, 1.1765)
    """
    overlap = checks.number("overlap", overlap, 0, 1)
    if overlap == 1:
        raise ValueError("overlap must be below 1, where there are no correlations, got 1")
    lowest = _generating_function.lowest_a(overlap) if overlap else critical_a()
    return GeneratingFunction(checks.number("a", a, lowest), overlap)


def spectrum(x: float, y: float, *, L: int) -> Floats:
    """Return λ_n of equation 13 for n = 0 .. L − 1, from the generating function (ρ = 0).

    A wave of n periods on the disordered state decays at the rate 2f λ_n.

    Args:
        x: μ/f.
        y: r/(2f).
        L: The number of loci.

    Raises:
        ValueError: 2x + y/2 is below a_c, or a value is out of range.

    >>> spectrum(critical_x(2, method="paper"), 2, L=4).round(3) + 0
    array([0.   , 1.475, 2.236, 1.475])
    """
    x, y, L = _ratio("x", x), _ratio("y", y), checks.integer("L", L, 3, MAX_LOCI)
    G = GeneratingFunction(checks.number("2x + y/2", 2 * x + y / 2, critical_a()), 0.0)
    waves = np.exp(-2j * np.pi * np.arange(L) / L)
    return 2 * G.chi_1 + x - (2 * G(waves).real - 1) * waves.real


def warm_up() -> None:
    """Load all that the three methods need, so that the first real call is quick."""
    for method in ("closure", "paper", "window"):
        stationary(0.5, 10.0, method=method)
