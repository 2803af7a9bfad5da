"""Reading sequences with the times at which they were sampled."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from qlecore import checks
from qlecore.data.sequences import Sequences
from qlecore.data.series import AlleleSeries, Series, Timing
from qlecore.files import sequences as reading
from qlecore.files.sequences.calls import Calls, Reading, refuse_idle_columns
from qlecore.files.sequences.clock import Clock, When, no_times_message
from qlecore.files.sequences.counts import VCF_SAMPLES, counts_in
from qlecore.files.sequences.formats import load_each, read_calls
from qlecore.files.sequences.sample_sheet import SampleSheet
from qlecore.files.sequences.sampling import by_sample
from qlecore.files.sequences.sites import SiteNames
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, load, once_each
from qlecore.files.tables.headings import Columns, checked_columns
from qlecore.option_names import option

Sources = PathOrBytes | Sequence[PathOrBytes]


def read_series(sources: Sources, **options: Any) -> Series:
    r"""Read samples taken over time, for `infer_from_series`.

    Args:
        sources: A path or a file's bytes, or a list of them.
        **options: Those of `read_sequences`, with no least frequency by default; and those
            of `read_allele_series`, which give the times and the replicates.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.

    >>> read_series(b"0 9 0 1\n0 1 1 1\n20 4 0 1\n20 6 1 0\n").timing.times
    array([ 0., 20.])
    """
    found = read_samples(sources, **options)
    if not isinstance(found, Series):
        raise ValueError(no_times_message())
    return found


def read_samples(
    sources: Sources,
    *,
    name: str | Sequence[str | None] | None = None,
    times: Sequence[When] | None = None,
    replicates: Sequence[object] | None = None,
    sample_sheet: PathOrBytes | None = None,
    sheet_name: str | None = None,
    generation_days: float | None = None,
    ages: bool = False,
    columns: Columns | None = None,
    min_frequency: float | None = None,
    max_missing: float = reading.MAX_MISSING,
    alphabet: str | None = None,
    unphased: str = "refuse",
    plus: str = "auto",
    rows: str = "auto",
    counts: bool = True,
    depth: float | None = None,
    reference: str | None = None,
    vcf_samples: str = "auto",
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Series | Sequences:
    """Read a series if there are times, and else what `read_sequences` does.

    times: a number or a date for each file. sample_sheet, sheet_name: a table of them, and what
    messages call it. With neither, the files may give their own.
    generation_days: makes the times days or dates, with this many days to a generation.
    min_frequency: of the minor allele over all samples; in a series there is none by default.
    """
    choices = reading.checked_reading(
        alphabet=alphabet,
        unphased=unphased,
        rows=rows,
        counts=counts,
        depth=depth,
        reference=reference,
    )
    filters = reading.checked_filters(min_frequency or 0, max_missing, plus)
    clock = Clock(
        times, replicates, sample_sheet, sheet_name, generation_days, columns, limits, ages=ages
    )
    notes = clock.notes
    calls, timing = _read(sources, name, choices, clock, vcf_samples, limits)
    if timing is None:
        if min_frequency is None:
            filters["min_frequency"] = reading.MIN_FREQUENCY
        return reading.pooled(calls, notes, limits, **filters)
    return Series(reading.code_sequences(calls, notes, limits, over_time=True, **filters), timing)


def read_allele_series(
    sources: Sources,
    *,
    name: str | Sequence[str | None] | None = None,
    times: Sequence[When] | None = None,
    replicates: Sequence[object] | None = None,
    sample_sheet: PathOrBytes | None = None,
    sheet_name: str | None = None,
    generation_days: float | None = None,
    ages: bool = False,
    columns: Columns | None = None,
    alphabet: str | None = None,
    unphased: str = "refuse",
    rows: str = "auto",
    counts: bool = True,
    depth: float | None = None,
    reference: str | None = None,
    vcf_samples: str = "auto",
    limits: ReadLimits = DEFAULT_LIMITS,
) -> AlleleSeries:
    """Read samples taken over time with every site and allele, for `infer_mpl`.

    In an alignment the gap, "-", is an allele, and comes first.

    Args:
        sources: A path or a file's bytes, or a list of them.
        name: What messages call the file, or a list with one for each.
        times: A generation or a date for each file, or for each block of one file of ms.
        replicates: A label for each of those times; by default all are of one population.
        sample_sheet: A table of the times, as a path or bytes. With neither this nor `times`, the
            files give their own.
        sheet_name: What messages call that table.
        generation_days: Makes the times days or dates, with this many days to a generation.
        ages: Whether the times count back from the present. The oldest sample is generation 0.
        columns: For a role, such as "time" or "replicate", the heading of its column in the sheet
            or the table; None for no such column.
        alphabet: "dna", "rna" or "protein" for an alignment; by default the letters decide.
        unphased: "refuse" an unphased heterozygous call in a VCF, or count it as "missing".
        rows: Whether a table's rows are "genomes" or "sites"; "auto" refuses one that is in doubt.
        counts: Whether a record with a count, such as size=12 in its title, stands for that many.
        depth: How many genomes a sample stands for, where its records have frequencies.
        reference: The name of the sequence by whose residues an alignment's sites are numbered.
        vcf_samples: "individuals" takes a VCF's genotypes, though its reads look like pools'.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.
    """
    choices = reading.checked_reading(
        alphabet=alphabet,
        unphased=unphased,
        rows=rows,
        counts=counts,
        depth=depth,
        reference=reference,
    )
    clock = Clock(
        times, replicates, sample_sheet, sheet_name, generation_days, columns, limits, ages=ages
    )
    notes = clock.notes
    choices = replace(choices, gaps_are_alleles=True)
    calls, timing = _read(sources, name, choices, clock, vcf_samples, limits)
    if timing is None:
        raise ValueError(no_times_message())
    if calls.alphabet is None:  # VCF, where each site has its own
        count = max(2, *(int(codes.max()) for codes in calls.snapshots))
        samples, alleles = calls.snapshots, ["REF", *(f"ALT{k}" for k in range(1, count))]
    else:
        places = np.zeros(256, np.uint8)
        places[list(calls.alphabet)] = np.arange(1, len(calls.alphabet) + 1)
        samples = [places[codes] for codes in calls.snapshots]
        alleles = [calls.allele_name(0, code) for code in calls.alphabet]
    for reason, sites in calls.skipped.items():
        if len(sites):
            notes.append(f"{len(sites):,} sites count as missing throughout: {reason}")
    return AlleleSeries(
        samples=tuple(samples),
        timing=timing,
        alleles=tuple(alleles),
        names=SiteNames(np.arange(len(calls.positions)), calls.site_name),
        kind=calls.kind,
        notes=once_each(notes),
    )


def files_in_sheet(
    path: str | os.PathLike[str],
    generation_days: float | None,
    columns: Columns | None = None,
    *,
    ages: bool = False,
) -> list[Path]:
    """Return the files that a sample sheet lists, as seen from the sheet's folder."""
    source = load(path, name=None, limits=DEFAULT_LIMITS)
    sheet = SampleSheet(
        source, in_days=bool(generation_days), ages=ages, columns=checked_columns(columns)
    )
    if not sheet.by_file:
        raise source.error("the sample sheet has no column `file`, so name the files beside it")
    lines = {Path(path).parent / entry.names[0]: entry.line for entry in sheet.entries}
    for file, line in lines.items():
        if not file.is_file():
            raise source.error(f"there is no file {file}", line)
    return list(lines)


def _read(
    sources: Sources,
    name: str | Sequence[str | None] | None,
    choices: Reading,
    clock: Clock,
    vcf_samples: str,
    limits: ReadLimits,
) -> tuple[Calls, Timing | None]:
    choices = clock.told(choices)
    checks.choice("vcf_samples", vcf_samples, VCF_SAMPLES)
    files = load_each(sources, name, limits, clock.notes, keep_copies=clock.tells_files_apart)
    first = next(files)
    if what := counts_in(first, choices, vcf_samples):
        raise first.error(
            f"these are allele counts ({what}), not genomes; {_only_fields_message()}"
        )
    calls = read_calls(chain([first], files), choices)
    if calls.kind != "table":
        refuse_idle_columns(first, choices)
    schedule = clock.schedule(calls.origins, calls.sizes)
    return (calls, None) if schedule is None else by_sample(calls, schedule)


def _only_fields_message() -> str:
    return f"they give fields alone ({option('method', 'counts')})"
