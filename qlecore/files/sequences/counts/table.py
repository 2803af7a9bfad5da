"""Plain tables of allele counts or frequencies: a row for each time, each site, or each of both."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qlecore.data.sequences import numbered_site
from qlecore.data.series import MAX_SAMPLES
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Origin, Reading, idle_depth_message
from qlecore.files.sequences.counts.cells import RATIO, Cells, is_fraction
from qlecore.files.sequences.counts.labels import labelled_origin
from qlecore.files.sequences.counts.tally import COUNTED, OTHER, Tally, check_counts
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, Table, is_number, keyword, to_float, to_name
from qlecore.files.tables.headings import (
    ROLES,
    TIME_ROLES,
    Headings,
    TimeColumns,
    is_unknown,
    names_a_column,
    refuse_near_twins,
    replicate_name,
    role_of,
)
from qlecore.option_names import option

_MOST_COLUMNS = 1_000_000
_SITE_ROLES = ("site", "chromosome", "position")
_SAMPLE_ROLES = ("sample", *TIME_ROLES, "replicate")
_VALUE_ROLES = ("count", "other", "depth", "frequency")
_ALLELE_WORDS = {
    "ref": "ref",
    "refallele": "ref",
    "alt": "alt",
    "altallele": "alt",
    "allele": "alt",
}
_INDEX_HEADING = re.compile(r"unnamed[0-9]+|index|")  # pandas and R
_SUFFIXED = re.compile(r"(.+?)[_. ]((?:alt_?|ref_?)?[A-Za-z]+)")
_SNIFFED_COLUMNS = 200

Reads = Callable[[Row], tuple[float, float]]


class _Site(NamedTuple):
    name: str
    chromosome: str = ""
    position: float | None = None
    plus: str = COUNTED
    minus: str = OTHER


def is_count_table(source: Source, reading: Reading) -> bool:
    if (headings := _find_headings(source, reading)) is None:
        return False
    body = _body(headings)
    if _is_long(headings, body):
        return True
    columns = _free_columns(headings, body)[:_SNIFFED_COLUMNS]
    columns = [k for k in columns if not all(is_unknown(row.cell(k)) for row in body)]
    cells = [[row.cell(column) for row in body] for column in columns]
    has_depths = headings.columns("depth") or len(_value_columns(headings, columns)) < len(columns)
    least = 1 if has_depths else np.inf
    telling = sum(
        any(is_fraction(cell) or (is_number(cell) and to_float(cell) > least) for cell in column)
        for column in cells
    )
    if reading.depth and not headings.columns("frequency"):
        return telling > 0
    # A table of genomes may have a column or two of measurements.
    return 2 * telling > len(columns) or telling > 2


def read_table(source: Source, tally: Tally, reading: Reading) -> None:
    headings = _find_headings(source, reading)
    if headings is None:
        raise source.error(
            "found no allele counts; expected sync, WFABC's input, a VCF, or a table with a "
            f"header such as `site,time,count,depth`, whose columns {option('columns')} can name"
        )
    headings.table.skip_titles(headings.header.line)
    body, cells = _body(headings), Cells(headings.table, reading.depth)
    if not body:
        raise source.error("the table has a header but no rows")
    if _is_long(headings, body):
        _read_long(headings, cells, tally, reading)
    elif headings.columns(*_SITE_ROLES) or not headings.columns(*TIME_ROLES, "sample"):
        _read_sites_in_rows(headings, body, cells, tally)
    else:
        _read_times_in_rows(headings, body, cells, tally, reading)
    if reading.depth and not cells.has_used_depth:
        source.note(idle_depth_message())


def _find_headings(source: Source, reading: Reading) -> Headings | None:
    def is_header(cells: list[str]) -> bool:
        known = any(map(role_of, cells[:_SNIFFED_COLUMNS] + cells[-10:]))
        return len(cells) > 1 and (known or names_a_column(cells, reading.columns))

    def fills_its_columns(cells: list[str]) -> bool:
        """A title may have a word such as `time` too."""
        return is_header(cells) and len(cells) >= widest - 1

    table = Table(source, max_columns=_MOST_COLUMNS, is_header=is_header)
    widths = sorted(len(row.cells) for row in table.head if not row.comment)
    widest = widths[len(widths) // 2] if widths else 0
    header = table.find_header(fills_its_columns)
    if header is None:
        # A data frame with the sites as its index has no heading over them.
        header = table.find_header(lambda cells: len(cells) > 2 and not cells[0])
    if header is None:
        return None
    headings = Headings(table, header, set(ROLES) - {"file"}, reading.columns)
    # Under `alt` and `ref` stand either the alleles or their reads.
    sides = [_allele_column(headings, word) for word in ("alt", "ref")]
    cells = [row.cell(column) for row in _body(headings) for column in sides]
    are_reads = any(cell.isdecimal() and len(cell) > 1 for cell in cells)
    if are_reads and sides[0] is not None and sides[1] is not None:
        headings.found = {"count": [sides[0]], "other": [sides[1]]} | headings.found
    return headings


def _allele_column(headings: Headings, word: str) -> int | None:
    taken = headings.columns()
    words = [_ALLELE_WORDS.get(keyword(cell)) for cell in headings.header.cells]
    return next((k for k, own in enumerate(words) if own == word and k not in taken), None)


def _body(headings: Headings) -> list[Row]:
    line = headings.header.line
    return [row for row in headings.table.head if row.line > line and not row.comment]


def _rows(headings: Headings) -> Iterator[Row]:
    least, most = len(headings.header.cells), headings.header.width
    for row in headings.table.rows(headings.header.line + 1):
        if len(row.cells) > most or row.width < least:
            found = max(len(row.cells), min(row.width, least))
            raise headings.table.source.error(f"{found} cells under {least} headings", row.line)
        yield row


def _free_columns(headings: Headings, body: list[Row]) -> list[int]:
    """Return the columns with no role that hold numbers."""
    taken = headings.columns()

    def holds_numbers(column: int) -> bool:
        cells = [row.cell(column) for row in body if not is_unknown(row.cell(column))]
        return not cells or any(
            is_number(cell) or is_fraction(cell) or RATIO.fullmatch(cell) for cell in cells
        )

    return [
        column
        for column, heading in enumerate(headings.header.cells)
        if column not in taken
        and keyword(heading) not in _ALLELE_WORDS
        and not _INDEX_HEADING.fullmatch(keyword(heading))
        and holds_numbers(column)
    ]


def _is_long(headings: Headings, body: list[Row]) -> bool:
    """Whether one column has the counts of all sites. A table of genomes has counts too."""
    if not headings.columns("count", "frequency") or not headings.columns(*_SAMPLE_ROLES):
        return False
    free = _free_columns(headings, body)[:_SNIFFED_COLUMNS]
    if not free or headings.columns(*_SITE_ROLES):
        return True
    calls = sum({row.cell(column) for row in body} <= {"0", "1", "-1"} for column in free)
    return bool(headings.columns("depth", "other")) and 2 * calls <= len(free)


def _reads(headings: Headings, cells: Cells, columns: dict[str, int | None]) -> Reads:
    """Return what finds the reads of both alleles in a row, from the columns of `_VALUE_ROLES`."""
    count, other, depth, frequency = map(columns.get, _VALUE_ROLES)

    def depth_in(row: Row) -> str | None:
        return None if depth is None else row.cell(depth)

    if count is not None and other is not None:
        return lambda row: cells.of_both(row.cell(count), row.cell(other), row.line)
    if count is not None and (depth is not None or frequency is None):
        return lambda row: cells.of_count(row.cell(count), depth_in(row), row.line)
    if frequency is None:
        raise headings.error("a column of depths has no counts or frequencies to go with it")
    return lambda row: cells.of_frequency(row.cell(frequency), depth_in(row), row.line)


def _value_columns(headings: Headings, free: list[int]) -> dict[str, dict[str, int | None]]:
    """Return by name the columns of each sample or site: one, or as gen5_count and gen5_depth."""
    groups: dict[str, dict[str, int | None]] = {}
    for column in free:
        name, role = to_name(headings.header.cells[column]), "value"
        if parts := _SUFFIXED.fullmatch(name):
            suffix = {"alt": "count", "ref": "other"}.get(parts[2].lower()) or role_of(parts[2])
            name, role = (parts[1], suffix) if suffix in _VALUE_ROLES else (name, role)
        if role in groups.setdefault(name, {}):
            raise headings.error(f"two columns are headed {quoted(headings.header.cells[column])}")
        groups[name][role] = column
    return groups


def _wide_reads(headings: Headings, body: list[Row], cells: Cells) -> dict[str, Reads]:
    free = _free_columns(headings, body)
    if not free:
        raise headings.error(
            f"no column has counts or frequencies; name one ({option('columns', 'count=...')})"
        )
    if unused := headings.columns("count", "other", "frequency"):
        listed = ", ".join(quoted(headings.header.cells[column]) for column in unused)
        headings.table.source.note(f"ignored the column {listed}")
    groups = _value_columns(headings, free)
    values = [
        row.cell(each["value"]) for each in groups.values() if "value" in each for row in body
    ]
    are_whole, reads = not any(map(is_fraction, values)), {}
    for name, columns in groups.items():
        columns.setdefault("depth", headings.one("depth"))
        if "value" in columns:
            # Whole numbers with no depths beside them could as well be percentages.
            are_counts = columns["depth"] is not None and are_whole
            columns["count" if are_counts else "frequency"] = columns.pop("value")
        reads[name] = _reads(headings, cells, columns)
    return reads


class _Samples:
    """Numbers the samples that rows belong to, by their name, time and replicate."""

    def __init__(self, headings: Headings, reading: Reading) -> None:
        self._table, self._label = headings.table, headings.one("sample")
        self._columns, self._replicates = headings.columns(*_SAMPLE_ROLES), headings.replicates()
        has_times = headings.columns(*TIME_ROLES)
        self._times = TimeColumns(headings, in_days=reading.in_days) if has_times else None
        self._by_cells: dict[tuple[str, ...], int] = {}
        self._origin = Origin(self._table.source.name)

    def __len__(self) -> int:
        return len(self._by_cells)

    def of(self, row: Row) -> int:
        key = tuple(map(row.cell, self._columns))
        if key not in self._by_cells:
            self._table.source.check_count(len(self) + 1, MAX_SAMPLES, "samples", row.line)
            self._by_cells[key] = len(self)
            self._origin.labels.append(row.cell(self._label) or str(len(self)))
            if self._times:
                time = self._times.read(row)
                self._origin.times.append(time.value)
                self._origin.unit = time.unit
            if self._replicates:
                self._origin.replicates.append(replicate_name(self._table, row, self._replicates))
        return self._by_cells[key]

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
        self._name, self._chromosome, self._position = map(headings.one, _SITE_ROLES)
        self._name = label if self._name is None else self._name
        self._plus, self._minus = (_allele_column(headings, word) for word in ("alt", "ref"))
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


def _read_sites_in_rows(headings: Headings, body: list[Row], cells: Cells, tally: Tally) -> None:
    source, reads = headings.table.source, _wide_reads(headings, body, cells)
    has_index = not headings.header.cells[0] and not headings.columns(*_SITE_ROLES)
    sites = _Sites(headings, 0 if has_index else headings.one("sample"))
    tally.begin_file(labelled_origin(source, list(reads), numbers_are_times=True))
    for number, row in enumerate(_rows(headings)):
        pairs = [read(row) for read in reads.values()]
        _add(tally, source, row.line, sites.of(row, number), list(zip(*pairs, strict=True)))


def _read_times_in_rows(
    headings: Headings, body: list[Row], cells: Cells, tally: Tally, reading: Reading
) -> None:
    source, reads = headings.table.source, _wide_reads(headings, body, cells)
    samples, values = _Samples(headings, reading), array("f")
    for number, row in enumerate(_rows(headings)):
        if samples.of(row) != number:
            raise source.error(_repeated_message("time"), row.line)
        for read in reads.values():
            values.extend(read(row))
        check_counts(source, len(values), row.line)
    tally.begin_file(samples.origin())
    by_site = np.frombuffer(values, np.float32).reshape(len(samples), -1, 2).transpose(1, 2, 0)
    for name, own in zip(reads, by_site, strict=True):
        _add(tally, source, None, _Site(name), own.tolist())


def _read_long(headings: Headings, cells: Cells, tally: Tally, reading: Reading) -> None:
    source, samples, sites = headings.table.source, _Samples(headings, reading), _Sites(headings)
    read = _reads(headings, cells, {role: headings.one(role) for role in _VALUE_ROLES})
    places: dict[tuple[str, ...], int] = {}
    found: list[_Site] = []
    where, values = array("i"), array("f")
    for row in _rows(headings):
        key = tuple(map(row.cell, sites.columns))
        if key not in places:
            places[key] = len(found)
            found.append(sites.of(row, len(found)))
            source.check_count(len(found), source.limits.sites // 2, "sites", row.line)
            check_counts(source, 2 * len(values), row.line)
        where.extend((places[key], samples.of(row), row.line))
        values.extend(read(row))
    check_counts(source, 2 * len(found) * len(samples))
    if headings.columns("site") and len(where) < 3 * len(found) * len(samples):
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
