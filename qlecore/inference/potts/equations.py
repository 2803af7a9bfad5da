"""The closure for A alleles at stationarity, solved for the landscape, and two simpler formulas.

The terms are those of docs/alleles.md, in `Coordinates`, where C_ii is the identity.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.inference.equations import MAX_ITERATIONS, bounded, inverse_of, solve_by_gmres
from qlecore.inference.potts.coordinates import Coordinates


class Decay:
    """How mutation, the fields that balance it, and recombination wear correlations down."""

    def __init__(self, coordinates: Coordinates, rates: potts.Model) -> None:
        self._at = at = coordinates
        flows = at.axes.mT @ rates.mutation.T
        self.pressure = (flows @ at.frequencies[:, :, None])[..., 0]  # Mᵀp
        self.mutation = flows @ (at.frequencies[:, :, None] * at.features)
        self.recombination = rates.r * rates.crossover[at.i, at.j, None, None]

    def loss(self, correlations: Floats, gradient: Floats) -> Floats:
        """Return −Ċ_ij without couplings, under the (L, A − 1) gradient g."""
        own = self.mutation + selection_at_loci(self._at, gradient)
        return self.recombination * correlations - from_both_sides(self._at, own, correlations)

    def rates(self, method: str = "closure") -> Floats:
        """Return blocks of λ, as a method sees it: each correlation's own share of `loss`."""
        gradient = -self.pressure * (method == "closure")
        own = np.einsum("iaa->ia", self.mutation + selection_at_loci(self._at, gradient))
        own = own * (method != "kns")
        rates = self.recombination - own[self._at.i, :, None] - own[self._at.j, None, :]
        return np.maximum(rates, 1e-50)


class Equations:
    """The inference problem for one set of `correlations`.

    `steadied` stands in for them in the matrix that is inverted, though not on the right-hand
    side. That steadies the solve without pulling weak couplings towards zero.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        correlations: Floats,
        decay: Decay,
        method: str,
        steadied: Floats | None = None,
    ) -> None:
        self._at, self._correlations, self._decay = coordinates, correlations, decay
        self._method = method
        self._steadied = correlations if steadied is None else steadied
        # Single precision is twice as fast, and its rounding is lost in a sample's noise.
        self._dtype: type[Any] = np.float64 if steadied is None else np.float32
        if method != "first-order":
            matrix = coordinates.matrix(self._steadied, diagonal=1)
            inverse = inverse_of(matrix, coordinates.width)
            self._inverse: Floats = inverse.astype(self._dtype, copy=False)
            self._matrix: Floats = matrix.astype(self._dtype, copy=False)

    def couplings(
        self,
        *,
        iterations: int = MAX_ITERATIONS,
        tolerance: float = 1e-10,
        tick: Callable[[], object] = lambda: None,
    ) -> Floats:
        """Return the blocks of J. tick: called at each iteration."""
        at, decay = self._at, self._decay
        if self._method == "kns":
            left_out = self._correlations - self._steadied
            return (left_out - at.blocks(self._inverse)) * decay.recombination
        if self._method == "first-order":
            return decay.loss(self._correlations, np.zeros_like(decay.pressure))
        loss = decay.loss(self._correlations, self._balancing(decay.pressure))
        if not loss.any():
            return loss

        def undo_leading_term(residual: Floats) -> Floats:
            left = self._inverse @ at.matrix(residual.reshape(loss.shape), dtype=self._dtype)
            return at.blocks(left @ self._inverse)

        def selection(residual: Floats) -> Floats:
            tick()
            return self._gain(undo_leading_term(residual)).ravel()

        least = tolerance * float(np.linalg.norm(loss))
        return undo_leading_term(solve_by_gmres(selection, loss.ravel(), iterations, atol=least))

    def fields(self, blocks: Floats, couplings: Floats) -> Floats:
        """Return the (L, A) fields that hold the frequencies steady, from J in both forms."""
        push = self._decay.pressure
        if self._method == "closure":
            push = push + self._push_of_pairs(self._joint(blocks))
        gradient = (self._at.axes @ self._balancing(push)[..., None])[..., 0]
        return bounded(gradient - np.einsum("ijab,jb->ia", couplings, self._at.frequencies))

    def _balancing(self, push: Floats) -> Floats:
        """Return the gradient g at which ṗ = Cg + push is 0."""
        if self._method != "closure":
            return -push
        return -(self._inverse @ push.ravel()).reshape(push.shape)

    def _gain(self, couplings: Floats) -> Floats:
        """Return the part of Ċ_ij that is linear in J, once ṗ = 0 has fixed g."""
        at, cov = self._at, self._steadied
        product = self._matrix @ at.matrix(couplings, dtype=self._dtype)
        w = at.own_blocks(product)
        gain = at.blocks(product @ self._matrix)
        del product
        joint = self._joint(couplings)
        own = selection_at_loci(at, self._balancing(self._push_of_pairs(joint))) - w
        own -= np.einsum("iaa->i", w)[:, None, None] * np.eye(at.width)
        gain += from_both_sides(at, own, cov)
        gain += cov @ couplings.mT @ cov
        gain += joint.sum(axis=(1, 2), keepdims=True) * cov
        gain += at.features[at.i].mT @ joint @ at.features[at.j]
        return gain

    def _joint(self, couplings: Floats) -> Floats:
        """Return K_ij, shape (pairs, A, A)."""
        at = self._at
        left, right = at.features[at.i], at.features[at.j].mT
        joint = left @ self._steadied @ right
        joint *= left @ couplings @ right
        joint *= at.outer(at.frequencies)
        return joint

    def _push_of_pairs(self, joint: Floats) -> Floats:
        """Return P_i Σ_j K_ij 1, shape (L, A − 1)."""
        at = self._at
        sums = np.zeros_like(at.frequencies)
        np.add.at(sums, at.i, joint.sum(axis=2))
        np.add.at(sums, at.j, joint.sum(axis=1))
        return (sums[:, None] @ at.features)[:, 0]


def selection_at_loci(at: Coordinates, gradient: Floats) -> Floats:
    """Return P_i diag(g_i − p_i·g_i), shape (L, A − 1, A − 1)."""
    excess = at.features @ gradient[..., None]
    return at.features.mT @ (at.frequencies[..., None] * excess * at.features)


def from_both_sides(at: Coordinates, own: Floats, blocks: Floats) -> Floats:
    """Return B_i C_ij + C_ij B_jᵀ."""
    return own[at.i] @ blocks + blocks @ own[at.j].mT
