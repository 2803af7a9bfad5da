"""The band against the run: why it is doubted, and where it has recovered."""

import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from qleapp.live import history
from qleapp.live.history import GENERATION, BandRow
from qleapp.live.run.run import Run
from qlecore.closure import Band

# A run has left the band once it is further from it than this share of the band's width, plus a
# margin that depends on the quantity.
_LEEWAY, _OVERLAP_MARGIN, _WALLS_MARGIN, _FITNESS_SHARE = 0.25, 0.015, 2, 0.05
_CORRELATIONS_MARGIN = 0.15
_RECENT_ROWS = 4
# A band has recovered if it has held the run for this many generations, after those of settling.
_RECOVERED_FOR, _SETTLING = 100, 200
_LEAST_DRAFT = 0.1
_RECOVERING = {"overlap": "diversity", "fitness": "fitness"}


def doubt(run: Run, band: Sequence[BandRow], now: BandRow) -> str:
    """Return why the band cannot be trusted, if it cannot."""
    if now.doubt > 1:
        return now.doubt_reason
    margins = _margins(now)
    if any(_outside(run, band, now, key) > margins[key] for key in margins.keys() & now.bands):
        return "this run has left the band"
    if _correlations_outside(run, now) > _CORRELATIONS_MARGIN:
        return "the correlations lie outside the band"
    return ""


def recovered(run: Run, band: Sequence[BandRow], now: BandRow) -> list[str]:
    """Return the quantities that a doubted band has long had right again, if q is among them.

    With slow recombination the band is late while order sets in, but comes to rest near the runs.
    """
    since = now.generation - max(_RECOVERED_FOR, (now.generation - run.averaged_since) / 4)
    # Where loci drift together it is too narrow, so a run lies inside it only by luck.
    if since < run.averaged_since + _SETTLING or now.draft < _LEAST_DRAFT:
        return []
    end = bisect.bisect_right(band, now.generation, key=GENERATION)
    recent, margins = [row for row in band[:end] if row.generation >= since], _margins(now)

    def is_inside(quantity: str) -> bool:
        values = [history.value_at(run.rows, row.generation, quantity) for row in recent]
        lower, upper = np.mean([row.bands[quantity][1:] for row in recent], axis=0)
        return bool(lower - margins[quantity] <= np.mean(values) <= upper + margins[quantity])

    right = [words for quantity, words in _RECOVERING.items() if is_inside(quantity)]
    return right if _RECOVERING["overlap"] in right else []


def _margins(now: BandRow) -> dict[str, float]:
    fitness = _FITNESS_SHARE * max(*map(abs, now.bands["fitness"]), 0.01)
    return {"overlap": _OVERLAP_MARGIN, "fitness": fitness, "walls": _WALLS_MARGIN}


def _outside(run: Run, band: Sequence[BandRow], now: BandRow, quantity: str) -> float:
    """Return by how much the run has lately been beyond the band and its leeway.

    Excursions on opposite sides cancel.
    """
    end = bisect.bisect_right(band, now.generation, key=GENERATION)
    recent = [row for row in band[:end][-_RECENT_ROWS:] if row.generation > run.averaged_since]
    excess = [
        _beyond(history.value_at(run.rows, row.generation, quantity), row.bands[quantity])
        for row in recent
    ]
    return abs(float(np.mean(excess)))


def _beyond(value: Any, band: Band) -> Any:
    leeway = _LEEWAY * (band.upper - band.lower)
    return value - np.clip(value, band.lower - leeway, band.upper + leeway)


def _correlations_outside(run: Run, now: BandRow) -> float:
    """Return how far χ(d) lies beyond its band and two error bars, as a share of its size."""
    errors = run.averages.by_distance.standard_error()
    if errors is None or "correlation" not in now.bands:
        return 0.0
    band = now.bands["correlation"]
    near = slice(1, len(band.mean) + 1)
    values = run.averages.by_distance.mean()[near]
    excess = np.maximum(np.abs(_beyond(values, band)) - 2 * errors[near], 0)
    return float(np.linalg.norm(excess) / max(*np.linalg.norm([values, band.mean], axis=1), 0.01))
