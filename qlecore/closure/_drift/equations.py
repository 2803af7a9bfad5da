"""One step of the closure with drift in plain NumPy, for one path on whole matrices.

`Ensemble` runs the compiled form in `kernel.py`. A test holds the two equal, so change both
together. `noise.py` has the formulas for one locus and one pair, which both forms share.

A step of length h is half a step of `drifted`, then `selected` and `jolted`, then the other half.
`chi` is χ_i, `C` is χ_ij with zeros on its diagonal and for the pairs that are not kept, and
`kept`, `felt` and `near` are the masks of `network.masks_of`.
"""

from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.closure._drift import noise
from qlecore.closure._drift.network import Mask
from qlecore.closure.equations import rhs
from qlecore.model import Model
from qlecore.moments import Moments


def strongest_selection(model: Model) -> float:
    """Return about the largest |f_i + Σ_j f_ij χ_j|. Many couplings mostly cancel."""
    J = model.couplings
    from_others = np.minimum(np.abs(J).sum(axis=1), 2 * np.linalg.norm(J, axis=1))
    return float((np.abs(model.fields) + from_others).max())


def longest_step(strongest: float, mu: float, N: int) -> float:
    """Return a time that is short for selection, mutation and drift. Recombination needs none."""
    return 1 / max(8 * (strongest + mu), 20 / N)


class Step(NamedTuple):
    """The weights of a second-order exponential step, for values that decay at given rates."""

    h: float
    left: Floats  # of a value after it
    first: Floats  # the weight of the other terms at its start
    second: Floats  # and of their change
    variance: Floats  # that drift, mutation and recombination add to a pair meanwhile


def step_of(decay: Floats, h: float, N: int) -> Step:
    z = np.maximum(decay * h, 1e-6)
    lost = -np.expm1(-z)
    variance = (1 + 2 * decay) * h / N * -np.expm1(-2 * z) / (2 * z)
    return Step(h, np.exp(-decay * h), h * lost / z, h * (z - lost) / z**2, variance)


def _decay(model: Model) -> Floats:
    return 4 * model.mu + model.r * model.crossover


def selected(
    model: Model, kept: Mask, felt: Mask, chi: Floats, C: Floats, step: Step
) -> tuple[Floats, Floats]:
    """Follow equations 4 and 5. `step` is that of the matrix 4μ + r c_ij."""

    def rates(chi: Floats, C: Floats) -> tuple[Floats, Floats]:
        # Through more distant pairs the closure overstates order.
        d_chi = rhs(model, Moments(chi, C * felt))[0]
        d_C = rhs(model, Moments(chi, C))[1] + _decay(model) * C
        return d_chi, d_C * kept * (1 - np.eye(model.L))

    d_chi, d_C = rates(chi, C)
    chi, C = chi + step.h * d_chi, step.left * C + step.first * d_C
    later_chi, later_C = rates(chi, C)
    return np.clip(chi + step.h / 2 * (later_chi - d_chi), -1, 1), C + step.second * (later_C - d_C)


def jolted(kept: Mask, chi: Floats, C: Floats, step: Step, uniform: Floats) -> Floats:
    """Return χ_ij with noise of its own. `uniform` is a symmetric matrix of random numbers."""
    return noise.jolted(C, chi[:, None], chi, step.variance, uniform) * kept * (1 - np.eye(len(C)))


def drifted(
    model: Model,
    near: Mask,
    order: Ints,
    chi: Floats,
    C: Floats,
    *,
    h: float,
    N: int,
    draft: float,
    bell: Floats,
    uniform: Floats,
) -> tuple[Floats, Floats]:
    """Resample each locus in turn, at N_e = N/(1 + draft). Its earlier neighbours take it along."""
    inverse = 1 / (1 - chi**2 + noise.LEAST_VARIANCE)
    new, pull, is_done = chi.copy(), np.zeros(model.L), np.zeros(model.L, bool)
    for i in order:
        links = C[i] * (near[i] & is_done)
        carried, shared = links @ pull, links**2 @ inverse * inverse[i]
        new[i], own = noise.drifted(
            chi[i], carried, shared, (1 + draft) * h / N, 4 * model.mu * h, N, bell[i], uniform[i]
        )
        pull[i], is_done[i] = own * inverse[i], True
    return new, noise.at_same_odds(C, chi[:, None], chi, new[:, None], new, 1 + h / N)


def draft(model: Model, felt: Mask, chi: Floats, C: Floats, *, N: int, age: float) -> float:
    """Return N/N_e − 1 by Robertson's effect, at the middle locus, which stands for all.

    A variance V of fitness adds V(1 + 2λ)/λ², if a locus stays tied to it for a time 1/λ.
    """
    J, c, middle, variances = model.couplings, model.crossover, model.L // 2, 1 - chi**2
    g = model.fields + J @ chi
    selection = np.abs(chi * g + (J * C).sum(axis=1)).mean()

    def persistence(loci: int, parting: Floats) -> Floats:
        rate = 2 * loci * (model.mu + selection) + model.r * parting + 1 / N
        return noise.persistence(np.maximum(rate, 1 / age))

    # The loci that it feels act through their χ_ij already.
    additive = g**2 @ variances * persistence(2, c[middle][~felt[middle]]).sum() / model.L
    if not J.any():
        return float(additive)
    weights, three_apart = J[J.any(axis=1)] ** 2, (c[middle] + c[middle][:, None] + c) / 2
    parting = (weights * three_apart[J.any(axis=1)]).sum(axis=1) / weights.sum(axis=1)
    return float(additive + variances @ J**2 @ variances / 2 * persistence(3, parting).mean())
