"""What the columns of a table of allele counts hold, and which way round the table is."""

import re
from collections import Counter
from collections.abc import Iterator

from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Reading
from qlecore.files.sequences.counts.cells import RATIO, is_fraction
from qlecore.files.sequences.counts.labels import gives_a_time
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, Table, is_number, keyword, to_float, to_name
from qlecore.files.tables.headings import (
    ROLES,
    TIME_ROLES,
    Headings,
    is_unknown,
    names_a_column,
    role_of,
    role_of_ages,
    without_percent,
)

_MOST_COLUMNS = 1_000_000
SITE_ROLES = ("site", "chromosome", "position")
SAMPLE_ROLES = ("sample", *TIME_ROLES, "replicate")
VALUE_ROLES = ("count", "other", "depth", "frequency")
_ALLELE_WORDS = {
    "ref": "ref",
    "refallele": "ref",
    "alt": "alt",
    "altallele": "alt",
    "allele": "alt",
}
_INDEX_HEADING = re.compile(r"unnamed[0-9]+|index|")  # pandas and R
_SEPARATOR = re.compile(r"[-_.: ]")
_OF_A_PEDIGREE = {"fid", "pat", "mat", "sex", "phenotype"}  # PLINK writes them before the sites.
_REGION = re.compile(r"region|(ref(erence)?|seq(uence)?)(id|name)|refseq|amplicon")
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average"}
_SNIFFED_COLUMNS = 200

Groups = dict[str, dict[str, int | None]]


def is_count_table(source: Source, reading: Reading) -> bool:
    if (headings := find_headings(source, reading)) is None:
        return False
    body = first_rows(headings)
    if is_long(headings, body) or _patterns(reading):
        return True
    if dosages := dosage_columns(headings, body, reading):
        return any(row.cell(column) in ("2", "2.0") for row in body for column in dosages)
    columns = free_columns(headings, body)[:_SNIFFED_COLUMNS]
    columns = [k for k in columns if not all(is_unknown(row.cell(k)) for row in body)]
    cells = [[row.cell(column) for row in body] for column in columns]
    are_paired = len(value_columns(headings, columns, reading)) < len(columns)
    in_percent = any(map(headings.is_in_percent, columns))
    least = 1 if headings.columns("depth") or are_paired or in_percent else float("inf")
    telling = sum(
        any(is_fraction(cell) or (is_number(cell) and to_float(cell) > least) for cell in column)
        for column in cells
    )
    if reading.depth and not headings.columns("frequency"):
        return telling > 0
    # A table of genomes may have a column or two of measurements.
    return 2 * telling > len(columns) or telling > 2


def find_headings(source: Source, reading: Reading) -> Headings | None:
    def is_header(cells: list[str]) -> bool:
        ends = cells[:_SNIFFED_COLUMNS] + cells[-10:]
        known = any(map(role_of, ends)) or any(map(role_of_ages, ends[:10]))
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
    whole = {role: name for role, name in reading.columns.items() if role not in _patterns(reading)}
    headings = Headings(table, header, set(ROLES) - {"file", *_patterns(reading)}, whole)
    if reading.times == "own":
        headings.take_ages(are_meant=reading.ages)
    _find_places(headings)
    # Under `alt` and `ref` stand either the alleles or their reads.
    sides = [allele_column(headings, word) for word in ("alt", "ref")]
    cells = [row.cell(column) for row in first_rows(headings) for column in sides]
    are_reads = any(cell.isdecimal() and len(cell) > 1 for cell in cells)
    if are_reads and sides[0] is not None and sides[1] is not None:
        headings.found = {"count": [sides[0]], "other": [sides[1]]} | headings.found
    return headings


def _find_places(headings: Headings) -> None:
    """Judge the columns around the positions by their cells, since their headings vary so much."""
    if len(positions := headings.columns("position")) != 1:
        return
    body, position = first_rows(headings), positions[0]

    def repeats(column: int) -> bool:
        """Whether the same text stands at two positions."""
        places = {(row.cell(column), row.cell(position)) for row in body if row.cell(column)}
        return len(dict(places)) < len(places)

    sites = headings.columns("site")
    if "site" not in headings.named and len(sites) == 1 and repeats(sites[0]):
        headings.found["change"] = headings.found.pop("site")  # such as A→G, which is no name
    if "chromosome" in {*headings.found, *headings.named} or "site" in headings.found:
        return
    # `seq_id` names a sample in a sheet, but in a wide table of positions it cannot.
    is_wide = not headings.columns("count", "frequency")
    labels = [k for k in headings.columns("sample") if is_wide and repeats(k)]
    taken = set(headings.columns()) - set(labels)

    def could_be(column: int) -> bool:
        word, cells = keyword(headings.header.cells[column]), [row.cell(column) for row in body]
        is_free = column not in taken and word not in _ALLELE_WORDS
        return is_free and not _INDEX_HEADING.fullmatch(word) and not all(map(is_number, cells))

    by_heading = [k for k, c in enumerate(headings.header.cells) if _REGION.fullmatch(keyword(c))]
    is_unique = len({row.cell(position - 1) for row in body}) == len(body) > 2
    before = [position - 1] if position and not is_unique else []
    for column in filter(could_be, [*by_heading, *before]):
        headings.found["chromosome"] = [column]
        if column in labels:
            headings.found["sample"].remove(column)
        break


def allele_column(headings: Headings, word: str) -> int | None:
    taken = headings.columns()
    words = [_ALLELE_WORDS.get(keyword(cell)) for cell in headings.header.cells]
    return next((k for k, own in enumerate(words) if own == word and k not in taken), None)


def first_rows(headings: Headings) -> list[Row]:
    line = headings.header.line
    rows = (row for row in headings.table.head if row.line > line and not row.comment)
    return [row for row in rows if not _is_a_summary(row)]


def _is_a_summary(row: Row) -> bool:
    """Whether it is a row such as "Total", which people add under a table."""
    return row.cells[0].casefold().replace(" ", "").rstrip(":") in _SUMMARIES


def all_rows(headings: Headings) -> Iterator[Row]:
    least, most = len(headings.header.cells), headings.header.width
    for row in headings.table.rows(headings.header.line + 1):
        if _is_a_summary(row):
            headings.table.source.note(f"left out the row {quoted(row.cells[0])}", row.line)
            continue
        if len(row.cells) > most or row.width < least:
            found = max(len(row.cells), min(row.width, least))
            raise headings.table.source.error(f"{found} cells under {least} headings", row.line)
        yield row


def free_columns(headings: Headings, body: list[Row]) -> list[int]:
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


def is_long(headings: Headings, body: list[Row]) -> bool:
    """Whether one column has the counts of all sites. A table of genomes has counts too."""
    if not headings.columns("count", "frequency") or not headings.columns(*SAMPLE_ROLES):
        return False
    free = free_columns(headings, body)[:_SNIFFED_COLUMNS]
    if not free or headings.columns(*SITE_ROLES):
        return True
    calls = sum({row.cell(column) for row in body} <= {"0", "1", "-1"} for column in free)
    return bool(headings.columns("depth", "other")) and 2 * calls <= len(free)


def has_sites_in_rows(headings: Headings, names: list[str], reading: Reading) -> bool:
    """Whether a wide table has a row for each site. `names` are those of its columns of values."""
    if headings.columns(*SITE_ROLES) or not headings.columns(*TIME_ROLES, "sample"):
        return True
    # A heading such as `ID` may stand over sites as well as over samples.
    are_numbers = all(map(is_number, names)) and reading.times != "sheet"
    return not headings.columns(*TIME_ROLES) and (are_numbers or all(map(gives_a_time, names)))


def dosage_columns(headings: Headings, body: list[Row], reading: Reading) -> list[int]:
    """Return the columns of a table of individuals over time, whose cells are 0, 1 or 2 copies."""
    if reading.depth or headings.columns(*VALUE_ROLES) or _patterns(reading):
        return []
    cells = headings.header.cells
    free = [k for k in free_columns(headings, body) if keyword(cells[k]) not in _OF_A_PEDIGREE]
    known = {row.cell(k) for row in body for k in free}
    known = {
        cell for cell in known if is_unknown(cell) or cell.removesuffix(".0") in ("0", "1", "2")
    }
    columns = [k for k in free if all(row.cell(k) in known for row in body)]
    has_times = reading.times != "own" or headings.columns(*TIME_ROLES)
    are_paired = len(value_columns(headings, free[:_SNIFFED_COLUMNS], reading)) < len(
        free[:_SNIFFED_COLUMNS]
    )
    return columns if has_times and 2 * len(columns) > len(free) and not are_paired else []


def value_columns(headings: Headings, free: list[int], reading: Reading) -> Groups:
    """Return by name the columns of each sample or site: one, or as gen5_count and gen5_depth."""
    names = {k: to_name(without_percent(headings.header.cells[k])) for k in free}
    if patterns := _patterns(reading):
        parts = _by_pattern(headings, names, patterns)
    else:
        # Alone, a name such as AF_1 is a site's, so a role in front counts only in a pair.
        in_front = {k: part for k, name in names.items() if (part := _role_in_front(name))}
        sizes = Counter(name for name, _ in in_front.values())
        parts = {k: _role_behind(name) or (name, "value") for k, name in names.items()}
        parts |= {
            k: part for k, part in in_front.items() if sizes[part[0]] > 1 and parts[k][1] == "value"
        }
    groups: Groups = {}
    for column, (name, role) in parts.items():
        if role in groups.setdefault(name, {}):
            raise headings.error(f"two columns are headed {quoted(headings.header.cells[column])}")
        groups[name][role] = column
    return groups


def _patterns(reading: Reading) -> dict[str, str]:
    """Return the headings that the user gave with a * for the sample's name."""
    named = reading.columns.items()
    return {role: name for role, name in named if name and "*" in name and role in VALUE_ROLES}


def _by_pattern(
    headings: Headings, names: dict[int, str], patterns: dict[str, str]
) -> dict[int, tuple[str, str]]:
    parts: dict[int, tuple[str, str]] = {}
    # A longer pattern takes its columns from a shorter one, as *_depth does from *.
    for role, pattern in sorted(patterns.items(), key=lambda each: len(each[1])):
        before, _, after = map(re.escape, pattern.partition("*"))
        form = re.compile(f"{before}(.+){after}", re.IGNORECASE)
        own = {k: (found[1], role) for k, name in names.items() if (found := form.fullmatch(name))}
        if not own:
            raise headings.error(f"no column of numbers is headed like {quoted(pattern)}")
        parts |= own
    return dict(sorted(parts.items()))


def _value_role(word: str) -> str | None:
    role = {"alt": "count", "ref": "other"}.get(word.lower()) or role_of(word)
    return role if role in VALUE_ROLES else None


def _halves(name: str) -> list[tuple[str, str]]:
    cuts = (found.start() for found in _SEPARATOR.finditer(name[:100]))
    return [(name[:k], name[k + 1 :]) for k in cuts if 0 < k < len(name) - 1]


def _role_behind(name: str) -> tuple[str, str] | None:
    return next(((rest, role) for rest, word in _halves(name) if (role := _value_role(word))), None)


def _role_in_front(name: str) -> tuple[str, str] | None:
    halves = reversed(_halves(name))
    return next(((rest, role) for word, rest in halves if (role := _value_role(word))), None)


def note_unused(headings: Headings, used: list[int | None]) -> None:
    """Tell the user of the columns that play no part."""
    wanted = {*used, *headings.columns(*SITE_ROLES, *SAMPLE_ROLES)}
    unused = [
        cell
        for k, cell in enumerate(headings.header.cells)
        if k not in wanted
        and keyword(cell) not in _ALLELE_WORDS
        and not _INDEX_HEADING.fullmatch(keyword(cell))
    ]
    if unused:
        listed = ", ".join(map(quoted, unused[:8])) + ", ..." * (len(unused) > 8)
        what = "the column" if len(unused) == 1 else f"{len(unused):,} columns:"
        headings.table.source.note(f"ignored {what} {listed}")
