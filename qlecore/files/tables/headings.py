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
PAIRS_OF_COLUMNS = "'count=d*,depth=n*'"  # as an example in messages

_ELAPSED = "(time|timein|elapsed|sampling)?{}s?((post|since|after|from)[a-z]*)?"
_PATTERNS = {
    "sample": r"(sample|sequence|seq|genome|virus|isolate|strain|pool|library|individual)(id|name)?"
    r"|i?id|name"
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
    "count": r"(alt|allele|derived|mutant|variant)?(counts?|cnt|reads)|abundance|ac|altdp|altdepth",
    "other": r"(ref|reference|ancestral|wildtype|wt|other)(counts?|cnt|reads|dp|depth)",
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


_PERCENT = re.compile(
    r"[ _.(\[]*(?:in[ _])?(?:%|(?<![a-z])(?:per ?cent(?:age)?|pct)(?![a-z]))[)\]]?", re.IGNORECASE
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_BEFORE_PRESENT = {"ago", "bp", "ybp", "calbp", "present"}
_OF_A_SPREAD = {
    "sd",
    "se",
    "std",
    "stdev",
    "deviation",
    "error",
    "min",
    "max",
    "range",
    "lower",
    "upper",
}
_OF_AN_AGE = ("age", "ages", "date", "time", "cal", "mean", "generation", "generations")
_AGE_UNITS = {
    "year": {"year", "years", "yr", "yrs", "bp", "ybp", "calbp"},
    "generation": {"gen", "gens", "generation", "generations"},
    **{unit: {unit, unit + "s"} for unit in ("hour", "day", "week", "month")},
}


def role_of(heading: str) -> str | None:
    if len(heading) > _LONGEST_HEADING:
        return None
    word = keyword(without_percent(heading))
    if is_in_percent(heading) and word in ("", "alt", "allele", "variant"):
        return "frequency"
    found = _ROLE.fullmatch(word)
    return found.lastgroup if found else None


def is_in_percent(heading: str) -> bool:
    return without_percent(heading) != heading


def without_percent(heading: str) -> str:
    return _PERCENT.sub("", heading) if len(heading) <= _LONGEST_HEADING else heading


def words_of(heading: str) -> list[str]:
    """Return the words of a heading in lower case: "MeanYBP" gives "mean" and "ybp"."""
    return [word.lower() for word in _WORD.findall(heading[:500])]


def role_of_ages(heading: str) -> str | None:
    """Return the role of a column whose heading speaks of ages: its unit, or else "time"."""
    words = set(words_of(heading.partition("[")[0]))
    # "bp" also stands for base pairs.
    is_length = "bp" in words and not words & {*_AGE_UNITS["year"] - {"bp"}, *_OF_AN_AGE}
    if is_length or words & _OF_A_SPREAD or not words & {"age", "ages", *_BEFORE_PRESENT}:
        return None
    return next((role for role in reversed(_AGE_UNITS) if words & _AGE_UNITS[role]), "time")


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

    def take_ages(self, *, are_meant: bool) -> None:
        """Take the columns of ages for the time, if the user means ages or there is no other."""
        if self.named.keys() & set(TIME_ROLES) or (self.columns(*TIME_ROLES) and not are_meant):
            return
        others = set(self.columns()) - set(self.columns(*TIME_ROLES))
        roles = {k: role_of_ages(cell) for k, cell in enumerate(self.header.cells)}
        if ages := {k: role for k, role in roles.items() if role and k not in others}:
            self.found = {role: each for role, each in self.found.items() if role not in TIME_ROLES}
            for column, role in ages.items():
                self.found.setdefault(role, []).append(column)

    def is_in_percent(self, column: int | None) -> bool:
        return is_in_percent(self.header.cell(column))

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
    ages: whether the user said that the times count back from the present.
    """

    def __init__(self, headings: Headings, *, in_days: bool, ages: bool) -> None:
        self.reader = TimeReader(headings.table.source, headings.table.time, ages=ages)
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
        if not ages:
            _ask_about_ages(headings, self._column)

    def text(self, row: Row) -> str:
        if not self._calendar or not row.cell(self._column):
            return row.cell(self._column)
        # pandas writes a column with gaps as 2.0 and so on.
        parts = (row.cell(column).removesuffix(".0") for column in self._calendar)
        return "-".join("XX" if is_unknown(part) else _month_or_day(part) for part in parts)

    def read(self, row: Row) -> Time:
        return self.reader.read(self.text(row), "date" if self._calendar else self._kind, row.line)


def _ask_about_ages(headings: Headings, column: int) -> None:
    heading = headings.header.cells[column]
    if not role_of_ages(heading):
        return
    question = f"does {quoted(heading)} count back from the present? Then say so ({option('ages')})"
    # The age of a culture counts forwards, so a plain "age" that the user named may well be right.
    if headings.named.keys() & set(TIME_ROLES) and not _BEFORE_PRESENT & set(words_of(heading)):
        headings.table.source.note(f"{question}; it is read as counting forwards")
    else:
        raise headings.error(f"{question}; if it counts forwards, head it `time`")


def _month_or_day(part: str) -> str:
    return part[:3] if part.isalpha() else part


def is_unknown(cell: str) -> bool:
    return bool(_UNKNOWN.fullmatch(keyword(cell)))


def no_replicate_message() -> str:
    return (
        "the replicate is missing; if all are one population, say so "
        f"({option('columns', 'replicate=none')})"
    )
