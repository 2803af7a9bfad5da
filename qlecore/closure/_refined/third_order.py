"""The closure of order 3: equation A1 with no cumulant of more than three distinct loci.

Write C for χ_ij, J for f_ij and T for χ_ijk, with g = f + Jχ and b_i = χ_i g_i + Σ_k J_ik C_ik.
Where an index repeats, s² = 1 gives C_ii = 1 − χ_i² and T_iij = −2χ_i C_ij. With
P_ij = Σ_l J_il T_ijl, and a prime on sums over three distinct loci only:

    dχ_i/dt   = equation 4 + ½ Σ_k P′_ki
    dC_ij/dt  = equation 5 + Σ′_k g_k T_ijk − 2χ_i P′_ij − 2χ_j P′_ji
    dT_ijk/dt = Σ_cyclic [(CJT)_ijk − 2g_i C_ij C_ik − 2C_ij P_ik − 2C_ik P_ij
                          + (4J_ij (C_ij + χ_i χ_j) − 2b_i − 2μ − r c_ij/2) T_ijk]

A state holds the rows of `_gaussian/rhs.py`, then T_ijk for i < j < k. The contraction CJT is one
matrix product of L⁴/2 terms.
"""

import math

import numpy as np

from qlecore._compiled.jit import kernel_with
from qlecore._compiled.rows import inner
from qlecore.arrays import Floats
from qlecore.closure._gaussian.rhs import System, banded_rhs, system_of, to_matrix
from qlecore.closure._refined.bases import RefinedEquations
from qlecore.model import Model

MAX_LOCI_ORDER_3 = 128


class ThirdOrderEquations(RefinedEquations):
    difference_spacing = 0.1  # any would do for a quartic

    def __init__(self, model: Model) -> None:
        if model.L > MAX_LOCI_ORDER_3:
            raise ValueError(
                f"L must be at most {MAX_LOCI_ORDER_3} for order 3, whose work grows as L⁴, "
                f"got {model.L}"
            )
        self.model, self.mean_count, self.system = model, model.L, system_of(model)
        decay = self.system[3]
        # Three loci that do not share a parent hold exactly two split pairs.
        triples = _sums_over_pairs(2 * model.mu + model.r * model.crossover / 2)
        self._decay = np.concatenate((decay.ravel(), triples))
        self._shape, self._first_triple = decay.shape, decay.size

    def state_from(self, rows: Floats) -> Floats:
        return np.pad(
            rows.ravel(), (0, self._first_triple + math.comb(self.model.L, 3) - rows.size)
        )

    def rows_of(self, state: Floats) -> Floats:
        return state[: self._first_triple].reshape(self._shape)

    def rhs(self, state: Floats) -> Floats:
        out, first = np.empty_like(state), self._first_triple
        rows, d_rows = self.rows_of(state), self.rows_of(out)
        banded_rhs(self.system, rows, len(rows) - 1, d_rows)
        _third_cumulants(self.system, self._decay[first:], rows, state[first:], d_rows, out[first:])
        return out

    def implicit_change(self, rate: Floats, step: float) -> Floats:
        return rate / (1 / step + self._decay)

    def changed_to(self, model: Model, state: Floats) -> tuple[RefinedEquations, Floats]:
        return ThirdOrderEquations(model), state

    def suited_to(self, rows: Floats) -> RefinedEquations:
        return self


def _sums_over_pairs(matrix: Floats) -> Floats:
    """Return matrix_ij + matrix_ik + matrix_jk for i < j < k."""
    loci = np.arange(len(matrix))
    rising = loci[:, None] < loci
    return (matrix[:, :, None] + matrix[:, None, :] + matrix)[rising[:, :, None] & rising]


@inner
def _pair(i: int, j: int, L: int) -> int:
    """Return the place of i < j in the list of all pairs."""
    return i * (2 * L - i - 3) // 2 + j - 1


@kernel_with(fastmath={"contract"})
def _third_cumulants(
    system: System, decay: Floats, rows: Floats, triples: Floats, d_rows: Floats, d_triples: Floats
) -> None:
    """Write dT/dt, and add to equations 4 and 5 the terms in T."""
    fields, J, _, _ = system
    chi, L = rows[0], len(fields)
    C, g, b = np.empty((L, L)), np.empty(L), np.empty(L)
    to_matrix(rows, len(rows) - 1, C)
    for i in range(L):
        field, w = fields[i], 0.0
        for k in range(L):
            field += J[i, k] * chi[k]
            w += J[i, k] * C[i, k]
        g[i], b[i] = field, chi[i] * field + w

    # T[l, pair of j and k], with its contractions over distinct loci.
    T, P, gT = np.empty((L, L * (L - 1) // 2)), np.zeros((L, L)), np.zeros((L, L))
    n = 0
    for i in range(L):
        for j in range(i + 1, L):
            ij = _pair(i, j, L)
            T[i, ij], T[j, ij] = -2 * chi[i] * C[i, j], -2 * chi[j] * C[i, j]
            for k in range(j + 1, L):
                t = T[i, _pair(j, k, L)] = T[j, _pair(i, k, L)] = T[k, ij] = triples[n]
                P[i, j] += J[i, k] * t
                P[j, i] += J[j, k] * t
                P[i, k] += J[i, j] * t
                P[k, i] += J[j, k] * t
                P[j, k] += J[i, j] * t
                P[k, j] += J[i, k] * t
                gT[i, j] += g[k] * t
                gT[i, k] += g[j] * t
                gT[j, k] += g[i] * t
                n += 1

    for i in range(L):
        for k in range(L):
            d_rows[0, i] += P[k, i] / 2
        for d in range(1, len(rows)):
            low, high = min(i, (i + d) % L), max(i, (i + d) % L)
            feedback = chi[low] * P[low, high] + chi[high] * P[high, low]
            d_rows[d, i] += gT[low, high] - 2 * feedback

    # Q = 2P + gC gathers the three products of two covariances into C_ij Q_ik + C_ik Q_ij.
    Q, gain = np.empty((L, L)), np.empty((L, L))
    for i in range(L):
        for j in range(L):
            Q[i, j] = 2 * (P[i, j] - 2 * J[i, j] * chi[j] * C[i, j]) + g[i] * C[i, j]
            gain[i, j] = 4 * J[i, j] * (C[i, j] + chi[i] * chi[j]) - b[i] - b[j]
    CJT = np.dot(np.dot(C, J), T)
    n = 0
    for i in range(L):
        for j in range(i + 1, L):
            for k in range(j + 1, L):
                d_triples[n] = (
                    (CJT[i, _pair(j, k, L)] + CJT[j, _pair(i, k, L)] + CJT[k, _pair(i, j, L)])
                    - C[i, j] * (Q[i, k] + Q[j, k])
                    - C[i, k] * (Q[i, j] + Q[k, j])
                    - C[j, k] * (Q[j, i] + Q[k, i])
                    + (gain[i, j] + gain[i, k] + gain[j, k] - decay[n]) * triples[n]
                )
                n += 1
