"""Gathers the reads of each allele, site and sample from any format, and picks each site's pair."""

import sys
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.data.counts import MAX_DEPTH, Reads
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Origin
from qlecore.files.source import Source

# What a file calls the two sides of a site if it names no alleles.
COUNTED, OTHER = "counted", "other"
_CALLS_A_COUNT = 4  # a count takes the memory of so many calls


@dataclass
class FileTally:
    """A row of reads for each allele of each site, with a column for each of `origin.labels`."""

    origin: Origin
    reads: "array[float]" = field(default_factory=lambda: array("f"))
    sites: "array[int]" = field(default_factory=lambda: array("i"))
    alleles: "array[int]" = field(default_factory=lambda: array("i"))
    seen: set[int] = field(default_factory=set)

    def rows(self) -> Reads:
        return np.frombuffer(self.reads, np.float32).reshape(-1, len(self.origin.labels))


class Pairs(NamedTuple):
    """For each site its + and − allele, and the share of its reads that have neither."""

    plus: Ints
    minus: Ints
    rest: Floats


class Tally:
    """are_pools: each column is a whole sample, and not one individual."""

    def __init__(self) -> None:
        self.files: list[FileTally] = []
        self.sites: dict[str, int] = {}
        self.chromosomes: list[str] = []
        self.positions, self.references = array("d"), array("i")
        self.alleles: dict[str, int] = {}
        self.skipped: dict[str, list[str]] = {}
        self.are_pools = True
        self._counts = 0

    def begin_file(self, origin: Origin) -> None:
        self.files.append(FileTally(origin))

    def has(self, name: str) -> bool:
        """Whether the present file has had this site."""
        return self.sites.get(name) in self.files[-1].seen

    def add(
        self,
        source: Source,
        line: int | None,
        name: str,
        reads: Iterable[tuple[str, Sequence[float]]],
        *,
        chromosome: str = "",
        position: float | None = None,
        reference: str = OTHER,
    ) -> None:
        """Add a site, with each allele's reads in the samples of the present file."""
        file = self.files[-1]
        site = self.sites.setdefault(name, len(self.sites))
        if site in file.seen:
            raise source.error(f"the site {quoted(name)} comes twice", line)
        file.seen.add(site)
        if site == len(self.chromosomes):
            source.check_count(len(self.sites), source.limits.sites // 2, "sites", line)
            self.chromosomes.append(sys.intern(chromosome))
            self.positions.append(site + 1 if position is None else position)
            self.references.append(self._code(reference))
        for allele, row in reads:
            if max(row) > MAX_DEPTH:
                raise source.error(f"a count is above the limit of {MAX_DEPTH:,.0f}", line)
            file.reads.extend(row)
            file.sites.append(site)
            file.alleles.append(self._code(allele))
            self._counts += len(row)
        check_counts(source, self._counts, line)

    def _code(self, allele: str) -> int:
        return self.alleles.setdefault(allele, len(self.alleles))

    def pairs(self, *, major_is_plus: bool) -> Pairs:
        """Take each site's two commonest alleles. + is the rarer, unless that is the reference."""
        sites, alleles, totals = (
            np.concatenate(parts)
            for parts in zip(
                *((f.sites, f.alleles, f.rows().sum(axis=1, dtype=float)) for f in self.files),
                strict=True,
            )
        )
        L, codes = len(self.sites), len(self.alleles)
        keys, places = np.unique(sites.astype(np.int64) * codes + alleles, return_inverse=True)
        sites, alleles, totals = keys // codes, keys % codes, np.bincount(places, totals)
        order = np.lexsort((-totals, sites))
        sites, alleles, totals = sites[order], alleles[order], totals[order]
        ranks = np.arange(len(sites)) - np.searchsorted(sites, sites)
        major, minor = np.full((2, L), -1)
        for rank, best in enumerate((major, minor)):
            best[sites[ranks == rank]] = alleles[ranks == rank]
        rest = np.bincount(sites, totals * (ranks > 1), L) / (np.bincount(sites, totals, L) + 1e-9)
        swaps = np.logical_or(major_is_plus, minor == np.asarray(self.references))
        major[swaps], minor[swaps] = minor[swaps], major[swaps]
        return Pairs(plus=minor, minus=major, rest=rest)

    def reads_of(self, alleles: Ints, samples: Sequence[Ints], count: int) -> Reads:
        """Return (count, sites) reads of one allele a site. samples: of each file's columns."""
        total = np.zeros((count, len(self.sites)), np.float32)
        for file, places in zip(self.files, samples, strict=True):
            sites, rows = np.asarray(file.sites), file.rows()
            chosen = np.flatnonzero(alleles[sites] == file.alleles)
            for column, sample in enumerate(places.tolist()):
                if sample >= 0:
                    total[sample, sites[chosen]] += rows[chosen, column]
        return total


def check_counts(source: Source, counts: int, line: int | None = None) -> None:
    limit = source.limits.calls // _CALLS_A_COUNT
    source.check_count(counts, limit, "counts (alleles × samples × sites)", line)
