"""How often each allele was seen over time, with nothing known of the genomes that carry it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.data.sequences import numbered_site
from qlecore.data.series import Timing

MAX_DEPTH = 1e9

Reads = NDArray[np.float32]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AlleleCounts:
    """The sites that passed the filters, and an account of all the rest.

    Attributes:
        counts: The reads or genomes with the + allele, shape (samples, L).
        depths: Those with either allele. 0 means that the sample lacks the site.
        timing: The time and replicate of each sample.
        names: Of the L sites.
        alleles: A pair (+, −) for each site.
        chromosomes: Of each site; empty text where the file names none.
        positions: On its chromosome, or else its place in the file from 1, shape (L,).
        kind: The format read.
        sites_read: The number of sites before filtering.
        dropped: Sites' names by reason.
        notes: What was assumed or left out besides sites.
    """

    counts: Reads
    depths: Reads
    timing: Timing
    names: Sequence[str]
    alleles: Sequence[tuple[str, str]]
    chromosomes: Sequence[str]
    positions: Floats
    kind: str
    sites_read: int
    dropped: Mapping[str, Sequence[str]]
    notes: tuple[str, ...]

    @classmethod
    def from_arrays(
        cls,
        times: ArrayLike,
        counts: ArrayLike,
        depths: ArrayLike,
        *,
        replicates: Sequence[object] | None = None,
    ) -> Self:
        """Return counts at numbered sites. The samples may come in any order.

        Args:
            times: In generations, shape (samples,).
            counts: Of the + allele, shape (samples, L).
            depths: Of both alleles, in that shape or as one number; 0 for a missing sample.
            replicates: A label for each sample; by default all are of one population.
        """
        when, plus = checks.array("times", times), checks.array("counts", counts)
        if plus.ndim != 2 or not plus.size or when.shape != plus.shape[:1]:
            raise ValueError(
                f"times and counts must have the shapes (samples,) and (samples, L), got "
                f"{when.shape} and {plus.shape}"
            )
        both = checks.array("depths", depths)
        if both.shape not in ((), plus.shape):
            raise ValueError(f"depths must be a number or of shape {plus.shape}, got {both.shape}")
        if (plus < 0).any() or (plus > both).any() or both.max() > MAX_DEPTH:
            raise ValueError(f"counts must be from 0 to their depths, and those to {MAX_DEPTH:g}")
        labels = ["1"] * len(when) if replicates is None else list(map(str, replicates))
        if len(labels) != len(when):
            raise ValueError(f"replicates must have {len(when)} labels, got {len(labels)}")
        names = tuple(dict.fromkeys(labels))
        places = np.array([names.index(label) for label in labels])
        order, L = np.lexsort((when, places)), plus.shape[1]
        return cls(
            counts=plus[order].astype(np.float32),
            depths=np.broadcast_to(both, plus.shape)[order].astype(np.float32),
            timing=Timing(when[order], places[order], names),
            names=tuple(map(numbered_site, range(L))),
            alleles=(("1", "-1"),) * L,
            chromosomes=("",) * L,
            positions=np.arange(1.0, L + 1),
            kind="array",
            sites_read=L,
            dropped={},
            notes=(),
        )

    @property
    def L(self) -> int:
        """The number of sites kept."""
        return len(self.names)

    def summary(self) -> str:
        """Return one sentence on what was read and kept."""
        return (
            f"Read allele counts at {self.sites_read:,} sites ({self.kind}) in "
            f"{self.timing.summary()}; kept {self.L:,} of the sites."
        )

    def samples_as_read(self) -> list[str]:
        """Return a line for each replicate, so that a time that was misread shows."""
        depths = self.depths.sum(axis=1, dtype=float) / max(self.L, 1)
        return self.timing.listing(depths.tolist(), "mean depth")

    def __repr__(self) -> str:
        return f"AlleleCounts(samples={len(self.counts)}, L={self.L}, kind={self.kind!r})"
