"""WFABC's input: the numbers of sites and times, the times, and each site's sizes and counts."""

import re
from collections.abc import Iterator

from qlecore.data.sequences import numbered_site
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Origin, Reading
from qlecore.files.sequences.counts.tally import COUNTED, OTHER, Tally
from qlecore.files.source import Source

_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_BLANKS = " ,;\t\n\xa0\ufeff\x1a"
_NUMBER = re.compile(r"-?[0-9]{1,10}")


def is_wfabc(lines: list[str]) -> bool:
    """Whether two numbers stand above rising times, and those above a row that is no genome."""
    rows = [_cells(line) for line in lines if line[0] != "#" and line.strip(_BLANKS)][:3]
    if len(rows) < 3 or set(rows[2]) <= {"0", "1", "-1"}:
        return False
    if len(rows[0]) != 2 or not all(map(_NUMBER.fullmatch, rows[0] + rows[1][:9])):
        return False
    (sites, samples), times = map(int, rows[0]), [int(cell) for cell in rows[1][:9]]
    is_wide_enough = len(times) > 2 or len(times) == samples
    return sites > 0 and samples > 1 and is_wide_enough and times == sorted(set(times))


def read_wfabc(source: Source, tally: Tally, reading: Reading) -> None:
    rows = _rows(source)
    (_, (sites, samples)), (line, times) = next(rows), next(rows)
    if len(times) != samples:
        raise source.error(f"expected {samples:,} times, found {len(times):,}", line)
    origin = Origin(source.name, [str(k + 1) for k in range(samples)])
    origin.times.extend(times)
    tally.begin_file(origin)
    found = 0
    for found, (line, depths) in enumerate(rows, 1):
        line, counts = next(rows, (line, []))
        if not len(depths) == len(counts) == samples:
            raise source.error(f"expected {samples:,} sample sizes, and as many counts below", line)
        others = [depth - count for count, depth in zip(counts, depths, strict=True)]
        if min(*counts, *others) < 0:
            raise source.error("a count is not from 0 to the sample size above it", line)
        tally.add(source, line, numbered_site(found - 1), [(COUNTED, counts), (OTHER, others)])
    if found != sites:
        raise source.error(f"the first line says {sites:,} sites, but there are {found:,}")
    source.note_an_abrupt_end()


def _cells(line: str) -> list[str]:
    return _SEPARATOR.split(line.strip(_BLANKS))


def _rows(source: Source) -> Iterator[tuple[int, list[int]]]:
    for number, line in enumerate(source.text(), 1):
        if line.strip(_BLANKS) and line.lstrip(_BLANKS)[0] != "#":
            cells = _cells(line)
            if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
                raise source.error(f"expected a whole number, found {quoted(wrong[0])}", number)
            yield number, list(map(int, cells))
