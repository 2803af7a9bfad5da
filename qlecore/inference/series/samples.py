"""The samples of all replicates, and the means and integrals of any features of their genomes."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.data.series import Timing

Alleles = NDArray[Any]
# (times, samples), or (times, samples, counts) with how often each sample has each of its rows
Replicate = Sequence[Any]

_MOST_CALLS = 1_000_000_000
_LEAST_CALLED = 0.25


class Samples:
    """Each sample's different genomes, stacked, with 0 for a missing call.

    genomes (G, L) and weights (G,): how often each was seen. rows: those of each of the S samples.
    steps, lengths: the samples that another of the same replicate follows, and how much later.
    quadrature (S,): the trapezoid rule's weights. ends (S,): −1 for a first sample, 1 for a last.
    """

    def __init__(self, snapshots: Sequence[Alleles], timing: Timing) -> None:
        timing.check()
        distinct, counts = zip(*map(_distinct, snapshots), strict=True)
        self.genomes, self.weights = np.concatenate(distinct), np.concatenate(counts).astype(float)
        bounds = np.cumsum([0, *map(len, distinct)])
        self._starts, self._lengths = bounds[:-1], np.diff(bounds)
        self.rows = [slice(*bounds[k : k + 2].tolist()) for k in range(len(distinct))]
        self.times, self.replicates = timing.times, timing.replicates
        self.sizes = np.add.reduceat(self.weights, self._starts)
        self.steps = np.flatnonzero(np.diff(self.replicates) == 0)
        self.lengths = np.diff(self.times)[self.steps]
        self.quadrature, self.ends = np.zeros((2, len(self.times)))
        for side, sign in ((0, -1), (1, 1)):
            self.quadrature[self.steps + side] += self.lengths / 2
            self.ends[self.steps + side] += sign

    def by_replicate(self) -> Iterator[range]:
        """Yield the samples of each replicate."""
        for first, last in zip(*(np.flatnonzero(self.ends == end) for end in (-1, 1)), strict=True):
            yield range(first, last + 1)

    def totals(self, values: NDArray[Any]) -> Floats:
        """Return the (S, B) sums of (G, B) values over each sample."""
        weighted = self.weights[:, None] * values
        return np.array([weighted[rows].sum(axis=0) for rows in self.rows])

    def average(self, values: NDArray[Any], called: NDArray[np.bool_]) -> "Averages":
        """Average (G, B) features that are 0 where not called, interpolating any unseen."""
        counts = np.broadcast_to(self.sizes[:, None], (len(self.sizes), values.shape[1]))
        if not called.all():
            counts = self.totals(called)
        means = self.totals(values) / np.maximum(counts, 1)
        for own in self.by_replicate():
            times, unseen = self.times[own], counts[own] == 0
            for column in np.flatnonzero(unseen.any(axis=0) & ~unseen.all(axis=0)):
                seen = ~unseen[:, column]
                means[own, column] = np.interp(times, times[seen], means[own, column][seen])
        return Averages(means, counts)

    def gaps(self, seen: NDArray[np.bool_]) -> "Gaps":
        """Return the gaps between the samples in which each feature is `seen`, (S, B)."""
        parts = (Gaps.between(self.times[own], seen[own]) for own in self.by_replicate())
        return Gaps(*map(np.vstack, zip(*parts, strict=True)))

    def without_stray_calls(self) -> "Samples":
        """Leave a site out of each sample that has it far more seldom than its replicate's best.

        A few calls in a first or last sample would drown all the others in their noise.
        """
        if self.genomes.all():
            return self
        shares = self.totals(self.genomes != 0) / self.sizes[:, None]
        for own in self.by_replicate():
            shares[own] /= np.maximum(shares[own].max(axis=0), 1e-12)
        kept = copy.copy(self)
        kept.genomes = self.genomes * np.repeat(shares > _LEAST_CALLED, self._lengths, axis=0)
        return kept

    def root_of_integral(
        self, values: NDArray[Any], called: NDArray[np.bool_], averages: "Averages"
    ) -> Floats:
        """Return Z, a row for each genome and step, such that ZᵀZ is the integral A.

        Frequencies go straight from one sample to the next, which adds h ΔmΔmᵀ/6 to the trapezoid.
        """
        means, counts = averages
        root = np.empty((len(values) + len(self.steps), values.shape[1]))
        quadrature = self.gaps(counts > 0).quadrature
        for k, rows in enumerate(self.rows):
            scale = np.sqrt(quadrature[k] / np.maximum(counts[k], 1))
            root[rows] = (values[rows] - means[k]) * scale
        root[: len(values)] *= np.sqrt(self.weights)[:, None]
        root[: len(values)] *= called
        changes = means[self.steps + 1] - means[self.steps]
        root[len(values) :] = np.sqrt(self.lengths / 6)[:, None] * changes
        return root


class Averages(NamedTuple):
    """For each sample and feature, (S, B): its mean, and in how many genomes it was called."""

    means: Floats
    counts: Floats


class Gaps(NamedTuple):
    """For each sample and feature, (S, B): the time since the feature was last seen, and until it
    is next seen. Each is 0 where there is no such sample, and both where this one lacks it.
    """

    before: Floats
    after: Floats

    @classmethod
    def between(cls, times: Floats, seen: NDArray[np.bool_]) -> "Gaps":
        """Return the gaps of one replicate, whose samples are at `times`."""
        before, after = np.zeros((2, *seen.shape))
        known = np.where(seen, times[:, None], np.nan)
        before[1:] = known[1:] - np.fmax.accumulate(known)[:-1]
        after[:-1] = np.fmin.accumulate(known[::-1])[::-1][1:] - known[:-1]
        return cls(np.nan_to_num(before), np.nan_to_num(after))

    @property
    def quadrature(self) -> Floats:
        """The trapezoid rule's weights."""
        return (self.before + self.after) / 2

    @property
    def ends(self) -> Floats:
        """−1 in a feature's first sample, and 1 in its last."""
        return np.sign(self.before) - np.sign(self.after)


def from_arrays(series: Sequence[Replicate]) -> tuple[list[Floats], Timing]:
    """Return the samples of `[(times, samples), ...]` in order, with counts written out."""
    shape = (
        "series must be a list with (times, samples) or (times, samples, counts) for each replicate"
    )
    if not isinstance(series, list | tuple) or not series:
        raise ValueError(shape)
    snapshots: list[Floats] = []
    every_time, replicates = [], []
    for number, replicate in enumerate(series):
        if not isinstance(replicate, list | tuple) or len(replicate) not in (2, 3):
            raise ValueError(shape)
        times = checks.array("times", replicate[0])
        if times.ndim != 1 or any(
            not hasattr(part, "__len__") or len(part) != len(times) for part in replicate
        ):
            raise ValueError(f"{shape}, all of one length; replicate {number + 1} is not")
        if (np.diff(times) <= 0).any():
            raise ValueError(f"times must rise, and those of replicate {number + 1} do not")
        counts = replicate[2] if len(replicate) == 3 else [None] * len(times)
        snapshots += map(_counted, replicate[1], counts)
        every_time += times.tolist()
        replicates += [number] * len(times)
    if len(widths := sorted({snapshot.shape[1] for snapshot in snapshots})) != 1:
        raise ValueError(f"samples must all have the same loci, got {widths} loci")
    names = tuple(str(number + 1) for number in range(len(series)))
    return snapshots, Timing(np.array(every_time), np.array(replicates), names)


def _counted(sample: ArrayLike, counts: ArrayLike | None) -> Floats:
    genomes = sample if isinstance(sample, np.ndarray) else checks.array("samples", sample)
    if genomes.ndim != 2 or not genomes.size or genomes.dtype.kind not in "fiub":
        raise ValueError(f"each sample must be numbers of shape (genomes, L), got {genomes.shape}")
    if counts is None:
        return genomes
    repeats = checks.array("counts", counts, (len(genomes),))
    if repeats.min() < 0 or (repeats % 1).any() or not repeats.any():
        raise ValueError("counts must be whole numbers of at least 0, and not all 0")
    checks.integer("the sum of counts", repeats.sum(), 1, _MOST_CALLS // genomes.shape[1])
    return np.repeat(genomes, repeats.astype(np.int64), axis=0)


def _distinct(genomes: Alleles) -> tuple[Alleles, NDArray[np.intp]]:
    rows = np.ascontiguousarray(genomes).view(f"V{genomes[0].nbytes}").ravel()
    _, first, counts = np.unique(rows, return_index=True, return_counts=True)
    return genomes[first], counts
