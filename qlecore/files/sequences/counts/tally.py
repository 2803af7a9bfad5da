"""Gathers the reads of each allele, site and sample from any format, and picks each site's pair."""

import sys
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, overload

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.data.counts import MAX_DEPTH, Reads
from qlecore.data.series import Codes
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Origin
from qlecore.files.sequences.formats.inbreeding import worth_of_samples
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


class PackedNames(Sequence[str]):
    """Names in one buffer, since a whole genome has millions of sites that do not vary."""

    def __init__(self) -> None:
        self._text, self._ends = bytearray(), array("q")

    def append(self, name: str) -> None:
        self._text += name.encode(errors="replace")
        self._ends.append(len(self._text))

    def __len__(self) -> int:
        return len(self._ends)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        places = range(len(self))[index]
        if isinstance(places, range):
            return [self[place] for place in places]
        return self._text[self._ends[places - 1] if places else 0 : self._ends[places]].decode()


class Pairs(NamedTuple):
    """For each site its + and − allele, and the share of its reads that have neither."""

    plus: Ints
    minus: Ints
    rest: Floats


class Tally:
    """are_pools: each column is a whole sample, and not one individual.

    unvarying: sites with one allele or none, which take no further memory and count against no
    limit. That needs `has_one_file`, since another file could have another allele.
    """

    def __init__(self, *, has_one_file: bool) -> None:
        self._has_one_file = has_one_file
        self.unvarying = PackedNames()
        self.files: list[FileTally] = []
        self.sites: dict[str, int] = {}
        self.chromosomes: list[str] = []
        self.positions, self.references = array("d"), array("i")
        self.alleles: dict[str, int] = {}
        self.skipped: dict[str, list[str]] = {}
        self.first_alleles: dict[str, str] = {}  # of a VCF's sites, between commas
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
        file, reads = self.files[-1], list(reads)
        is_placed = position is not None and self._has_one_file and name not in self.sites
        if is_placed and sum(any(row) for _, row in reads) < 2:
            self.unvarying.append(name)
            return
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

    def weigh_samples(self, source: Source, diploids: Codes) -> None:
        """Count haploid and inbred samples for less, by (sites, samples, 2) of their calls."""
        worth, remark = worth_of_samples(diploids)
        if remark:
            self.files[-1].rows()[:] *= worth
            source.note(remark)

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
