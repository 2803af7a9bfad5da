"""A landscape as rows of `i, j, value`. A row with no j, or with j = i, gives a field.

With the columns `a` and `b` too, a pair can have a row for each two alleles.
"""

import re
from array import array
from typing import Any

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.data.text import printable, quoted
from qlecore.files.landscapes.allele_columns import AlleleColumns, allele_labels, check_potts_size
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, Table, is_number, keyword, to_float, to_name
from qlecore.option_names import option

FIELD_WORDS = {"field", "fields", "h", "hi", "fi"}
POSITION_WORDS = {"position", "positions", "pos"}
_LOCUS_WORDS = ("locus", "site", "gene", "index", "snp", "node")
_COLUMN_WORDS = {
    "i": {"i", "row", "from", "source", "first", *_LOCUS_WORDS}
    | {word + end for word in _LOCUS_WORDS for end in "1ia"},
    "j": {"j", "col", "column", "to", "target", "second"}
    | {word + end for word in _LOCUS_WORDS for end in "2jb"},
    "value": {"value", "coupling", "couplings", "fij", "jij", "f", "weight", "epistasis"}
    | FIELD_WORDS,
    "name": {"name"},
    "position": POSITION_WORDS,
    "length": {"length"},
    "shape": {"chromosomeshape"},
    "caution": {"caution"},
}
_ROLES = {word: role for role, words in _COLUMN_WORDS.items() for word in words}
_DECLARED_BASE = re.compile(r"\b([01])[- ]based\b|\bindex[ _-]base\W+([01])\b", re.IGNORECASE)

MOST_CAUTION_LETTERS = 2000
PLAIN_COLUMNS = {"i": 0, "j": 1, "value": 2}


def named_columns(cells: list[str]) -> dict[str, int] | None:
    """Return the column of each role if the cells are the header of a list, else None."""
    columns: dict[str, int] = {}
    for index, cell in enumerate(cells):
        role = _ROLES.get(keyword(cell))
        if role == "j" and "j" in columns and cell == "J":
            role = "value"  # the header i, j, J
        if role in columns:
            return None
        if role:
            columns[role] = index
    if "i" not in columns or "value" not in columns:
        return None
    if "j" in columns:
        alleles = {cell.lower(): k for k, cell in enumerate(cells) if cell.lower() in ("a", "b")}
        return columns | alleles if len(alleles) == 2 else columns
    only_fields = keyword(cells[columns["value"]]) in FIELD_WORDS and len(cells) == len(columns)
    return columns if only_fields else None


def names_a_further_locus(heading: str) -> bool:
    ends = {word + end for word in _LOCUS_WORDS for end in "34kc"}
    return keyword(heading) in {"k", "third", *ends}


def read_pair_list(
    table: Table, columns: dict[str, int], first_line: int, width: int, index_base: int | None
) -> dict[str, Any]:
    """Return the arguments of a Landscape from the rows that start at `first_line`."""
    source = table.source
    labels: dict[str, Row] = {}  # each locus as written, with the row that first has it
    first_code: dict[str, int] = {}
    codes: dict[str, int] = {}  # the same, by every spelling met
    own_rows: dict[int, Row] = {}
    ends, values, lines = array("q"), array("d"), array("q")
    most_rows = source.limits.loci * (source.limits.loci + 1) // 2
    has_alleles = "a" in columns and _needs_alleles(table, columns, first_line, most_rows)
    alleles = AlleleColumns(source, columns) if has_alleles else None
    for row in table.rows(first_line):
        if len(row.cells) > width:
            raise source.error(
                f"{len(row.cells)} cells, but the table has {width} columns; "
                "decimal commas need semicolons or tabs between the cells",
                row.line,
            )
        for label in _loci_of(source, row, columns):
            if label not in codes:
                codes[label] = first_code.setdefault(printable(label), len(labels))
                labels.setdefault(printable(label), row)
                source.check_count(len(codes), 2 * source.limits.loci, "labels", row.line)
            ends.append(codes[label])
        if is_field := ends[-1] == ends[-2]:
            # Each allele has a row, and one of them may describe the locus.
            own_rows[ends[-1]] = max(own_rows.get(ends[-1], row), row, key=_filled_cells)
        if alleles:
            alleles.add(row, is_field=is_field)
        values.append(table.number(row.cell(columns["value"]), row.line))
        lines.append(row.line)
        source.check_count(len(lines), most_rows, "rows", row.line)
    if not lines:
        raise source.error("the table has a header but no rows")

    names: list[str] | None = None
    if all(map(is_number, labels)):
        numbers = np.array([_index(source, label, row.line) for label, row in labels.items()])
        if index_base is None:
            index_base = _declared_base(table, first_line)
        loci = numbers - find_base(source, numbers, numbers[list(own_rows)], index_base)
    else:
        names, loci = _named_loci(source, labels, list(own_rows))
    pairs = np.array(ends).reshape(-1, 2)
    entries = loci[pairs], np.array(values), np.array(lines)
    result = _assemble_potts(source, alleles, *entries) if alleles else assemble(source, *entries)
    described = {int(loci[code]): row for code, row in own_rows.items()}
    return result | {"names": names} | _locus_details(table, columns, described, result["fields"])


def is_circular(source: Source, shape: str, line: int | None = None) -> bool:
    if keyword(shape) not in ("circular", "linear"):
        raise source.error(f"chromosome_shape is circular or linear, not {quoted(shape)}", line)
    return keyword(shape) == "circular"


def find_base(source: Source, numbers: Ints, with_own_row: Ints, index_base: int | None) -> int:
    """Return whether loci count from 0 or from 1, if the file or the caller settles it."""
    if index_base is not None:
        if numbers.min() < index_base:
            raise source.error("the index base is 1, but there is a locus 0")
        return index_base
    if numbers.min() == 0:
        return 0
    if len(set(with_own_row.tolist())) == numbers.max():
        return 1  # every locus has its field, and there is none for a locus 0
    raise source.error(
        f"the lowest locus is {numbers.min()}, so it is unclear whether loci count from 0 or from "
        f'1; give the index base ({option("index_base")}), or put "# 1-based" or "# 0-based" '
        "on top"
    )


def assemble(source: Source, pairs: Ints, values: Floats, lines: Ints | None) -> dict[str, Any]:
    """Return fields and couplings from (n, 2) loci counted from 0 and their (n,) values."""
    L = int(pairs.max()) + 1
    source.check_count(L, source.limits.loci, "loci (give positions in a column of their own)")
    fields, couplings = _filled_in(source, L, pairs, values, lines)
    return {"fields": fields, "couplings": couplings}


def _loci_of(source: Source, row: Row, columns: dict[str, int]) -> tuple[str, str]:
    first, second = row.cell(columns["i"]), row.cell(columns.get("j"))
    if not first:
        raise source.error("the first locus is missing", row.line)
    if second == "NA" and is_number(first):  # R's empty cell
        second = ""
    return first, second or first


def _needs_alleles(table: Table, columns: dict[str, int], first_line: int, most_rows: int) -> bool:
    """Whether a pair or a field has two rows. If none has, `a` and `b` may be mere remarks."""
    source, seen = table.source, set[tuple[str, ...]]()
    for row in table.rows(first_line):
        if (loci := tuple(sorted(_loci_of(source, row, columns)))) in seen:
            return True
        seen.add(loci)
        source.check_count(len(seen), most_rows, "rows", row.line)
    source.note(
        "ignored the columns a and b, and read two alleles as ±1, since no pair or field has two "
        "rows; if they are alleles, add a field's row for another allele, even with the value 0"
    )
    return False


def _assemble_potts(
    source: Source, columns: AlleleColumns, pairs: Ints, values: Floats, lines: Ints
) -> dict[str, Any]:
    alleles, A = columns.numbers()
    L = int(pairs.max()) + 1
    check_potts_size(source, L, A)
    if np.count_nonzero(pairs[:, 0] == pairs[:, 1]) < L * A:
        first, *_, last = allele_labels(A)
        source.note(
            f"read as having {A} alleles, from {first} to {last}; if there are more, give the last "
            "one a row with its field"
        )
    fields, couplings = _filled_in(source, L * A, pairs * A + alleles, values, lines)
    blocks = couplings.reshape(L, A, L, A).transpose(0, 2, 1, 3)
    return {"fields": fields.reshape(L, A), "couplings": blocks}


def _filled_in(
    source: Source, L: int, pairs: Ints, values: Floats, lines: Ints | None
) -> tuple[Floats, Floats]:
    """Return the diagonal of the symmetric (L, L) matrix with these entries, and the rest of it."""
    low, high = pairs.min(axis=1), pairs.max(axis=1)
    keys = low * L + high
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    if len(repeats):
        again = int(repeats.min())
        first = int(np.argmax(keys == keys[again]))
        what = "field" if low[again] == high[again] else "pair"
        advice = f"give each {what} once" + (", as i, j or as j, i" if what == "pair" else "")
        if lines is None:
            raise source.error(f"row {again} repeats the {what} of row {first}; {advice}")
        raise source.error(f"repeats the {what} of line {lines[first]}; {advice}", lines[again])
    matrix = np.zeros((L, L))
    matrix[low, high] = matrix[high, low] = values
    fields = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0.0)
    return fields, matrix


def _filled_cells(row: Row) -> int:
    return sum(cell not in ("", "NA") for cell in row.cells)


def _index(source: Source, label: str, line: int) -> int:
    value = to_float(label)
    if not (0 <= value < 1e15 and value.is_integer()):
        raise source.error(f"a locus is a name or a whole number, not {quoted(label)}", line)
    return int(value)


def _declared_base(table: Table, first_line: int) -> int | None:
    above = " ".join(" ".join(row.cells) for row in table.head if row.line < first_line)
    found = _DECLARED_BASE.search(above)
    return int(found[1] or found[2]) if found else None


def _named_loci(
    source: Source, labels: dict[str, Row], with_own_row: list[int]
) -> tuple[list[str], Ints]:
    """Return the names in chromosome order, and the place of each label among them."""
    if any(map(is_number, labels)):
        number = next(label for label in labels if is_number(label))
        name = next(label for label in labels if not is_number(label))
        raise source.error(
            f"the loci mix names, such as {quoted(name)}, and numbers, such as {quoted(number)}; "
            "use one kind, or put an apostrophe before a number that is a name",
            max(labels[name].line, labels[number].line),
        )
    names = [to_name(label) for label in labels]
    spellings: dict[str, str] = {}
    for name, row in zip(names, labels.values(), strict=True):
        other = spellings.setdefault(keyword(name) or name, name)
        if other != name and len(with_own_row) < len(names):
            source.note(f"{quoted(name)} and {quoted(other)} count as two loci", row.line)
    if len(with_own_row) == len(names):
        order = with_own_row
    else:
        order = list(range(len(names)))
        if with_own_row:
            last = with_own_row[-1]
            source.note(
                f"only {len(with_own_row)} of the {len(names)} loci have a row with a field, such "
                f"as {quoted(names[last])}; the other fields are 0"
            )
        shown = ", ".join(quoted(name) for name in names[:4]) + (", ..." if names[4:] else "")
        source.note(
            f"loci lie on the chromosome as they first appear ({shown}); "
            "to set the order, give each a row with its field"
        )
    return [names[code] for code in order], np.argsort(order)


def _locus_details(
    table: Table, columns: dict[str, int], rows: dict[int, Row], fields: Floats
) -> dict[str, Any]:
    """Return the names, positions and length that stand on the loci's own rows."""
    details: dict[str, Any] = {}
    for role in ("name", "position"):
        cells = {locus: row.cell(columns.get(role)) for locus, row in rows.items()}
        if not any(cells.values()):
            continue
        for locus in range(len(fields)):
            if not cells.get(locus):
                line = rows[locus].line if locus in rows else None
                raise table.source.error(
                    f"some loci have a {role} and some do not; give each a row with its {role}",
                    line,
                )
        details[role + "s"] = [
            to_name(cells[k]) if role == "name" else table.number(cells[k], rows[k].line)
            for k in range(len(fields))
        ]
    for row in rows.values():
        if cell := row.cell(columns.get("caution")):
            details["caution"] = to_name(cell[:MOST_CAUTION_LETTERS])
        if cell := row.cell(columns.get("shape")):
            circular = is_circular(table.source, cell, row.line)
            if details.setdefault("circular", circular) != circular:
                raise table.source.error("a second, different chromosome_shape", row.line)
        if cell := row.cell(columns.get("length")):
            length = table.number(cell, row.line)
            if details.setdefault("length", length) != length:
                raise table.source.error("a second, different length", row.line)
    return details
