"""What the time plots show of a run's past, in bounded memory."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qleapp.live.traces import COLUMNS

RECENT_ROWS = 500
MOST_ROWS = 1200
_OLD_ROWS = 400
_PLACES = {name: place for place, name in enumerate(COLUMNS)}


class Row(NamedTuple):
    """Each of `traces.COLUMNS` is an attribute too. It is NaN where there is no such number."""

    generation: float
    means: NDArray[np.float32]
    numbers: tuple[float, ...]

    def __getattr__(self, name: str) -> float:
        if name not in _PLACES:
            raise AttributeError(name)
        return self.numbers[_PLACES[name]]


def column(rows: Iterable[Row], name: str) -> list[float]:
    place = _PLACES[name]
    return [row.numbers[place] for row in rows]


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
