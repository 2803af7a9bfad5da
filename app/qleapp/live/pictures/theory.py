"""What the theory of the uniform ring says at the present settings."""

import math
from functools import lru_cache

import numpy as np

from qleapp.live.frame import BLANK, Layer, Picture
from qleapp.live.settings import Settings
from qlecore import ring, walls
from qlecore.arrays import Floats

# Past this the ring is as disordered, or as free of linkage, as at infinity.
_HUGE = 1e6
_POINTS_A_LOCUS = 6


def wall_amplitude(settings: Settings) -> float:
    """Return the height of a domain, or 0 where there are none.

    It is √(1 − x) and not χ_FM, since the closure also sees order where the population has none.
    """
    return walls.domain_height(settings.x) if settings.on_ring else 0.0


@lru_cache(maxsize=256)
def _state(x: float, y: float, rho: float, method: str, k: int | None) -> ring.State:
    options = {"k": k} if method == "window" else {}
    return ring.stationary(min(x, _HUGE), min(y, _HUGE), rho=rho, method=method, **options)


def uniform_state(settings: Settings, method: str) -> ring.State:
    rho = 0.0 if method == "paper" else settings.rho
    return _state(settings.x, settings.y, rho, method, settings.k if method == "window" else None)


@lru_cache(maxsize=64)
def counting(first: int, count: int) -> np.ndarray:
    """Return loci or distances. Cached, as `arange` gives up the GIL and must wait for it."""
    return np.arange(first, first + count, dtype=np.float32)


def along_genome(means: Floats) -> Layer:
    return {"locus": counting(0, len(means)), "mean": means}


def levels(overlap: float, L: int) -> Layer:
    """Return two lines along the genome, at ±√overlap."""
    height = math.sqrt(max(overlap, 0))
    return {
        "locus": np.array([-0.5, L - 0.5, np.nan, -0.5, L - 0.5]),
        "mean": np.array([height, height, np.nan, -height, -height]),
    }


def curve(correlations: Floats, L: int) -> Layer:
    """Return χ(d) from d = 1, as far as it is given and the ring allows."""
    shown = correlations[1 : L // 2 + 1]
    return {"distance": counting(1, len(shown)), "correlation": shown}


def closure_picture(settings: Settings) -> Picture:
    """Return ±χ_FM and the phase that the closure predicts."""
    if not settings.on_ring:
        return BLANK
    if settings.f == 0:
        return Picture({}, {"phase": "neutral (no selection)"})
    try:
        overlap = uniform_state(settings, "closure").overlap
    except (ValueError, ArithmeticError):
        return Picture({}, {"phase": "no stationary state found"})
    if overlap <= 0:
        return Picture({}, {"phase": "disordered (paramagnetic)"})
    phase = "ordered (ferromagnetic)" if settings.x < 1 else "ordered, but doubtful at x ≥ 1"
    return Picture({"profile_level": levels(overlap, settings.L)}, {"phase": phase})


def wall_shapes(found: list[walls.Wall], x: float, L: int) -> Layer:
    """Return the exact lattice wall around each wall found, up to halfway to the next."""
    positions = np.array([wall.position for wall in found])
    gaps = np.diff(positions, append=positions[0] + L)
    reach = 1 + 3 / math.sqrt(1 - x)
    loci, means = [], []
    for wall, before, after in zip(found, np.roll(gaps, 1), gaps, strict=True):
        left, right = min(reach, before / 2), min(reach, after / 2)
        offsets = np.linspace(-left, right, 2 + int(_POINTS_A_LOCUS * min(left + right, 8)))
        along = (wall.position + offsets + 0.5) % L - 0.5
        shape = wall.direction * walls.lattice_profile(offsets, x)
        # NaN lifts the pen where the wall wraps around the ring, and after it.
        breaks = [*(np.flatnonzero(np.diff(along) < 0) + 1), len(along)]
        loci.append(np.insert(along, breaks, np.nan))
        means.append(np.insert(shape, breaks, np.nan))
    return {"locus": np.concatenate(loci), "mean": np.concatenate(means)}
