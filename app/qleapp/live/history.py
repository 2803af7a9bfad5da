"""What the time plots show of a run's past, in bounded memory."""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qleapp.live.traces import COLUMNS
from qlecore.arrays import Floats
from qlecore.closure import Band

RECENT_ROWS = 500
MOST_ROWS = 1200
GENERATION = attrgetter("generation")
_OLD_ROWS = 400
_PLACES = {name: place for place, name in enumerate(COLUMNS)}


class Row(NamedTuple):
    """The record of one generation.

    Each name in `traces.COLUMNS` can be read as an attribute, and is NaN where the run has no such
    number.
    """

    generation: float
    means: NDArray[np.float32]  # These are χ_i, or with more alleles the (L, A) frequencies.
    numbers: tuple[float, ...]
    # These are the shares of the founders' clones and then of the recombinants, if any are shown.
    clones: NDArray[np.float32] | None = None

    def __getattr__(self, name: str) -> float:
        if name not in _PLACES:
            raise AttributeError(name)
        return self.numbers[_PLACES[name]]


class BandRow(NamedTuple):
    """What the closure with drift predicts for one generation."""

    generation: int
    # The keys are the quantities of the traces, and "correlation" for the time average of χ(d) from
    # d = 1.
    bands: Mapping[str, Band]
    doubt: float
    draft: float
    broken: float  # This is the share of the paths that have broken down.
    doubt_reason: str = ""


class WindowRow(NamedTuple):
    """What the window closure predicts for one generation."""

    generation: int
    means: Floats
    overlap: float
    fitness: float
    correlations: Floats | None  # This is the time average of χ(d) from d = 0, on the ring.
    clones: Floats | None


Dated = TypeVar("Dated", bound=Row | BandRow | WindowRow)


def column(rows: Iterable[Row], name: str) -> list[float]:
    place = _PLACES[name]
    return [row.numbers[place] for row in rows]


def value_at(rows: Sequence[Row], generation: float, name: str) -> Any:
    """Return a number or an array of the rows at a generation, interpolated between two."""
    at = bisect.bisect_left(rows, generation, key=GENERATION)
    before, after = rows[max(at - 1, 0)], rows[min(at, len(rows) - 1)]
    if before is after or after.generation == generation:
        return getattr(after, name)
    share = (generation - before.generation) / (after.generation - before.generation)
    return (1 - share) * getattr(before, name) + share * getattr(after, name)


def appended(rows: tuple[Row, ...], row: Row) -> tuple[Row, ...]:
    """Return `rows` with `row` at the end. Rows from its generation on are dropped first."""
    if rows and rows[-1].generation >= row.generation:
        rows = tuple(old for old in rows if old.generation < row.generation)
    return thinned((*rows, row))


def thinned(
    rows: tuple[Dated, ...],
    *,
    most: int = MOST_ROWS,
    recent: int = RECENT_ROWS,
    old: int = _OLD_ROWS,
) -> tuple[Dated, ...]:
    """Return at most `most` rows: the recent ones, and an even sample of the older ones."""
    if len(rows) <= most:
        return rows
    older = rows[:-recent]
    # The bins' width is a power of two, so that later passes keep a subset of the same rows.
    width = 2.0 ** math.ceil(math.log2((older[-1].generation - older[0].generation) / old))
    first_in_bin: dict[float, Dated] = {}
    for row in older:
        first_in_bin.setdefault(row.generation // width, row)
    return (*first_in_bin.values(), *rows[-recent:])
