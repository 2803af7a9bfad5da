"""Genomes coded as ±1, with what is known of their sites."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats, Genomes

_BLOCK_CALLS = 1 << 22


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sequences:
    """The sites that passed the filters, and an account of all the rest.

    Attributes:
        snapshots: For each file or time, int8 of ±1 with 0 for a missing call, shape (genomes, L).
        names: Of the L sites.
        positions: Of the L sites.
        alleles: A pair (+, −) for each site.
        unit: What the positions count, and so what ρ applies to.
        length: Of the chromosome, if known.
        kind: The format read.
        sites_read: The number of sites before filtering.
        dropped: Sites' names by reason.
        notes: What was assumed or left out besides sites.
    """

    snapshots: tuple[Genomes, ...]
    names: tuple[str, ...]
    positions: Floats
    alleles: tuple[tuple[str, str], ...]
    unit: str
    length: float | None
    kind: str
    sites_read: int
    dropped: Mapping[str, Sequence[str]]
    notes: tuple[str, ...]

    @classmethod
    def from_arrays(cls, snapshots: tuple[Genomes, ...]) -> Self:
        """Return checked snapshots as they are, with numbered sites one unit apart.

        Args:
            snapshots: Each int8 of ±1 with 0 for a missing call, shape (genomes, L).
        """
        L = snapshots[0].shape[1]
        return cls(
            snapshots=snapshots,
            names=tuple(map(numbered_site, range(L))),
            positions=np.arange(1.0, L + 1),
            alleles=(("1", "-1"),) * L,
            unit="locus",
            length=L,
            kind="array",
            sites_read=L,
            dropped={},
            notes=(),
        )

    @property
    def size(self) -> int:
        """The number of genomes."""
        return sum(map(len, self.snapshots))

    @property
    def L(self) -> int:
        """The number of sites kept."""
        return len(self.names)

    def summary(self) -> str:
        """Return one sentence on what was read and kept."""
        files = f" in {len(self.snapshots)} snapshots" if len(self.snapshots) > 1 else ""
        return (
            f"Read {self.size:,} genomes{files} and {self.sites_read:,} sites ({self.kind}); "
            f"kept {self.L:,} of the sites."
        )

    def samples_as_read(self) -> list[str]:
        """Return no lines, since these data have no times."""
        return []

    def __repr__(self) -> str:
        return f"Sequences(size={self.size}, L={self.L}, kind={self.kind!r})"


def checked_genomes(genomes: ArrayLike) -> np.ndarray:
    """Return an (N, L) array of ±1, without a copy if it is one already."""
    spins = genomes if isinstance(genomes, np.ndarray) else checks.array("genomes", genomes)
    for block in genome_blocks(spins):
        if (wrong := np.abs(block) != 1).any():
            advice = "; this takes two alleles, not their numbers from 0" * bool(block.min() >= 0)
            raise ValueError(f"genomes must hold only +1 and -1, got {block[wrong][0]}{advice}")
    return spins


def genome_blocks(genomes: np.ndarray) -> Iterator[np.ndarray]:
    """Check that these are numbers of shape (N, L), and yield a few million at a time."""
    if genomes.ndim != 2 or not genomes.size or genomes.dtype.kind not in "fiu":
        raise ValueError(
            f"genomes must be numbers of shape (N, L), got {genomes.dtype} of shape {genomes.shape}"
        )
    step = max(1, _BLOCK_CALLS // genomes.shape[1])
    for start in range(0, len(genomes), step):
        yield genomes[start : start + step]


def numbered_site(site: int) -> str:
    return f"site{site + 1}"
