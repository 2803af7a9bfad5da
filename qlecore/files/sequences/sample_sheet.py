"""When each sample was taken: from a list beside the files, or from a table."""

import datetime
import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from qlecore import checks
from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import Calls
from qlecore.files.sequences.sampling import Schedule
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, Table, keyword, to_name

When = float | str | datetime.date

_COLUMN_WORDS = {
    "sample": ("sample", "sampleid", "samplename", "id", "name", "strain", "sequence", "genome"),
    "file": ("file", "filename", "path"),
    "time": ("time", "generation", "generations", "timepoint", "t"),
    "day": ("day", "days"),
    "date": ("date", "collectiondate", "samplingdate"),
    "replicate": ("replicate", "rep", "population", "line"),
}
_DATE = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(?:[T ]([0-9:]{5,8}))?")
_MOST_COLUMNS = 200
_NEEDS_GENERATION = "dates and days need the length of a generation (--generation-days)"


class Entry(NamedTuple):
    line: int
    time: float
    replicate: str


class SampleSheet:
    """A table with a column `sample` or `file`, one `time`, `day` or `date`, and maybe `replicate`.

    entries: by the name of the sample or, if `by_file`, of the file.
    """

    def __init__(self, source: Source, generation_days: float | None) -> None:
        self._source = source
        table = Table(
            source, max_columns=_MOST_COLUMNS, is_header=lambda cells: bool(_columns(cells))
        )
        header = next((row for row in table.head if _columns(row.cells)), None)
        if header is None:
            raise source.error(
                "expected a header with `sample` or `file`, and `time` or `date`",
                table.head[0].line if table.head[0:] else None,
            )
        table.skip_titles(header.line)
        columns = _columns(header.cells)
        self.by_file = "file" in columns
        self._kind = next(role for role in ("time", "day", "date") if role in columns)
        self._generation_days = generation_days
        self._has_dates: bool | None = None
        self.entries: dict[str, Entry] = {}
        self._keys_of_files: dict[str, str] = {}
        for row in table.rows(header.line + 1):
            if len(row.cells) > header.width:
                raise source.error(
                    f"{len(row.cells)} cells under {header.width} headings", row.line
                )
            self._add(table, row, columns)
        if not self.entries:
            raise source.error("the sample sheet has a header but no rows")

    def _add(self, table: Table, row: Row, columns: dict[str, int]) -> None:
        source = self._source
        name = to_name(row.cell(columns["file" if self.by_file else "sample"]))
        replicate = to_name(row.cell(columns["replicate"])) if "replicate" in columns else "1"
        if not (name and replicate):
            raise source.error(f"the {'replicate' if name else 'name'} is missing", row.line)
        entry = Entry(
            row.line, self._time(table, row.cell(columns[self._kind]), row.line), replicate
        )
        earlier = self.entries.setdefault(name, entry)
        if earlier[1:] != entry[1:]:
            raise source.error(
                f"{quoted(name)} has another time or replicate on line {earlier.line}", row.line
            )
        source.check_count(len(self.entries), source.limits.genomes, "samples", row.line)

    def _time(self, table: Table, cell: str, line: int) -> float:
        is_date = self._kind == "date" or bool(_DATE.fullmatch(cell))
        if self._has_dates not in (None, is_date):
            raise self._source.error("the times mix dates and numbers", line)
        self._has_dates = is_date
        if (is_date or self._kind == "day") and self._generation_days is None:
            raise self._source.error(_NEEDS_GENERATION, line)
        if not is_date:
            return table.time(cell, line) / (self._generation_days or 1)
        try:
            return _day_number(cell) / (self._generation_days or 1)
        except ValueError as error:
            raise self._source.error(str(error), line) from None

    def schedule(self, calls: Calls) -> Schedule:
        """Return each genome's time and replicate. One that the sheet leaves out is an error."""
        names: dict[str, int] = {}
        used: set[str] = set()
        times, replicates = [], []
        for origin, codes in zip(calls.origins, calls.snapshots, strict=True):
            if self.by_file:
                keys = [self._file_key(origin.name)]
            else:
                by_label = {
                    label: self._sample_key(label, origin.name)
                    for label in dict.fromkeys(origin.labels)
                }
                keys = [by_label[label] for label in origin.labels or [""]]
            used.update(keys)
            entries = [self.entries[key] for key in keys]
            places = [names.setdefault(entry.replicate, len(names)) for entry in entries]
            times.append(np.broadcast_to([entry.time for entry in entries], len(codes)))
            replicates.append(np.broadcast_to(places, len(codes)))
        if unused := [name for name in self.entries if name not in used]:
            self._source.note(
                f"{len(unused):,} rows match no data, such as {quoted(unused[0])}",
                self.entries[unused[0]].line,
            )
        every = np.concatenate(times)
        every = every - every.min() if self._has_dates else every
        return Schedule(every, np.concatenate(replicates), tuple(names))

    def _sample_key(self, label: str, file: str) -> str:
        label = to_name(label)
        for key in (label, label.partition(" ")[0], re.split("[ ;|]", label)[0]):
            if key in self.entries:
                return key
        if file not in self._keys_of_files:
            missing = f"{quoted(label)} of {file}" if label else file
            self._keys_of_files[file] = self._file_key(file, missing)
        return self._keys_of_files[file]

    def _file_key(self, file: str, missing: str | None = None) -> str:
        """Return the entry whose path ends as the file's does, or that is its name less endings."""
        parts = PureWindowsPath(file).parts  # which takes either slash
        matches = [
            key
            for key in self.entries
            if (own := PureWindowsPath(key).parts)[-len(parts) :] == parts[-len(own) :]
        ] or [key for key in self.entries if parts[-1].startswith(key + ".")]
        if not matches:
            raise self._source.error(f"no row gives the time of {missing or file}")
        longest = max(matches, key=len)
        if matches[1:] and len(PureWindowsPath(longest).parts) > len(parts):
            raise self._source.error(f"several rows could mean {file}", self.entries[longest].line)
        return longest


def listed_schedule(calls: Calls, times: Sequence[When], generation_days: float | None) -> Schedule:
    """Return the schedule of files that each hold one sample of one population."""
    if isinstance(times, str) or len(times) != len(calls.snapshots):
        raise ValueError(
            f"times must give one time for each of the {len(calls.snapshots)} files, got "
            f"{quoted(printable(str(times)))}"
        )
    if any(isinstance(time, str | datetime.date) for time in times):
        values = np.array([_day_number(str(time)) for time in times])
        values -= values.min()
        if generation_days is None:
            raise ValueError(_NEEDS_GENERATION)
    else:
        values = checks.array("times", times)  # type: ignore[arg-type]
    every = np.repeat(values / (generation_days or 1), [len(codes) for codes in calls.snapshots])
    return Schedule(every, np.zeros(len(every), np.int64), ("1",))


def _columns(cells: list[str]) -> dict[str, int]:
    """Return the column of each role, or nothing if the cells are not the sheet's header."""
    words = [keyword(cell) for cell in cells]
    columns = {
        role: next(words.index(word) for word in choices if word in words)
        for role, choices in _COLUMN_WORDS.items()
        if set(choices) & set(words)
    }
    is_header = columns.keys() & {"sample", "file"} and columns.keys() & {"time", "day", "date"}
    return columns if is_header else {}


def _day_number(text: str) -> float:
    if date := _DATE.fullmatch(text.strip()):
        try:
            day = datetime.date(*map(int, date.groups()[:3])).toordinal()
            clock = datetime.time.fromisoformat(date[4] or "00:00")
        except ValueError:
            raise ValueError(f"there is no date {quoted(text)}") from None
        return day + (clock.hour + clock.minute / 60 + clock.second / 3600) / 24
    raise ValueError(f"expected a date with the year first, as 2024-03-31, found {quoted(text)}")
