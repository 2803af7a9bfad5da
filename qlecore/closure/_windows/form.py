"""Components as sets of windows: made from a start, changed in time, and read as moments."""

from typing import Self

import numpy as np

from qlecore.arrays import Floats
from qlecore.chromosome.linkage import intact_chances, mask_chances
from qlecore.chromosome.words import signs, spins
from qlecore.closure._components.form import Form
from qlecore.closure._solvers.path import Operator
from qlecore.closure._windows import kernel
from qlecore.closure._windows.layout import (
    checked_window,
    is_ring,
    loci_of,
    partial_words,
    selection_of,
)
from qlecore.model import Model

# A covariance below this is rounding, and so are those of all more distant loci.
_FADED = 1e-17


class Windows(Form):
    """A component holds the weight of each word in each window, shape (2^k, windows)."""

    closure_name = "window closure"

    def __init__(self, model: Model, window: int, components: int = 1) -> None:
        super().__init__(model)
        self._k = k = checked_window(model, window, components)
        self._loci, self._spins, self._is_ring = loci_of(model, k), spins(k), is_ring(model)
        self.shape = (2**k, len(self._loci))
        self._selection = selection_of(model, k)
        intact = intact_chances(model.gaps, model.rho, model.circular)
        self._masks = np.ascontiguousarray(mask_chances(intact, self._loci))
        self._has_no_fields = not model.fields.any()

    def from_rows(self, rows: Floats) -> Floats:
        """Each locus starts as correlated with its neighbours as given, and with others by them."""
        s, chi = self._spins.T[:, :, None], rows[0][self._loci.T][:, None].clip(-1, 1)
        alone = (1 + s * chi) / 2
        cov = rows[1][self._loci.T[:-1]][:, None] if len(rows) > 1 else 0.0
        pairs = (alone[:-1] * alone[1:] + s[:-1] * s[1:] * cov / 4).clip(0)
        P = alone[0] * _ratio(pairs, alone[:-1]).prod(axis=0)
        return np.ascontiguousarray(P / P.sum(axis=0))

    def changed_to(self, model: Model, components: Floats) -> tuple[Self, Floats]:
        form, k = type(self)(model, self._k, len(components)), self._k
        if form._is_ring and not self._is_ring:
            # The two ends of a chain are taken to be independent.
            first, last = components[:, :, 0], components[:, :, -1]
            closing = [
                last.reshape(-1, 2**n, 2 ** (k - n), 1).sum(axis=1)
                * _ratio(first, first.sum(axis=1, keepdims=True))
                .reshape(-1, 1, 2**n, 2 ** (k - n))
                .sum(axis=3)
                for n in range(1, k)
            ]
            components = np.dstack((components, *(each.reshape(first.shape) for each in closing)))
        return form, np.ascontiguousarray(components[:, :, : form.shape[1]])

    def weight(self, component: Floats) -> float:
        return float(component[:, 0].sum())

    def own_change(self, components: Floats) -> tuple[Floats, Floats]:
        change, fitness = kernel.own_change(self._selection, self.model.mu, components)
        return self._kept_even(components, change, is_kept=self._has_no_fields), fitness

    def offspring(self, components: Floats) -> Floats:
        offspring = kernel.offspring(partial_words(self._k), self._masks, components)
        return self._kept_even(components, offspring, is_kept=True)

    @staticmethod
    def _kept_even(before: Floats, after: Floats, *, is_kept: bool) -> Floats:
        """Keep rounding from breaking the symmetry of + and −, which can be unstable."""
        if is_kept and before[0, 0, 0] == before[0, -1, 0] and (before == before[:, ::-1]).all():
            return (after + after[:, ::-1]) / 2
        return after

    def means(self, component: Floats) -> Floats:
        P = _frequencies(component)
        half = len(P) // 2
        # Each word is set against its opposite, so that a symmetric state gives exactly zero.
        by_place = self._spins[:half].T @ (P - P[::-1])[:half]
        return by_place[0] if self._is_ring else np.append(by_place[0], by_place[1:, -1])

    def covariances(self, component: Floats) -> Floats:
        """Loci that share no window are linked by the chain, the shorter way round a ring."""
        P, L, k, s = _frequencies(component), self.model.L, self._k, self._spins
        cov, half = np.zeros((L, L)), len(P) // 2
        deviations = s[:, :, None] - s.T @ P
        inside = np.einsum("wi,wai,wb->iab", P, deviations, s, optimize=True)
        cov[self._loci[:, :, None], self._loci[:, None]] = inside

        by_last = P.reshape(half, 2, -1)
        odds = _ratio(by_last, by_last.sum(axis=1, keepdims=True))
        # carried[w, i] sums s − χ at the first locus over the genomes with w in window i.
        carried, first = P * deviations[:, 0], self._loci[:, 0]
        for distance in range(k, L // 2 + 1 if self._is_ring else L):
            by_context = np.roll(carried[:half] + carried[half:], 1, axis=1)
            if not self._is_ring:
                by_context[:, 0] = 0
            carried, first = (by_context[:, None] * odds).reshape(P.shape), np.roll(first, 1)
            found = s[:, -1] @ carried
            is_real = slice(None) if self._is_ring else slice(distance - k + 1, None)
            i, j = first[is_real], self._loci[is_real, -1]
            # Opposite loci are reached both ways round.
            share = 0.5 if self._is_ring and 2 * distance == L else 1.0
            cov[i, j] += share * found[is_real]
            cov[j, i] += share * found[is_real]
            if np.abs(carried).max() < _FADED:
                break
        return (cov + cov.T) / 2

    def breakdown_cause(self, population: Floats) -> str | None:
        return None

    @property
    def decay(self) -> float:
        return self.r * float(1 - self._masks[0].min()) + 2 * self._k * self.model.mu

    @property
    def nbytes(self) -> int:
        return 5 * self._selection.inside.nbytes + self._masks.nbytes

    def preconditioner(self, weight: float, slow_rate: float) -> Operator:
        """Each product of alleles fades at its own rate, by mutation and by being split."""
        words, masks = np.arange(self.shape[0])[:, None], np.arange(len(self._masks))
        is_split = (words & masks != 0) & (words & ~masks != 0)
        decay = 2 * self.model.mu * np.bitwise_count(words) + self.r * is_split @ self._masks
        walsh, damping = signs(words, words.T), len(words) * (1 + weight * (decay + slow_rate))
        return lambda change: (walsh @ (walsh @ change.reshape(self.shape) / damping)).ravel()


def _frequencies(component: Floats) -> Floats:
    positive = component.clip(0)
    return _ratio(positive, positive.sum(axis=0))


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Return part/whole, and 0 where the whole is 0."""
    return part / np.where(whole > 0, whole, 1.0)
