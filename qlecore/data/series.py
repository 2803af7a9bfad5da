"""Samples of genomes, with the times at which they were taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore.arrays import Floats, Ints
from qlecore.data.sequences import Sequences

MAX_SAMPLES = 10_000
MOST_STATES = 64  # alleles at one site

Codes = NDArray[np.uint8]


class Timing(NamedTuple):
    """For each sample, in order of replicate and then time: its time, and its place in `names`."""

    times: Floats
    replicates: Ints
    names: tuple[str, ...]

    def summary(self) -> str:
        count = len(self.names)
        replicates = f" of {count:,} replicates" if count > 1 else ""
        return (
            f"{len(self.times):,} samples{replicates}, from generation {self.times.min():,.6g} to "
            f"{self.times.max():,.6g}"
        )


@dataclass(frozen=True, eq=False)
class Series:
    """Samples over time, coded as ±1: `sequences` has a snapshot for each entry of `timing`."""

    sequences: Sequences
    timing: Timing

    def summary(self) -> str:
        """Return one sentence on what was read and kept."""
        data = self.sequences
        return (
            f"Read {data.size:,} genomes and {data.sites_read:,} sites ({data.kind}) in "
            f"{self.timing.summary()}; kept {data.L:,} of the sites."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AlleleSeries:
    """Samples over time, with every allele of every site.

    samples: for each entry of `timing`, (genomes, L) places in `alleles` from 1; 0 is missing.
    """

    samples: tuple[Codes, ...]
    timing: Timing
    alleles: tuple[str, ...]
    names: Sequence[str]
    kind: str
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of genomes."""
        return sum(map(len, self.samples))

    def summary(self) -> str:
        """Return one sentence on what was read."""
        return (
            f"Read {self.size:,} genomes and {len(self.names):,} sites ({self.kind}) in "
            f"{self.timing.summary()}."
        )
