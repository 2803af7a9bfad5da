"""The first two cumulants of a population, and the figures the paper derives from them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qlecore import checks
from qlecore._interactive import display
from qlecore.alphabet import SPINS, Alphabet
from qlecore.arrays import Floats


class MomentsBase(ABC):
    """The readings that mean the same for any number of alleles.

    `mean` and `cov` are not among them, since their shapes and units depend on the `alphabet`.
    """

    if TYPE_CHECKING:  # one subclass stores it, which a property here would prevent

        @property
        def frequencies(self) -> Floats:
            """The frequency of each allele at each locus, shape (L, A)."""

    @property
    @abstractmethod
    def L(self) -> int:
        """The number of loci."""

    @property
    @abstractmethod
    def alphabet(self) -> Alphabet:
        """How the alleles are written."""

    @property
    def alleles(self) -> int:
        """The number of alleles at each locus."""
        return self.alphabet.size

    @property
    @abstractmethod
    def overlap(self) -> float:
        """The order q: 0 for equal frequencies, and 1 for a clone."""

    @property
    @abstractmethod
    def agreement(self) -> Floats:
        """The excess of like alleles at each pair of loci, shape (L, L), on the scale of χ_ij."""

    @property
    @abstractmethod
    def validity(self) -> float:
        """The figure that equation 7 wants below 1."""

    def by_distance(self) -> Floats:
        """Return χ(d), the mean `agreement` of loci d apart on the ring, for d = 0 .. L // 2."""
        return mean_by_distance(self.agreement)


@dataclass(frozen=True, eq=False)
class Moments(MomentsBase):
    """The means and covariances of the alleles s_i = ±1 in a population. Immutable.

    Args:
        mean: χ_i, shape (L,). The + allele has the frequency (1 + χ_i)/2.
        cov: χ_ij, shape (L, L). That is four times the linkage disequilibrium D.

    Raises:
        ValueError: A shape is wrong, or a value is not finite.

    >>> Moments(mean=[0.5, -0.5], cov=[[0.75, 0.1], [0.1, 0.75]]).overlap
    0.25
    """

    mean: Floats
    cov: Floats

    def __post_init__(self) -> None:
        mean = checks.array("mean", self.mean)
        if mean.ndim != 1 or not len(mean):
            raise ValueError(f"mean must have shape (L,) with L at least 1, got {mean.shape}")
        object.__setattr__(self, "mean", mean)
        object.__setattr__(self, "cov", checks.array("cov", self.cov, (len(mean), len(mean))))

    @property
    def L(self) -> int:
        """The number of loci."""
        return len(self.mean)

    @property
    def alphabet(self) -> Alphabet:
        """The signs ±1. `potts.Moments` has numbered alleles."""
        return SPINS

    @property
    def frequencies(self) -> Floats:
        """The frequencies of + and of − at each locus, shape (L, 2)."""
        return SPINS.frequencies(self.mean)

    @property
    def agreement(self) -> Floats:
        """`cov` again, under the name that `potts.Moments` shares."""
        return self.cov

    @property
    def overlap(self) -> float:
        """The Edwards-Anderson overlap q, the mean of χ_i²."""
        return SPINS.overlap(self.mean)

    @property
    def validity(self) -> float:
        """max_i Σ_{j≠i} |χ_ij|, which equation 7 wants below 1. That is no guarantee."""
        sizes = np.abs(self.cov)
        return float((sizes.sum(axis=1) - sizes.diagonal()).max())

    def error(self, reference: "Moments") -> float:
        """Return ε of equation 6: how far these χ_ij, i < j, lie from those of `reference`.

        Args:
            reference: The moments taken as true. ε is relative to their size.

        Raises:
            ValueError: The two have different numbers of loci.
        """
        if reference.cov.shape != self.cov.shape:
            raise ValueError(
                f"reference must have {len(self.mean)} loci, got {len(reference.mean)}"
            )
        return pair_error(self.cov, reference.cov)

    def _repr_html_(self) -> str:
        facts = {
            "Allele means": display.span(self.mean),
            "Order q": self.overlap,
            "Heterozygosity": (1 - self.overlap) / 2,
            "Validity figure": self.validity,
        }
        title = f"{type(self).__name__}, L = {len(self.mean)}"
        picture = display.pair_map(self.cov, "Correlations")
        return display.card(title, display.facts(facts), picture)


def adopted(mean: Floats, cov: Floats) -> Moments:
    """Return moments that take over two finite float64 arrays, without a check or a copy."""
    mean.setflags(write=False)
    cov.setflags(write=False)
    moments = object.__new__(Moments)
    vars(moments).update(mean=mean, cov=cov)
    return moments


def mean_by_distance(matrix: Floats) -> Floats:
    """Return the mean of an (L, L) matrix's entries [i, i + d] around the ring, to d = L // 2."""
    L = len(matrix)
    # Read with rows one longer than they are, the doubled matrix has [i, i + d] in column d.
    doubled = np.concatenate((matrix, matrix), axis=1)
    skewed = np.ndarray((L, L // 2 + 1), float, doubled, strides=(8 * (2 * L + 1), 8))
    return np.add.reduce(skewed) / L


def pair_error(predicted: Floats, reference: Floats) -> float:
    """Return ε of equation 6; infinite if only the reference is zero.

    The arrays are (L, L), or (L, L, A, A) with a block for each pair.
    """
    distance = float(np.linalg.norm(_upper_pairs(predicted - reference)))
    scale = float(np.linalg.norm(_upper_pairs(reference)))
    if scale == 0:
        return math.inf if distance else 0.0
    return distance / scale


def _upper_pairs(values: Floats) -> Floats:
    return np.triu(np.moveaxis(values, (0, 1), (-2, -1)), 1)  # `triu` works on the last two axes


def independent_loci(mean: Floats) -> Moments:
    """Return the moments of uncorrelated loci with the given (L,) means."""
    return Moments(mean=mean, cov=np.diag(1 - mean**2))
