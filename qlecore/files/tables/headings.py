"""What each column of a table of samples holds, by its heading or as the user names it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from qlecore import checks
from qlecore.data.text import quoted
from qlecore.errors import FileFormatError
from qlecore.files.tables.dates import DAYS_IN, Time, TimeReader
from qlecore.files.tables.delimited import Row, Table, keyword, to_name
from qlecore.option_names import option

# For a role, the heading of its column; None for no such column.
Columns = Mapping[str, str | None]

_ELAPSED = "(time|timein|elapsed|sampling)?{}s?((post|since|after|from)[a-z]*)?"
_PATTERNS = {
    "sample": r"(sample|sequence|seq|genome|virus|isolate|strain|pool|library)(id|name)?|id|name"
    r"|accession(id|number|version)?|(genbank|sra)accession|gisaidepiisl|epiisl|run|biosample",
    "file": r"file(name|path)?|path",
    "time": r"(sampling|sample)?time(point)?|t",
    "generation": _ELAPSED.format("gen(eration)?"),
    "date": r"(isolate|sample)?(collection|sampling)?date|date(of)?(collect|sampl)(ed|ion|ing)"
    r"|numdate|decimaldate|datedecimal",
    "hour": _ELAPSED.format("(hour|hr)") + "|timeh|hpi",
    "day": _ELAPSED.format("day") + "|(collection|study)day|timed|dpi|dpo",
    "week": _ELAPSED.format("week") + "|wpi",
    "month": _ELAPSED.format("month") + "|collectionmonth",
    "year": _ELAPSED.format("year") + "|(collection|decimal)year",
    "replicate": r"(rep(l|licate)?|pop(ulation)?|line|host|(host)?subject|patient|participant"
    r"|donor|animal|mouse|cage|vial|flask)(id|name|number|no)?",
    "site": r"(site|snp|locus|marker|variant|mutation)(id|name)?|rsid",
    "chromosome": r"chr(om(osome)?)?|contig|scaffold|segment",
    "position": r"pos(ition)?|bp",
    "count": r"(alt|allele|derived|mutant|variant)?(counts?|reads)|abundance|ac|altdp|altdepth",
    "other": r"(ref|reference|ancestral|wildtype|wt|other)(counts?|reads|dp|depth)",
    "depth": r"(read|total)?(depth|coverage)|cov|dp|totaldp|total(reads|counts?)?|samplesize|an",
    "frequency": r"(alt|allele|derived|haplotype)?freq(uency|uencies)?|af|vaf",
}
ROLES = tuple(_PATTERNS)
TIME_ROLES = ("time", "generation", "date", *DAYS_IN)
SHEET_ROLES = ("sample", "file", *TIME_ROLES, "replicate")
_CALENDAR = ("year", "month", "day")
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _PATTERNS.items()))
_LONGEST_HEADING = 60
_UNKNOWN = re.compile(r"|x+|na|nan|nat|null|none|unknown|missing|not[a-z]+")


def role_of(heading: str) -> str | None:
    found = len(heading) <= _LONGEST_HEADING and _ROLE.fullmatch(keyword(heading))
    return found.lastgroup if found else None


def checked_columns(columns: Columns | None) -> Columns:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(
        isinstance(heading, str | None) for heading in columns.values()
    ):
        raise ValueError("columns must give a heading for each role, as {'time': 'collected'}")
    for role in columns:
        checks.choice("each role in columns", role, ROLES)
    return columns


def columns_of_data(columns: Columns, *, has_sheet: bool) -> Columns:
    """Return those that are not meant for the sample sheet."""
    return {role: name for role, name in columns.items() if not (has_sheet and role in SHEET_ROLES)}


def names_a_column(cells: Sequence[str], columns: Columns) -> bool:
    """Whether a row has a heading that the user named."""
    return any(_named(cells, heading) for heading in columns.values() if heading)


def _named(cells: Sequence[str], heading: str) -> list[int]:
    """Return the column of a heading, or the columns of headings joined by +."""
    for form in (str.strip, keyword):
        written = [form(cell) for cell in cells]
        for parts in ([heading], heading.split("+")):
            if all(form(part) and form(part) in written for part in parts):
                return [written.index(form(part)) for part in parts]
    return []


class Headings:
    """found: the columns that could have each of the `roles`. The user's `columns` come first."""

    def __init__(
        self,
        table: Table,
        header: Row,
        roles: Collection[str],
        columns: Columns,
        is_fit: Callable[[int, str], bool] = lambda column, role: True,
    ) -> None:
        self.table, self.header = table, header
        self.named = {role: heading for role, heading in columns.items() if role in roles}
        self.found: dict[str, list[int]] = {}
        for role, heading in self.named.items():
            if heading:
                self.found[role] = _named(header.cells, heading)
                if not self.found[role]:
                    listed = ", ".join(map(quoted, header.cells[:12]))
                    raise self.error(f"no column is headed {quoted(heading)}; there are {listed}")
        taken, settled = self.columns(), set(self.named)
        if times := self.found.keys() & set(TIME_ROLES):
            settled |= set(TIME_ROLES) - set(_CALENDAR if times & {"year", "month"} else ())
        if "sample" in self.found:
            settled.add("file")
        for column, cell in enumerate(header.cells):
            role = role_of(cell) or ""
            is_open = role in roles and role not in settled and column not in taken
            if is_open and is_fit(column, role):
                self.found.setdefault(role, []).append(column)

    def columns(self, *roles: str) -> list[int]:
        """Return those of these roles, or of all."""
        return sorted({k for role in roles or self.found for k in self.found.get(role, ())})

    def one(self, role: str) -> int | None:
        if len(columns := self.found.get(role, [])) > 1:
            raise self.question(f"the {role}", columns, role)
        return columns[0] if columns else None

    def replicates(self) -> list[int]:
        """Return the columns that together name the replicate."""
        if "replicate" not in self.named:
            self.one("replicate")
        return self.found.get("replicate", [])

    def question(self, what: str, columns: Sequence[int], role: str) -> FileFormatError:
        headings = [self.header.cells[column] for column in columns]
        advice = option("columns", quoted(f"{role}={headings[0]}"))
        if role == "replicate":
            advice += f", or {quoted('replicate=' + '+'.join(headings))} for each combination"
        return self.error(
            f"is {what} in the column {' or '.join(map(quoted, headings[:6]))}? Name it, as in "
            + advice
        )

    def error(self, problem: str) -> FileFormatError:
        return self.table.source.error(problem, self.header.line)


def refuse_near_twins(names: Iterable[str], what: str) -> None:
    """Refuse two names that may be one name typed in two ways."""
    seen: dict[str | float, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".")
        is_whole = re.fullmatch(r"[0-9]{1,15}(\.0)?", plain)
        if (twin := seen.setdefault(float(plain) if is_whole else plain, name)) != name:
            raise FileFormatError(
                f"are {quoted(twin)} and {quoted(name)} one {what} or two? Spell them alike, or "
                "clearly apart"
            )


def replicate_name(table: Table, row: Row, columns: Sequence[int]) -> str:
    if name := " ".join(to_name(row.cell(column)) for column in columns).strip():
        return name
    raise table.source.error(no_replicate_message(), row.line)


class TimeColumns:
    """The column that gives a row's time, or the three of year, month and day.

    in_days: whether the user gave the length of a generation, and so means days or dates.
    """

    def __init__(self, headings: Headings, *, in_days: bool) -> None:
        self.reader = TimeReader(headings.table.source, headings.table.time)
        found = {role: headings.found[role] for role in TIME_ROLES if role in headings.found}
        if "generation" in found and len(found) > 1:
            found = {k: v for k, v in found.items() if (k == "generation") != in_days}
        # Days and dates are of no use without the length of a generation. `t` may only count.
        plain = [keyword(headings.header.cells[column]) for column in found.get("time", ())]
        if plain == ["time"] and not in_days:
            found = {"time": found["time"]}
        self._calendar: list[int | None] = []
        if "date" in found and found.keys() & {"year", "month"}:
            found = {role: each for role, each in found.items() if role not in _CALENDAR}
        elif {"year", "month"} <= found.keys():
            self._calendar = [headings.one(role) for role in _CALENDAR if role in found]
            found = {role: each for role, each in found.items() if role not in _CALENDAR[1:]}
        self._kind, (self._column, *others) = next(iter(found.items()))
        if others or len(found) > 1:
            columns = [column for each in found.values() for column in each]
            raise headings.question("the time", columns, self._kind)

    def text(self, row: Row) -> str:
        if not self._calendar or not row.cell(self._column):
            return row.cell(self._column)
        # pandas writes a column with gaps as 2.0 and so on.
        parts = (row.cell(column).removesuffix(".0") for column in self._calendar)
        return "-".join("XX" if is_unknown(part) else _month_or_day(part) for part in parts)

    def read(self, row: Row) -> Time:
        return self.reader.read(self.text(row), "date" if self._calendar else self._kind, row.line)


def _month_or_day(part: str) -> str:
    return part[:3] if part.isalpha() else part


def is_unknown(cell: str) -> bool:
    return bool(_UNKNOWN.fullmatch(keyword(cell)))


def no_replicate_message() -> str:
    return (
        "the replicate is missing; if all are one population, say so "
        f"({option('columns', 'replicate=none')})"
    )
