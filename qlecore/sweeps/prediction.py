"""What the theory says of one cell. It depends on no simulation."""

import math
from typing import Any

import numpy as np

from qlecore import potts, ring
from qlecore.arrays import Floats
from qlecore.averaging import ring_matrix
from qlecore.closure import Band, Ensemble, Integrator, assess, stationary
from qlecore.errors import ClosureBreakdown
from qlecore.model import Model
from qlecore.moments import Moments
from qlecore.potts.alleles import start_frequencies
from qlecore.potts.kinds import AnyModel, AnyMoments

# Below it, x and y overflow.
_WEAKEST_RING = 1e-100
# Past this, away from a ring, the estimate would take longer than most simulations.
_MAX_LOCI_TO_ESTIMATE = 64
# From here the closure reaches a ring's stable state without blowing up on the way.
_POLARISED = 0.9
# With more alleles the mixed state can last, so the closure is only nudged off it.
_NUDGE = 0.01
_PATHS, _MOST_READINGS = 64, 200


def closure_start(model: AnyModel, means: Floats) -> Floats:
    """Return where the closure starts, for a population that starts at `means`."""
    # Drift takes a population away from χ = 0, but the closure would stay there for ever.
    if isinstance(model, potts.Model):
        is_still = not (np.ptp(means) or model.fields.any())
        return start_frequencies(_NUDGE, *means.shape) if is_still else means
    return means if means.any() or model.fields.any() else np.full(model.L, 0.5)


def check_closure(
    model: Any, start: Floats, order: int, classes: int | None, window: int | None = None
) -> None:
    """Raise ValueError if these options are wrong, or the genome too long for them."""
    if (order, classes, window) != (2, None, None) or isinstance(model, potts.Model):
        Integrator(model, start, order=order, classes=classes, window=window)


def check_drift(model: Model) -> None:
    """Raise ValueError if the landscape is too large for the closure with drift."""
    Ensemble(model, N=2, paths=1, seed=0)


def predicted_state(
    model: Any, start: Floats, order: int, classes: int | None, window: int | None = None
) -> AnyMoments | None:
    """Return the closure's stationary state, or None if it breaks down."""
    # Near the critical line the general solver takes seconds, and the ring's own milliseconds.
    how: dict[str, Any] = {"order": order, "classes": classes, "window": window}
    if (order, classes, window) == (2, None, None) and _stays_uniform(model, start):
        f = float(model.couplings[0, 1])
        state = ring.stationary(model.mu / f, model.r / (2 * f), rho=model.rho, L=model.L)
        mean = np.full(model.L, math.sqrt(state.overlap))
        return Moments(mean=mean, cov=ring_matrix(state.correlations, model.L))
    try:
        return stationary(model, start=_start_for(model, start), **how)
    except ClosureBreakdown:
        return None


def estimated_error(model: AnyModel, start: Floats) -> float:
    """Return the error estimate of `predicted_state` at order 2, which only two alleles have."""
    if isinstance(model, potts.Model):
        return math.nan
    return assess(model, start=_start_for(model, start), max_loci=_MAX_LOCI_TO_ESTIMATE).error


def with_drift(
    model: Model, *, N: int, start: Floats, burn_in: int, generations: int, seed: int
) -> dict[str, float]:
    """Return what the closure with drift expects of q, averaged over the time that a cell's is."""
    paths, readings = Ensemble(model, N=N, paths=_PATHS, seed=seed, start=start), []
    count, doubt = min(generations, _MOST_READINGS), 0.0
    paths.evolve(burn_in)
    for _ in range(count):
        paths.evolve(generations / count)
        readings.append(paths.overlaps)
        doubt = max(doubt, paths.doubt)
    band = Band.of(np.mean(readings, axis=0))
    has_solution = model.is_uniform_ring and model.couplings[0, 1] >= 0 and model.mu > 0
    return {
        "drift_overlap": band.mean,
        "drift_overlap_lower": band.lower,
        "drift_overlap_upper": band.upper,
        "drift_doubt": doubt,
        "drift_broken": paths.broken / _PATHS,
        "drift_stationary_overlap": ring.finite(model, N=N).overlap if has_solution else math.nan,
    }


def _stays_uniform(model: Model, start: Floats) -> bool:
    f = model.ring_coupling or 0.0
    return start.ndim == 1 and model.is_uniform_ring and f > _WEAKEST_RING and not np.ptp(start)


def _start_for(model: Model, start: Floats) -> Floats:
    return np.full(model.L, _POLARISED) if _stays_uniform(model, start) else start
