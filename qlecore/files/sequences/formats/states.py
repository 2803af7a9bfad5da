"""Rows of `time count allele allele ...`, as the programs of marginal path likelihood take them."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from qlecore.data.sequences import numbered_site
from qlecore.data.series import MOST_STATES
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Calls, Genome, Reading, Snapshots
from qlecore.files.source import Source
from qlecore.files.tables.dates import Time
from qlecore.files.tables.delimited import is_comment, is_number, to_float

STATES = "rows of time, count and alleles"
_CODES = {str(state): state + 1 for state in range(MOST_STATES)}
_LARGEST_BASE = 4  # of the gap, A, C, G and T
_SNIFFED_ROWS = 100_000
_SNIFFED_CHARACTERS = 100
_ROW = re.compile(r"[-+.,0-9eE]+\s+[1-9][.,0-9eE+]*(\s+[0-9]{1,2})+\s*")


def is_states(source: Source) -> bool:
    """Whether the rows start with a time and a count, and could not be a table of 0/1 or ±1."""
    times: list[float] = []
    counts: set[float] = set()
    for number, line in islice(_lines(source), _SNIFFED_ROWS):
        start = line[:_SNIFFED_CHARACTERS]
        if not (_ROW.fullmatch(start) and all(map(is_number, start.split()[:2]))):
            # The reader names a bad first row, but a table's header has as many cells.
            if not times and number < 4 and not _is_header(start):
                continue
            break
        time, count = map(to_float, start.split()[:2])
        times.append(time)
        counts.add(count)
    if len(times) < 2 or max(*times, *counts) <= 1:
        return False
    # Serial numbers in front of a table never repeat, and rows of calls have no count above 1.
    return len(set(times)) < len(times) or max(counts) > 1


def _is_header(line: str) -> bool:
    return sum(map(str.isdecimal, line.split()[2:])) < max(len(line.split()[2:]) - 1, 1) or len(
        set(line.split())
    ) == len(line.split())


def read_states(sources: Iterable[Source], reading: Reading) -> Calls:
    snapshots = Snapshots(reading)
    for source in sources:
        _refuse_allele_counts(source, reading)
        for number, line in _lines(source):
            cells = line.split(None, source.limits.sites + 2)
            if len(cells) < 3:
                raise source.error("expected a time, a count and alleles", number)
            time, count, *alleles = cells
            if not (is_number(time) and abs(to_float(time)) < 1e300):
                raise source.error(f"expected a time, found {quoted(time)}", number)
            if snapshots.sites not in (None, len(alleles)):
                raise source.error(
                    f"expected {snapshots.sites} alleles, found {len(alleles)}", number
                )
            if wrong := set(alleles) - _CODES.keys():
                raise source.error(
                    f"expected alleles from 0 to {MOST_STATES - 1}, found {quoted(min(wrong))}",
                    number,
                )
            genome = Genome(number, count=count, time=Time(to_float(time), ""))
            snapshots.add(source, genome, bytes(map(_CODES.__getitem__, alleles)))
        snapshots.end_file(source)
    sites = snapshots.codes[0].shape[1]
    states = max(2, *(int(codes.max()) for codes in snapshots.codes))
    return Calls(
        kind=STATES,
        unit="column",
        snapshots=snapshots.codes,
        positions=np.arange(1.0, sites + 1),
        length=sites,
        site_name=numbered_site,
        allele_name=lambda site, code: str(code - 1),
        plus_code=_CODES["1"] if states == 2 else None,
        alphabet=bytes(range(1, states + 1)),
        origins=snapshots.origins,
    )


def _refuse_allele_counts(source: Source, reading: Reading) -> None:
    """Rows of a time, a depth and counts look the same, but for their large "alleles"."""
    times, rows, largest, width, fit_depths = set(), 0, 0, 0, True
    for _, line in islice(_lines(source), _SNIFFED_ROWS):
        time, *numbers = line[:_SNIFFED_CHARACTERS].split()
        times.add(time)
        rows, width = rows + 1, len(numbers)
        depth, *counts = (int(cell) if cell.isdecimal() else 0 for cell in [*numbers, "0", "0"])
        largest, fit_depths = max(largest, *counts), fit_depths and counts[0] <= depth > 1
    has_one_row_a_time = len(times) == rows > 1
    is_like_counts = has_one_row_a_time or (fit_depths and not reading.gaps_are_alleles)
    if is_like_counts and largest > (1 if has_one_row_a_time and width == 2 else _LARGEST_BASE):
        raise source.error(
            "are these rows a time, a depth and allele counts? Then put a header above them, such "
            "as `time depth count`. As MPL's rows of a time, a count and alleles, they would have "
            f"an allele numbered {largest}"
        )


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    for number, raw in enumerate(source.text(), 1):
        line = raw.strip(" \t\n\xa0\ufeff\x1a")
        if line and not is_comment(line.split(None, 1)[0]):
            yield number, line
