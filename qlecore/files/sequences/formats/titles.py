"""What the title of a sequence says of it: a count or a frequency, a time and a replicate."""

import re

from qlecore.files.sequences.calls import Genome, Reading
from qlecore.files.source import Source
from qlecore.files.tables.dates import Time, TimeReader, idle_dates_message
from qlecore.files.tables.delimited import is_number, to_float, to_name
from qlecore.files.tables.headings import role_of
from qlecore.option_names import option

_COUNT_MARK = re.compile(
    r"(?:^|[\s;|,_])(?:size|reads|counts?|abundance|dupcount|copies) ?[=:] ?"
    r"([0-9][0-9.]*(?:,[0-9]+)*(?:e\+?[0-9]+)?)(?=$|[\s;|,_])(?! ?(?:bp|nt|aa|kb)\b)",
    re.IGNORECASE,
)
_FRACTION = r"([0-9]{0,3}\.?[0-9]{1,30}(?:e-?[0-9]{1,3})?)"
_FREQUENCY_MARK = re.compile(
    # After an underscore it must look like a fraction, since FR_83 is a country and a year.
    r"(?:^|[\s;|,_])(?:(?:fr|freq|frequency) ?(?:[=:]|_(?=[01]?\.[0-9]|[0-9]e-|[0-9.]+%))"
    rf"|(?-i:fr|freq|frequency)_(?=[01](?![0-9]))) ?{_FRACTION}(%?)(?=$|[\s;|,_])",
    re.IGNORECASE,
)
# Haplotype callers such as ShoRAH end each name with it.
_BARE_FREQUENCY = re.compile(r"[^\s;|]*_([01]\.[0-9]+(?:e-[0-9]+)?|[0-9]e-[0-9]+)(?=$|[\s;|])")
_TIME_MARK = re.compile(
    r"(?:^|[\s;|,_\[])(time|gen|generations?|hours?|days?|dpi|weeks?|months?|years?|date)"
    r" ?[=:] ?([^\s;|_\]]*[^\s;|_\],])",
    re.IGNORECASE,
)
# GISAID has the date of collection between bars, and after it that of submission.
_BARE_DATE = re.compile(r"[0-9]{4}-[0-9X]{2}(?:-[0-9X]{2})?(?=$|\s)")
_BARE_YEAR = re.compile(r"(?:19|20)[0-9]{2}(?=$|\s)")
_REPLICATE_MARK = re.compile(
    r"[\s;|,_\[](?:rep|replicate|patient|subject) ?[=:] ?([^\s;|,\]]+)", re.IGNORECASE
)


class Titles:
    """Reads the titles of one file."""

    def __init__(self, source: Source, reading: Reading, format: str) -> None:
        self._source, self._reading = source, reading
        self._times = TimeReader(source, ages=reading.ages)
        self._has_idle_dates = False
        # For titles with so many parts between bars, the first part in which any has a date.
        self._date_parts: dict[int, int] = {}
        if format == "FASTA" and reading.in_days:
            for line in source.text():
                if line.lstrip().startswith(">"):
                    self._bare_date(line.strip())
        self._has_bare_frequencies = format == "FASTA" and all(
            (found := _BARE_FREQUENCY.match(line.strip())) and to_float(found[1]) <= 1
            for line in source.text()
            if line.lstrip().startswith(">")
        )

    def describe(self, title: str, line: int | None, length: int) -> Genome:
        count, replicate = _COUNT_MARK.search(title), _REPLICATE_MARK.search(title)
        if self._reading.columns.get("replicate", "") is None:
            replicate = None
        # Assemblers write a sequence's length as its size.
        is_length = (
            count and "size" in count[0].lower() and count[1] == str(length) and length > 999
        )
        return Genome(
            line,
            label=title,
            count=count[1] if count and not is_length else None,
            time=self._time(title, line),
            replicate=to_name(replicate[1]) if replicate else None,
            frequency=self._frequency(title),
        )

    def finish(self) -> None:
        self._times.finish()
        if self._has_idle_dates:
            self._source.note(idle_dates_message())

    def _frequency(self, title: str) -> float | None:
        if marked := _FREQUENCY_MARK.search(title):
            return to_float(marked[1]) / (100 if marked[2] else 1)
        bare = self._has_bare_frequencies and _BARE_FREQUENCY.match(title)
        return to_float(bare[1]) if bare else None

    def _bare_date(self, title: str) -> str | None:
        parts = title.split("|")[1:]
        own = [k for k, part in enumerate(parts) if _BARE_DATE.match(part)]
        place = min([*own, self._date_parts.get(len(parts), len(parts))])
        if place == len(parts):
            return None
        self._date_parts[len(parts)] = place
        found = _BARE_DATE.match(parts[place]) or _BARE_YEAR.match(parts[place])
        return found[0] if found else None

    def _time(self, title: str, line: int | None) -> Time | None:
        marks = {role_of(word) or "": text for word, text in _TIME_MARK.findall(title)}
        if not marks and (bare := self._bare_date(title)):
            marks = {"date": bare}
        if {"year", "month"} <= marks.keys():
            marks["date"] = "-".join(marks.pop(part, "XX") for part in ("year", "month", "day"))
        dates, in_days = marks.keys() & {"date", "year"}, self._reading.in_days
        if not (in_days and self._reading.times == "own"):
            marks = {kind: text for kind, text in marks.items() if kind not in dates}
            self._has_idle_dates |= bool(dates) and not marks and self._reading.times == "own"
        if "generation" in marks and len(marks) > 1:
            marks = {
                kind: text for kind, text in marks.items() if (kind == "generation") != in_days
            }
        if "time" in marks and not in_days:
            marks = {"time": marks["time"]}
        if len(marks) > 1 and self._reading.times == "own":
            raise self._source.error(
                f"is the time the title's {' or its '.join(marks)}? Keep one, or give a sample "
                f"sheet ({option('sample_sheet')})",
                line,
            )
        for kind, text in marks.items():
            if is_number(text) or (text[0].isdecimal() and self._reading.times == "own"):
                return self._times.read(text, kind, line)
        return None
