"""The moments of a sample of genomes, whole and with some left out."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats, Genomes, Ints

_BLOCK_CALLS = 1 << 21


class _Sums(NamedTuple):
    """Over a set of genomes, counting only calls that are not missing."""

    spins: Floats  # (L,)
    deviations: Floats  # (L,), from the mean of the genome's own snapshot
    products: Floats  # (L, L), of deviations
    pairs: Floats  # (L, L), how many genomes have both calls


class Sample:
    """Snapshots of one population, each (genomes, L) of ±1 with 0 for a missing call.

    Covariances are taken within snapshots, since frequencies that drift from one to the next
    would otherwise look like correlation. Each uses the genomes that have both its calls.
    """

    def __init__(self, snapshots: Sequence[Genomes]) -> None:
        self._genomes = snapshots[0] if len(snapshots) == 1 else np.concatenate(snapshots)
        self._snapshot_of = np.repeat(np.arange(len(snapshots)), [len(s) for s in snapshots])
        called = np.array([np.count_nonzero(s, axis=0) for s in snapshots])
        self._centres = np.array([s.sum(axis=0) for s in snapshots]) / np.maximum(called, 1)
        self.size, self.snapshots = len(self._genomes), len(snapshots)
        # Each snapshot after the first spends one genome on its own mean.
        self.free_size = self.size - len(snapshots) + 1
        self._total = self._sums(np.arange(self.size))
        self.mean, self.cov = self._moments(self._total)
        self.pair_counts = self._total.pairs * self.free_size / self.size

    @cached_property
    def correlations(self) -> Floats:
        """The correlation coefficients, shape (L, L)."""
        spread = np.sqrt(self.cov.diagonal())
        return self.cov / np.outer(spread, spread)

    @cached_property
    def identity(self) -> tuple[float, float]:
        """The share of pairs in a snapshot that are identical, and about what chance gives."""
        same = pairs = by_chance = 0.0
        starts = np.flatnonzero(np.diff(self._snapshot_of)) + 1
        for genomes, centre in zip(np.split(self._genomes, starts), self._centres, strict=True):
            packed = np.ascontiguousarray(np.packbits(genomes > 0, axis=1))
            counts = np.unique(packed.view(f"V{packed.shape[1]}"), return_counts=True)[1]
            own_pairs = len(genomes) * (len(genomes) - 1.0)
            same += float(counts @ (counts - 1.0))
            pairs += own_pairs
            plus = (1 + centre) / 2 * np.count_nonzero(genomes, axis=0) / len(genomes)
            by_chance += own_pairs * np.exp(np.log(plus**2 + (1 - plus) ** 2).sum())
        # Correlated sites match together more often than independent ones.
        weight = self.cov.diagonal() / (1 + self.mean**2)
        excess = self.correlations**2 - 1 / self.size
        np.fill_diagonal(excess, 0.0)
        return same / pairs, by_chance / pairs * (1 + max(float(weight @ excess @ weight) / 2, 0))

    def product_variances(self) -> Floats:
        """Return the variance of each covariance, (L, L), over that of two independent sites."""
        fourth = np.zeros_like(self.cov)
        step = max(1, _BLOCK_CALLS // len(self.cov))
        for start in range(0, self.size, step):
            rows = slice(start, start + step)
            block = self._genomes[rows]
            squares = (block - self._centres[self._snapshot_of[rows]]) ** 2 * (block != 0)
            fourth += squares.T @ squares
        variances = fourth / np.maximum(self._total.pairs, 1) - self.cov**2
        return variances / np.outer(self.cov.diagonal(), self.cov.diagonal())

    def leaving_out(self, groups: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
        """Split the genomes at random, and yield the mean and covariance without each group."""
        order = np.random.default_rng(seed).permutation(self.size)
        for rows in np.array_split(order, groups):
            part = self._sums(np.sort(rows))
            mean, cov = self._moments(_Sums(*map(np.subtract, self._total, part)))
            # A group may hold every copy of a rare allele.
            np.fill_diagonal(cov, np.maximum(cov.diagonal(), self.cov.diagonal() / 2))
            yield mean, cov

    def _sums(self, rows: Ints) -> _Sums:
        L = self._genomes.shape[1]
        spins, deviations = np.zeros((2, L))
        products, pairs = np.zeros((2, L, L))
        step = max(1, _BLOCK_CALLS // L)
        for start in range(0, len(rows), step):
            chosen = rows[start : start + step]
            block = self._genomes[chosen]
            centred = block - self._centres[self._snapshot_of[chosen]]
            if block.all():
                pairs += len(block)
            else:
                called = (block != 0).astype(float)
                centred *= called
                pairs += called.T @ called
            spins += block.sum(axis=0)
            deviations += centred.sum(axis=0)
            products += centred.T @ centred
        return _Sums(spins, deviations, products, pairs)

    def _moments(self, sums: _Sums) -> tuple[Floats, Floats]:
        pairs = np.maximum(sums.pairs, 1)
        shift = sums.deviations / pairs.diagonal()
        cov = (sums.products / pairs - np.outer(shift, shift)) * self.size / self.free_size
        return sums.spins / pairs.diagonal(), cov
