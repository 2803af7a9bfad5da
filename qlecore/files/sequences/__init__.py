"""Aligned sequences, read from any format and coded as ±1."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qlecore import checks
from qlecore.arrays import Genomes
from qlecore.data.sequences import Sequences
from qlecore.files.sequences.calls import Calls, Reading, checked_depth
from qlecore.files.sequences.formats import load_each, read_calls
from qlecore.files.sequences.sampling import by_sample, has_own_times, own_times
from qlecore.files.sequences.sites import PLUS, code_sites, select_sites
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, once_each
from qlecore.option_names import option

ALPHABETS = ("dna", "rna", "protein")
UNPHASED = ("refuse", "missing")
ROWS = ("auto", "genomes", "sites")
MIN_FREQUENCY = 0.05
MAX_MISSING = 0.2
_FEWEST_IN_SNAPSHOT = 5


def read_sequences(
    sources: PathOrBytes | Sequence[PathOrBytes],
    *,
    name: str | Sequence[str | None] | None = None,
    min_frequency: float = MIN_FREQUENCY,
    max_missing: float = MAX_MISSING,
    alphabet: str | None = None,
    unphased: str = "refuse",
    plus: str = "auto",
    rows: str = "auto",
    counts: bool = True,
    depth: float | None = None,
    reference: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Sequences:
    r"""Read alignments, haploid or phased VCF, ms, or tables of 0/1 or ±1, packed or not.

    Args:
        sources: A path or a file's bytes, or a list of them: snapshots of one population.
        name: What messages call the file, or a list with one for each.
        min_frequency: The least frequency of a site's minor allele.
        max_missing: The largest share of missing calls at a site.
        alphabet: "dna", "rna" or "protein" for an alignment; by default the letters decide.
        unphased: "refuse" an unphased heterozygous call in a VCF, or count it as "missing".
        plus: "major" makes the major allele + at every site. "auto" does too, but keeps the signs
            of files that have their own: tables, and FASTA from `write_genomes`.
        rows: Whether a table's rows are "genomes" or "sites"; "auto" refuses one that is in doubt.
        counts: Whether a record with a count, such as size=12 in its title, stands for that many.
        depth: How many genomes a sample stands for, where its records have frequencies.
        reference: The name of the sequence by whose residues an alignment's sites are numbered.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.

    >>> sequences = read_sequences(b">a\nACG\n>b\nACT\n>c\nGCT\n")
    >>> sequences.names, sequences.alleles, list(sequences.dropped)
    (('site1', 'site3'), (('A', 'G'), ('T', 'G')), ['no variation'])
    """
    reading = checked_reading(
        alphabet=alphabet,
        unphased=unphased,
        rows=rows,
        counts=counts,
        depth=depth,
        reference=reference,
    )
    filters = checked_filters(min_frequency, max_missing, plus)
    notes: list[str] = []
    calls = read_calls(load_each(sources, name, limits, notes), reading)
    if has_own_times(calls.origins, calls.sizes, notes):
        schedule = own_times(calls.origins)
        if len(schedule.times) >= _FEWEST_IN_SNAPSHOT * len(np.unique(schedule.times)):
            calls = by_sample(calls, schedule)[0]
    return pooled(calls, notes, limits, **filters)


def pooled(calls: Calls, notes: list[str], limits: ReadLimits, **filters: Any) -> Sequences:
    """Return the calls as snapshots of one stationary population."""
    sequences = code_sequences(calls, notes, limits, **filters)
    snapshots = (
        _without_empty_genomes(sequences.snapshots, notes) if sequences.L else sequences.snapshots
    )
    return replace(sequences, snapshots=tuple(snapshots), notes=once_each(notes))


def checked_reading(
    *,
    alphabet: str | None,
    unphased: str,
    rows: str,
    counts: bool,
    depth: float | None,
    reference: str | None,
) -> Reading:
    if not (reference is None or (isinstance(reference, str) and reference.strip())):
        raise ValueError(f"reference must be the name of a sequence, got {reference!r:.60}")
    return Reading(
        reference=reference and reference.strip(),
        alphabet=None if alphabet is None else checks.choice("alphabet", alphabet, ALPHABETS),
        unphased=checks.choice("unphased", unphased, UNPHASED),
        rows=checks.choice("rows", rows, ROWS),
        counts=checks.flag("counts", counts),
        depth=checked_depth(depth),
    )


def checked_filters(min_frequency: float, max_missing: float, plus: str) -> dict[str, Any]:
    return {
        "min_frequency": checks.number("min_frequency", min_frequency, 0, 0.5),
        "max_missing": checks.number("max_missing", max_missing, 0, 1),
        "plus": checks.choice("plus", plus, PLUS),
    }


def code_sequences(
    calls: Calls, notes: list[str], limits: ReadLimits, *, plus: str, **filters: Any
) -> Sequences:
    """Filter the sites as `select_sites` does, and code the rest as ±1."""
    kept = select_sites(calls, **filters)
    if len(kept.sites) > limits.loci:
        raise ValueError(
            f"{len(kept.sites):,} sites pass the filters, more than the limit of {limits.loci:,}; "
            f"raise the least minor allele frequency ({option('min_frequency')}) or take a "
            "shorter region"
        )
    snapshots, alleles = code_sites(calls, kept, keep_signs=plus == "auto")
    if pooled := sum("/" in plus_allele + minus_allele for plus_allele, minus_allele in alleles):
        notes.append(
            f"{pooled:,} of the sites kept have more than two alleles; all but the major one "
            "count as one minor allele"
        )
    return Sequences(
        snapshots=tuple(snapshots),
        names=tuple(map(calls.site_name, kept.sites.tolist())),
        positions=calls.positions[kept.sites],
        alleles=tuple(alleles),
        unit=calls.unit,
        length=calls.length,
        kind=calls.kind,
        sites_read=len(calls.positions),
        dropped=kept.dropped,
        notes=once_each(notes),
    )


def _without_empty_genomes(snapshots: Sequence[Genomes], notes: list[str]) -> list[Genomes]:
    called = [genomes.any(axis=1) for genomes in snapshots]
    if empty := sum(np.count_nonzero(~rows) for rows in called):
        notes.append(f"dropped {empty:,} genomes that have no call at any site kept")
    return [genomes[rows] for genomes, rows in zip(snapshots, called, strict=True) if rows.any()]
