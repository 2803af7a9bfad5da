"""What theories say at the present settings, as layers and facts."""

import math
from functools import lru_cache

import numpy as np

from qleapp.live.frame import BLANK, Layer, Picture
from qleapp.live.needs import TWO_ALLELES, meets
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES, Solution, uniform_state
from qlecore import walls
from qlecore.arrays import Floats
from qlecore.model import ModelBase

_POINTS_A_LOCUS = 6


@lru_cache(maxsize=64)
def counting(first: int, count: int) -> np.ndarray:
    """Return consecutive loci or distances.

    The result is cached because `arange` releases the GIL, and then has to wait to get it back.
    """
    return np.arange(first, first + count, dtype=np.float32)


def is_drift_alone(model: ModelBase) -> bool:
    """Whether heterozygosity falls as e^(−t/N), with no mutation or selection."""
    return not (model.mu or model.fields.any() or model.couplings.any())


def along_genome(means: Floats) -> Layer:
    """Return the means as a layer. (L, A) frequencies become one line an allele, parted by NaN."""
    if means.ndim == 1:
        return {"locus": counting(0, len(means)), "mean": means}
    L, A = means.shape
    table = np.full((3, A, L + 1), np.nan, np.float32)
    table[0, :, :L], table[1, :, :L], table[2, :, :L] = (
        counting(0, L),
        counting(0, A)[:, None],
        means.T,
    )
    return dict(zip(("locus", "allele", "mean"), table.reshape(3, -1), strict=True))


def levels(overlap: float, L: int) -> Layer:
    """Return two lines along the genome, at ±√overlap."""
    height = math.sqrt(max(overlap, 0))
    return {
        "locus": np.array([-0.5, L - 0.5, np.nan, -0.5, L - 0.5]),
        "mean": np.array([height, height, np.nan, -height, -height]),
    }


def curve(correlations: Floats, L: int) -> Layer:
    """Return χ(d) from d = 1 to half the ring's length, or as far as it is given."""
    shown = correlations[1 : L // 2 + 1]
    return {"distance": counting(1, len(shown)), "correlation": shown}


def picture_of(name: str, solution: Solution, settings: Settings) -> Picture:
    """Return the curves of one of `THEORIES`, apart from its pairs off the ring."""
    (moments, uniform, note), plots = solution, THEORIES[name].plots
    layers: dict[str, Layer] = {}
    if uniform:
        layers["correlation"] = curve(uniform.correlations, settings.L)
        if uniform.overlap > 0:
            layers["profile"] = levels(uniform.overlap, settings.L)
    elif moments:
        layers["profile"] = along_genome(moments.mean)
        if settings.on_ring:
            layers["correlation"] = curve(moments.by_distance(), settings.L)
    facts: dict[str, object] = {f"{name}_note": note} if note else {}
    if (state := uniform or moments) and "order" in plots:
        facts[f"{name}_order"] = state.overlap
    return Picture({f"{plot}_{name}": layers[plot] for plot in layers.keys() & plots}, facts)


def closure_picture(settings: Settings) -> Picture:
    """Return ±χ_FM and the phase that the closure predicts."""
    if not settings.on_ring:
        return BLANK
    if settings.f == 0:
        return Picture({}, {"phase": "neutral (no selection)"})
    # With more alleles, the job `FirstOrderPhase` finds the phase.
    if not meets(settings, TWO_ALLELES):
        return BLANK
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
        # NaN breaks the line where the wall wraps around the ring, and at its end.
        breaks = [*(np.flatnonzero(np.diff(along) < 0) + 1), len(along)]
        loci.append(np.insert(along, breaks, np.nan))
        means.append(np.insert(shape, breaks, np.nan))
    return {"locus": np.concatenate(loci), "mean": np.concatenate(means)}
