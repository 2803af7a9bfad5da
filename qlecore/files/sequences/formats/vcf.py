"""Haploid or phased VCF. Each haplotype of each sample is one genome."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from qlecore.data.series import Codes
from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import NEEDS_PHASE, Calls, Origin, check_size
from qlecore.files.sequences.formats.inbreeding import inbreeding
from qlecore.files.sequences.formats.vcf_records import (
    FAILED_FILTER,
    GENOTYPE,
    MAX_CHROMOSOMES,
    MAX_PLOIDY,
    read_records,
)
from qlecore.files.source import Source
from qlecore.option_names import option

# Chromosomes are laid end to end this far apart, which unlinks them at any realistic ρ below 1.
CHROMOSOME_SPACING = 10**12
_MAX_ALLELES = 255
_EMPTY_ALLELE = "EMPTY"
_NO_GENOTYPES = "no GT field"
_POSITION = re.compile(r" *[-+]?[0-9]{1,40} *")
_CONTIG_FIELD = re.compile(r"""[<,] *(ID|length) *= *"?([^,>"]*)""")


@dataclass
class _Site:
    """One record, matched across files. `alleles` maps a spelling to its code."""

    chromosome: str
    position: int
    alleles: dict[str, int] = field(default_factory=dict)
    calls: dict[int, Codes] = field(default_factory=dict)  # by file: (samples, ploidy)
    skipped: str | None = None


def read_vcf(sources: Iterable[Source], unphased: str) -> Calls:
    """Read one snapshot a file. A site that a file lacks is missing there, not the reference."""
    reader = _Reader(unphased)
    for source in sources:
        reader.read(source)
    return reader.calls(source)


class _Reader:
    def __init__(self, unphased: str) -> None:
        self._unphased = unphased
        self._sites: dict[tuple[str, int, str, int], _Site] = {}
        self._chromosomes: dict[str, int] = {}
        self._lengths: dict[str, int] = {}
        self._shapes: list[tuple[int, int]] = []  # by file: samples, ploidy
        self._genomes = 0
        self._origins: list[Origin] = []
        self._unphased_calls = 0

    def read(self, source: Source) -> None:
        samples, records = read_records(source, self._note_length)
        seen: Counter[tuple[str, int, str]] = Counter()
        ploidy, has_phase_sets, self._unphased_calls = 1, False, 0
        for number, columns in records:
            site, alleles = self._site(source, columns, seen, number)
            keys = columns[8].split(":")
            has_phase_sets |= "PS" in keys or "PSL" in keys
            if columns[6].upper() not in ("PASS", "."):
                site.skipped = FAILED_FILTER
            elif keys[0] != "GT":
                site.skipped = _NO_GENOTYPES
            else:
                texts = (
                    [cell.partition(":")[0] for cell in columns[9:]] if keys[1:] else columns[9:]
                )
                calls = self._decode(source, texts, _codes(source, site, alleles), samples, number)
                site.calls[len(self._shapes)] = calls
                ploidy = max(ploidy, calls.shape[1])
            check_size(source, self._genomes + len(samples) * ploidy, len(self._sites), number)
        if not seen:
            raise source.error("the VCF has no records")
        if self._unphased_calls:
            source.note(
                f"{self._unphased_calls:,} unphased heterozygous calls count as missing; if they "
                "are many, the homozygotes that remain overstate the correlations"
            )
        if has_phase_sets:
            source.note(
                "phase sets (PS, PSL) are ignored, though the phase between two sets is unknown"
            )
        self._shapes.append((len(samples), ploidy))
        self._origins.append(Origin(source.name, samples))
        self._genomes += len(samples) * ploidy

    def calls(self, source: Source) -> Calls:
        def place(site: _Site) -> int:
            return self._chromosomes[site.chromosome] * CHROMOSOME_SPACING + site.position

        sites = sorted(self._sites.values(), key=place)
        snapshots = []
        for file, (samples, ploidy) in enumerate(self._shapes):
            codes = np.zeros((len(sites), samples, ploidy), np.uint8)
            for index, site in enumerate(sites):
                if (calls := site.calls.get(file)) is not None:
                    codes[index, :, : calls.shape[1]] = calls
            origin = self._origins[file]
            if share := inbreeding(codes):
                codes = codes[:, :, :1]
                source.notes.append(
                    f"{origin.name}: the samples are haploid or inbred ({share:.0%} of the "
                    f"heterozygous calls expected are absent), so each of the {samples:,} counts "
                    "as one genome"
                )
            origin.labels = [label for label in origin.labels for _ in range(codes.shape[2])]
            snapshots.append(codes.reshape(len(sites), -1).T)
        if partial := sum(0 < len(site.calls) < len(snapshots) for site in sites):
            source.notes.append(
                f"{partial:,} sites are absent from some files and count as missing there, not as "
                "the reference allele; call the samples jointly to keep them"
            )
        reasons = np.array([not site.calls and site.skipped for site in sites], dtype=object)
        for site in sites:
            site.calls.clear()
        only = next(iter(self._chromosomes)) if len(self._chromosomes) == 1 else None
        length = None if only is None else self._lengths.get(only)
        if length is not None and not sites[-1].position <= length < CHROMOSOME_SPACING:
            length = None  # a header that contradicts its records should not stop a linear fit
        if length is not None and sites[-1].position - sites[0].position >= length:
            length = None  # positions 0 and `length` are the two ends of a linear chromosome
        return Calls(
            kind="VCF",
            unit="base pair",
            snapshots=snapshots,
            positions=np.array([place(site) for site in sites], dtype=float),
            length=length,
            site_name=lambda k: f"{printable(sites[k].chromosome)[:150]}:{sites[k].position}",
            allele_name=lambda k, code: printable(list(sites[k].alleles)[code - 1][:40]),
            skipped={r: np.flatnonzero(reasons == r) for r in (FAILED_FILTER, _NO_GENOTYPES)},
            origins=self._origins,
        )

    def _note_length(self, mapping: str) -> None:
        # Only a circular chromosome needs its length, and asks for it if the line was no use.
        fields = dict(_CONTIG_FIELD.findall(mapping))
        with suppress(KeyError, ValueError):
            self._lengths[fields["ID"]] = int(fields["length"])

    def _site(
        self, source: Source, columns: list[str], seen: Counter[tuple[str, int, str]], line: int
    ) -> tuple[_Site, list[str]]:
        """Return the record's site, and its alleles with the reference first."""
        source.check_count(columns[4].count(",") + 2, _MAX_ALLELES, "alleles at a site", line)
        reference = columns[3] or _EMPTY_ALLELE  # as tskit writes for SLiM's mutations
        chromosome = columns[0]
        alternatives = [] if columns[4] in ("", ".") else columns[4].split(",")
        if not (_POSITION.fullmatch(columns[1]) and all(alternatives)):
            found = quoted(" ".join(columns[:5]))
            raise source.error(f"cannot read CHROM POS ID REF ALT from {found}", line)
        if not 0 <= (position := int(columns[1])) < CHROMOSOME_SPACING // 10:
            raise source.error(f"POS {quoted(columns[1])} is out of range", line)
        self._chromosomes.setdefault(chromosome, len(self._chromosomes))
        source.check_count(len(self._chromosomes), MAX_CHROMOSOMES, "chromosomes", line)
        key = (chromosome, position, reference.upper())
        seen[key] += 1
        site = self._sites.setdefault((*key, seen[key]), _Site(chromosome, position))
        return site, [allele.upper() for allele in (reference, *alternatives)]

    def _decode(
        self, source: Source, texts: list[str], codes: list[int], samples: list[str], line: int
    ) -> Codes:
        """Return the (samples, ploidy) codes of one record's GT values."""
        decoded: dict[str, list[int]] = {}
        for text, count in Counter(texts).items():
            numbers = re.split("[|/]", text.lstrip("|/") or ".", maxsplit=MAX_PLOIDY)
            problem = None
            if len(numbers) > MAX_PLOIDY or not GENOTYPE.fullmatch(text or "."):
                problem = "which is no genotype"
            elif any(number != "." and int(number) >= len(codes) for number in numbers):
                problem = "but the record has no such allele"
            elif len(loose := _unphased(text, numbers)) > 1:
                if self._unphased == NEEDS_PHASE and len(loose - {"."}) > 1:
                    problem = "which is unphased, and a founder is a haplotype; phase the file"
                elif self._unphased == "refuse" and len(loose - {"."}) > 1:
                    problem = (
                        "which is unphased, and couplings need haplotypes; phase the file, count "
                        f"such calls as missing ({option('unphased', 'missing')}), or give times "
                        f"and fit fields alone ({option('method', 'counts')})"
                    )
                self._unphased_calls += count
                numbers = ["."] * len(numbers)
            if problem:
                sample = quoted(samples[texts.index(text)])
                raise source.error(f"sample {sample} has {quoted(text)}, {problem}", line)
            decoded[text] = [0 if number == "." else codes[int(number)] for number in numbers]
        ploidy = max(map(len, decoded.values()))
        padded = {text: bytes(row).ljust(ploidy, b"\0") for text, row in decoded.items()}
        return np.frombuffer(b"".join(map(padded.__getitem__, texts)), np.uint8).reshape(-1, ploidy)


def _unphased(text: str, numbers: list[str]) -> set[str]:
    """Return the alleles whose haplotype is not given. One alone has only one place left.

    Since VCF 4.4 each allele has a mark before it. The first is "/" by default if any other is.
    """
    if "/" not in text:
        return set()
    marks = re.findall("[|/]", text if text[0] in "|/" else "/" + text)
    return {number for mark, number in zip(marks, numbers, strict=True) if mark == "/"}


def _codes(source: Source, site: _Site, alleles: list[str]) -> list[int]:
    """Return the site's code for each allele; "*", a deletion from further up, is a gap."""
    known = site.alleles
    codes = [0 if text == "*" else known.setdefault(text, len(known) + 1) for text in alleles]
    source.check_count(len(known), _MAX_ALLELES, "alleles at a site")
    return codes
