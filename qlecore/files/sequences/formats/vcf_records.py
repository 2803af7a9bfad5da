"""The samples and the lines of a VCF, whether its genotypes or its reads are wanted."""

import re
from collections.abc import Callable, Iterator

from qlecore.data.text import quoted
from qlecore.files.sequences.calls import check_size
from qlecore.files.source import Source

FAILED_FILTER = "FILTER is not PASS"
GENOTYPE = re.compile(r"[|/]?(\.|[0-9]{1,4})([|/](\.|[0-9]{1,4}))*")
MAX_CHROMOSOMES = 9000  # beyond this a float no longer holds a position exactly
MAX_PLOIDY = 16

_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
_BLANKS = " \t\n\ufeff\x1a"

Records = Iterator[tuple[int, list[str]]]


def read_records(
    source: Source,
    take_contig: Callable[[str], None] = lambda mapping: None,
    *,
    needs_samples: bool = True,
) -> tuple[list[str], Records]:
    """Return the samples' names, and the line and the columns of each record."""
    numbered = enumerate(source.text(), 1)
    lines = ((n, line.lstrip(_BLANKS)) for n, line in numbered if line.strip(_BLANKS))
    for number, line in lines:
        if line.startswith("##contig=") and len(line) < 2000 and number < MAX_CHROMOSOMES:
            take_contig(line.removeprefix("##contig=").rstrip(_BLANKS))
        elif line.startswith("#CHROM"):
            columns = _split(line, len(_COLUMNS) + source.limits.genomes)
            check_size(source, len(columns) - len(_COLUMNS), 1, number)
            if not needs_samples and columns == _COLUMNS[:-1]:
                return [], _records(source, lines, len(columns))
            if columns[: len(_COLUMNS)] != _COLUMNS or len(columns) == len(_COLUMNS):
                raise source.error(
                    f"no samples: expected {' '.join(_COLUMNS)} and their names", number
                )
            return columns[len(_COLUMNS) :], _records(source, lines, len(columns))
    raise source.error("the VCF has no #CHROM line")


def _records(source: Source, lines: Iterator[tuple[int, str]], width: int) -> Records:
    for number, line in lines:
        columns = _split(line, width)
        # The last samples' cells may be empty, which a line that is cut off is not.
        if line.endswith("\n") and line.count("\t") >= width - 1:
            columns += [""] * (width - len(columns))
        if line[0] == "#":
            raise source.error("a header among the records; give each VCF as a file", number)
        if len(columns) != width:
            found = "more" if len(columns) > width else len(columns)
            raise source.error(f"expected {width} columns, found {found}", number)
        if not line.endswith("\n"):
            if width > len(_COLUMNS) + 1 and _lacks_fields(columns):
                raise source.error(f"the last cell, {quoted(columns[-1])}, lacks fields", number)
            source.note_an_abrupt_end()
        yield number, columns


def _lacks_fields(columns: list[str]) -> bool:
    """Whether the last sample has a call, but fewer fields than every other."""
    others = (cell.count(":") for cell in columns[len(_COLUMNS) : -1])
    return columns[-1].count(":") < min(others) and any(map(str.isdecimal, columns[-1]))


def _split(line: str, most: int) -> list[str]:
    line = line.rstrip(_BLANKS)
    return line.split("\t" if "\t" in line else None, most)
