"""Aligned sequences with all their letters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.arrays import Floats, Genomes
from qlecore.data.sequences import genome_blocks, numbered_site

MISSING = -1
MAX_CHAINS = 26


def chain_name(place: int) -> str:
    return chr(ord("A") + place)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Alignment:
    """The columns that were kept, and an account of the rest.

    Attributes:
        genomes: int8 places in `letters`, with −1 for a missing call, shape (sequences, L).
        letters: One for each allele, as `potts.alphabet` gives them, or ACGU for RNA.
        names: Of the L sites.
        positions: Their columns in the file, from 1.
        kind: The format read.
        sites_read: The number of columns before filtering.
        dropped: Sites' names by reason.
        notes: What was assumed or left out besides sites.
        chains: The number of columns of each chain, if the sequences join several.
    """

    genomes: Genomes
    letters: str
    names: tuple[str, ...]
    positions: Floats
    kind: str
    sites_read: int
    dropped: Mapping[str, Sequence[str]]
    notes: tuple[str, ...]
    chains: tuple[int, ...] = ()

    @classmethod
    def from_array(cls, genomes: ArrayLike, *, alleles: int) -> Self:
        """Return genomes as an alignment, with numbered sites one column apart.

        Args:
            genomes: Alleles as 0 to A − 1, or −1 for a missing call, shape (sequences, L).
            alleles: Their number A, 2 to 32.
        """
        letters = potts.alphabet(alleles)
        checked = checked_allele_numbers(genomes, len(letters), lowest=MISSING)
        L = checked.shape[1]
        return cls(
            genomes=checked.copy(),
            letters=letters,
            names=tuple(map(numbered_site, range(L))),
            positions=np.arange(1.0, L + 1),
            kind="array",
            sites_read=L,
            dropped={},
            notes=(),
        )

    @property
    def size(self) -> int:
        """The number of sequences."""
        return len(self.genomes)

    @property
    def L(self) -> int:
        """The number of sites kept."""
        return len(self.names)

    @property
    def alleles(self) -> int:
        """The number of letters."""
        return len(self.letters)

    @property
    def chain_names(self) -> list[str]:
        """The chain of each site, from "A"."""
        places = np.searchsorted(np.cumsum(self.chains[:-1]), self.positions)
        return [chain_name(place) for place in places]

    def summary(self) -> str:
        """Return one sentence on what was read and kept."""
        chains = f" in {len(self.chains)} chains" * (len(self.chains) > 1)
        return (
            f"Read {self.size:,} sequences and {self.sites_read:,} sites{chains} ({self.kind}); "
            f"kept {self.L:,} of the sites, with the {self.alleles} letters {self.letters}."
        )

    def samples_as_read(self) -> list[str]:
        """Return no lines, since these data have no times."""
        return []

    def __repr__(self) -> str:
        return f"Alignment(size={self.size}, L={self.L}, letters={self.letters!r})"


def checked_allele_numbers(genomes: ArrayLike, alleles: int, *, lowest: int = 0) -> Genomes:
    """Return an (N, L) array of whole numbers from `lowest` to `alleles` − 1."""
    array = genomes if isinstance(genomes, np.ndarray) else checks.array("genomes", genomes)
    for block in genome_blocks(array):
        if len(strays := block[~np.isin(block, np.arange(lowest, alleles))]):
            raise ValueError(
                f"genomes must hold whole numbers from {lowest} to {alleles - 1}, got {strays[0]}"
            )
    return array.astype(np.int8, copy=False)
