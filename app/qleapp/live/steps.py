"""Cuts long work into steps, between which a shared thread serves others."""

import time
from collections.abc import Iterable
from typing import Any


def in_short_steps(pieces: Iterable[Any], seconds: float = 0.004) -> Any:
    """Work through small pieces, and yield about every `seconds`. Return the last piece's value."""
    result, began = None, time.monotonic()
    for result in pieces:  # noqa: B007
        if time.monotonic() - began > seconds:
            yield None
            began = time.monotonic()
    return result


def strides(generations: int, cost: float, seconds: float) -> Iterable[int]:
    """Split generations into strides that take about `seconds`, given the `cost` of one.

    A stride has at least one generation.
    """
    most = max(1, int(seconds / max(cost, 1e-9)))
    return (min(most, generations - done) for done in range(0, generations, most))
