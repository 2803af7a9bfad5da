"""When each sample was taken and from which population, from a table beside the data."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from qlecore.data.text import quoted
from qlecore.errors import FileFormatError
from qlecore.files.sequences.calls import Origin
from qlecore.files.sequences.sampling import LEFT_OUT, Schedule
from qlecore.files.source import Source
from qlecore.files.tables.dates import VAGUE, Time, gives_no_time, needs_generation_message
from qlecore.files.tables.delimited import Row, Table, keyword, to_name
from qlecore.files.tables.headings import (
    SHEET_ROLES,
    TIME_ROLES,
    Columns,
    Headings,
    TimeColumns,
    is_unknown,
    names_a_column,
    no_replicate_message,
    refuse_near_twins,
    role_of,
    words_of,
)
from qlecore.option_names import option

_MOST_COLUMNS = 200
_MOST_GROUPS = 50
_OF_POPULATIONS = re.compile("rep|pop|line")
_OF_A_DATABASE = re.compile("accession|virus|gisaid|epiisl")


class Entry(NamedTuple):
    """names, groups: the row's cells in the columns that may hold its name and its replicate."""

    line: int
    names: tuple[str, ...]
    time: Time | None
    groups: tuple[str, ...]


class SampleSheet:
    """A table with the name of a sample or, if `by_file`, of a file, its time and its replicate."""

    def __init__(self, source: Source, *, in_days: bool, ages: bool, columns: Columns) -> None:
        self._source = source
        self._headings = headings = _find_headings(source, columns, ages)
        self.by_file = "file" in headings.found
        self._times = TimeColumns(headings, in_days=in_days, ages=ages)
        names = headings.columns("file" if self.by_file else "sample")
        self._groups = headings.found.get("replicate", [])
        self._others = _OtherColumns(headings)
        self.entries: list[Entry] = []
        for row in headings.table.rows(headings.header.line + 1):
            if len(row.cells) > (width := headings.header.width):
                raise source.error(f"{len(row.cells)} cells under {width} headings", row.line)
            # A database may withhold the date of a few genomes, but each file needs its own.
            is_untimed = is_unknown if self.by_file else gives_no_time
            time = None if is_untimed(self._times.text(row)) else self._times.read(row)
            if time and time.unit in ("day", "date") and not in_days:
                raise source.error(needs_generation_message(), row.line)
            own, groups = (
                tuple(to_name(row.cell(k)) for k in each) for each in (names, self._groups)
            )
            if not any(own):
                raise source.error("the name is missing", row.line)
            self.entries.append(Entry(row.line, own, time, groups))
            self._others.add(row, time)
            source.check_count(len(self.entries), source.limits.genomes, "samples", row.line)
        if not self.entries:
            raise source.error("the sample sheet has a header but no rows")
        self._times.reader.finish(tell_vague=False)

    @property
    def names_replicates(self) -> bool:
        return bool(self._groups or "replicate" in self._headings.named)

    def schedule(self, origins: Sequence[Origin], sizes: Sequence[int], *, whole: bool) -> Schedule:
        """Return each genome's time and replicate. One that the sheet leaves out is an error.

        whole: each row is a whole sample, too much to leave out for a vague date.
        """
        rows = self._match(origins)
        used = list(dict.fromkeys(entry for each in rows for entry in each))
        names = {entry.names for entry in used}
        if unused := [entry for entry in self.entries if entry.names not in names]:
            self._source.note(
                f"{len(unused):,} rows match no data, such as {quoted(max(unused[0].names))}",
                unused[0].line,
            )
        timed = self._timed(used, whole or self.by_file)
        groups, places = self._replicate_columns(timed), dict[str, int]()
        when = dict.fromkeys(used, (0.0, LEFT_OUT))
        for entry, time in timed.items():
            name = " ".join(entry.groups[k] for k in groups) if groups else "1"
            if not name.strip():
                raise self._source.error(no_replicate_message(), entry.line)
            when[entry] = time, places.setdefault(name, len(places))
        if len(places) == 1 and "replicate" not in self._headings.named:
            self._others.tell()
        every = np.concatenate(
            [
                np.broadcast_to([when[entry] for entry in each], (size, 2))
                for each, size in zip(rows, sizes, strict=True)
            ]
        )
        unit = self._times.reader.unit or ""
        return Schedule(every[:, 0], every[:, 1].astype(np.int64), tuple(places), unit)

    def _timed(self, used: list[Entry], whole: bool) -> dict[Entry, float]:
        """Return the times of the rows to keep.

        A few genomes at the middle of a month would be a sample of their own, and a poor one. So
        dates count only if they are as exact as most.
        """
        times = {entry: entry.time for entry in used if entry.time}
        if len(times) < len(used) and (whole or not times):
            line = next(entry.line for entry in used if not entry.time)
            raise self._source.error("the time is missing, or is no single number or date", line)
        levels = sorted(time.vagueness for time in times.values())
        level = levels[-1 if whole else len(levels) // 2]
        kept = {entry: time.value for entry, time in times.items() if time.vagueness <= level}
        if lost := [entry for entry in used if entry not in kept]:
            self._source.note(
                f"left out {len(lost):,} samples whose time is missing, a range, or less exact "
                f"than the others', such as {quoted(max(lost[0].names))}",
                lost[0].line,
            )
        if vague := [entry for entry in kept if times[entry].vagueness]:
            self._source.note(
                f"{len(vague):,} dates give only {VAGUE[level]}, and are taken as its middle",
                vague[0].line,
            )
        return kept

    def _replicate_columns(self, entries: dict[Entry, float]) -> list[int]:
        """Return the places in `groups` of the columns that name the replicate."""
        headings, every = self._headings, range(len(self._groups))
        if "replicate" in headings.named:
            return list(every)
        combinations = {entry.groups for entry in entries}
        counts = [len({groups[k] for groups in combinations} - {""}) for k in every]
        varying = [k for k in every if counts[k] > 1 and not self._are_hosts_seen_once(k, entries)]
        if not varying:
            return [0] if len(combinations) == 1 and counts[:1] == [1] else []
        # Columns that divide the samples alike are as good as one.
        parts = len({tuple(groups[k] for k in varying) for groups in combinations})
        if len(varying) > 1 and any(counts[k] != parts for k in varying):
            raise headings.question(
                "the replicate", [self._groups[k] for k in varying], "replicate"
            )
        heading = headings.header.cells[self._groups[varying[0]]]
        is_public = any(_OF_A_DATABASE.search(keyword(cell)) for cell in headings.header.cells)
        if is_public and keyword(heading) in ("host", "hostname"):
            named = f"replicate={heading}"
            raise headings.error(
                f"is each {quoted(heading)} a population of its own, or a species? Say "
                f"{option('columns', quoted(named))} or {option('columns', 'replicate=none')}"
            )
        return varying[:1]

    def _are_hosts_seen_once(self, place: int, entries: dict[Entry, float]) -> bool:
        """Such hosts are samples of one population, since none makes a series of its own."""
        heading = self._headings.header.cells[self._groups[place]]
        seen = {(entry.groups[place], time) for entry, time in entries.items()}
        if _OF_POPULATIONS.match(keyword(heading)) or len(seen) > len(dict(seen)):
            return False
        refuse_near_twins(dict(sorted(seen)), "replicate")
        self._source.note(f"no {quoted(heading)} is sampled twice, so they are not replicates")
        return True

    def _match(self, origins: Sequence[Origin]) -> list[list[Entry]]:
        """Return the row of each file's genomes, by the column of names that fits the data best."""
        failures = []
        for column in range(len(self.entries[0].names)):
            names, rows, found = _Names(self._source, self.entries, column), [], 0
            try:
                for origin in origins:
                    by_label = {}
                    for label in dict.fromkeys(labels := origin.labels or [""]):
                        by_label[label] = names.find(label, origin.name)
                        found += 1
                    rows.append([by_label[label] for label in labels])
            except ValueError as error:
                failures.append((found, error))
            else:
                return rows
        raise max(failures, key=lambda failure: failure[0])[1]


class _Names:
    """Finds rows by one column of names."""

    def __init__(self, source: Source, entries: list[Entry], column: int) -> None:
        self._source = source
        self._rows: dict[str, Entry] = {}
        self._clashes: dict[str, Entry] = {}
        for entry in entries:
            if name := entry.names[column]:
                earlier = self._rows.setdefault(name, entry)
                if (earlier.time, earlier.groups) != (entry.time, entry.groups):
                    self._clashes.setdefault(name, entry)
        self._of_files: dict[str, str] = {}

    def find(self, label: str, file: str) -> Entry:
        name = next((name for name in _names_in(label) if name in self._rows), None)
        if name is None:
            if file not in self._of_files:
                missing = f"{quoted(to_name(label))} of {file}" if label else file
                self._of_files[file] = self._file_name(file, missing)
            name = self._of_files[file]
        if name in self._clashes:
            raise self._source.error(
                f"{quoted(name)} has another time or replicate on line {self._rows[name].line}",
                self._clashes[name].line,
            )
        return self._rows[name]

    def _file_name(self, file: str, missing: str) -> str:
        """Return the name whose path ends as the file's does, or that is its name less endings."""
        parts = PureWindowsPath(file).parts  # which takes either slash
        matches = [
            name
            for name in self._rows
            if (own := PureWindowsPath(name).parts)[-len(parts) :] == parts[-len(own) :]
        ] or [name for name in self._rows if parts[-1].startswith(name + ".")]
        if not matches:
            raise self._source.error(f"no row gives the time of {missing}")
        longest = max(matches, key=len)
        if matches[1:] and len(PureWindowsPath(longest).parts) > len(parts):
            raise self._source.error(f"several rows could mean {file}", self._rows[longest].line)
        return longest


def _names_in(label: str) -> Iterator[str]:
    """Yield what a sheet may call a sequence. GISAID and NCBI put several names in a title."""
    label = to_name(label)
    word = re.split("[ ;|]", label)[0]
    fields = [field.strip() for field in label.split("|")]
    yield from (label, label.partition(" ")[0], fields[0], word, *fields[1:])
    yield re.sub(r"(?<=[0-9]{5})\.[0-9]+$", "", word)  # an accession without its version
    yield from (fields[0].replace("_", " "), fields[0].replace(" ", "").removeprefix("hCoV-19/"))


class _OtherColumns:
    """Watches the columns with no role for one that could name replicates."""

    def __init__(self, headings: Headings) -> None:
        self._headings = headings
        taken = headings.columns()
        self._times: dict[int, dict[str, set[Time | None]]] = {
            column: {} for column, cell in enumerate(headings.header.cells) if column not in taken
        }

    def add(self, row: Row, time: Time | None) -> None:
        for column, groups in list(self._times.items()):
            times = groups.setdefault(row.cell(column), set())
            if len(times) < 2:
                times.add(time)
            if len(groups) > _MOST_GROUPS:
                del self._times[column]

    def tell(self) -> None:
        cells = self._headings.header.cells
        headings = [
            cells[column]
            for column, groups in self._times.items()
            if role_of(cells[column]) is None
            and sum(len(times) > 1 for name, times in groups.items() if name) > 1
        ]
        if headings:
            named = f"replicate={headings[0]}"
            self._headings.table.source.note(
                f"all samples count as one population, whatever their "
                f"{' or '.join(map(quoted, headings[:4]))}; if a column tells replicates apart, "
                f"name it, as in {option('columns', quoted(named))}"
            )


def has_sheet_headings(source: Source, columns: Columns) -> bool:
    """Whether a table has a column of samples or files, and one of times."""
    try:
        _find_headings(source, columns)
    except FileFormatError:
        return False
    return True


def _find_headings(source: Source, columns: Columns, ages: bool = False) -> Headings:
    def is_header(cells: list[str]) -> bool:
        roles = set(map(role_of, cells))
        is_plain = bool(roles & {"sample", "file"} and roles & set(TIME_ROLES))
        return is_plain or (len(cells) > 1 and names_a_column(cells, columns))

    table = Table(source, max_columns=_MOST_COLUMNS, is_header=is_header)
    header = table.find_header(is_header) or table.head[0]
    headings = Headings(table, header, SHEET_ROLES, columns)
    headings.take_ages(are_meant=ages)
    if not headings.columns("sample", "file") and "sample" not in columns:
        # Any column of identifiers will do, since the one that matches the data is chosen later.
        ids = [k for k, cell in enumerate(header.cells) if words_of(cell)[-1:] == ["id"]]
        if ids := [k for k in ids if k not in headings.columns()]:
            headings.found["sample"] = ids
    for role, roles in (("sample", ("sample", "file")), ("time", TIME_ROLES)):
        if not headings.columns(*roles):
            raise headings.error(
                "expected a header with `sample` or `file`, and `time` or `date`. Which column "
                f"has the {role}? Name it, as in {option('columns', role + '=HEADING')}"
            )
    table.skip_titles(header.line)
    return headings
