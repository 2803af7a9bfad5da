"""Aligned sequences, read from any format and coded as ±1."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats, Genomes
from qlecore.files.sequences.calls import Calls
from qlecore.files.sequences.genotype_table import read_genotype_tables
from qlecore.files.sequences.sites import code_sites, select_sites
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, Source, load

ALPHABETS = ("dna", "protein")
UNPHASED = ("refuse", "missing")
PLUS = ("auto", "major")
MIN_FREQUENCY = 0.05
MAX_MISSING = 0.2
_SNIFFED_LINES = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sequences:
    """The sites that passed the filters, and an account of all the rest.

    snapshots: for each file, (genomes, L) int8 of ±1, with 0 for a missing call.
    names, positions, alleles: of the L sites; alleles are pairs (+, −).
    unit: what the positions count, and so what ρ applies to. length: of the chromosome, if known.
    kind: the format read. sites_read: before filtering. dropped: sites' names by reason.
    notes: what was assumed or left out besides sites.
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

    def __repr__(self) -> str:
        return f"Sequences(size={self.size}, L={self.L}, kind={self.kind!r})"


def read_sequences(
    sources: PathOrBytes | Sequence[PathOrBytes],
    *,
    name: str | Sequence[str] | None = None,
    min_frequency: float = MIN_FREQUENCY,
    max_missing: float = MAX_MISSING,
    alphabet: str | None = None,
    unphased: str = "refuse",
    plus: str = "auto",
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Sequences:
    """Read aligned FASTA, haploid or phased VCF, or tables of 0/1 or ±1, gzipped or not.

    sources: a path or a file's bytes, or a list of them: snapshots of one population.
    name: what messages call the file, or a list with one for each.
    min_frequency, max_missing: a site needs this much minor allele, and no more gaps than this.
    alphabet: "dna" or "protein" for FASTA; by default the letters decide.
    unphased: "refuse" an unphased heterozygous call in a VCF, or count it as "missing".
    plus: "major" makes the major allele + at every site. "auto" does too, but keeps the signs of
    files that have their own: tables, and FASTA from `write_genomes`.

    >>> sequences = read_sequences(b">a\\nACG\\n>b\\nACT\\n>c\\nGCT\\n")
    >>> sequences.names, sequences.alleles, list(sequences.dropped)
    (('site1', 'site3'), (('A', 'G'), ('T', 'G')), ['no variation'])
    """
    min_frequency = checks.number("min_frequency", min_frequency, 0, 0.5)
    max_missing = checks.number("max_missing", max_missing, 0, 1)
    if alphabet is not None:
        checks.choice("alphabet", alphabet, ALPHABETS)
    checks.choice("unphased", unphased, UNPHASED)
    checks.choice("plus", plus, PLUS)
    notes: list[str] = []
    calls = _read_calls(_load_each(sources, name, limits, notes), alphabet, unphased)

    selection = select_sites(calls, min_frequency=min_frequency, max_missing=max_missing)
    if len(selection.sites) > limits.loci:
        raise ValueError(
            f"{len(selection.sites):,} sites pass the filters, more than the limit of "
            f"{limits.loci:,}; raise the least minor allele frequency (--min-frequency) or take "
            "a shorter region"
        )
    snapshots, alleles = code_sites(calls, selection, keep_signs=plus == "auto")
    if alleles:
        snapshots = _without_empty_genomes(snapshots, notes)
    if pooled := sum("/" in plus_allele + minus_allele for plus_allele, minus_allele in alleles):
        notes.append(
            f"{pooled:,} of the sites kept have more than two alleles; all but the major one "
            "count as one minor allele"
        )
    return Sequences(
        snapshots=tuple(snapshots),
        names=tuple(map(calls.site_name, selection.sites.tolist())),
        positions=calls.positions[selection.sites],
        alleles=tuple(alleles),
        unit=calls.unit,
        length=calls.length,
        kind=calls.kind,
        sites_read=len(calls.positions),
        dropped=selection.dropped,
        notes=tuple(notes),
    )


def _load_each(
    sources: PathOrBytes | Sequence[PathOrBytes],
    name: str | Sequence[str] | None,
    limits: ReadLimits,
    notes: list[str],
) -> Iterator[Source]:
    """Yield the files one at a time, so that their text is not all in memory at once."""
    several = isinstance(sources, list | tuple)
    files = list(sources) if several else [sources]  # type: ignore[arg-type, list-item]
    unnamed: Sequence[str | None] = [None] * len(files)
    names = [name] if isinstance(name, str) else name or unnamed
    if not files or len(names) != len(files):
        raise ValueError(
            f"sources must be one or more files, and name one for each; got {len(files)} files "
            f"and {len(names)} names"
        )
    seen: dict[bytes, str] = {}
    for number, (file, label) in enumerate(zip(files, names, strict=True), 1):
        if label is None and several and not isinstance(file, str | os.PathLike):
            label = f"file {number}"
        source = load(file, name=label, limits=limits)  # type: ignore[arg-type]
        source.notes = notes
        if several:
            digest = hashlib.sha256(source.data).digest()
            if digest in seen:
                source.note(f"the same as {seen[digest]}, so the errors will come out too small")
            seen[digest] = source.name
        yield source


def _read_calls(sources: Iterator[Source], alphabet: str | None, unphased: str) -> Calls:
    first = next(sources)
    kind = _find_format(first)

    def of_same_format(source: Source) -> Source:
        if (other := _find_format(source)) != kind:
            raise source.error(f"this is {other}, but {first.name} is {kind}; pool one format")
        return source

    files = chain([first], map(of_same_format, sources))
    # Biopython and vcfpy load only when their format is met.
    if kind == "FASTA":
        from qlecore.files.sequences.fasta import read_fasta

        return read_fasta(files, alphabet)
    if kind == "VCF":
        from qlecore.files.sequences.vcf import read_vcf

        return read_vcf(files, unphased)
    return read_genotype_tables(files)


def _find_format(source: Source) -> str:
    for number, line in enumerate(islice(source.text(), _SNIFFED_LINES), 1):
        start = line[:200].lstrip(" \t\xa0\ufeff")
        if start.startswith(">"):
            return "FASTA"
        if start.startswith(("##fileformat=VCF", "##contig=", "##INFO=", "#CHROM")):
            return "VCF"
        if number == 1 and start.startswith(("@", "CLUSTAL", "#NEXUS", "# STOCKHOLM", "LOCUS  ")):
            raise source.error("this sequence format is not read; convert it to aligned FASTA")
    return "a table"


def _without_empty_genomes(snapshots: list[Genomes], notes: list[str]) -> list[Genomes]:
    called = [genomes.any(axis=1) for genomes in snapshots]
    if empty := sum(np.count_nonzero(~rows) for rows in called):
        notes.append(f"dropped {empty:,} genomes that have no call at any site kept")
    return [genomes[rows] for genomes, rows in zip(snapshots, called, strict=True) if rows.any()]
