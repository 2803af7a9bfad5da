"""Averages over time in bounded memory, with errors that allow for autocorrelation."""

import copy
import math
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore import checks, potts
from qlecore.arrays import Floats
from qlecore.moments import Moments, pair_error
from qlecore.potts.kinds import AnyModel, AnyMoments

__all__ = ["MomentAverage", "TimeAverage", "ring_error", "ring_matrix"]

_FEWEST_BLOCKS_FOR_ERRORS = 8
_STRONGEST_CORRELATION = 0.9
# Each block holds every pair that it follows, so on a long genome a sample stands for the rest.
_MOST_NOISE_PAIRS = 20_000


class _Block(NamedTuple):
    total: Floats | float
    weight: float
    duration: float

    def joined(self, other: "_Block") -> "_Block":
        return _Block(*map(operator.add, self, other))


class TimeAverage:
    """The mean of a stream of numbers, or of arrays of one shape.

    Samples fill blocks of equal duration, which merge in pairs when there are `blocks` of them.
    Two averages with as many blocks, fed at the same times, cover the same stretch.

    Args:
        blocks: The most blocks to keep, an even number.
        skip_first_quarter: Leave out about that much of the stream as burn-in, however long it
            grows.

    >>> average = TimeAverage()
    >>> for generations, sample in ((3, 1.0), (1, 5.0)):
    ...     average.add(sample, generations)
    >>> float(average.mean()), average.generations, average.standard_error()
    (2.0, 4, None)
    """

    def __init__(self, *, blocks: int = 64, skip_first_quarter: bool = False) -> None:
        self._most_blocks = checks.integer("blocks", blocks, 2)
        if blocks % 2:
            raise ValueError(f"blocks must be an even number of at least 2, got {blocks}")
        self._skips = checks.flag("skip_first_quarter", skip_first_quarter)
        self._blocks: list[_Block] = []
        self._block_duration = 0.0

    def __bool__(self) -> bool:
        return self.generations > 0

    def add(self, sample: Floats | float | None, generations: float = 1) -> None:
        """Add a sample, which stands for the time since the one before.

        Args:
            sample: A number or an array; None skips that time.
            generations: That time.
        """
        blocks = self._blocks
        total, weight = (0.0, 0.0) if sample is None else (generations * sample, generations)
        if blocks and (last := blocks[-1]).duration < self._block_duration:
            blocks[-1] = _Block(
                last.total + total, last.weight + weight, last.duration + generations
            )
            return
        if len(blocks) == self._most_blocks:
            blocks[:] = map(_Block.joined, blocks[::2], blocks[1::2])
            self._block_duration = sum(block.duration for block in blocks) / len(blocks)
        blocks.append(_Block(total, weight, generations))

    def skipped(self) -> "TimeAverage":
        """Return an average that has skipped all of this one's time, and so keeps in step."""
        other = copy.copy(self)
        other._blocks = [_Block(0.0, 0.0, block.duration) for block in self._blocks]
        return other

    @property
    def generations(self) -> float:
        """How many generations the mean covers."""
        return sum(block.weight for block in self._counted)

    def mean(self) -> Any:
        """Return the mean, in the shape of a sample."""
        if not self:
            raise ValueError("the average has no samples yet")
        return sum(block.total for block in self._counted) / self.generations

    def standard_error(self) -> Floats | None:
        """Return the error of each entry of `mean`, or None with fewer than eight blocks.

        Blocks shorter than the correlation time are not independent, so their scatter is widened
        as for an autoregressive process with their measured lag-1 correlation.
        """
        return self._error(axis=0)

    def error(self) -> float:
        """Return the Euclidean norm of the errors of all entries; NaN with fewer than eight blocks.

        The entries share one estimate of the correlation, which is steadier than one each.
        """
        error = self._error(axis=None)
        return math.nan if error is None else float(error)

    def _error(self, axis: int | None) -> Any:
        blocks = [block for block in self._counted if block.weight]
        count = len(blocks)
        if count < _FEWEST_BLOCKS_FOR_ERRORS:
            return None
        mean, total = self.mean(), self.generations
        residuals = np.array([block.total - block.weight * mean for block in blocks]) / total
        scatter = (residuals**2).sum(axis)
        lagged = (residuals[1:] * residuals[:-1]).sum(axis) / np.maximum(scatter, 1e-300)
        # Kendall's correction: a short series understates its own correlation.
        lagged = np.clip(lagged + (1 + 3 * lagged) / count, 0, _STRONGEST_CORRELATION)
        return np.sqrt(scatter * count / (count - 1) * (1 + lagged) / (1 - lagged))

    @property
    def _counted(self) -> list[_Block]:
        return self._blocks[(len(self._blocks) + 2) // 4 :] if self._skips else self._blocks


class MomentAverage:
    """The moments of one population, averaged over readings at even intervals.

    Its `overlap` and `fitness` are the `TimeAverage` of q and of the mean fitness.

    Args:
        model: The landscape and the rates.
    """

    def __init__(self, model: AnyModel) -> None:
        self._model: Any = model
        self.overlap, self.fitness = TimeAverage(), TimeAverage()
        self._mean, self._cov = TimeAverage(blocks=2), TimeAverage(blocks=2)
        self._pairs = TimeAverage()
        # Where all loci are alike, averaging along the ring removes noise and nothing else.
        self._along_ring = model.is_uniform_ring
        if self._along_ring:
            self._weights = _pair_weights(model.L)
        else:
            pairs = np.flatnonzero(_below_diagonal(model.couplings.shape))
            count = min(len(pairs), _MOST_NOISE_PAIRS)
            self._followed = np.sort(np.random.default_rng(0).choice(pairs, count, replace=False))
            self._weights = np.sqrt(np.full(count, len(pairs)) / count)

    def add(self, moments: AnyMoments) -> None:
        """Add one reading.

        Args:
            moments: The population's χ_i and χ_ij now.
        """
        self.overlap.add(moments.overlap)
        self.fitness.add(self._model.mean_fitness(moments))
        self._mean.add(moments.mean)
        self._cov.add(moments.cov)
        pairs = moments.by_distance() if self._along_ring else moments.cov.take(self._followed)
        self._pairs.add(self._weights * pairs)

    def moments(self) -> Any:
        """Return the averaged χ_i and χ_ij."""
        kind = potts.Moments if isinstance(self._model, potts.Model) else Moments
        return kind(self._mean.mean(), self._cov.mean())

    def error_of(self, predicted: AnyMoments) -> float:
        """Return ε of equation 6 for a prediction of the averaged χ_ij.

        Args:
            predicted: A theory's moments, of as many loci.
        """
        if self._along_ring:
            return ring_error(predicted.by_distance(), self.moments().by_distance(), self._model.L)
        return predicted.error(self.moments())

    def noise(self) -> float:
        """Return the ε that a perfect prediction would have, from sampling noise alone."""
        if self._along_ring:
            pairs = self._pairs.mean()
        else:
            pairs = self._cov.mean()[_below_diagonal(self._model.couplings.shape)]
        size = float(np.linalg.norm(pairs))
        return self._pairs.error() / size if size else math.nan


def ring_error(predicted: Floats, reference: Floats, L: int) -> float:
    """Return ε of equation 6 on a ring, from correlations by distance.

    Args:
        predicted: A theory's χ(d), shape (L // 2 + 1,).
        reference: The χ(d) taken as true, of the same shape.
        L: The number of loci.
    """
    weights = _pair_weights(L)
    # As the first row of a matrix, where d = 0 falls on the diagonal.
    return pair_error((weights * predicted)[None], (weights * reference)[None])


def ring_matrix(by_distance: Floats, L: int) -> Floats:
    """Return χ_ij of a uniform ring, shape (L, L).

    Args:
        by_distance: χ(d), shape (L // 2 + 1,).
        L: The number of loci.
    """
    offset = np.abs(np.arange(L)[:, None] - np.arange(L))
    return by_distance[np.minimum(offset, L - offset)]


def _below_diagonal(shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Mark the entries of an (L, L) or (L, L, A, A) array that belong to loci i > j."""
    pairs = np.tri(shape[0], k=-1, dtype=bool)
    return np.broadcast_to(pairs.reshape(pairs.shape + (1,) * (len(shape) - 2)), shape)


def _pair_weights(L: int) -> Floats:
    """Return the square root of the number of pairs i < j at each distance d = 0 .. L // 2."""
    d = np.arange(L // 2 + 1)
    return np.sqrt(np.where(2 * d == L, L / 2, L) * (d > 0))
