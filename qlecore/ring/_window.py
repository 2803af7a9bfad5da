"""The window closure: the distribution of k consecutive loci of the infinite uniform ring.

Mutation and recombination act on it exactly. For selection the window is extended to a Markov
chain of order k − 1. The unknowns are the moments ⟨Π_{i∈A} s_i⟩, one for each set A of loci up
to shifts and mirroring; the first is χ. Units are 2f = 1. `closure/_windows` has the same
closure locus by locus, for a finite genome.
"""

import math
from functools import cache, lru_cache

import numpy as np

from qlecore.arrays import Floats
from qlecore.chromosome.words import mirrored, signs

DEFAULT_WINDOW = 7

# Words rarer than rounding get even odds for their next locus.
_FLOOR = 1e-15
# Order this faint stands for the critical line; its square is the error.
_FAINT = 1e-5


def _shape(loci: int) -> int:
    """Return the one set that stands for all shifts and mirror images of a non-empty set."""
    shifted = loci // (loci & -loci)
    return min(shifted, mirrored(shifted, shifted.bit_length()))


class _Window:
    """The tables for one k."""

    def __init__(self, k: int) -> None:
        words = np.arange(2**k)
        shapes, kind = np.unique([_shape(loci) for loci in range(1, 2**k)], return_inverse=True)
        self.size = len(shapes)
        self.order = np.bitwise_count(shapes).astype(np.int64)
        self.odd = self.order % 2 == 1
        self.moments_of = signs(words, shapes[:, None])
        self.words_of = signs(words[:, None], words[1:]) @ np.eye(self.size)[kind] / 2**k

        self.head, self.tail = words >> 1, words % 2 ** (k - 1)
        self.mirrored_head = self.tail[[mirrored(word, k) for word in range(2**k)]]
        self.last_bond = signs(words, 3) / 2
        self.bonds = sum(signs(words, 3 << i) for i in range(k - 1)) / 2

        # Every way in which two parents share a set: (set, one's part, the other's part), and
        # for each gap between the set's loci its length and whether the parent stays.
        splits, gaps, stays = [], [], []
        for index, shape in enumerate(shapes.tolist()):
            places = [i for i in range(k) if shape >> i & 1]
            parts = words[1:shape][words[1:shape] & ~shape == 0]
            splits.append([np.full(len(parts), index), kind[parts - 1], kind[shape - parts - 1]])
            padded = np.pad(places, (0, k - len(places)), mode="edge")
            gaps.append(np.tile(np.diff(padded), (len(parts), 1)))
            stays.append(1 - 2 * np.abs(np.diff(parts[:, None] >> padded & 1)))
        self.whole, self.part, self.rest = np.concatenate(splits, axis=1)
        self.gaps, self.stays = np.concatenate(gaps), np.concatenate(stays)

    def chain(self, moments: Floats) -> tuple[Floats, Floats, Floats]:
        """Return P of each word, P of its first k − 1 loci, and the chain's transition matrix."""
        P = self.words_of @ moments + 1 / len(self.head)
        positive = np.abs(P) + _FLOOR
        heads = (positive[::2] + positive[1::2])[self.head]
        transitions = np.zeros((len(P) // 2,) * 2)
        transitions[self.head, self.tail] = positive / heads
        return P, heads, transitions

    def selection(self, moments: Floats, *, with_jacobian: bool = True) -> tuple[Floats, Floats]:
        """Return the rate at which selection changes the moments, and its Jacobian if wanted."""
        P, heads, transitions = self.chain(moments)
        odds = transitions[self.head, self.tail]
        # The Poisson equation for the excess fitness of all the bonds past a window. The excess
        # is 0 after all +, which frees that column for the mean fitness of a bond.
        poisson = np.eye(len(transitions)) - transitions
        poisson[:, 0] = 1
        solver = np.linalg.inv(poisson)
        solver[0] = 0
        excess = solver @ _over_last_locus(odds * self.last_bond)
        fitness = self.bonds + excess[self.tail] + excess[self.mirrored_head]
        fitness -= P @ fitness
        change = self.moments_of @ (P * fitness)
        if not with_jacobian:
            return change, np.empty(0)

        ahead = self.last_bond + excess[self.tail]
        surprise = (ahead - _over_last_locus(odds * ahead)[self.head]) / heads
        d_excess = solver @ _over_last_locus(self.words_of * surprise[:, None])
        d_fitness = d_excess[self.tail] + d_excess[self.mirrored_head]
        d_fitness -= P @ d_fitness + fitness @ self.words_of
        d_change = self.words_of * fitness[:, None] + P[:, None] * d_fitness
        return change, self.moments_of @ d_change


def _over_last_locus(values: Floats) -> Floats:
    return values[::2] + values[1::2]


_window = cache(_Window)


class Dynamics:
    """The equations for one y, ρ and k."""

    def __init__(self, y: float, rho: float, k: int) -> None:
        self.window = window = _window(k)
        with np.errstate(under="ignore"):
            linked = (rho ** np.arange(k))[window.gaps]
        self.split_rates = y / 2 * ((1 + window.stays * linked) / 2).prod(axis=1)
        self.loss = np.bincount(window.whole, self.split_rates, window.size)

    def decay(self, x: float) -> Floats:
        """Return the rate at which mutation and recombination wear each moment away."""
        return self.loss + x * self.window.order

    def rhs(self, moments: Floats, x: float) -> Floats:
        """Return the time derivative of the moments."""
        window = self.window
        offspring = self.split_rates * moments[window.rest] * moments[window.part]
        gain = np.bincount(window.whole, offspring, window.size)
        return window.selection(moments, with_jacobian=False)[0] + gain - self.decay(x) * moments

    def linearised(self, moments: Floats, x: float) -> tuple[Floats, Floats]:
        """Return the time derivative of the moments and its Jacobian."""
        window, size = self.window, self.window.size
        change, jacobian = window.selection(moments)
        partner = self.split_rates * moments[window.rest]
        gain = np.bincount(window.whole * size + window.part, partner, size * size)
        gain = gain.reshape(size, size)
        decay = self.decay(x)
        return change + gain @ moments - decay * moments, jacobian + 2 * gain - np.diag(decay)

    def solve(self, moments: Floats, x: float, *, free_x: bool) -> tuple[float, Floats]:
        """Return x and the moments by Newton's method, from a guess of both.

        With `free_x`, χ stays and x moves. A guess with χ = 0 picks the disordered state.
        """
        window = self.window
        for _ in range(50):
            change, jacobian = self.linearised(moments, x)
            scale = 1 + self.loss + x * window.order
            if free_x:
                jacobian[:, 0] = -window.order * moments
            elif moments[0] != 0:
                # Solving for change/χ takes away the root at χ = 0.
                jacobian[0, 0] -= change[0] / moments[0]
            free = ~window.odd | (moments[0] != 0)
            step = np.zeros(window.size)
            step[free] = np.linalg.solve(
                (jacobian / scale[:, None])[free][:, free], -(change / scale)[free]
            )
            size = np.abs(step).max()
            if free_x:
                x, step[0] = x + step[0], 0.0
            moments = moments + step
            if size < 1e-6:
                return x, moments
        raise ArithmeticError("the window closure's stationary state was not found")


def _climb(mean: float, x: float, y: float, rho: float, k: int) -> tuple[float, Floats]:
    """Return x and the moments at the given χ or, if that is 0, at the given x.

    Each window starts from the chain of the one before, which gets the rare words right.
    """
    moments = mean ** _window(2).order.astype(float)
    for length in range(2, k + 1):
        if length > 2:
            moments = _lengthened(moments, length)
            moments[0] = mean
        x, moments = Dynamics(y, rho, length).solve(moments, x, free_x=mean != 0)
    return x, moments


def _lengthened(moments: Floats, k: int) -> Floats:
    shorter, window = _window(k - 1), _window(k)
    P, _, transitions = shorter.chain(moments)
    odds = transitions[shorter.head, shorter.tail]
    longer = window.moments_of @ (P[window.head] * odds[window.tail])
    return longer * (~window.odd | (moments[0] != 0))


# Kept because `stationary` asks for the critical point at each move of x.
@lru_cache(maxsize=64)
def contour_x(y: float, overlap: float, rho: float, k: int) -> float:
    return float(_climb(max(math.sqrt(overlap), _FAINT), 1 - overlap, y, rho, k)[0])


def stationary(x: float, y: float, rho: float, k: int) -> Floats:
    """Return χ(d) of the stable state, with χ(0) = 1 − χ_FM²."""
    overlap = 1 - x / contour_x(y, 0.0, rho, k)
    if overlap > 1 - 1e-13:
        return np.zeros(25)
    mean = math.sqrt(overlap) if overlap > 1e-8 else 0.0
    moments = _climb(mean, 1 - overlap if mean else x, y, rho, k)[1]
    if mean:
        moments = Dynamics(y, rho, k).solve(moments, x, free_x=False)[1]
    return correlations(moments, k)


def correlations(moments: Floats, k: int, most: float = math.inf) -> Floats:
    """Return χ(d) along the chain until it has faded, but no more than `most` values."""
    P, _, transitions = _window(k).chain(moments)
    deviation = signs(np.arange(len(transitions)), 1) - moments[0]
    weights = _over_last_locus(P) * deviation
    chi = [1 - moments[0] ** 2]
    while len(chi) < most and (len(chi) < 25 or abs(chi[-1]) > 1e-7):
        weights = weights @ transitions
        chi.append(weights @ deviation)
    return np.array(chi)
