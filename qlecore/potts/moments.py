"""The allele frequencies of a population with any number of alleles, and their covariances."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qlecore import checks
from qlecore import moments as spins
from qlecore._interactive import display
from qlecore.alphabet import Alphabet
from qlecore.arrays import Floats
from qlecore.potts.alleles import MAX_ALLELES, check_frequencies
from qlecore.potts.numbered import Numbered, block_norms, overlap_of

# The values of s for alleles 0 and 1.
SIGNS = np.array([1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Moments(spins.MomentsBase):
    """The means and covariances of the indicators "locus i holds allele a". Immutable.

    Args:
        frequencies: p_i(a), shape (L, A). Each row adds up to 1.
        cov: C_ij(a, b), shape (L, L, A, A), which is the linkage disequilibrium D. The blocks
            C_ii are diag(p_i) − p_i p_iᵀ.

    Raises:
        ValueError: A shape is wrong, a value is not finite, or a row holds no frequencies.

    >>> Moments(frequencies=[[0.5, 0.5, 0.0]], cov=np.zeros((1, 1, 3, 3))).overlap
    0.25
    """

    frequencies: Floats
    cov: Floats

    def __post_init__(self) -> None:
        frequencies = checks.array("frequencies", self.frequencies)
        shape = frequencies.shape
        if len(shape) != 2 or not shape[0] or not 2 <= shape[1] <= MAX_ALLELES:
            raise ValueError(
                f"frequencies must have shape (L, A) with L at least 1 and A from 2 to "
                f"{MAX_ALLELES}, got {shape}"
            )
        check_frequencies("frequencies", frequencies)
        L, A = shape
        vars(self).update(frequencies=frequencies, cov=checks.array("cov", self.cov, (L, L, A, A)))

    @classmethod
    def from_two_alleles(cls, moments: spins.Moments) -> Self:
        """Return the same population in this form. Allele 0 is +.

        Args:
            moments: χ_i and χ_ij.
        """
        return cls(
            frequencies=(1 + np.outer(moments.mean, SIGNS)) / 2,
            cov=np.multiply.outer(moments.cov / 4, np.outer(SIGNS, SIGNS)),
        )

    @property
    def L(self) -> int:
        """The number of loci."""
        return len(self.frequencies)

    @property
    def alphabet(self) -> Alphabet:
        """The alleles, numbered from 0."""
        return Numbered(self.frequencies.shape[1])

    @property
    def mean(self) -> Floats:
        """The `frequencies` again, for code that takes either kind of moments."""
        return self.frequencies

    @property
    def overlap(self) -> float:
        """The order q: 0 for equal frequencies, and 1 for a clone. See docs/alleles.md."""
        return overlap_of(self.frequencies)

    @cached_property
    def agreement(self) -> Floats:
        """A/(A − 1) × tr C_ij, shape (L, L): the excess of like alleles, which is χ_ij if A = 2."""
        A = self.alleles
        return checks.array("agreement", np.einsum("ijaa->ij", self.cov) * (A / (A - 1)))

    @property
    def validity(self) -> float:
        """max_i Σ_{j≠i} 2‖C_ij‖, in the Frobenius norm, which is equation 7's figure if A = 2."""
        sizes = 2 * block_norms(self.cov)
        return float((sizes.sum(axis=1) - sizes.diagonal()).max())

    def error(self, reference: "Moments") -> float:
        """Return ε of equation 6, over all entries of the blocks i < j.

        Args:
            reference: The moments taken as true. ε is relative to their size.

        Raises:
            ValueError: The two have different numbers of loci or alleles.
        """
        if not isinstance(reference, Moments) or reference.cov.shape != self.cov.shape:
            raise ValueError(
                f"reference must be a potts.Moments of {self.L} loci and {self.alleles} alleles"
            )
        return spins.pair_error(self.cov, reference.cov)

    def _repr_html_(self) -> str:
        facts = {
            "Allele frequencies": display.span(self.frequencies),
            "Order q": self.overlap,
            "Heterozygosity": (1 - self.overlap) * (1 - 1 / self.alleles),
        }
        title = f"Moments, L = {self.L}, {self.alleles} alleles"
        picture = display.pair_map(block_norms(self.cov), "Sizes of the correlations")
        return display.card(title, display.facts(facts), picture)


def adopted(frequencies: Floats, cov: Floats) -> Moments:
    """Return moments that take over two sound float64 arrays, without a check or a copy."""
    frequencies.flags.writeable = cov.flags.writeable = False
    moments = object.__new__(Moments)
    vars(moments).update(frequencies=frequencies, cov=cov)
    return moments


def own_covariances(frequencies: Floats) -> Floats:
    """Return the blocks C_ii, shape (L, A, A)."""
    return frequencies[:, :, None] * (np.eye(frequencies.shape[1]) - frequencies[:, None, :])


def independent_loci(frequencies: Floats) -> Moments:
    """Return the moments of uncorrelated loci with the given (L, A) frequencies."""
    L, A = frequencies.shape
    cov = np.zeros((L, L, A, A))
    cov[np.diag_indices(L)] = own_covariances(frequencies)
    return adopted(frequencies.copy(), cov)
