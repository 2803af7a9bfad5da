"""How a model writes its alleles: as the signs ±1, or as the numbers 0 to A − 1.

The two ways give arrays of different shapes and meanings. Code that takes either kind of model asks
its alphabet about those, and so needs no branch of its own.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qlecore.arrays import Floats


@dataclass(frozen=True)
class Alphabet(ABC):
    """The alleles of a locus, and the layout of the arrays that describe them.

    "Means" are what `Population.means` returns: χ_i for signs, and frequencies for numbers.

    Attributes:
        size: The number of alleles, A.
        lowest_mean: The least value that a mean can have. The greatest is 1.
        model_name: The class of its models, as a program spells it after `qlecore.`.
    """

    size: int
    lowest_mean: ClassVar[float]
    model_name: ClassVar[str]

    @property
    @abstractmethod
    def keywords(self) -> dict[str, int]:
        """What to pass to `landscapes.model`, `start_means` and `write_genomes` for it."""

    @property
    @abstractmethod
    def headings(self) -> tuple[str, ...]:
        """The name of each of a locus's means, for a table."""

    @property
    @abstractmethod
    def spin_scale(self) -> float:
        """The factor that puts a locus's summed variances, or squared gaps, on the scale of χ²."""

    @abstractmethod
    def frequencies(self, means: Floats) -> Floats:
        """Return the (L, A) frequencies for some means. With signs, allele 0 is +."""

    @abstractmethod
    def overlap(self, means: Floats) -> float:
        """Return the order q for some means."""

    @abstractmethod
    def pair_sizes(self, cov: Floats) -> Floats:
        """Return one number for each pair of loci: χ_ij itself, or the norm of the block C_ij."""

    def distance(self, one: Floats, other: Floats) -> float:
        """Return the root mean square gap between two sets of means, on the scale of χ_i."""
        return float(np.sqrt(self.spin_scale * np.sum((one - other) ** 2) / len(one)))

    def is_mixed(self, means: Floats) -> bool:
        """Return whether all alleles are equally common at every locus."""
        return not np.ptp(self.frequencies(means))


@dataclass(frozen=True)
class _Spins(Alphabet):
    lowest_mean = -1.0
    model_name = "Model"

    @property
    def keywords(self) -> dict[str, int]:
        return {}

    @property
    def headings(self) -> tuple[str, ...]:
        return ("chi_i",)

    @property
    def spin_scale(self) -> float:
        return 1.0

    def frequencies(self, means: Floats) -> Floats:
        return np.stack((1 + means, 1 - means), axis=-1) / 2

    def overlap(self, means: Floats) -> float:
        return float(means.dot(means)) / len(means)

    def pair_sizes(self, cov: Floats) -> Floats:
        return cov

    def is_mixed(self, means: Floats) -> bool:
        # A χ too small to change a frequency still grows where order is stable.
        return not means.any()


SPINS: Alphabet = _Spins(2)
