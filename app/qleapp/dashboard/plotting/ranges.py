"""Which part of its plane a plot shows."""

import bisect
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qleapp.live.frame import Layer

_ROUND_STEPS = (1, 1.5, 2, 3, 5, 7, 10)


class Ranges(NamedTuple):
    """(low, high) of each axis and of the colour scale. None leaves one as the chart has it."""

    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None
    colour: tuple[float, float] | None = None


def round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * _ROUND_STEPS[bisect.bisect_left(_ROUND_STEPS, 0.999 * value / decade)]


class SteadyLimit:
    """The end of an axis. It stays while the data still suit it, so the axis does not flicker."""

    def __init__(self) -> None:
        self._limit = 0.0

    def covering(self, needed: float) -> float:
        if not self._limit / 2.5 < needed <= self._limit:
            self._limit = round_up(needed * 1.05)
        return self._limit


def extremes(layers: Mapping[str, Layer], column: str) -> tuple[float, float]:
    """Return the least and the greatest finite value of a column over all layers, or zeros."""
    values = np.concatenate([[], *(layer[column] for layer in layers.values() if column in layer)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def cells(count: int, first: int = 0) -> tuple[float, float]:
    """Return the range that holds `count` cells, centred on the whole numbers from `first` on."""
    return first - 0.5, first + count - 0.5


def square(layers: Mapping[str, Layer], truth: str, estimate: str, limit: SteadyLimit) -> Ranges:
    """Return equal ranges about zero. A few wild estimates do not squeeze the truth into a dot."""
    true, estimated = (max(map(abs, extremes(layers, column))) for column in (truth, estimate))
    top = limit.covering(max(true, min(estimated, 4 * true or math.inf), 0.002))
    return Ranges((-top, top), (-top, top))
