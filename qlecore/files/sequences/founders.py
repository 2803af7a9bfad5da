"""Founders from a file of sequences: every distinct genome, with its share."""

import numpy as np

from qlecore import potts
from qlecore.arrays import Genomes, Ints
from qlecore.data.series import Codes
from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import NEEDS_PHASE, Calls, Reading
from qlecore.files.sequences.formats import read_calls
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, Source, load, once_each
from qlecore.founders import MAX_FOUNDERS, Founders, checked_shares
from qlecore.potts.alleles import checked_alleles

_REFERENCE_CODE = 1  # of a VCF's REF allele
_LONGEST_NAME = 60


def read_founders(
    source: PathOrBytes,
    *,
    alleles: int = 2,
    name: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Founders:
    r"""Read founders from FASTA, a haploid or phased VCF, or any format of `read_sequences`.

    Each site is a locus, whether it varies or not. Equal genomes are one founder, whose share is
    their number. With two alleles, + is a VCF's REF or else the first genome's allele, unless the
    file has signs of its own, as tables and the FASTA of `write_genomes` do.

    Args:
        source: A path, or the file's bytes.
        alleles: Their number in the model. More than two are the letters of `potts.alphabet`.
        name: What messages call the file.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: The file cannot be read as meant, or is past the limits.

    >>> founders = read_founders(b">wild\nACG\n>odd\nTCA\n>wild2\nACG\n>wild3\nACG\n")
    >>> founders.names, founders.genomes.tolist(), founders.shares
    (('wild', 'odd'), [[1, 1, 1], [-1, 1, -1]], array([0.75, 0.25]))
    """
    alleles = checked_alleles(alleles)
    file = load(source, name=name, limits=limits)
    has_gap = "-" in potts.alphabet(alleles)
    reading = Reading(unphased=NEEDS_PHASE, labelled=True, gaps_are_alleles=has_gap)
    calls = read_calls(iter([file]), reading)
    sites, codes = _complete_sites(file, calls)
    genomes = (
        _signs(file, calls, codes) if alleles == 2 else _numbers(file, calls, sites, codes, alleles)
    )

    _, firsts, copies = np.unique(genomes, axis=0, return_index=True, return_counts=True)
    file.check_count(len(firsts), MAX_FOUNDERS, "different genomes")
    if len(firsts) < len(genomes):
        file.note(f"its {len(genomes):,} genomes are copies of {len(firsts):,} founders")
    order = firsts.argsort()
    labels = [label for origin in calls.origins for label in origin.labels]
    names = _distinct([labels[k] for k in firsts[order]]) if len(labels) == len(genomes) else ()
    shares = checked_shares(copies[order], len(order))
    return Founders(genomes[firsts[order]], shares, names, once_each(file.notes))


def _complete_sites(file: Source, calls: Calls) -> tuple[Ints, Codes]:
    """Return the sites that become loci, and their codes with no call missing."""
    codes = np.concatenate(calls.snapshots)
    is_kept = codes.max(axis=0) > 0
    for reason, skipped in calls.skipped.items():
        is_kept[skipped] = False
        if len(skipped):
            file.note(f"{len(skipped):,} sites are left out: {reason}")
    if uncalled := np.count_nonzero(~is_kept) - sum(map(len, calls.skipped.values())):
        file.note(f"{uncalled:,} sites are left out, since no genome has a call there")
    if (count := np.count_nonzero(is_kept)) > file.limits.loci:
        is_kept &= ((codes != codes.max(axis=0)) & (codes > 0)).any(axis=0)
        file.note(f"{count:,} sites are too many, so only the {is_kept.sum():,} that vary are kept")
    if not is_kept.any():
        raise file.error("no site is left to make a locus")
    file.check_count(int(is_kept.sum()), file.limits.loci, "sites that vary")
    sites = np.flatnonzero(is_kept)
    codes = codes[:, sites]
    if not (is_called := codes.any(axis=1)).all():
        raise file.error(f"genome {is_called.argmin() + 1:,} has no call at any site")
    if missing := np.count_nonzero(codes == 0):
        file.note(f"{missing:,} gaps or missing calls are given their site's commonest allele")
        for column in codes.T:
            column[column == 0] = np.bincount(column[column > 0]).argmax()
    return sites, codes


def _signs(file: Source, calls: Calls, codes: Codes) -> Genomes:
    if pooled := np.count_nonzero(np.count_nonzero(np.diff(np.sort(codes, 0), axis=0), axis=0) > 1):
        file.note(f"{pooled:,} sites have more than two alleles; all but the + one count as −")
    if calls.plus_code is not None:
        plus: int | Codes = calls.plus_code
    elif calls.kind == "VCF":
        plus = _REFERENCE_CODE
        file.note("the REF allele is taken for + at each site")
    else:
        plus = codes[0]
        file.note("the first genome's allele is taken for + at each site")
    return np.where(codes == plus, 1, -1).astype(np.int8)


def _numbers(file: Source, calls: Calls, sites: Ints, codes: Codes, alleles: int) -> Genomes:
    letters = potts.alphabet(alleles)
    numbers = {letter: number for number, letter in enumerate(letters)}
    if letters == "ACGT":
        numbers["U"] = numbers["T"]
    genomes = np.empty(codes.shape, np.int8)
    for locus, site in enumerate(sites.tolist()):
        for code in np.unique(codes[:, locus]).tolist():
            if (letter := calls.allele_name(site, code)) not in numbers:
                raise file.error(
                    f"with {alleles} alleles the letters are {letters}, but "
                    f"{calls.site_name(site)} has {quoted(letter)}"
                )
            genomes[codes[:, locus] == code, locus] = numbers[letter]
    return genomes


def _distinct(labels: list[str]) -> tuple[str, ...]:
    """Return each label's first word. If any is empty or repeated, each also gets its number."""
    names = [printable("".join(label.split()[:1]))[:_LONGEST_NAME] for label in labels]
    if all(names) and len(set(names)) == len(names):
        return tuple(names)
    return tuple(f"{name} {number}".strip() for number, name in enumerate(names, 1))
