"""The window closure in plain NumPy, term by term as docs/slow-recombination.md has it.

`evolve` and `stationary` run the compiled form in `kernel.py`. A test holds the two equal, so
change both together. P[w, i] is the frequency of word w in window i.
"""

import numpy as np

from qlecore.arrays import Floats
from qlecore.chromosome.linkage import cutting_share, intact_chances, mask_chances
from qlecore.chromosome.words import spins
from qlecore.closure._windows.layout import bonds_of, is_ring, loci_of, meeting_of
from qlecore.model import Model


def rhs(model: Model, P: Floats) -> Floats:
    """Return dP/dt, for frequencies above zero."""
    k, law = len(P).bit_length() - 1, (model.gaps, model.rho, model.circular)
    words = np.arange(len(P))
    fitness = conditional_fitness(model, P)
    masks = mask_chances(intact_chances(*law), loci_of(model, k))
    offspring = sum(
        chance * _marginal(P, mask) * _marginal(P, ~mask) for mask, chance in enumerate(masks)
    )
    return (
        P * (fitness - (P * fitness).sum(axis=0))
        + model.mu * sum(P[words ^ 1 << bit] - P for bit in range(k))
        + model.r * cutting_share(*law) * (offspring - P)
    )


def _marginal(P: Floats, mask: int) -> Floats:
    """Return the frequency of the words that agree with each word at the loci of the mask."""
    part = np.arange(len(P)) & mask
    return (part[:, None] == part) @ P


def conditional_fitness(model: Model, P: Floats) -> Floats:
    """Return E[F | word]. Outside a window, each locus depends on the k − 1 next to it."""
    k, half, count = len(P).bit_length() - 1, len(P) // 2, P.shape[1]
    s, loci = spins(k), loci_of(model, k)
    h, J = model.fields[loci], bonds_of(model)[loci]
    inside = s @ h.T + (s[:, 1:] * s[:, :-1]) @ J[:, :-1].T
    by_last, by_first = P.reshape(half, 2, count), P.reshape(2, half, count)
    forward = (by_last / by_last.sum(axis=1, keepdims=True)).reshape(P.shape)
    backward = (by_first / by_first.sum(axis=0)).reshape(P.shape)

    # Each pass takes in one more locus on each side, and the first pass is the furthest.
    shares = [(1.0, 1.0)] * (model.L - k)
    if is_ring(model):
        steps, field, bond = meeting_of(model.L, k)
        shares = [(field, bond)] + [(1.0, 1.0)] * (steps - 1)
    right = left = np.zeros_like(P)
    for field, bond in shares:
        last = s[:, -1:] * (field * h[:, -1] + bond * J[:, -2] * s[:, -2:-1])
        first = s[:, :1] * (field * h[:, 0] + bond * J[:, 0] * s[:, 1:2])
        ahead = (forward * (last + right)).reshape(by_last.shape).sum(axis=1)
        behind = (backward * (first + left)).reshape(by_first.shape).sum(axis=0)
        right = np.tile(np.roll(ahead, -1, axis=1), (2, 1))
        left = np.roll(behind, 1, axis=1).repeat(2, axis=0)
        if not is_ring(model):
            right[:, -1] = left[:, 0] = 0
    return inside + right + left
