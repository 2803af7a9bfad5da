"""Which theory can be trusted, for this N and this moment, in one plain sentence."""

import bisect
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np

from qleapp.live.frame import Picture
from qleapp.live.history import BandRow, Row
from qleapp.live.needs import meets
from qleapp.live.pictures import correlations, noise
from qleapp.live.run.paths import BAND_NEEDS
from qleapp.live.run.run import Run
from qlecore.closure import Band

Kind = Literal["closure", "band", "neither", "broken", "open"]

# The closure holds only if it is this near to the population: in q, in each χ_i, and in the ε of
# the correlations.
_SAME_OVERLAP, _SAME_MEANS, _SAME_CORRELATIONS = 0.02, 0.1, 0.15
# A run has left the band once it is further from it than this share of the band's width, plus a
# margin that depends on the quantity.
_LEEWAY, _OVERLAP_MARGIN, _WALLS_MARGIN, _FITNESS_SHARE = 0.25, 0.015, 2, 0.05
_MOST_EXCUSED = 3
_RECENT_ROWS = 4
_GENERATION = attrgetter("generation")


class Verdict(NamedTuple):
    kind: Kind
    words: str
    vouches: bool = False  # This says whether the verdict vouches for the band, if there is one.


def latest(band: Sequence[BandRow], run: Run) -> BandRow | None:
    """Return the band's latest row, unless it is from earlier settings or lags too far behind."""
    count = bisect.bisect_right(band, run.generation, key=_GENERATION)
    if not count or (row := band[count - 1]).generation <= run.averaged_since:
        return None
    lag = run.generation - row.generation
    return row if lag <= 100 + (row.generation - run.averaged_since) / 2 else None


def picture(run: Run, band: Sequence[BandRow], facts: Mapping[str, Any]) -> Picture:
    """Return the verdict as facts.

    `facts` come from the correlations, the estimate and the band.
    """
    kind, words, _ = verdict(run, band, facts)
    now = latest(band, run)
    figures = (
        {"band_doubt": now.doubt, "draft": now.draft, "broken_paths": now.broken} if now else {}
    )
    return Picture({}, {"verdict_kind": kind, "verdict_words": words, **figures})


def verdict(run: Run, band: Sequence[BandRow], facts: Mapping[str, Any]) -> Verdict:
    absence = facts.get("band_absence")
    now = None if absence else latest(band, run)
    if not run.has_theory:
        return Verdict("open", "The closure is being compiled")
    if run.generation == run.averaged_since or run.seeking is not None:
        return Verdict("open", "No verdict until the run moves on")
    doubt = _doubt(run, band, now) if now else ""
    missing = f"band {absence or 'is catching up'}"
    if run.predicted is None:
        of_band = f"; the {missing}"
        if now:
            of_band = f", and the band fails too: {doubt}" if doubt else "; the band holds"
        return Verdict(
            "broken", f"The closure for N = ∞ has broken down{of_band}", bool(now and not doubt)
        )
    if _closure_holds(run, now, facts) and (not doubt or _estimate(facts) == "trust"):
        return Verdict("closure", "The closure for N = ∞ holds", vouches=True)
    if doubt:
        return Verdict("neither", f"Trust neither theory: {doubt}")
    if now:
        return Verdict("band", _why_only_the_band(run, facts), vouches=True)
    # Only a band could tell drift from an error of the closure.
    if not meets(run.settings, *BAND_NEEDS):
        return Verdict("neither", f"The closure for N = ∞ differs from this run; the {missing}")
    if absence:
        return Verdict("neither", f"The closure for N = ∞ does not hold, and the {missing}")
    return Verdict("open", "The band is catching up")


def _why_only_the_band(run: Run, facts: Mapping[str, Any]) -> str:
    if run.unaided is None:
        return "The band holds; the closure for N = ∞ broke down earlier"
    if _estimate(facts) == "distrust":
        return "The band holds; the closure for N = ∞ errs even without drift"
    return "Drift matters here, and the band holds"


def _estimate(facts: Mapping[str, Any]) -> str:
    """Return the closure's own verdict on its stationary state, or "unknown" until it has one."""
    return "unknown" if facts.get("assessing") else facts.get("verdict", "unknown")


def _closure_holds(run: Run, now: BandRow | None, facts: Mapping[str, Any]) -> bool:
    own, observed = run.unaided, run.observed
    if own is None or _estimate(facts) == "distrust":
        return False
    # The band has no sampling noise, so it can show that drift matters even where the run's own gap
    # is within noise.
    if now and max(abs(end - own.overlap) for end in now.bands["overlap"]) > _SAME_OVERLAP:
        return False
    # The allowance for noise is capped. Beyond the cap, the closure would tell nothing about this
    # run even if it were right on average.
    of_overlap = min(noise.LEEWAY * facts["overlap_noise"], _MOST_EXCUSED * _SAME_OVERLAP)
    of_means = min(noise.LEEWAY * facts["means_noise"], _SAME_MEANS)
    return (
        abs(observed.overlap - own.overlap) <= _SAME_OVERLAP + of_overlap
        and run.model.alphabet.distance(own.mean, observed.mean) <= _SAME_MEANS + of_means
        and correlations.is_noise(facts, "error", _SAME_CORRELATIONS)
    )


def _doubt(run: Run, band: Sequence[BandRow], now: BandRow) -> str:
    """Return why the band cannot be trusted, if it cannot."""
    if now.doubt > 1:
        return "recombination is too rare for this much selection"
    fitness = _FITNESS_SHARE * max(*map(abs, now.bands["fitness"]), 0.01)
    margins = {"overlap": _OVERLAP_MARGIN, "fitness": fitness, "walls": _WALLS_MARGIN}
    if any(_outside(run, band, now, key) > margins[key] for key in margins.keys() & now.bands):
        return "this run has left the band"
    if _correlations_outside(run, now) > _SAME_CORRELATIONS:
        return "the correlations lie outside the band"
    return ""


def _outside(run: Run, band: Sequence[BandRow], now: BandRow, quantity: str) -> float:
    """Return by how much the run has lately been beyond the band and its leeway.

    Excursions on opposite sides cancel.
    """
    end = bisect.bisect_right(band, now.generation, key=_GENERATION)
    recent = [row for row in band[:end][-_RECENT_ROWS:] if row.generation > run.averaged_since]
    excess = [
        _beyond(_value_at(run.rows, row.generation, quantity), row.bands[quantity])
        for row in recent
    ]
    return abs(float(np.mean(excess)))


def _value_at(rows: Sequence[Row], generation: int, quantity: str) -> float:
    at = bisect.bisect_left(rows, generation, key=_GENERATION)
    near = rows[max(at - 1, 0) : at + 1]
    values = [getattr(row, quantity) for row in near]
    return float(np.interp(generation, [row.generation for row in near], values))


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
