"""Turns a band into a layer."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qleapp.live.frame import Layer
from qleapp.live.history import BandRow
from qlecore.closure import Band


def layer(along: str, places: ArrayLike, quantity: str, band: Band) -> Layer:
    columns = {along: places, quantity: band.mean, "lower": band.lower, "upper": band.upper}
    return {name: np.asarray(values, np.float32) for name, values in columns.items()}


def against_time(rows: Sequence[BandRow], quantity: str) -> Layer | None:
    """Return the band over the latest rows that all have the quantity.

    Earlier rows may lack it. For example, walls have no band while there are no domains.
    """
    first = len(rows)
    while first and quantity in rows[first - 1].bands:
        first -= 1
    if len(rows := rows[first:]) < 2:
        return None
    band = Band(*zip(*(row.bands[quantity] for row in rows), strict=True))
    return layer("generation", [row.generation for row in rows], quantity, band)
