"""Times as people write them: generations, days, dates whole or in part, and decimal years."""

import calendar
import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

from qlecore.data.text import quoted
from qlecore.errors import FileFormatError
from qlecore.files.source import Source
from qlecore.files.tables.delimited import is_number, to_float
from qlecore.option_names import option

DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
VAGUE = {1: "a month", 2: "a year"}

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_YEAR, _UNKNOWN = r"(?P<year>[0-9]{4})", r"[Xx?]{2}|00"
_MONTH_NAME, _DAY = r"(?P<month>[A-Za-z]{3,9})\.?", r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_FORMS = tuple(
    map(
        re.compile,
        (
            rf"{_YEAR}[-/.](?P<month>[0-9]{{1,2}}|{_UNKNOWN}|[A-Za-z]{{3}})[-/.]"
            rf"(?P<day>[0-9]{{1,2}}|{_UNKNOWN})(?:[T ](?P<clock>[0-9][0-9:.+Z-]{{3,21}}))?",
            rf"{_YEAR}[-/](?P<month>[0-9]{{1,2}}|{_UNKNOWN})",
            r"(?P<year>(?:18|19|20)[0-9]{2})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])(?:\.0)?",
            rf"(?:{_DAY}[- /])?{_MONTH_NAME}[- /]{_YEAR}",
            rf"{_MONTH_NAME} {_DAY},? {_YEAR}",
        ),
    )
)
_YEAR_LAST = re.compile(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2,4}\b.*")
_YEAR_AND_MONTH = re.compile(r"[0-9]{4}[.,](0[1-9]|1[0-2])")
_DAY_OR_MONTH = r"[0-9]{4}-[0-9X]{2}(?:-[0-9X]{2})?"
_RANGE = re.compile(
    rf"\[?(?:{_DAY_OR_MONTH} ?(?:/|:|--?|–|to) ?{_DAY_OR_MONTH}"
    r"|[0-9]{4}(?:\.[0-9]+)? ?(?:/|:|-|–|to) ?[0-9]{4}(?:\.[0-9]+)?)\]?"
)
_FIRST_YEAR, _LAST_YEAR = 1000, 2999
_MOST_REMEMBERED = 50_000


class Time(NamedTuple):
    """unit: "generation", "day", "date" (in days), or "" if nothing says.

    vagueness: a key of `VAGUE` for the middle of a month or a year.
    """

    value: float
    unit: str
    vagueness: int = 0


def read_time(text: str, kind: str, number: Callable[[str], float]) -> Time:
    """Return a time of this kind: "time", "generation", "date", or a key of `DAYS_IN`."""
    if kind != "generation" and (date := as_date(text)):
        return date
    if _YEAR_LAST.fullmatch(text) or (kind == "date" and not is_number(text)):
        raise _no_date(text)
    value = number(text)
    if kind in ("date", "year") and _FIRST_YEAR <= value <= _LAST_YEAR:
        year = int(value)
        start, days = datetime.date(year, 1, 1).toordinal(), 365 + calendar.isleap(year)
        if text.isdecimal():
            return Time(start + days // 2, "date", 2)
        return Time(start + (value - year) * days, "date")
    if kind == "date":
        raise _no_date(text)
    if kind in DAYS_IN:
        return Time(value * DAYS_IN[kind], "day")
    return Time(value, "generation" if kind == "generation" else "")


def read_age(text: str, kind: str, number: Callable[[str], float]) -> Time:
    """Return a time before the present, in which 2000 years are no date."""
    if kind == "date" or (not is_number(text) and as_date(text)):
        raise ValueError(f"ages ({option('ages')}) are numbers, not dates such as {quoted(text)}")
    if kind in DAYS_IN:
        return Time(number(text) * DAYS_IN[kind], "day")
    return Time(number(text), "generation" if kind == "generation" else "")


def gives_no_time(text: str) -> bool:
    """Whether a cell has only words, such as "restricted access", or a range of two times."""
    return not re.search("[0-9]", text) or bool(_RANGE.fullmatch(text))


def as_date(text: str) -> Time | None:
    """Return the date, if the text has the form of one."""
    parts = next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text))), None)
    if parts is None:
        return None
    try:
        year, month, day = int(parts["year"]), _known(parts["month"]), _known(parts.get("day"))
        start = datetime.date(year, month or 1, day or 1).toordinal()
        clock = datetime.time.fromisoformat(re.sub(r"^(?=\d:)", "0", parts.get("clock") or "00:00"))
    except ValueError:
        raise ValueError(f"there is no date {quoted(text)}") from None
    if not month:
        return Time(datetime.date(year, 7, 2).toordinal(), "date", 2)
    if not day:
        return Time(start + 14, "date", 1)
    seconds = 3600 * clock.hour + 60 * clock.minute + clock.second
    ahead = (clock.utcoffset() or datetime.timedelta()).total_seconds()
    return Time(start + (seconds - ahead) / 86_400, "date")


def _known(part: str | None) -> int:
    """Return the number of a day or a month, or 0 if it is unknown."""
    if part is None or re.fullmatch(_UNKNOWN, part):
        return 0
    if part.isdecimal():
        return int(part)
    return [name.startswith(part.lower()) for name in _MONTHS].index(True) + 1


def _no_date(text: str) -> ValueError:
    return ValueError(f"expected a date with the year first, as 2024-03-31, found {quoted(text)}")


def checked_number(text: str) -> float:
    if not (is_number(text) and abs(to_float(text)) < 1e300):
        raise ValueError(f"expected a number, found {quoted(text)}")
    return to_float(text)


class TimeReader:
    """Reads the times of one file, which must all be in one unit."""

    def __init__(
        self,
        source: Source,
        number: Callable[[str, int], float] | None = None,
        *,
        ages: bool = False,
    ) -> None:
        self._read = read_age if ages else read_time
        self.unit: str | None = None
        self._source, self._number = source, number
        self._known: dict[tuple[str, str], Time] = {}

    def read(self, text: str, kind: str, line: int | None) -> Time:
        if time := self._known.get((text, kind)):
            return time

        def number(cell: str) -> float:
            return self._number(cell, line or 0) if self._number else checked_number(cell)

        try:
            time = self._read(text, kind, number)
        except FileFormatError:
            raise
        except ValueError as error:
            raise self._source.error(str(error), line) from None
        if self.unit not in (None, time.unit):
            mixed = "dates and numbers" if "date" in (self.unit, time.unit) else "units"
            raise self._source.error(f"the times mix {mixed}, as at {quoted(text)}", line)
        self.unit = time.unit
        if len(self._known) < _MOST_REMEMBERED:
            self._known[text, kind] = time
        return time

    def finish(self, *, tell_vague: bool = True) -> None:
        """Judge what only all the times together show."""
        texts = [text for text, _ in self._known]
        if self.unit == "date" and all(map(_YEAR_AND_MONTH.fullmatch, texts)):
            raise self._source.error(
                f"is {quoted(texts[0])} a decimal year, or a year and a month? Add a third "
                "decimal, or write it as 2024-03"
            )
        vague = [(text, time) for (text, _), time in self._known.items() if time.vagueness]
        if vague and tell_vague:
            self._source.note(
                f"a date that gives only {VAGUE[vague[0][1].vagueness]}, such as "
                f"{quoted(vague[0][0])}, is taken as its middle"
            )


def needs_generation_message() -> str:
    return f"dates and days need the length of a generation ({option('generation_days')})"


def idle_dates_message() -> str:
    return (
        "the dates are not used; for a time series, give the length of a generation "
        f"({option('generation_days')})"
    )
