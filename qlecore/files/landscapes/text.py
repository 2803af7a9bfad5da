"""Telling which layout a table of couplings has, and where it starts."""

from itertools import islice, pairwise
from typing import Any

from qlecore.data.text import quoted
from qlecore.files.landscapes.matrix import read_matrix
from qlecore.files.landscapes.pair_list import (
    PLAIN_COLUMNS,
    named_columns,
    names_a_further_locus,
    read_pair_list,
)
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, Table, is_counting, is_number, to_float
from qlecore.files.tables.headings import is_unknown

_SPARE_COLUMNS = 8  # labels, fields, positions


def read_landscape_text(source: Source, index_base: int | None) -> dict[str, Any]:
    """Return the arguments of a Landscape from a matrix or a list of pairs."""
    table = Table(
        source,
        max_columns=source.limits.loci + _SPARE_COLUMNS,
        is_header=lambda cells: named_columns(cells) is not None,
    )
    rows = [row for row in table.head if not row.comment]
    if rows and rows[0].cells[0].startswith(">"):
        raise source.error("this holds sequences, not a landscape", rows[0].line)
    if found := _list_header(table):
        header, columns = found
        table.skip_titles(header.line)
        _refuse_terms_of_three_loci(table, header)
        unused = [c for k, c in enumerate(header.cells) if c and k not in columns.values()]
        if unused:
            source.note(f"ignored the column {', '.join(map(quoted, unused[:5]))}", header.line)
        shift = int(_has_row_names(table, header))
        columns = {role: column + shift for role, column in columns.items()}
        width = len(header.cells) + shift
        return read_pair_list(table, columns, header.line + 1, width, index_base)
    if unnamed := _unnamed_list_header(table, rows):
        table.skip_titles(unnamed.line)
        shift = len(unnamed.cells) - 3 + _has_row_names(table, unnamed)
        columns = {role: column + shift for role, column in PLAIN_COLUMNS.items()}
        return read_pair_list(table, columns, unnamed.line + 1, 3 + shift, index_base)

    start = _first_data_row(rows)
    if start is None:
        raise source.error("found no numbers; expected a matrix or a list of i, j, value")
    body = rows[start:]
    above = rows[start - 1] if start and len(rows[start - 1].cells) > 1 else None
    if not _is_list(source, above, body):
        return read_matrix(table, above, body[0].line)
    labels = {cell for row in body for cell in row.cells[:2]}
    if above and len(above.cells) <= 3 and labels & set(above.cells[:2]):
        body.insert(0, above)  # a pair with a bad value, which the reader will name
    elif above and len(above.cells) == 3:
        source.note(f"read {quoted(', '.join(above.cells))} as i, j, value", above.line)
        table.skip_titles(above.line)
    else:
        table.skip_titles(body[0].line)
    return read_pair_list(table, PLAIN_COLUMNS, body[0].line, 3, index_base)


def _refuse_terms_of_three_loci(table: Table, header: Row) -> None:
    shift = _has_row_names(table, header)
    further = [k + shift for k, cell in enumerate(header.cells) if names_a_further_locus(cell)]
    for row in table.rows(header.line + 1) if further else ():
        for cell in map(row.cell, further):
            if not is_unknown(cell) and (not is_number(cell) or to_float(cell).is_integer()):
                raise table.source.error(
                    f"this term has a third locus, {quoted(cell)}, but a landscape has only fields "
                    "and couplings of pairs; if that column holds no loci, rename it",
                    row.line,
                )


def _list_header(table: Table) -> tuple[Row, dict[str, int]] | None:
    for index, row in enumerate(table.head):
        columns = named_columns(row.cells)
        if columns is None:
            continue
        below = [other for other in table.head[index + 1 :] if not other.comment]
        first_cells = [other.cell(0) for other in below]
        if len(below) > 1 and first_cells == row.cells[1 : len(below) + 1]:
            return None  # a matrix whose loci happen to be called i, j and f
        if row.comment and below and named_columns(below[0].cells):
            continue
        earlier = [other for other in table.head[:index] if not other.comment]
        if any(sum(map(is_number, other.cells)) > 2 for other in earlier):
            raise table.source.error("a header in the middle of the table", row.line)
        return row, columns
    return None


def _unnamed_list_header(table: Table, rows: list[Row]) -> Row | None:
    """Return the header that pandas or R makes up for pairs whose columns have no names."""
    for row, below in pairwise(rows[:4]):
        cells = row.cells
        is_stacked = len(cells) == len(below.cells) == 3 and cells[:2] == ["", ""]
        is_reset = cells[-3:-1] in (["level_0", "level_1"], ["Var1", "Var2"]) and len(cells) <= 4
        # A matrix of three loci has the same header, and three rows.
        is_from_r = (
            cells[-3:] == ["V1", "V2", "V3"] and not any(cells[:-3]) and rows[-4:-3] != [row]
        )
        if is_stacked or is_reset or is_from_r:
            return row
    return None


def _has_row_names(table: Table, header: Row) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table does it."""
    below = [row for row in table.head if row.line > header.line and not row.comment]
    if not below or any(row.width != header.width + 1 for row in below):
        return False
    if len({row.cell(0) for row in below}) < len(below) or not any(
        row.cell(header.width) for row in below
    ):
        return False
    # Between commas, a decimal comma makes one cell more too, but only R quotes the first.
    line = next(islice(table.source.text(), below[0].line - 1, None))
    is_numbered = is_counting([row.cell(0) for row in below]) and "," not in line
    return is_numbered or (line.lstrip().startswith('"') and below[0].cell(0).isdecimal())


def _first_data_row(rows: list[Row]) -> int | None:
    """Return the first row that is mostly numbers, labels in front aside."""
    for index, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        numbers = sum(map(is_number, filled))
        most_labels = 2 if len(row.cells) == 3 else 1
        if not numbers or (len(filled) - numbers > most_labels and 2 * numbers <= len(filled)):
            continue
        following = rows[index + 1] if index + 1 < len(rows) else row
        if _is_title_with_number(row, following):
            continue
        # The first row of a lower triangle may have its label and no number.
        if index > 1 and rows[index - 1].cells == rows[index - 2].cells[1:2]:
            return index - 1
        return index
    return None


def _is_title_with_number(row: Row, following: Row) -> bool:
    """Tell "Year, 2021" from the first row of a labelled triangle."""
    if len(row.cells) != 2 or is_number(row.cells[0]) or len(following.cells) < 3:
        return False
    continues_triangle = [is_number(cell) for cell in following.cells] == [False, True, True]
    return not continues_triangle


def _is_list(source: Source, above: Row | None, body: list[Row]) -> bool:
    """Whether rows with no known header are pairs. Three columns may also be a small matrix."""
    if 2 * sum(len(row.cells) == 3 for row in body) <= len(body):
        return False
    if len(body) > 4:
        return True
    first_cells = [row.cell(0) for row in body]
    if above and len(above.cells) > len(body) and above.cells[1 : len(body) + 1] == first_cells:
        return False
    if not is_number(first_cells[0]):
        return bool(body[0].cell(1)) and not is_number(body[0].cell(1))
    if not all(len(row.cells) == 3 and all(map(is_number, row.cells)) for row in body):
        return all(cell.isdecimal() for row in body for cell in row.cells[:2])
    values = [[to_float(cell) for cell in row.cells] for row in body]
    if len(body) == 4 and is_counting(body[0].cells) and _is_symmetric(values[1:]):
        return False
    if len(body) != 3:
        return True
    are_loci = all(x >= 0 and x.is_integer() for row in values for x in row[:2])
    repeats = len({frozenset(row[:2]) for row in values}) < 3
    if not are_loci or (repeats and _is_symmetric(values)):
        return False
    if _is_symmetric(values) or not any(values[k][k] for k in range(3)):
        raise source.error(
            "these three rows could be a matrix or a list of pairs; put the header i, j, value "
            "above a list, or label the rows and columns of a matrix",
            body[0].line,
        )
    return True


def _is_symmetric(values: list[list[float]]) -> bool:
    return values == [list(column) for column in zip(*values, strict=True)]
