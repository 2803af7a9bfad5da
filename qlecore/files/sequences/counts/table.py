"""Plain tables of allele counts or frequencies: a row for each time, each site, or each of both."""

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qlecore.data.sequences import numbered_site
from qlecore.data.series import MAX_SAMPLES
from qlecore.files.sequences.calls import Origin, Reading, idle_depth_message
from qlecore.files.sequences.counts.cells import NO_DOSAGE, Cells, is_fraction
from qlecore.files.sequences.counts.labels import labelled_origin
from qlecore.files.sequences.counts.table_layout import (
    SAMPLE_ROLES,
    SITE_ROLES,
    VALUE_ROLES,
    all_rows,
    allele_column,
    dosage_columns,
    find_headings,
    first_rows,
    free_columns,
    has_sites_in_rows,
    is_long,
    note_unused,
    value_columns,
)
from qlecore.files.sequences.counts.tally import COUNTED, OTHER, Tally, check_counts
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, to_name
from qlecore.files.tables.headings import (
    TIME_ROLES,
    Headings,
    TimeColumns,
    refuse_near_twins,
    replicate_name,
)
from qlecore.option_names import option

Reads = Callable[[Row], tuple[float, float]]


class _Site(NamedTuple):
    name: str
    chromosome: str = ""
    position: float | None = None
    plus: str = COUNTED
    minus: str = OTHER


def read_table(source: Source, tally: Tally, reading: Reading) -> None:
    headings = find_headings(source, reading)
    if headings is None:
        raise source.error(
            "found no allele counts; expected sync, WFABC's input, a VCF, or a table with a "
            f"header such as `site,time,count,depth`, whose columns {option('columns')} can name"
        )
    headings.table.skip_titles(headings.header.line)
    body, cells = first_rows(headings), Cells(headings.table, reading.depth)
    if not body:
        raise source.error("the table has a header but no rows")
    if is_long(headings, body):
        _read_long(headings, cells, tally, reading)
    elif dosages := dosage_columns(headings, body, reading):
        _read_dosages(headings, dosages, cells, tally, reading)
    else:
        reads = _wide_reads(headings, body, cells, reading)
        if has_sites_in_rows(headings, list(reads), reading):
            _read_sites_in_rows(headings, reads, tally)
        else:
            _read_times_in_rows(headings, reads, tally, reading)
    if reading.depth and not cells.has_used_depth:
        source.note(idle_depth_message())


def _reads(headings: Headings, cells: Cells, columns: dict[str, int | None]) -> Reads:
    """Return what finds the reads of both alleles in a row, from the columns of `VALUE_ROLES`."""
    count, other, depth, frequency = map(columns.get, VALUE_ROLES)

    def depth_in(row: Row) -> str | None:
        return None if depth is None else row.cell(depth)

    if count is not None and other is not None:
        return lambda row: cells.of_both(row.cell(count), row.cell(other), row.line)
    if count is not None and (depth is not None or frequency is None):
        return lambda row: cells.of_count(row.cell(count), depth_in(row), row.line)
    if frequency is None:
        raise headings.error("a column of depths has no counts or frequencies to go with it")
    in_percent = headings.is_in_percent(frequency)
    return lambda row: cells.of_frequency(
        row.cell(frequency), depth_in(row), row.line, in_percent=in_percent
    )


def _wide_reads(
    headings: Headings, body: list[Row], cells: Cells, reading: Reading
) -> dict[str, Reads]:
    free = free_columns(headings, body)
    if not free:
        raise headings.error(
            f"no column has counts or frequencies; name one ({option('columns', 'count=...')})"
        )
    groups = value_columns(headings, free, reading)
    used = [column for each in groups.values() for column in each.values()]
    note_unused(headings, [*used, *headings.columns("depth", "change")])
    values = [
        row.cell(each["value"]) for each in groups.values() if "value" in each for row in body
    ]
    are_whole, reads = not any(map(is_fraction, values)), {}
    for name, columns in groups.items():
        columns.setdefault("depth", headings.one("depth"))
        if "value" in columns:
            # Whole numbers with no depths beside them could as well be percentages.
            are_counts = columns["depth"] is not None and are_whole
            are_counts &= not headings.is_in_percent(columns["value"])
            columns["count" if are_counts else "frequency"] = columns.pop("value")
        reads[name] = _reads(headings, cells, columns)
    return reads


class _Samples:
    """Numbers the samples that rows belong to, by their name, time and replicate."""

    def __init__(self, headings: Headings, reading: Reading) -> None:
        self._table, self._label = headings.table, headings.one("sample")
        self._columns, self._replicates = headings.columns(*SAMPLE_ROLES), headings.replicates()
        has_times = headings.columns(*TIME_ROLES)
        self._times = (
            TimeColumns(headings, in_days=reading.in_days, ages=reading.ages) if has_times else None
        )
        self._by_cells: dict[tuple[str, ...], int] = {}
        self._origin = Origin(self._table.source.name)

    def __len__(self) -> int:
        return len(self._origin.labels)

    def of(self, row: Row) -> int:
        key = tuple(map(row.cell, self._columns))
        if key not in self._by_cells:
            self._table.source.check_count(len(self) + 1, MAX_SAMPLES, "samples", row.line)
            self._by_cells[key] = len(self)
            self.add(row)
        return self._by_cells[key]

    def add(self, row: Row) -> None:
        """Take the row for a sample of its own."""
        self._origin.labels.append(row.cell(self._label) or str(len(self) + 1))
        if self._times:
            time = self._times.read(row)
            self._origin.times.append(time.value)
            self._origin.unit = time.unit
        if self._replicates:
            self._origin.replicates.append(replicate_name(self._table, row, self._replicates))

    def origin(self) -> Origin:
        if self._times:
            self._times.reader.finish()
            return self._origin
        origin = labelled_origin(self._table.source, self._origin.labels, numbers_are_times=False)
        origin.replicates = self._origin.replicates or origin.replicates
        return origin


class _Sites:
    """Tells the site of a row."""

    def __init__(self, headings: Headings, label: int | None = None) -> None:
        self._table = headings.table
        self._name, self._chromosome, self._position = map(headings.one, SITE_ROLES)
        self._name = label if self._name is None else self._name
        self._plus, self._minus = (allele_column(headings, word) for word in ("alt", "ref"))
        self._plus = headings.one("change") if self._plus is None else self._plus
        places = (self._name, self._chromosome, self._position, self._plus)
        self.columns = [column for column in places if column is not None]

    def of(self, row: Row, number: int) -> _Site:
        chromosome, name = to_name(row.cell(self._chromosome)), to_name(row.cell(self._name))
        position = None
        if self._position is not None:
            position = self._table.time(row.cell(self._position), row.line, "position")
        place = "" if position is None else f"{position:.15g}"
        name = name or ":".join(filter(None, (chromosome, place)))
        plus, minus = to_name(row.cell(self._plus)), to_name(row.cell(self._minus))
        if self.columns and not (name := name or plus):
            raise self._table.source.error("the site is missing", row.line)
        minus = minus if plus and minus not in ("", plus) else OTHER
        return _Site(name or numbered_site(number), chromosome, position, plus or COUNTED, minus)


def _add(
    tally: Tally, source: Source, line: int | None, site: _Site, reads: Sequence[Sequence[float]]
) -> None:
    """reads: of the counted allele and of the other, each for all samples."""
    name = site.name
    if tally.has(name) and site.plus != COUNTED:
        name = f"{name}:{site.plus}"  # a further allele at one position
    tally.add(
        source,
        line,
        name,
        zip((site.plus, site.minus), reads, strict=True),
        chromosome=site.chromosome,
        position=site.position,
        reference=site.minus,
    )


def _read_sites_in_rows(headings: Headings, reads: dict[str, Reads], tally: Tally) -> None:
    source = headings.table.source
    has_index = not headings.header.cells[0] and not headings.columns(*SITE_ROLES)
    sites = _Sites(headings, 0 if has_index else headings.one("sample"))
    tally.begin_file(labelled_origin(source, list(reads), numbers_are_times=True))
    for number, row in enumerate(all_rows(headings)):
        pairs = [read(row) for read in reads.values()]
        _add(tally, source, row.line, sites.of(row, number), list(zip(*pairs, strict=True)))


def _read_times_in_rows(
    headings: Headings, reads: dict[str, Reads], tally: Tally, reading: Reading
) -> None:
    source = headings.table.source
    samples, values = _Samples(headings, reading), array("f")
    for number, row in enumerate(all_rows(headings)):
        if samples.of(row) != number:
            raise source.error(_repeated_message("time"), row.line)
        for read in reads.values():
            values.extend(read(row))
        check_counts(source, len(values), row.line)
    tally.begin_file(samples.origin())
    by_site = np.frombuffer(values, np.float32).reshape(len(samples), -1, 2).transpose(1, 2, 0)
    for name, own in zip(reads, by_site, strict=True):
        _add(tally, source, None, _Site(name), own.tolist())


def _read_dosages(
    headings: Headings, columns: list[int], cells: Cells, tally: Tally, reading: Reading
) -> None:
    """Read individuals, each with 0, 1 or 2 copies of the allele at each site."""
    source, names = headings.table.source, [to_name(headings.header.cells[k]) for k in columns]
    note_unused(headings, [*columns, *headings.columns("change")])
    in_rows = has_sites_in_rows(headings, names, reading)
    samples, sites = _Samples(headings, reading), _Sites(headings, headings.one("sample"))
    found, values = [], bytearray()
    for number, row in enumerate(all_rows(headings)):
        if in_rows:
            found.append(sites.of(row, number))
        else:
            samples.add(row)
        values += bytes(cells.dosage(row.cell(column), row.line) for column in columns)
        check_counts(source, 2 * len(values), row.line)
    copies = np.frombuffer(values, np.int8).reshape(-1, len(columns))
    copies, found = (copies, found) if in_rows else (copies.T, list(map(_Site, names)))
    tally.are_pools = False
    tally.begin_file(Origin(source.name, names) if in_rows else samples.origin())
    ploidy = 2 if (copies == 2).any() else 1
    source.note(f"read as individuals, each with {('one genome', 'two genomes')[ploidy - 1]}")
    is_called = copies != NO_DOSAGE
    for site, own, called in zip(found, copies, is_called, strict=True):
        _add(
            tally, source, None, site, ((own * called).tolist(), ((ploidy - own) * called).tolist())
        )
    if ploidy == 2:
        pairs = np.stack(
            [1 + (copies > 0), 1 + (copies > 1)], axis=2, dtype=np.uint8, casting="unsafe"
        )
        tally.weigh_samples(source, pairs * is_called[..., None])


def _read_long(headings: Headings, cells: Cells, tally: Tally, reading: Reading) -> None:
    source, samples, sites = headings.table.source, _Samples(headings, reading), _Sites(headings)
    columns = {role: headings.one(role) for role in VALUE_ROLES}
    read = _reads(headings, cells, columns)
    note_unused(headings, [*columns.values(), *sites.columns])
    places: dict[tuple[str, ...], int] = {}
    found: dict[_Site, int] = {}
    where, values = array("i"), array("f")
    for row in all_rows(headings):
        key = tuple(map(row.cell, sites.columns))
        if key not in places:
            # Two spellings of an accent give one name, and so one site.
            places[key] = found.setdefault(sites.of(row, len(found)), len(found))
            source.check_count(len(found), source.limits.sites // 2, "sites", row.line)
            check_counts(source, 2 * len(values), row.line)
        where.extend((places[key], samples.of(row), row.line))
        values.extend(read(row))
    check_counts(source, 2 * len(found) * len(samples))
    if len(where) < 3 * len(found) * len(samples):
        refuse_near_twins(dict.fromkeys(each.chromosome for each in found), "chromosome")
        if headings.columns("site"):
            refuse_near_twins((each.name for each in found), "site")
    site, sample, lines = np.frombuffer(where, np.int32).reshape(-1, 3).T
    latest = np.zeros((len(found), len(samples)), np.int32)
    np.maximum.at(latest, (site, sample), lines)
    if (repeated := np.flatnonzero(latest[site, sample] != lines)).size:
        line = latest[site[repeated[0]], sample[repeated[0]]]
        raise source.error(_repeated_message("site, time"), line)
    if absent := latest.size - len(lines):
        source.note(
            f"{absent:,} of the {latest.size:,} pairs of site and sample have no row, and count "
            "as missing; if the allele was absent there, add rows with a count of 0"
        )
    reads = np.zeros((len(found), 2, len(samples)), np.float32)
    reads[site, :, sample] = np.frombuffer(values, np.float32).reshape(-1, 2)
    tally.begin_file(samples.origin())
    for each, own in zip(found, reads, strict=True):
        _add(tally, source, None, each, own.tolist())


def _repeated_message(what: str) -> str:
    return (
        f"an earlier row has the same {what} and replicate; if a column tells them apart, name it, "
        f"as in {option('columns', 'replicate=HEADING')} or site=HEADING"
    )
