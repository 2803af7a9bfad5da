"""From alleles to ±1: which sites to keep, and which allele is +."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from qlecore.arrays import Genomes, Ints
from qlecore.data.series import Codes
from qlecore.files.sequences.calls import Calls

PLUS = ("auto", "major")
_BLOCK_CALLS = 1 << 22
_BLOCK_SITES = 1 << 14


class SiteNames(Sequence[str]):
    """Names made on demand, since an alignment can have millions of dropped sites."""

    def __init__(self, sites: Ints, name_of: Callable[[int], str]) -> None:
        self._sites, self._name_of = sites, name_of

    def __len__(self) -> int:
        return len(self._sites)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self._name_of(site) for site in self._sites[index].tolist()]
        return self._name_of(int(self._sites[index]))

    def __repr__(self) -> str:
        return f"<{len(self):,} sites: {', '.join(self[:3])}{', ...' if len(self) > 3 else ''}>"


@dataclass(frozen=True)
class KeptSites:
    """The sites kept, the code of the major allele at each, and the others by reason."""

    sites: Ints
    major: Codes
    dropped: dict[str, SiteNames]


def select_sites(
    calls: Calls, *, min_frequency: float, max_missing: float, over_time: bool = False
) -> KeptSites:
    """Filter the sites. Each dropped one counts once, under the first reason that applies.

    over_time: keep sites that vary only between snapshots, which is what a sweep does.
    """
    count = len(calls.positions)
    called, with_major = np.zeros((2, count), np.int64)
    major, varies_within = np.zeros(count, np.uint8), np.zeros(count, bool)
    for start in range(0, count, _BLOCK_SITES):
        block = slice(start, start + _BLOCK_SITES)
        total = _merged(_tally(codes[:, block]) for codes in calls.snapshots)
        major[block], with_major[block] = total.argmax(axis=0), total.max(axis=0)
        called[block] = total.sum(axis=0)
        for codes in calls.snapshots:
            own = _count(codes[:, block], major[block])
            varies_within[block] |= (own > 0) & (own < len(codes) - _count(codes[:, block], 0))

    genomes = sum(int(codes.any(axis=1).sum()) for codes in calls.snapshots)
    slack = 1e-9  # so that 1 in 20 meets a threshold of 0.05
    reasons = {reason: np.isin(np.arange(count), sites) for reason, sites in calls.skipped.items()}
    reasons |= {
        f"over {max_missing * 100:g}% gaps or unknown": (called == 0)
        | (genomes - called > max_missing * genomes + slack),
        "no variation": with_major == called,
        f"minor allele under {min_frequency * 100:g}%": called - with_major
        < min_frequency * called - slack,
        "varies between files but not within one": ~(varies_within | over_time),
    }
    keep = np.ones(count, bool)
    dropped = {}
    for reason, applies in reasons.items():
        dropped[reason] = np.flatnonzero(keep & applies)
        keep &= ~applies
    sites = np.flatnonzero(keep)
    repeated = np.diff(calls.positions[sites], prepend=-np.inf) == 0
    dropped["same position as an earlier record"], sites = sites[repeated], sites[~repeated]
    names = {reason: SiteNames(lost, calls.site_name) for reason, lost in dropped.items()}
    return KeptSites(sites, major[sites], {reason: n for reason, n in names.items() if n})


def code_sites(
    calls: Calls, selection: KeptSites, *, keep_signs: bool
) -> tuple[list[Genomes], list[tuple[str, str]]]:
    """Return each file's genomes as ±1, with 0 for missing, and each site's + and − allele.

    One side is the major allele and the other is all the rest, joined by "/".
    """
    kept = [codes[:, selection.sites] for codes in calls.snapshots]
    present = _merged(map(_tally, kept)) > 0
    signs = np.ones(len(selection.sites), np.int8)
    alleles = []
    for column, (site, major) in enumerate(zip(selection.sites, selection.major, strict=True)):
        minor = [code for code in np.flatnonzero(present[:, column]).tolist() if code != major]
        sides = ("/".join(calls.allele_name(site, c) for c in side) for side in ([major], minor))
        plus, minus = sides
        if keep_signs and minor == [calls.plus_code]:
            signs[column], plus, minus = -1, minus, plus
        alleles.append((plus, minus))
    genomes = [np.where(codes == selection.major, signs, -signs) * (codes > 0) for codes in kept]
    return genomes, alleles


def _tally(codes: Codes) -> dict[int, Ints]:
    """Return for each code how many genomes have it at each site; missing calls count nowhere."""
    sites = codes.shape[1]
    tally = {0: np.zeros(sites, np.int64)}
    step = max(1, _BLOCK_CALLS // max(sites, 1))
    for start in range(0, len(codes), step):
        block = codes[start : start + step]
        for code in (np.flatnonzero(np.bincount(block.ravel("K"))[1:]) + 1).tolist():
            tally[code] = tally.get(code, 0) + (block == code).sum(axis=0)
    return tally


def _count(codes: Codes, code: Codes | int) -> Ints:
    """Return how many genomes have `code` at each site."""
    step = max(1, _BLOCK_CALLS // max(codes.shape[1], 1))
    counts = np.zeros(codes.shape[1], np.int64)
    for start in range(0, len(codes), step):
        counts += (codes[start : start + step] == code).sum(axis=0)
    return counts


def _merged(tallies: Iterable[dict[int, Ints]]) -> Ints:
    """Return the counts of all snapshots, shape (codes, sites)."""
    sums: dict[int, Ints] = {}
    for tally in tallies:
        for code, counts in tally.items():
            sums[code] = sums.get(code, 0) + counts
    total = np.zeros((max(sums) + 1, len(sums[0])), np.int64)
    total[list(sums)] = list(sums.values())
    return total
