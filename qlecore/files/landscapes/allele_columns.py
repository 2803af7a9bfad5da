"""The columns `a` and `b` of a list of pairs, which name the alleles at loci i and j."""

from array import array

import numpy as np

from qlecore import potts
from qlecore.arrays import Ints
from qlecore.data.text import quoted
from qlecore.files.source import Source
from qlecore.files.tables.delimited import Row, is_number, to_float, to_name
from qlecore.potts.alleles import check_size

_LETTERED = (4, 20, 21)


def allele_labels(alleles: int) -> list[int] | list[str]:
    """Return how the alleles are written: bases and amino acids as letters, others as numbers."""
    return list(potts.alphabet(alleles)) if alleles in _LETTERED else list(range(alleles))


class AlleleColumns:
    """Gathers the alleles of each row."""

    def __init__(self, source: Source, columns: dict[str, int]) -> None:
        self._source, self._columns = source, (columns["a"], columns["b"])
        self._codes: dict[str, int] = {}
        self._labels: list[str] = []
        self._ends = array("b")

    def add(self, row: Row, *, is_field: bool) -> None:
        first, second = (row.cell(column) for column in self._columns)
        if is_field and second in ("", "NA"):  # R's empty cell
            second = first
        for cell in (first, second):
            if cell not in self._codes:
                self._source.check_count(len(self._codes) + 1, 127, "alleles' names", row.line)
                self._labels.append(self._checked(cell, row.line))
                self._codes[cell] = len(self._codes)
            self._ends.append(self._codes[cell])
        if is_field and self._labels[self._ends[-1]] != self._labels[self._ends[-2]]:
            raise self._source.error("two alleles of one locus cannot be coupled", row.line)

    def numbers(self) -> tuple[Ints, int]:
        """Return the alleles, shape (rows, 2), and the fewest at a locus that hold them all."""
        labels = self._labels
        if labels[0].isdecimal():
            places = [int(label) for label in labels]
            count = max(2, max(places) + 1)
        else:
            count = next(A for A in _LETTERED if set(labels) <= set(potts.alphabet(A)))
            places = [potts.alphabet(count).index(label) for label in labels]
        return np.array(places)[np.array(self._ends).reshape(-1, 2)], count

    def _checked(self, cell: str, line: int) -> str:
        label = to_name(cell).upper()
        if is_number(label) and to_float(label) in range(potts.MAX_ALLELES):
            label = str(int(to_float(label)))
        elif label not in set(potts.alphabet(max(_LETTERED))):
            raise self._source.error(
                f"an allele in the columns a and b is a number from 0 to {potts.MAX_ALLELES - 1}, "
                f"a base, an amino acid or -, not {quoted(cell) if cell else 'an empty cell'}",
                line,
            )
        if self._labels and label.isdecimal() != self._labels[0].isdecimal():
            raise self._source.error(
                f"the alleles mix letters and numbers, as in {quoted(self._labels[0])} and "
                f"{quoted(label)}; use one kind",
                line,
            )
        return label


def check_potts_size(source: Source, L: int, alleles: int) -> None:
    """Allow the memory that `limits.loci` loci would take with a row for each of two alleles."""
    try:
        check_size(L, alleles, most=2 * source.limits.loci)
    except ValueError as error:
        raise source.too_large(str(error)) from None
