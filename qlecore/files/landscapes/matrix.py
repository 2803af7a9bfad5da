"""A landscape as a square matrix, with or without labels."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from qlecore.arrays import Floats
from qlecore.data.text import quoted
from qlecore.files.landscapes.pair_list import FIELD_WORDS, POSITION_WORDS
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, Table, is_counting, is_number, keyword, to_name

_EXTRAS = dict.fromkeys(FIELD_WORDS, "fields") | dict.fromkeys(POSITION_WORDS, "positions")
_REMARKS = "remarks"


def read_matrix(table: Table, header: Row | None, first_line: int) -> dict[str, Any]:
    """Return the arguments of a Landscape. `header` is the row above, if it may hold labels."""
    source = table.source
    most = source.limits.loci
    rows = list(islice(table.rows(first_line), most + 2))
    source.check_count(len(rows) - 1, most, "loci")  # one row may hold labels
    width = max(len(row.cells) for row in rows)
    top = rows[0].cells
    if len(rows) > 1 and _holds_numeric_labels(top, rows[1:], width):
        header, rows = rows[0], rows[1:]
    L = len(rows)
    source.check_count(L, most, "loci")

    labels = list(header.cells) if header else []
    extras: list[str] = []
    while len(labels) > L and (role := _extra_role(labels, rows)):
        if role in extras and role != _REMARKS:
            break
        extras.insert(0, role)
        if role == _REMARKS:
            source.note(f"ignored the column {quoted(labels[-1])}, which holds text")
        labels.pop()
    if header and len(labels) not in (L, L + 1):
        if len(labels) >= max(width - 1, 3):
            raise _not_square(source, L, len(labels) - (not labels[0]), header.line)
        header, labels = None, []  # a title
    first_cells = [row.cell(0) for row in rows]
    has_row_labels = (
        len(labels) == L + 1
        or not any(is_number(cell) or not cell for cell in first_cells)
        or (bool(labels) and width == L + len(extras) + 1 and is_counting(first_cells))
    )
    start = int(has_row_labels)
    if width - start > L + len(extras) or (not labels and width - start < L - 1):
        widest = next(row for row in rows if len(row.cells) == width)
        raise _not_square(source, L, width - start, widest.line)
    table.skip_titles(header.line if header else rows[0].line)

    names = [to_name(cell) for cell in labels[-L:]]
    if has_row_labels:
        names, rows = _match_labels(source, names, rows)
    values = np.full((L, L), np.nan)
    for i, row in enumerate(rows):
        cells = row.cells[start : start + L]
        values[i, : len(cells)] = [table.number(c, row.line) if c else np.nan for c in cells]
    is_triangle = np.isnan(values[0, -1]) or np.isnan(values[-1, 0])
    result = split_matrix(source, _mirrored(source, values, rows), lambda i: rows[i].line)
    if is_triangle and not names and result["fields"].any():
        raise source.error(
            "it is unclear whether this triangle includes the diagonal; label its rows and "
            "columns, or write the whole matrix",
            rows[0].line,
        )
    for column, role in enumerate(extras, start + L):
        if role == _REMARKS:
            continue
        if role == "fields" and result["fields"].any():
            raise source.error("both the diagonal and a column hold fields; keep one of them")
        result[role] = [table.number(row.cell(column), row.line) for row in rows]
    return result | {"names": None if not names or is_counting(names) else names}


def split_matrix(
    source: Source, matrix: Floats, line_of: Callable[[int], int | None] = lambda i: None
) -> dict[str, Any]:
    """Return the couplings of a symmetric (L, L) matrix, and its diagonal as the fields."""
    if not (np.abs(matrix) < 1e300).all():
        raise source.error("the matrix holds NaN, or a value that is infinite or far too large")
    couplings = matrix.copy()
    np.fill_diagonal(couplings, 0.0)
    mismatch = np.abs(couplings - couplings.T) > 1e-9 * np.abs(couplings).max()
    if mismatch.any():
        i, j = map(int, np.argwhere(np.tril(mismatch))[0])
        half = not np.tril(couplings).any() or not np.triu(couplings).any()
        advice = "; mirror the triangle, or leave the other half empty" if half else ""
        raise source.error(
            f"the matrix is not symmetric: row {i + 1}, column {j + 1} holds {matrix[i, j]} "
            f"and row {j + 1}, column {i + 1} holds {matrix[j, i]}{advice}",
            line_of(i),
        )
    if matrix.diagonal().any():
        source.note("the diagonal of the matrix was read as the fields")
    return {"fields": matrix.diagonal().copy(), "couplings": (couplings + couplings.T) / 2}


def _holds_numeric_labels(top: list[str], below: list[Row], width: int) -> bool:
    """Whether a first row of numbers labels the columns, as pandas writes them."""
    if width == len(below):
        return len(top) == width and is_counting(top)
    first_cells = [row.cell(0) for row in below]
    # Else a matrix with a bad first cell would pass, since its first row is its first column.
    are_labels = all(cell.isdecimal() for cell in first_cells)
    return are_labels and first_cells == (top if is_number(top[0]) else top[1:])


def _extra_role(labels: list[str], rows: list[Row]) -> str | None:
    """Return what the last column holds, if not couplings."""
    label = labels[-1]
    if any(keyword(row.cell(0)) == keyword(label) for row in rows):
        return None  # a locus
    cells = [row.cell(len(labels) - 1) for row in rows]
    if any(cells) and not any(map(is_number, cells)):
        return _REMARKS
    return _EXTRAS.get(keyword(label))


def _not_square(source: Source, rows: int, columns: int, line: int) -> Exception:
    return source.error(
        f"expected a square matrix or a list of i, j, value, but found {rows} rows and "
        f"{columns} columns",
        line,
    )


def _match_labels(source: Source, names: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the loci's names, and the rows in the order of the columns."""
    row_names = [to_name(row.cell(0)) for row in rows]
    if not names:
        return row_names, rows
    if names == row_names:
        return names, rows
    for spelling in (str, str.casefold):
        by_name = dict(zip(map(spelling, row_names), rows, strict=True))
        if sorted(by_name) == sorted(map(spelling, names)):
            return names, [by_name[spelling(name)] for name in names]
    if is_counting(row_names):
        return names, rows
    if is_counting(names):
        return row_names, rows
    name, row_name, row = next(x for x in zip(names, row_names, rows, strict=True) if x[0] != x[1])
    raise source.error(
        f"the row is labelled {quoted(row_name)}, but its column {quoted(name)}", row.line
    )


def _mirrored(source: Source, values: Floats, rows: list[Row]) -> Floats:
    """Fill in an empty diagonal, or a half of the matrix that is wholly empty."""
    if np.isnan(values.diagonal()).all():
        np.fill_diagonal(values, 0.0)
    empty = np.isnan(values)
    upper = np.triu(np.ones_like(empty), 1)
    if empty[upper].all() or empty[upper.T].all():
        values = np.where(empty, values.T, values)
        empty = np.isnan(values)
    if empty.any():
        i, j = np.argwhere(empty)[0]
        raise source.error(
            f"the matrix has no value in row {i + 1}, column {j + 1}; write 0 for no coupling",
            rows[i].line,
        )
    return values
