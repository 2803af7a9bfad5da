"""What the time plots show of a run's past, in bounded memory."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

RECENT_ROWS = 500
MOST_ROWS = 1200
_OLD_ROWS = 400


class Row(NamedTuple):
    generation: float
    means: NDArray[np.float32]
    overlap: float
    closure_overlap: float  # NaN while the closure is broken
    walls: float  # NaN where there are no domains to part
    forecast_overlap: float = math.nan
    fitness: float = math.nan
    closure_fitness: float = math.nan


def appended(rows: tuple[Row, ...], row: Row) -> tuple[Row, ...]:
    """Return `rows` with `row` in place of any from its generation on."""
    if rows and rows[-1].generation >= row.generation:
        rows = tuple(old for old in rows if old.generation < row.generation)
    return thinned((*rows, row))


def thinned(rows: tuple[Row, ...]) -> tuple[Row, ...]:
    """Keep the recent rows, and of the older ones a sample that is even in time."""
    if len(rows) <= MOST_ROWS:
        return rows
    old = rows[:-RECENT_ROWS]
    # Powers of two, so that later passes keep a subset of the same rows.
    width = 2.0 ** math.ceil(math.log2((old[-1].generation - old[0].generation) / _OLD_ROWS))
    first_in_bin: dict[float, Row] = {}
    for row in old:
        first_in_bin.setdefault(row.generation // width, row)
    return (*first_in_bin.values(), *rows[-RECENT_ROWS:])
