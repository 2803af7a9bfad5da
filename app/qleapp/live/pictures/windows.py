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


def worth_showing(run: Run, rows: tuple[WindowRow, ...]) -> tuple[WindowRow, ...]:
    """Return the rows if the run has founders or the paper's closure has ever differed."""
    if not rows or not run.has_theory:
        return ()
    is_wanted = run.script.has_founders or any(_differs_in_order(run, row) for row in rows)
    return rows if is_wanted or _differs_in_correlations(run, rows[-1]) else ()


def closure_errs(run: Run, now: WindowRow) -> bool:
    return _differs_in_order(run, now) or _differs_in_correlations(run, now)


def _differs_in_order(run: Run, row: WindowRow) -> bool:
    """After a breakdown the closure's q is NaN, which counts as different."""
    if not run.rows[0].generation <= row.generation <= run.rows[-1].generation:
        return False
    of_closure = history.value_at(run.rows, row.generation, "closure_overlap")
    return not abs(of_closure - row.overlap) <= _OTHER_OVERLAP


def _differs_in_correlations(run: Run, now: WindowRow) -> bool:
    # A closure that has been given the population's domains describes another state.
    if now.correlations is None or not run.averages.closure or run.patterns:
        return False
    is_level = now.generation - run.averaged_since > (run.generation - run.averaged_since) * 0.9
    error = ring_error(run.averages.closure.mean(), now.correlations, run.settings.L)
    return is_level and np.isfinite(error) and error > _OTHER_CORRELATIONS


def picture(run: Run, now: WindowRow | None) -> Picture:
    if now is None:
        return BLANK
    layers = {"profile_windows": theory.along_genome(now.means)}
    if now.correlations is not None:
        layers["correlation_windows"] = theory.curve(now.correlations, run.settings.L)
    return Picture(layers)
