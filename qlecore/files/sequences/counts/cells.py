"""The cells of a table of allele counts: whole numbers, frequencies, and count/depth."""

import re

from qlecore.data.counts import MAX_DEPTH
from qlecore.data.text import quoted
from qlecore.files.tables.delimited import Table, is_number, to_float
from qlecore.files.tables.headings import PAIRS_OF_COLUMNS, is_unknown
from qlecore.option_names import option

RATIO = re.compile(r"([0-9]{1,10}) ?/ ?([0-9]{1,10})")
NO_DOSAGE = 3
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_MOST_REMEMBERED = 20_000


def is_fraction(cell: str) -> bool:
    """Whether a cell can only be a frequency or a count over its depth, and no genotype."""
    if ratio := RATIO.fullmatch(cell):
        return int(ratio[2]) > 2
    number = cell.removesuffix("%").rstrip()
    return is_number(number) and (number != cell or 0 < to_float(number) < 1)


class Cells:
    """Turns cells into reads of the counted allele and of the other. A missing one has none."""

    def __init__(self, table: Table, depth: float | None) -> None:
        self._table, self._depth = table, depth
        self._wholes: dict[str, float | None] = {}
        self.has_used_depth = False

    def whole(self, cell: str, line: int) -> float | None:
        if cell in self._wholes:
            return self._wholes[cell]
        value = None
        if not _is_missing(cell):
            value = self._table.number(cell, line)
            if _THOUSANDS.fullmatch(cell) or not (0 <= value <= MAX_DEPTH and value.is_integer()):
                raise self._table.source.error(
                    f"a count or a depth is a whole number up to {MAX_DEPTH:g} with no separators, "
                    f"not {quoted(cell)}",
                    line,
                )
        if len(self._wholes) < _MOST_REMEMBERED:
            self._wholes[cell] = value
        return value

    def dosage(self, cell: str, line: int) -> int:
        """Return an individual's copies of the allele, or `NO_DOSAGE`."""
        copies = self.whole(cell, line)
        if copies is not None and copies > 2:
            raise self._table.source.error(f"expected 0, 1, 2 or NA, found {quoted(cell)}", line)
        return NO_DOSAGE if copies is None else int(copies)

    def depth(self, cell: str | None, line: int) -> float:
        """Return that in the cell or, if the table has no such cell, the one that the user gave."""
        if cell is not None:
            return self.whole(cell, line) or 0.0
        if self._depth is None:
            raise self._table.source.error(
                f"how many reads or genomes are behind each value? Give that ({option('depth')}), "
                "or add a column `depth`, or write each cell as count/depth. Name pairs of columns "
                f"as in {option('columns', PAIRS_OF_COLUMNS)}",
                line,
            )
        self.has_used_depth = True
        return self._depth

    def of_count(self, cell: str, depth: str | None, line: int) -> tuple[float, float]:
        if "/" in cell and RATIO.fullmatch(cell):
            return self.of_frequency(cell, depth, line)
        count = self.whole(cell, line)
        if count is None or (depth is not None and self.whole(depth, line) is None):
            return 0, 0
        return self._split(count, self.depth(depth, line), line)

    def of_both(self, cell: str, other: str, line: int) -> tuple[float, float]:
        count, rest = self.whole(cell, line), self.whole(other, line)
        return (0, 0) if count is None or rest is None else (count, rest)

    def of_frequency(
        self, cell: str, depth: str | None, line: int, *, in_percent: bool = False
    ) -> tuple[float, float]:
        if ratio := RATIO.fullmatch(cell):
            return self._split(int(ratio[1]), int(ratio[2]), line)
        if not cell[:1].isdecimal() and _is_missing(cell):
            return 0, 0
        reads = self.depth(depth, line)
        frequency = self._table.fraction(cell, line, in_percent=in_percent)
        return frequency * reads, (1 - frequency) * reads

    def _split(self, count: float, depth: float, line: int) -> tuple[float, float]:
        if count > depth:
            raise self._table.source.error(
                f"the count {count:,.0f} is more than its depth, {depth:,.0f}", line
            )
        return count, depth - count


def _is_missing(cell: str) -> bool:
    return is_unknown(cell) or cell == "#DIV/0!"
