"""Where the header, the labels and the calls are in a table of genomes."""

import re
from dataclasses import dataclass
from itertools import pairwise

from qlecore.files.landscapes import checked_names
from qlecore.files.source import quoted
from qlecore.files.tables.delimited import (
    Row,
    Table,
    is_counting,
    is_number,
    keyword,
    to_float,
    to_name,
)

MISSING, ONE, ZERO, MINUS_ONE = range(4)
MOST_LABEL_COLUMNS = 8

_MISSING_WORDS = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "n", ".", "?", "-")
_WORDS = dict.fromkeys(_MISSING_WORDS, MISSING) | {"true": ONE, "false": ZERO}
_LABEL_WORDS = {"id", "sample", "sampleid", "genome", "individual", "name", "strain"}
_SITE_WORDS = {"pos", "position", "site", "locus", "snp", "marker", "chrom", "chr", "rsid"}
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Layout:
    """The calls start at `first_line` and fill the `sites` of rows that are `width` wide."""

    first_line: int
    width: int
    sites: range
    names: tuple[str, ...] | None
    positions: list[float] | None


def call_code(cell: str) -> int | None:
    """Return what a cell says of an allele, or None if it is no call."""
    if is_number(cell):
        return {1.0: ONE, 0.0: ZERO, -1.0: MINUS_ONE}.get(to_float(cell))
    return _WORDS.get(cell.lower())


def find_layout(table: Table) -> Layout:
    """Judge the layout from the first rows."""
    source = table.source
    header, body = _split_head(table)
    usual_width = sorted(row.width for row in body)[len(body) // 2]
    width = min(usual_width, max(len(row.cells) for row in body))
    start = int(_holds_identifiers(header, body))
    while start < MOST_LABEL_COLUMNS and _holds_text(body, start):
        start += 1
    headings: list[str] = []
    if header:
        if start and keyword(header.cells[0]) in _SITE_WORDS:
            raise source.error("the rows seem to be sites; give a row to each genome", header.line)
        headings = header.cells
        if start and len(headings) == width - 1 and headings[0]:
            headings = ["", *headings]  # R writes nothing above the row names
        width = max(len(headings), width if _holds_text(body, width - 1) else 0)
    stop = width
    while width - stop < MOST_LABEL_COLUMNS and stop > start and _holds_text(body, stop - 1):
        stop -= 1
    if stop <= start:
        raise source.error("the table has no column of 0/1 or ±1", body[0].line)

    table.skip_titles((header or body[0]).line)
    if unused := [*range(1, start), *range(stop, width)]:
        listed = ", ".join(str(column + 1) for column in unused)
        source.note(f"ignored column {listed} of the table, which holds text")
    names = positions = None
    if header and not is_counting(headings[start:stop]):
        cells = headings[start:stop]
        positions = _positions(table, cells, header.line)
        try:
            names = checked_names([to_name(cell) for cell in cells], stop - start)
        except ValueError as error:
            raise source.error(f"in the header, {error}", header.line) from None
    return Layout(body[0].line, width, range(start, stop), names, positions)


def _split_head(table: Table) -> tuple[Row | None, list[Row]]:
    """Return the header, if there is one, and the first rows of calls."""
    rows = [row for row in table.head if not row.comment]
    start = next((k for k, row in enumerate(rows) if _is_data(row.cells)), None)
    if start is None:
        raise table.source.error(
            "found no genomes; expected aligned FASTA, VCF, or a table of 0/1 or ±1"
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
