"""The closure's uniform states on a ring where one of A alleles leads and the others are alike.

Units are 2f = 1. With the lead w, so that q = w², the frequencies are (1 − w)/A and w more. Each
block of covariances is α(d) along the direction of that lead, and β(d) in the A − 2 others. Given
w, Newton's method finds α, β and the x at which they rest. The branch x(w) starts on the lower
phase line at w = 0, and turns back at the upper one.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats
from qlecore.chromosome.linkage import crossover_matrix

# It stands for 0, where every x is at rest.
_LEAST_LEAD = 1e-7
_LEADS = np.append(np.linspace(0.95, 0.05, 10), _LEAST_LEAD)
_NUDGE, _SOLVED = 1e-7, 1e-8
_MOST_ITERATIONS, _MOST_HALVINGS = 12, 8
# The infinite ring is one so long that the correlations fade by this much, within these lengths.
_FADED, _LENGTHS = 1e-5, (32, 64, 128, 256)


class _Point(NamedTuple):
    lead: float
    unknowns: Floats  # α(d), then β(d), for d = 1 .. L // 2, and then x

    @property
    def x(self) -> float:
        return float(self.unknowns[-1])


class Branch:
    def __init__(self, alleles: int, y: float, rho: float, L: int) -> None:
        self._A, self._L, self._reach = alleles, L, L // 2
        self._damping = y * crossover_matrix(np.ones(L), rho, True)[0, 1 : L // 2 + 1]
        self._cosines = np.cos(2 * np.pi * np.arange(L // 2 + 1) / L)
        self._distances = np.minimum(np.arange(L), L - np.arange(L))
        self._points = [_Point(1.0, np.zeros(2 * self._reach + 1))]
        for lead in _LEADS:
            if math.isnan(self.x_at(lead)):
                break

    @property
    def has_faded(self) -> bool:
        sizes = np.abs([point.unknowns[:-1].reshape(2, -1) for point in self._points]).max((0, 1))
        return bool(sizes[-1] <= _FADED * sizes[0])

    def x_at(self, lead: float) -> float:
        """Return the x at which a state with this lead is at rest, or NaN if none is found."""
        lead = max(lead, _LEAST_LEAD)
        nearest = min(self._points, key=lambda point: abs(point.lead - lead))
        found = self._follow(nearest, lead, _MOST_HALVINGS)
        return found.x if found else math.nan

    def turning_point(self) -> tuple[float, float]:
        """Return the lead with the greatest x, and that x."""
        from scipy.optimize import minimize_scalar

        best = max(self._points, key=lambda point: point.x).lead
        bounds = max(best - 0.1, 0), min(best + 0.1, 1)
        found = minimize_scalar(lambda w: -self.x_at(w), bounds=bounds, options={"xatol": 1e-4})
        return float(found.x), -float(found.fun)

    def _follow(self, known: _Point, lead: float, halvings: int) -> _Point | None:
        if known.lead == lead:
            return known
        if (unknowns := self._newton(lead, known.unknowns)) is not None:
            self._points.append(_Point(lead, unknowns))
            return self._points[-1]
        if not halvings:
            return None
        halfway = self._follow(known, (known.lead + lead) / 2, halvings - 1)
        return halfway and self._follow(halfway, lead, halvings - 1)

    def _newton(self, lead: float, unknowns: Floats) -> Floats | None:
        for _ in range(_MOST_ITERATIONS):
            rates, jacobian = self._linearised(lead, unknowns)
            change = np.linalg.solve(jacobian, rates)
            if not np.abs(change).max() < 1:
                return None
            unknowns = unknowns - change
            if np.abs(change).max() < _SOLVED:
                return unknowns
        return None

    def _linearised(self, lead: float, unknowns: Floats) -> tuple[Floats, Floats]:
        """Return the rates of change of α, β and log w, and their Jacobian."""
        L, reach, A = self._L, self._reach, self._A
        modes, near = unknowns[:-1].reshape(2, reach), np.array([0, reach, 2 * reach])
        major, minor = (1 + (A - 1) * lead) / A, (1 - lead) / A
        own = np.array([[major * minor * A], [minor]])
        spectra = np.fft.rfft(np.hstack((own, modes))[:, self._distances]).real
        product = np.fft.irfft(2 * self._cosines * spectra**2, L)[:, 1 : reach + 1]
        slopes = np.fft.irfft(4 * self._cosines * spectra, L)

        def local(first: Floats) -> tuple[Floats, Floats]:
            """Return each entry's own rate of growth, and what the terms of one pair add."""
            growth, of_neighbours, of_lead = _local_terms(A, lead, *first)
            rates = growth[:, None] * modes
            rates[:, 0] += of_neighbours
            return growth, np.append(rates, of_lead)

        growth, rates = local(unknowns[near])
        jacobian = np.zeros((len(unknowns),) * 2)
        for column, nudged in zip(near, unknowns[near] + _NUDGE * np.eye(3), strict=True):
            jacobian[:, column] = (local(nudged)[1] - rates) / _NUDGE
        d = np.arange(1, reach + 1)
        copies = np.where(2 * d == L, 0.5, 1.0)
        for mode, first in enumerate(near[:2]):
            block = copies * (slopes[mode, d[:, None] - d] + slopes[mode, (d[:, None] + d) % L])
            block += np.diag(growth[mode] - self._damping)
            jacobian[first : first + reach, first : first + reach] += block
        # The whole ring pulls on each locus, through its correlations with it.
        rates[:-1] += (product - self._damping * modes).ravel()
        rates[-1] += 4 * copies @ modes[0] + 2 * own[0, 0]
        jacobian[-1, :reach] += 4 * copies
        return rates, jacobian


def _local_terms(
    A: int, lead: float, alpha: float, beta: float, x: float
) -> tuple[Floats, Floats, float]:
    """Return the terms that hold α(1), β(1) or x.

    They are the rates at which B_i and mutation make α and β grow, what the coupling of a pair adds
    to α(1) and β(1), and what K_ij and mutation add to the lead's rate of growth.
    """
    major, minor = (1 + (A - 1) * lead) / A, (1 - lead) / A
    fading, trace = x / 2 * A / (A - 1), alpha + (A - 2) * beta
    # g − p·g, for the leading allele and for each other one.
    ahead, behind = 2 * lead * (1 - major), -2 * lead * major
    b = np.array([ahead * (1 - major) + behind * major - 2 * alpha, behind - 2 * beta]) - 2 * trace

    # C_ij and P_iᵀ P_j each have four kinds of entry: for the leader twice, the leader and another,
    # another twice, and two different others. K_ij is their product.
    n = A - 1
    C = np.array([n, -1, 1 / n, 1 / n]) * alpha / A + np.array([0, 0, n - 1, -1]) * beta / n
    sums = np.array([2 * major - 1, major + minor, 2 * minor - 1, 2 * minor])
    K = C * (major**2 + n * minor**2 - sums)
    of_leader, of_other = K[0] + n * K[1], K[1] + K[2] + (n - 1) * K[3]
    total = of_leader + n * of_other
    along = A / n * (K[0] - 2 * major * of_leader + major**2 * total)
    of_neighbours = np.array([alpha * (alpha + total) + along, beta * (beta + total) + K[2] - K[3]])
    of_lead = 2 * A / n * (of_leader - major * total) / lead - fading
    return 2 * (b - fading), of_neighbours, of_lead


@lru_cache(maxsize=128)
def branch(alleles: int, y: float, rho: float, L: int) -> Branch:
    """L is 0 for the infinite ring."""
    for length in (L,) if L else _LENGTHS:
        found = Branch(alleles, y, rho, length)
        if found.has_faded:
            break
    return found
