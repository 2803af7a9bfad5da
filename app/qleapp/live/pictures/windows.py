"""The window closure beside a run: whether it is worth showing, and its curves of the present."""

import numpy as np

from qleapp.live import history
from qleapp.live.frame import BLANK, Picture
from qleapp.live.history import WindowRow
from qleapp.live.pictures import theory
from qleapp.live.run.run import Run
from qlecore.averaging import ring_error

# The paper's closure errs if it is this far from the windows: in q, or in the ε of χ(d).
_OTHER_OVERLAP, _OTHER_CORRELATIONS = 0.02, 0.15
_SAME_STATE, _HAS_DOMAINS = 0.04, 0.1  # in q


def worth_showing(
    run: Run, rows: tuple[WindowRow, ...], *, were_shown: bool = False
) -> tuple[WindowRow, ...]:
    """Return the rows if the run has founders or the paper's closure has ever differed."""
    if not rows or not run.has_theory:
        return ()
    if run.script.has_founders:
        return rows
    if _run_has_broken_their_tie(run, rows[-1]):
        return ()
    is_wanted = were_shown or any(_differs_in_order(run, row) for row in rows)
    return rows if is_wanted or _differs_in_correlations(run, rows[-1]) else ()


def _run_has_broken_their_tie(run: Run, now: WindowRow) -> bool:
    """From an even start the windows stay at χ_i = 0, and so say nothing of a run with domains."""
    if now.means.any():
        return False
    since = (row for row in run.rows if run.averaged_since <= row.generation <= run.generation)
    return max(history.column(since, "overlap"), default=0) > _HAS_DOMAINS


def closure_errs(run: Run, now: WindowRow) -> bool:
    return _differs_in_order(run, now) or _differs_in_correlations(run, now)


def _differs_in_order(run: Run, row: WindowRow) -> bool:
    """After a breakdown the closure's q is NaN, which counts as different."""
    if not run.rows[0].generation <= row.generation <= run.rows[-1].generation:
        return False
    of_closure = history.value_at(run.rows, row.generation, "closure_overlap")
    return not abs(of_closure - row.overlap) <= _OTHER_OVERLAP


def _differs_in_correlations(run: Run, now: WindowRow) -> bool:
    if now.correlations is None or not run.averages.closure:
        return False
    # A closure that has been given domains may describe another state than the windows. The two
    # are then compared only if the run is as ordered as the windows are.
    if run.patterns and abs(run.observed.overlap - now.overlap) > _SAME_STATE:
        return False
    is_level = now.generation - run.averaged_since > (run.generation - run.averaged_since) * 0.75
    error = ring_error(run.averages.closure.mean(), now.correlations, run.settings.L)
    return is_level and np.isfinite(error) and error > _OTHER_CORRELATIONS


def picture(run: Run, now: WindowRow | None) -> Picture:
    if now is None:
        return BLANK
    layers = {"profile_windows": theory.along_genome(now.means)}
    if now.correlations is not None:
        layers["correlation_windows"] = theory.curve(now.correlations, run.settings.L)
    return Picture(layers)
