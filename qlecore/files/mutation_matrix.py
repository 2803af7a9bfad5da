"""Mutation rates from each allele (a row) to each other (a column)."""

from collections.abc import Iterable, Sequence

import numpy as np

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.data.series import MOST_STATES
from qlecore.data.text import quoted
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, Source, load
from qlecore.files.tables.delimited import Row, Table, is_counting, is_number, to_float

_MOST_ROUNDING = 0.05


def read_mutation_matrix(
    source: PathOrBytes,
    alleles: int | Sequence[str],
    *,
    name: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Floats:
    r"""Read rates of mutation from row to column, shape (A, A), with a zero diagonal.

    Without labels the file must be in the order of `alleles`. With them it may be in any, and
    alleles that it leaves out do not mutate. If only the columns add up to 0 or 1, the rates are
    from column to row.

    Args:
        source: A path, or the file's bytes.
        alleles: Their number A, for the letters of `potts.alphabet`; or their names. Names that
            count from 0 may be fewer than the file's rows, and the result then has all the rows.
        name: What messages call the file.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: The file is no such matrix.
        ValueError: The number of alleles is out of range.

    >>> read_mutation_matrix(b",G,A\nG,0,0.2\nA,0.1,0\n", "AG")
    array([[0. , 0.1],
           [0.2, 0. ]])
    """
    names = list(alleles if isinstance(alleles, Iterable) else potts.alphabet(alleles))
    file = load(source, name=name, limits=limits)
    table = Table(file, max_columns=MOST_STATES + 1)
    rows = []
    for row in table.rows(1):
        rows.append(row)
        file.check_count(len(rows), MOST_STATES + 5, "rows", row.line)
    rows = [row for row in rows if len(row.cells) > 1]
    if len(rows) < 2:
        raise file.error("expected a square matrix of rates")
    labels = _labels(rows)
    body = rows[1:] if labels else rows
    size = len(body)
    rates, diagonal = np.zeros((size, size)), np.full(size, np.nan)
    for i, row in enumerate(body):
        cells = [cell.upper() for cell in row.cells]
        if (
            labels
            and (len(cells) > size or cells[0] in labels)
            and not (len(cells) == size and is_number(cells[0]))
        ):
            if cells[0] not in labels:
                raise file.error(f"no column is labelled {quoted(cells[0])}", row.line)
            i, cells = labels.index(cells[0]), cells[1:]
        if i == len(cells) == size - 1:  # An empty diagonal leaves the last row short.
            cells.append("")
        if len(cells) != size or len(labels) not in (0, size):
            raise file.error(f"expected {size} rates, as there are {size} rows", row.line)
        if rates[i].any():
            raise file.error("a second row for the same allele", row.line)
        rates[i] = [0 if j == i else table.number(cell, row.line) for j, cell in enumerate(cells)]
        # Staying the same is written 0, less the rest, or 1 less the rest.
        diagonal[i] = to_float(cells[i]) if is_number(cells[i]) else np.nan
        if 0 < diagonal[i] < 0.5:
            raise file.error(
                "a rate on the diagonal; are the columns in the rows' order?", row.line
            )
        if rates[i].min() < 0 or rates[i].max() > 1:
            raise file.error("rates per generation must lie from 0 to 1", row.line)
    if _is_by_columns(rates, diagonal):
        rates = rates.T
    if isinstance(alleles, Iterable):
        names = _with_unseen(names, size)
    return _in_order(file, rates, labels, names)


def _is_by_columns(rates: Floats, diagonal: Floats) -> bool:
    leaving = np.where(diagonal > 0, 1 - diagonal, -diagonal)
    by_columns, by_rows = (np.abs(rates.sum(axis=k) - leaving).max() for k in (0, 1))
    # The numbers may be rounded, so neither way need add up exactly.
    return bool(by_columns < _MOST_ROUNDING * rates.max() and 10 * by_columns < by_rows - 1e-15)


def _labels(rows: list[Row]) -> list[str]:
    top = [cell.upper() for cell in rows[0].cells if cell]
    if all(map(is_number, top)) and not (is_counting(top) and len(top) == len(rows) - 1):
        return []
    return top[1:] if len(top) == len(rows) else top  # the corner may have a heading


def _with_unseen(alleles: list[str], rows: int) -> list[str]:
    """Data show only the numbered alleles up to the largest that occurs."""
    if is_counting(alleles) and alleles[0] == "0" and rows > len(alleles):
        return [str(k) for k in range(rows)]
    return alleles


def _in_order(file: Source, rates: Floats, labels: list[str], alleles: list[str]) -> Floats:
    if not labels or (is_counting(labels) and not is_counting(alleles)):
        if len(rates) != len(alleles):
            raise file.error(
                f"the matrix has {len(rates)} rows, but the data have {len(alleles)} alleles "
                f"({' '.join(alleles)}); give one for each in that order, or label them"
            )
        return rates
    same = {"GAP": "-"} | {a: b for a, b in ("UT", "TU") if a not in alleles}
    spelt = [same.get(label, label) for label in labels]
    if unknown := [label for label in spelt if label not in alleles or spelt.count(label) > 1]:
        raise file.error(
            f"the label {quoted(unknown[0])} is repeated, or is none of the alleles "
            f"({' '.join(alleles)})"
        )
    places = [alleles.index(label) for label in spelt]
    ordered = np.zeros((len(alleles), len(alleles)))
    ordered[np.ix_(places, places)] = rates
    return ordered
