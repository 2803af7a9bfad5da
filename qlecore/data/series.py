"""Samples of genomes, with the times at which they were taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore import checks
from qlecore.arrays import Floats, Ints
from qlecore.data.sequences import Sequences
from qlecore.option_names import option

MAX_SAMPLES = 10_000
MAX_SPAN = 1e9
MOST_STATES = 64  # alleles at one site
_LISTED_REPLICATES, _LISTED_AT_EACH_END = 20, 10

Codes = NDArray[np.uint8]


class Timing(NamedTuple):
    """For each sample, in order of replicate and then time: its time, and its place in `names`."""

    times: Floats
    replicates: Ints
    names: tuple[str, ...]

    def check(self) -> None:
        """Refuse samples that are no series."""
        checks.integer("the number of samples", len(self.times), 0, MAX_SAMPLES)
        for place, name in enumerate(self.names):
            times = self.times[self.replicates == place]
            if len(times) < 2:
                which = f"replicate {name!r} has" if self.names[1:] else "the data have"
                advice = f"; if all are one population, say {option('columns', 'replicate=none')}"
                raise ValueError(
                    f"a series needs at least 2 times, and {which} {len(times)}"
                    + advice * (len(self.names) > 1)
                )
            span = times[-1] - times[0]
            checks.number("the generations that a series spans", span, 1e-6, MAX_SPAN)

    def listing(self, sizes: Sequence[float], unit: str) -> list[str]:
        """Return a line for each replicate, with the time and the size of its samples."""
        lines = []
        for place, name in enumerate(self.names[:_LISTED_REPLICATES]):
            own = np.flatnonzero(self.replicates == place)
            samples = [f"{self.times[k]:.6g} ({sizes[k]:,.0f})" for k in own.tolist()]
            if (hidden := len(samples) - 2 * _LISTED_AT_EACH_END) > 1:
                samples[_LISTED_AT_EACH_END:-_LISTED_AT_EACH_END] = [f"{hidden:,} more"]
            start = f"Replicate {name}, generation" if self.names[1:] else "Generation"
            lines.append(f"{start} ({unit}): {', '.join(samples)}")
        if more := len(self.names[_LISTED_REPLICATES:]):
            lines.append(f"And {more:,} more replicates")
        return lines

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

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader assumed or left out, besides sites."""
        return self.sequences.notes

    @property
    def dropped(self) -> Mapping[str, Sequence[str]]:
        """The names of the sites that were left out, by reason."""
        return self.sequences.dropped

    def samples_as_read(self) -> list[str]:
        """Return a line for each replicate, so that a time that was misread shows."""
        return self.timing.listing(list(map(len, self.sequences.snapshots)), "genomes")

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

    @property
    def dropped(self) -> Mapping[str, Sequence[str]]:
        """Empty, since every site is kept."""
        return {}

    def samples_as_read(self) -> list[str]:
        """Return a line for each replicate, so that a time that was misread shows."""
        return self.timing.listing(list(map(len, self.samples)), "genomes")

    def summary(self) -> str:
        """Return one sentence on what was read."""
        return (
            f"Read {self.size:,} genomes and {len(self.names):,} sites ({self.kind}) in "
            f"{self.timing.summary()}."
        )
