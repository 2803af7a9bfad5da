"""The moments of a sample of genomes, whole and with some left out."""

from collections.abc import Iterator, Sequence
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
        self.size = len(self._genomes)
        # Each snapshot after the first spends one genome on its own mean.
        self.free_size = self.size - len(snapshots) + 1
        self._total = self._sums(np.arange(self.size))
        self.mean, self.cov = self._moments(self._total)
        self.pair_counts = self._total.pairs * self.free_size / self.size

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
