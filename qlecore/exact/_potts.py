"""The master equation for any number of alleles, on an array with one axis for each locus."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.arrays import Floats
from qlecore.potts.alleles import start_frequencies
from qlecore.potts.model import checked_genomes
from qlecore.potts.moments import own_covariances

# Recombination sums 2^L / 2 products for each of A^L genomes.
MAX_TERMS = 2**25
_ARRAYS_IN_MEMORY = 16
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-9, 1e-14

_Marginals = dict[tuple[int, ...], Floats]  # by the loci that are summed over


def check_size(model: potts.Model) -> None:
    L, A = model.L, model.alleles
    most = next(loci for loci in itertools.count(1) if (2 * A) ** (loci + 1) > MAX_TERMS)
    # Far past the limit the memory would overflow a float.
    needed = 8.0 * _ARRAYS_IN_MEMORY * float(A) ** min(L, 200)
    checks.fits(f"L, for the exact solver with {A} alleles,", L, most, needed)


def shape_of(model: potts.Model) -> tuple[int, ...]:
    return (model.alleles,) * model.L


def longest_step(model: potts.Model) -> float:
    return MasterEquation(model).longest_step


def start_probabilities(start: ArrayLike, model: potts.Model) -> Floats:
    """Return P, flat. Whole numbers of shape (N, L) are genomes, and all else frequencies."""
    L, A = model.L, model.alleles
    if isinstance(start, np.ndarray) and start.dtype.kind in "iu" and start.shape[1:] == (L,):
        if not len(start):
            raise ValueError("start must hold at least one genome")
        indices = np.ravel_multi_index(tuple(checked_genomes("start", start, L, A).T), (A,) * L)
        return np.bincount(indices, minlength=A**L) / len(start)
    p = np.ones(1)
    for frequencies in start_frequencies(start, L, A):
        p = np.outer(p, frequencies).ravel()
    return p


def moments_of(p: Floats, model: potts.Model) -> potts.Moments:
    L, A = model.L, model.alleles
    p, loci = p.reshape((A,) * L) / p.sum(), list(range(L))
    frequencies = np.array([np.einsum(p, loci, [i]) for i in loci])
    cov = np.empty((L, L, A, A))
    for i, j in itertools.permutations(loci, 2):
        cov[i, j] = np.einsum(p, loci, [i, j]) - np.outer(frequencies[i], frequencies[j])
    cov[loci, loci] = own_covariances(frequencies)
    return potts.Moments(frequencies=frequencies, cov=cov)


class MasterEquation:
    def __init__(self, model: potts.Model) -> None:
        L, self._shape, self._mutation, self._r = model.L, shape_of(model), model.mutation, model.r
        self._fitness = model.fitness(np.indices(self._shape).reshape(L, -1).T)
        self._splits = [(split, chance) for split, chance in _splits(model) if chance and model.r]
        mutation = -2 * L * self._mutation.diagonal().min()
        self.longest_step = 3 / (np.ptp(self._fitness) + mutation + model.r + 1e-9)

    def rhs(self, _time: float, p: Floats) -> Floats:
        total, (A, *_) = p.sum(), self._shape
        rate = (self._fitness - self._fitness @ p / total - self._r) * p
        for locus in range(len(self._shape)):
            rate += (self._mutation.T @ p.reshape(A**locus, A, -1)).ravel()
        marginals: _Marginals = {(): p.reshape(self._shape)}
        for (ones, others), chance in self._splits:
            one, other = _summed_over(ones, marginals), _summed_over(others, marginals)
            rate += (self._r * chance / total * one * other).ravel()
        return rate

    def advanced(self, p: Floats, generations: float) -> Floats:
        from scipy.integrate import RK45

        # Past its limit of stability a step would jitter at the tolerance, and never come to rest.
        options = {"rtol": _RELATIVE_ERROR, "atol": _ABSOLUTE_ERROR, "max_step": self.longest_step}
        solver = RK45(self.rhs, 0.0, p, generations, **options)
        while solver.status == "running":
            solver.step()
        p = solver.y.clip(0)
        return p / p.sum()


def _summed_over(loci: tuple[int, ...], known: _Marginals) -> Floats:
    if loci not in known:
        known[loci] = _summed_over(loci[:-1], known).sum(axis=loci[-1], keepdims=True)
    return known[loci]


def _splits(model: potts.Model) -> Iterator[tuple[tuple[tuple[int, ...], ...], float]]:
    """Yield each way to share the loci between two parents, with its chance."""
    L, switch = model.L, (1 - model.rho**model.gaps) / 2
    parents = np.array([(0, *rest) for rest in itertools.product((0, 1), repeat=L - 1)])
    switches = (parents != np.roll(parents, -1, axis=1))[:, : len(switch)]
    chances = np.where(switches, switch, 1 - switch).prod(axis=1)
    for parent, chance in zip(parents, chances / chances.sum(), strict=True):
        yield tuple(tuple(np.flatnonzero(parent == side).tolist()) for side in (0, 1)), chance
