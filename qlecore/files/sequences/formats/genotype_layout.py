"""Where the header, the labels and the calls are in a table of genomes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from qlecore.data.landscape import checked_names
from qlecore.data.text import quoted
from qlecore.files.tables.delimited import (
    Row,
    Table,
    is_counting,
    is_number,
    keyword,
    to_float,
    to_name,
)
from qlecore.files.tables.headings import (
    PAIRS_OF_COLUMNS,
    TIME_ROLES,
    Columns,
    Headings,
    names_a_column,
    role_of,
)
from qlecore.option_names import option

MISSING, ONE, ZERO, MINUS_ONE = range(4)
MOST_LABEL_COLUMNS = 8

_MISSING_WORDS = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "n", ".", "?", "-")
_WORDS = dict.fromkeys(_MISSING_WORDS, MISSING) | {"true": ONE, "false": ZERO}
_LABEL_WORDS = {"id", "sample", "sampleid", "genome", "individual", "name", "strain"}
_SITE_WORDS = {"pos", "position", "site", "locus", "snp", "marker", "chrom", "chr", "rsid"}
_GENOME_ROLES = ("sample", *TIME_ROLES, "replicate", "count", "frequency")
# Columns of numbers that may stand before the calls of a site, by their headings.
_ROLES = {
    **dict.fromkeys(("pos", "position", "bp"), "position"),
    **dict.fromkeys(("chrom", "chr", "chromosome"), "chromosome"),
}
_PLAIN_WORDS = {"count", "counts", "reads", "abundance", "replicate"}
_INDEX_HEADING = re.compile(r"unnamed[0-9]+|index|level[0-9]|x[0-9]?|[0-9]?")  # pandas and R
_SITE_LABEL = re.compile(r"(rs|snp|site|locus|marker|pos)[\W_]?[0-9]+|\w+:[0-9]+(\W.*)?", re.I)
_GENOME_LABEL = re.compile(
    r"(sample|ind|indiv|individual|genome|isolate|strain|tsk)[\W_]?[0-9]+", re.I
)
_WIDE, _FEWEST_COLUMNS_IN_DOUBT = 4, 30
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Layout:
    """The calls start at `first_line` and fill the `sites` of rows that are `width` wide.

    roles: the columns that hold a label, a position and so on. headings: those of a time, a count
    and so on.
    """

    first_line: int
    width: int
    sites: Sequence[int]
    names: tuple[str, ...] | None
    positions: list[float] | None
    roles: dict[str, int] = field(default_factory=dict)
    headings: Headings | None = None


def call_code(cell: str) -> int | None:
    """Return what a cell says of an allele, or None if it is no call."""
    if is_number(cell):
        return {1.0: ONE, 0.0: ZERO, -1.0: MINUS_ONE}.get(to_float(cell))
    return _WORDS.get(cell.lower())


def find_layout(
    table: Table, rows: str = "auto", columns: Columns | None = None, *, ages: bool = False
) -> Layout:
    """Judge the layout from the first rows. `rows` is as for `read_sequences`."""
    source = table.source
    header, body = _split_head(table, columns or {})
    usual_width = sorted(row.width for row in body)[len(body) // 2]
    width = min(usual_width, max(len(row.cells) for row in body))
    start = int(_holds_identifiers(header, body))
    while start < MOST_LABEL_COLUMNS and _holds_text(body, start):
        start += 1
    headings: list[str] = []
    if header:
        headings = header.cells
        if start and len(headings) == width - 1 and headings[0]:
            headings = ["", *headings]  # R writes nothing above the row names
        width = max(len(headings), width if _holds_text(body, width - 1) else 0)
    # The columns with a role are brought to the front, wherever they stand.
    described, order, marked = None, list(range(width)), []
    if header and rows != "sites":
        described = _described(table, Row(header.line, headings), body, columns or {})
        if ages:
            described.take_ages(are_meant=True)
        marked = [k for k in described.columns() if k < width]
        front = list(dict.fromkeys([*range(start), *marked]))
        order, start = front + [k for k in order if k not in front], len(front)
        headings = [Row(0, headings).cell(k) for k in order]
        body = [row._replace(cells=[row.cell(k) for k in order]) for row in body]
    roles: dict[str, int] = {}
    labels = described.columns("sample") if described else []
    taken = [order.index(k) for k in marked if k not in labels]
    start = _after_leading_columns(headings, body, start, roles, taken)
    if rows == "auto" and _has_sites_in_rows(headings, body, start, roles):
        raise source.error(
            f"the rows seem to be sites; {_rows_advice_message()}", (header or body[0]).line
        )
    stop = width
    while width - stop < MOST_LABEL_COLUMNS and stop > start and _holds_text(body, stop - 1):
        stop -= 1
    if stop <= start:
        raise source.error("the table has no column of 0/1 or ±1", body[0].line)

    table.skip_titles((header or body[0]).line)
    roles = {role: order[k] for role, k in roles.items()}
    if columns and "sample" in columns and labels:
        roles["label"] = labels[0]
    if unused := {*order[:start], *order[stop:]} - {0, *roles.values(), *marked}:
        listed = ", ".join(str(column + 1) for column in sorted(unused))
        advice = (
            f"; if it tells replicates apart, name it ({option('columns', 'replicate=HEADING')})"
        )
        is_series = described is not None and described.columns("time", "generation", "day")
        source.note(
            f"ignored column {listed} of the table, which holds no calls" + advice * bool(is_series)
        )
    names = positions = None
    if header and not is_counting(headings[start:stop]):
        cells = headings[start:stop]
        positions = None if rows == "sites" else _positions(table, cells, header.line)
        try:
            names = checked_names([to_name(cell) for cell in cells], stop - start)
        except ValueError as error:
            raise source.error(f"in the header, {error}", header.line) from None
    return Layout(body[0].line, width, order[start:stop], names, positions, roles, described)


def check_shape(table: Table, layout: Layout, rows: int) -> None:
    """Refuse a table with no names that is far wider than tall, as sites in rows often are."""
    columns = len(layout.sites)
    first = next(row for row in table.head if row.line == layout.first_line)
    is_bare = layout.names is None and not _GENOME_LABEL.fullmatch(first.cell(0))
    if is_bare and columns >= max(_WIDE * rows, _FEWEST_COLUMNS_IN_DOUBT):
        raise table.source.error(
            f"the table has {rows:,} rows of {columns:,} calls, and no names; "
            + _rows_advice_message()
        )


def _described(table: Table, header: Row, body: list[Row], columns: Columns) -> Headings:
    """The first rows may all be of time 0 or replicate 1, which looks like a site of that name."""
    has_times = columns.keys() & set(TIME_ROLES) or any(
        role_of(cell) in TIME_ROLES and len(cell) > 1 for cell in header.cells
    )

    def is_fit(column: int, role: str) -> bool:
        cells, word = [row.cell(column) for row in body], keyword(header.cells[column])
        if None in map(call_code, cells):
            # Words such as "before" and "after" are remarks.
            return (
                role not in TIME_ROLES or any(map(str.isdecimal, "".join(cells))) or role == "month"
            )
        is_plain = role in TIME_ROLES or word in _PLAIN_WORDS or (has_times and role == "replicate")
        return bool(is_plain) and len(word) > 1 and "-1" not in cells

    return Headings(table, header, _GENOME_ROLES, columns, is_fit)


def _after_leading_columns(
    headings: list[str], body: list[Row], start: int, roles: dict[str, int], taken: list[int]
) -> int:
    """Return where the calls start, and add the roles of the columns before them."""
    words = [keyword(heading) for heading in headings[:MOST_LABEL_COLUMNS]]
    for column, word in enumerate(words):
        cells = [row.cell(column) for row in body]
        is_index = _INDEX_HEADING.fullmatch(word) and len(set(cells)) == len(cells)
        holds_more = word in _ROLES or is_index or _holds_text(body, column)
        if holds_more and None in map(call_code, cells):
            start = max(start, column + 1)
        elif column >= start and word not in _ROLES:
            break
    roles |= {_ROLES[word]: column for column, word in enumerate(words[:start]) if word in _ROLES}
    free = [column for column in range(start) if column not in (*roles.values(), *taken)]
    unique = [column for column in free if len({row.cell(column) for row in body}) == len(body)]
    named = [column for column in unique if _holds_text(body, column)]
    if choices := named or unique or ([] if "position" in roles else free):
        roles["label"] = choices[0]
    return start


def _has_sites_in_rows(
    headings: list[str], body: list[Row], start: int, roles: dict[str, int]
) -> bool:
    if _SITE_WORDS.intersection(map(keyword, headings[: min(start, 1)])) or "position" in roles:
        return True
    labels = [row.cell(roles.get("label")) for row in body]
    columns = headings[start : start + 50]
    return all(map(_SITE_LABEL.fullmatch, labels)) or (
        bool(columns) and all(map(_GENOME_LABEL.fullmatch, columns))
    )


def _split_head(table: Table, columns: Columns) -> tuple[Row | None, list[Row]]:
    """Return the header, if there is one, and the first rows of calls."""
    rows = [row for row in table.head if not row.comment]
    marked = table.find_header(lambda cells: len(cells) > 2 and _is_sure_header(cells, columns))
    if marked and marked.line < rows[0].line and marked.width == rows[0].width:
        return marked, rows
    for index, row in enumerate(rows[:-1]):
        if len(row.cells) == rows[index + 1].width > 2 and _is_sure_header(row.cells, columns):
            return row, rows[index + 1 :]
        if _is_data(row.cells):
            break
    start = next((k for k, row in enumerate(rows) if _is_data(row.cells)), None)
    if start is None:
        raise table.source.error(
            "found no genomes; expected an alignment, VCF, ms, or a table of 0/1 or ±1; "
            + for_counts_message()
        )
    below = [row.cell(0) for row in rows[start + 1 : start + 4]]
    if rows[start].cells == ["", "0", "1"] and below == ["0", "1", "2"]:
        return rows[start], rows[start + 1 :]  # two columns, as pandas writes them
    # Rows that are mostly missing or mistyped are still rows, not titles.
    while start and _is_poor_data(rows[start - 1], rows[start].width):
        start -= 1
    body = rows[start:]
    width = max(len(row.cells) for row in body)
    if start and sum(map(bool, rows[start - 1].cells)) >= max(2, min(width - 1, 0.6 * width + 1)):
        return rows[start - 1], body
    # numpy.savetxt writes its header as a comment.
    above = [row for row in table.head if row.line < body[0].line][-1:]
    if above and len(set(above[0].cells)) == width and not _is_data(above[0].cells):
        return above[0], body
    return None, body


def _is_sure_header(cells: list[str], columns: Columns) -> bool:
    """Whether a row names columns of numbers, which may outnumber the calls below it."""
    words = map(keyword, cells[:MOST_LABEL_COLUMNS])
    is_known = any(word in _ROLES or word.startswith("unnamed") for word in words) or any(
        len(cell) > 1 and role_of(cell) in _GENOME_ROLES[1:] for cell in cells
    )
    return (is_known or names_a_column(cells, columns)) and not _is_data(cells)


def _is_data(cells: list[str]) -> bool:
    """Whether a row is mostly calls, which leaves room for labels and for a slip."""
    if len(cells) < 2:
        return False
    rest = cells[1:200] if len(cells) > 2 else cells
    counts_up = len(rest) > 1 and all(map(is_number, rest)) and to_float(rest[-1]) > 1
    if counts_up and all(to_float(a) < to_float(b) for a, b in pairwise(rest)):
        return False
    codes = [call_code(cell) for cell in rest]
    return any(codes) and 2 * codes.count(None) < len(codes)


def _is_poor_data(row: Row, width: int) -> bool:
    """Whether a full row repeats a value or ends in a call, which a header does not."""
    filled = [cell for cell in row.cells if cell]
    unlike_header = len(set(filled)) < len(filled) or call_code(row.cells[-1]) is not None
    return row.width == width and unlike_header and any(call_code(c) is not None for c in filled)


def _holds_identifiers(header: Row | None, body: list[Row]) -> bool:
    """Whether the first column labels the genomes, though its cells may be numbers."""
    if header and not header.cells[0]:
        return True
    cells = [row.cell(0) for row in body]
    is_headed = header is not None and keyword(header.cells[0]) in _LABEL_WORDS
    return (is_headed or len(set(cells)) == len(cells) > 2) and None in map(call_code, cells)


def _holds_text(body: list[Row], column: int) -> bool:
    cells = [row.cell(column) for row in body]
    words = sum(call_code(cell) is None and not is_number(cell) for cell in cells)
    return words > sum(map(bool, map(call_code, cells)))


def _positions(table: Table, cells: list[str], line: int) -> list[float] | None:
    """Return a header of numbers as positions."""
    if not all(map(is_number, cells)):
        return None
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if marked and all(map(_THOUSANDS.fullmatch, marked)):
        raise table.source.error(
            f"the position {quoted(marked[0])} may have a decimal mark or a thousands separator; "
            "leave out separators, or add a fourth decimal",
            line,
        )
    positions = [table.number(cell, line) for cell in cells]
    if any(a >= b for a, b in pairwise(positions)):
        raise table.source.error("a header of numbers gives positions, which must rise", line)
    return positions


def for_counts_message() -> str:
    return (
        "a table of allele counts needs headings such as `time`, `depth` and `count`, or its pairs "
        f"of columns named, as in {option('columns', PAIRS_OF_COLUMNS)}"
    )


def _rows_advice_message() -> str:
    return (
        f"say whether its rows are genomes or sites ({option('rows', 'genomes')} or "
        f"{option('rows', 'sites')})"
    )
