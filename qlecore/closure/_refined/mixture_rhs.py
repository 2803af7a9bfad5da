"""The right-hand side of the mixture of Gaussians, compiled.

Genomes are classed by the time since they last outcrossed. Class k has weight w_k, means m_k,
covariances C_k and mean fitness F_k, and follows equations 4 and 5 with r = 0. Its genomes age into
class k + 1 at the rate γ = Kr/4, and outcross into class 0 at the rate r, where they arrive with
the population's means χ_i and the covariances (1 − c_ij) χ_ij.

With δ_k = m_k − χ, the unknowns are χ, w_k less its neutral value, w_k δ_k and
w_k (C_k + δ_k δ_kᵀ). Ageing and outcrossing are linear in these, and the last sum to χ_ij. A class
keeps its two in the rows of `_gaussian/rhs.py`. On a uniform ring a row is a single number.
"""

from typing import NamedTuple

import numpy as np

from qlecore._compiled.jit import kernel, kernel_with
from qlecore._compiled.rows import (
    allocating,
    clear,
    cut_matrix,
    inner,
    never_inline,
)
from qlecore.arrays import Floats
from qlecore.closure._gaussian.rhs import Prepared, System, call_rhs
from qlecore.closure._solvers.path import TINY


class Flows(NamedTuple):
    """The rates of the linear terms. `fading` and `inherited` run along a class's rows."""

    neutral_weights: Floats  # (K,)
    ageing: Floats  # (K,): γ, and 0 for the last class
    r: float
    fading: Floats  # 2μ for means and 4μ for pairs
    inherited: Floats  # 0 for means and r (1 − c_ij) for pairs


@kernel
def class_rows(chi: Floats, weight: float, stored: Floats, out: Floats) -> None:
    """Write a class's own m_k and C_k, from the rows that the state stores for it."""
    columns, inverse = len(chi), 1 / weight
    shift = _twice_around(stored[0], inverse, len(stored))
    for i in range(columns):
        out[0, i] = chi[i] + shift[i]
    for d in range(1, len(stored)):
        for i in range(columns):
            out[d, i] = stored[d, i] * inverse - shift[i] * shift[np.uintp(i + d)]


@allocating
def _twice_around(row: Floats, factor: float, extra: int) -> Floats:
    """Return factor × row, continued around the ring so that no index wraps."""
    never_inline()
    longer = np.empty(len(row) + extra)
    for i in range(len(longer)):
        longer[i] = factor * row[i] if i < len(row) else longer[i - len(row)]
    return longer


@kernel
def mean_fitness(system: System, rows: Floats) -> float:
    fields, _, bands, _ = system
    L, columns = len(fields), rows.shape[1]
    mean, total = _twice_around(rows[0], 1.0, len(bands)), 0.0
    for i in range(columns):
        total += fields[i] * mean[i]
    for d in range(1, len(bands)):
        share = 0.5 if 2 * d == L else 1.0
        for i in range(columns):
            total += share * bands[d, i] * (rows[d, i] + mean[i] * mean[i + d])
    return total * L / columns


@kernel_with(fastmath={"contract", "reassoc"}, no_cpython_wrapper=True)
def _uniform_ring_rhs(system: System, rows: Floats, out: Floats) -> None:
    """Equations 4 and 5 where every locus is alike, and CJC is a convolution.

    If the rows stop short of L/2, the last holds for all greater distances too.
    """
    fields, _, bands, decay = system
    f, mean, far = bands[1, 0], rows[0, 0], rows[-1, 0]
    L = len(fields) if len(rows) > len(fields) // 2 else 2 * (len(rows) - 1)
    far_loci = len(fields) - L
    chi = np.empty(2 * L + 2)
    for d in range(L // 2 + 1):
        value = rows[d, 0] if d else 1 - mean * mean
        chi[d] = chi[L - d] = value if abs(value) > TINY else 0.0
    for d in range(L, len(chi)):
        chi[d] = chi[d - L]
    neighbours, total = np.empty(L), far_loci * far
    for e in range(L):
        neighbours[e] = chi[L + e - 1] + chi[e + 1]
        total += chi[e]
    out[0, 0] = (2 * f * total - 4 * f * chi[1] - decay[0, 0]) * mean
    for d in range(1, len(rows)):
        ahead, convolution = chi[d:], 2 * far_loci * far * far
        for e in range(L):
            convolution += neighbours[e] * ahead[e]
        out[d, 0] = f * convolution - (8 * f * (mean * mean + chi[1]) + decay[d, 0]) * chi[d]
    out[1, 0] += 2 * f * chi[1] * (chi[1] + 2 * mean * mean)


@kernel_with(fastmath={"contract"})
def mixture_rhs(equations: Prepared, flows: Flows, columns: int, state: Floats) -> Floats:
    """Return the time derivative of a state. `equations` are those of the model with r = 0."""
    address, clonal, room = equations
    K, height = len(flows.ageing), len(flows.fading) // columns
    out = np.empty(len(state))
    clear(out)
    chi, d_chi, first = state[:columns], out[:columns], columns + K
    stored = state[first:].reshape(K, height, columns)
    d_stored = out[first:].reshape(K, height, columns)
    weights, advantage, own = np.empty(K), np.empty(K), np.empty((height, columns))

    # Selection and mutation within each class.
    average = total_weight = 0.0
    for k in range(K):
        weights[k] = flows.neutral_weights[k] + state[columns + k]
        class_rows(chi, weights[k], stored[k], own)
        if columns < len(clonal[0]):
            _uniform_ring_rhs(clonal, own, d_stored[k])
        else:
            call_rhs(address, clonal, room, own, height - 1, d_stored[k])
        advantage[k] = mean_fitness(clonal, own)
        average += weights[k] * advantage[k]
        total_weight += weights[k]

    # Selection between classes.
    for k in range(K):
        advantage[k] -= average / total_weight
        out[columns + k] = advantage[k] * weights[k]
        for i in range(columns):
            d_chi[i] += weights[k] * d_stored[k, 0, i] + advantage[k] * stored[k, 0, i]
    for k in range(K):
        rows, d_rows = stored[k], d_stored[k]
        for i in range(columns):
            d_rows[0, i] -= d_chi[i]
        shift, d_shift = _twice_around(rows[0], 1.0, height), _twice_around(d_rows[0], 1.0, height)
        for d in range(height):
            for i in range(columns):
                j = np.uintp(i + d)
                spread = d_shift[i] * shift[j] + shift[i] * d_shift[j] if d else 0.0
                d_rows[d, i] = advantage[k] * rows[d, i] + weights[k] * d_rows[d, i] + spread

    _add_flows(flows, columns, state, out)
    return out


@inner
def _add_flows(flows: Flows, columns: int, state: Floats, out: Floats) -> None:
    """Add ageing and outcrossing."""
    K, size, inherited = len(flows.ageing), len(flows.fading), flows.inherited
    stored = cut_matrix(state[columns + K :], K, size)[0]
    d_stored = cut_matrix(out[columns + K :], K, size)[0]
    for k in range(K):
        ageing, older = flows.ageing[k], min(k + 1, K - 1)
        out[columns + k] -= (flows.r + ageing) * state[columns + k]
        out[columns + older] += ageing * state[columns + k]
        for n in range(size):
            d_stored[k, n] -= (flows.r + ageing) * stored[k, n]
        for n in range(size):
            d_stored[older, n] += ageing * stored[k, n]
        for n in range(size):
            d_stored[0, n] += inherited[n] * stored[k, n]


@kernel_with(fastmath={"contract"})
def implicit_change(flows: Flows, columns: int, rate: Floats, step: float) -> Floats:
    """Solve change/step = rate + linear terms × change, from the youngest class to the oldest."""
    K, size, fading = len(flows.ageing), len(flows.fading), flows.fading
    change = np.empty(len(rate))
    for i in range(columns):
        change[i] = rate[i] / (1 / step + fading[i])
    given = cut_matrix(rate[columns + K :], K, size)[0]
    found = cut_matrix(change[columns + K :], K, size)[0]

    # Summed over the classes, ageing drops out, which tells what outcrossing brings to class 0.
    inflow, weight_inflow = np.empty(size), 0.0
    clear(inflow)
    for k in range(K):
        for n in range(size):
            inflow[n] += given[k, n]
    for n in range(size):
        inflow[n] *= flows.inherited[n] / (1 / step + fading[n] + (flows.r - flows.inherited[n]))
    for k in range(K):
        ageing = flows.ageing[k]
        loss = 1 / step + flows.r + ageing
        change[columns + k] = (rate[columns + k] + weight_inflow) / loss
        weight_inflow = ageing * change[columns + k]
        for n in range(size):
            found[k, n] = (given[k, n] + inflow[n]) / (loss + fading[n])
            inflow[n] = ageing * found[k, n]
    return change
