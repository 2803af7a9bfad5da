"""Reading sequences with the times at which they were sampled."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qlecore import checks
from qlecore.data.sequences import Sequences
from qlecore.data.series import AlleleSeries, Series, Timing
from qlecore.files import sequences as reading
from qlecore.files.sequences.calls import Calls, Reading
from qlecore.files.sequences.formats import load_each, read_calls
from qlecore.files.sequences.sample_sheet import SampleSheet, When, listed_schedule
from qlecore.files.sequences.sampling import by_sample, has_own_times, own_times
from qlecore.files.sequences.sites import SiteNames
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, load

Sources = PathOrBytes | Sequence[PathOrBytes]

NO_TIMES = "the files give no times; list them (--times), or give a sample sheet (--sample-sheet)"


def read_series(sources: Sources, **options: Any) -> Series:
    r"""Read samples taken over time, for `infer_from_series`.

    Args:
        sources: A path or a file's bytes, or a list of them.
        **options: Those of `read_sequences`, with no least frequency by default; and `times`,
            `sample_sheet`, `sheet_name` and `generation_days`, as for `read_allele_series`.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.
        ValueError: An argument has the wrong shape or is out of range.

    >>> read_series(b"0 9 0 1\n0 1 1 1\n20 4 0 1\n20 6 1 0\n").timing.times
    array([ 0., 20.])
    """
    found = read_samples(sources, **options)
    if not isinstance(found, Series):
        raise ValueError(NO_TIMES)
    return found


def read_samples(
    sources: Sources,
    *,
    name: str | Sequence[str | None] | None = None,
    times: Sequence[When] | None = None,
    sample_sheet: PathOrBytes | None = None,
    sheet_name: str | None = None,
    generation_days: float | None = None,
    min_frequency: float | None = None,
    max_missing: float = reading.MAX_MISSING,
    alphabet: str | None = None,
    unphased: str = "refuse",
    plus: str = "auto",
    rows: str = "auto",
    counts: bool = True,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Series | Sequences:
    """Read a series if there are times, and else what `read_sequences` does.

    times: a number or a date for each file. sample_sheet, sheet_name: a table of them, and what
    messages call it. With neither, the files may give their own.
    generation_days: makes the times days or dates, with this many days to a generation.
    min_frequency: of the minor allele over all samples; in a series there is none by default.
    """
    choices = reading.checked_reading(
        alphabet=alphabet, unphased=unphased, rows=rows, counts=counts
    )
    filters = reading.checked_filters(min_frequency or 0, max_missing, plus)
    notes: list[str] = []
    clock = _Clock(times, sample_sheet, sheet_name, generation_days, limits, notes)
    calls, timing = clock.read(sources, name, choices)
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
    sample_sheet: PathOrBytes | None = None,
    sheet_name: str | None = None,
    generation_days: float | None = None,
    alphabet: str | None = None,
    unphased: str = "refuse",
    rows: str = "auto",
    counts: bool = True,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> AlleleSeries:
    """Read samples taken over time with every site and allele, for `infer_mpl`.

    In an alignment the gap, "-", is an allele, and comes first.

    Args:
        sources: A path or a file's bytes, or a list of them.
        name: What messages call the file, or a list with one for each.
        times: A generation or a date for each file.
        sample_sheet: A table of the times, as a path or bytes. With neither this nor `times`, the
            files give their own.
        sheet_name: What messages call that table.
        generation_days: Makes the times days or dates, with this many days to a generation.
        alphabet: "dna" or "protein" for an alignment; by default the letters decide.
        unphased: "refuse" an unphased heterozygous call in a VCF, or count it as "missing".
        rows: Whether a table's rows are "genomes" or "sites"; "auto" refuses one that is in doubt.
        counts: Whether a record with a count, such as size=12 in its title, stands for that many.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.
        ValueError: An argument has the wrong shape or is out of range.
    """
    choices = reading.checked_reading(
        alphabet=alphabet, unphased=unphased, rows=rows, counts=counts
    )
    notes: list[str] = []
    clock = _Clock(times, sample_sheet, sheet_name, generation_days, limits, notes)
    calls, timing = clock.read(sources, name, replace(choices, gaps_are_alleles=True))
    if timing is None:
        raise ValueError(NO_TIMES)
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
        notes=tuple(notes),
    )


def files_in_sheet(path: str | os.PathLike[str], generation_days: float | None) -> list[Path]:
    """Return the files that a sample sheet lists, as seen from the sheet's folder."""
    source = load(path, name=None, limits=DEFAULT_LIMITS)
    sheet = SampleSheet(source, generation_days)
    if not sheet.by_file:
        raise source.error("the sample sheet has no column `file`, so name the files beside it")
    files = [Path(path).parent / name for name in sheet.entries]
    for file, entry in zip(files, sheet.entries.values(), strict=True):
        if not file.is_file():
            raise source.error(f"there is no file {file}", entry.line)
    return files


class _Clock:
    """Where the times come from. It is checked before any large file is read."""

    def __init__(
        self,
        times: Sequence[When] | None,
        sample_sheet: PathOrBytes | None,
        sheet_name: str | None,
        generation_days: float | None,
        limits: ReadLimits,
        notes: list[str],
    ) -> None:
        if times is not None and sample_sheet is not None:
            raise ValueError("give the times or a sample sheet, not both")
        if generation_days is not None:
            generation_days = checks.number("generation_days", generation_days, 1e-6, 1e9)
        self._times, self._days, self._limits, self._notes = times, generation_days, limits, notes
        self._sheet = None
        if sample_sheet is not None:
            source = load(sample_sheet, name=sheet_name, limits=limits)
            notes += source.notes
            source.notes = notes
            self._sheet = SampleSheet(source, generation_days)

    def read(
        self, sources: Sources, name: str | Sequence[str | None] | None, choices: Reading
    ) -> tuple[Calls, Timing | None]:
        choices = replace(choices, labelled=bool(self._sheet and not self._sheet.by_file))
        calls = read_calls(load_each(sources, name, self._limits, self._notes), choices)
        if self._sheet:
            schedule = self._sheet.schedule(calls)
        elif self._times is not None:
            schedule = listed_schedule(calls, self._times, self._days)
        elif has_own_times(calls, self._notes):
            schedule = own_times(calls)
            schedule = schedule._replace(times=schedule.times / (self._days or 1))
        elif self._days:
            raise ValueError(NO_TIMES)
        else:
            return calls, None
        if (self._sheet or self._times is not None) and any(each.times for each in calls.origins):
            self._notes.append("the times given take the place of those in the files")
        calls, times, replicates = by_sample(calls, schedule)
        return calls, Timing(times, replicates, schedule.names)
