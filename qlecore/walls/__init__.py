"""Domain walls on the ring: their shape at r → ∞, finding them, and how long they last."""

import math
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats, Ints
from qlecore.model import checked_model

if TYPE_CHECKING:
    from qlecore.population import Population

__all__ = [
    "Wall",
    "coarsening_time",
    "continuum_profile",
    "count",
    "domain_height",
    "find",
    "lattice_profile",
    "potential",
]

_READINGS_PER_WINDOW = 4


@dataclass(frozen=True)
class Wall:
    """Where χ_i crosses zero, in loci, and whether it rises (+1) or falls (−1) along the genome."""

    position: float
    direction: int


def domain_height(x: float) -> float:
    """Return √(1 − x), the |χ_i| inside a domain at r → ∞, or 0 from x = 1 to infinity.

    Args:
        x: μ/f.

    Raises:
        ValueError: x is negative.

    >>> domain_height(0.36), domain_height(float("inf"))
    (0.8, 0.0)
    """
    return 0.0 if x == math.inf else math.sqrt(max(0.0, 1 - checks.number("x", x, 0)))


def potential(chi: ArrayLike, x: float) -> Floats:
    """Return V(χ) = x ln(1 − χ²) + χ², in the shape of `chi`. For x < 1 it peaks at ±√(1 − x).

    Args:
        chi: Allele means from −1 to 1, in any shape.
        x: μ/f.

    >>> potential([0.0, 0.5, 1.0], 0.3).round(4)
    array([0.    , 0.1637,   -inf])
    """
    values, x = checks.array("chi", chi), checks.number("x", x, 0)
    checks.number("chi", np.abs(values).max(initial=0), -1, 1)
    with np.errstate(divide="ignore"):
        return values**2 + (x * np.log1p(-(values**2)) if x else 0)


def lattice_profile(offsets: ArrayLike, x: float) -> Floats:
    """Return the rising wall A tanh(offset · artanh A), A = √(1 − x), in the shape of `offsets`.

    It solves equation 4 at r → ∞ exactly, on the loci themselves, wherever its centre lies.

    Args:
        offsets: Distances from the wall's centre in loci, in any shape.
        x: μ/f.

    >>> lattice_profile([-1, 0, 1, 50], 0.36).round(4)
    array([-0.64,  0.  ,  0.64,  0.8 ])
    """
    distance, amplitude = checks.array("offsets", offsets), _amplitude(x)
    if amplitude == 1:
        return np.sign(distance)
    return amplitude * np.tanh(distance * math.atanh(amplitude))


def continuum_profile(offsets: ArrayLike, x: float) -> Floats:
    """Return the rising wall of equation 15, in the shape of `offsets`.

    It treats the loci as a continuum, and meets `lattice_profile` as x → 1.

    Args:
        offsets: Distances from the wall's centre in loci, in any shape.
        x: μ/f.

    >>> continuum_profile([-1, 0, 1, 50], 0.36).round(4)
    array([-0.6034,  0.    ,  0.6034,  0.8   ])
    """
    distance, amplitude = checks.array("offsets", offsets), _amplitude(x)
    # With χ = A tanh θ, the conserved energy ½χ′² + V gives a dz/dθ that is smooth and bounded.
    x = max(x, 1e-30)
    edges = np.linspace(0, 20, 20_001)
    excess = (amplitude / np.cosh((edges[1:] + edges[:-1]) / 2)) ** 2 / x
    # (δ − ln(1 + δ))/δ², by its series where the difference would cancel.
    drop = np.where(excess < 1e-4, 1 / 2 - excess / 3, (excess - np.log1p(excess)) / excess**2)
    z = np.concatenate(([0], np.cumsum(np.sqrt(x / (2 * drop)) / amplitude * edges[1])))
    return amplitude * np.sign(distance) * np.tanh(np.interp(np.abs(distance), z, edges))


def find(mean: ArrayLike, *, amplitude: float, circular: bool = True) -> list[Wall]:
    """Return the walls in a profile of allele means, in order of position.

    A wall is a passage from beyond half a domain's height on one side to beyond it on the other,
    so noise around zero makes no walls.

    Args:
        mean: χ_i, shape (L,). Locus i lies at position i.
        amplitude: The height of a domain, about √(1 − x); 0 means that there are none.
        circular: Whether the last locus is the neighbour of the first.

    >>> find([0.8, 0.8, 0.1, -0.1, 0.1, -0.1, -0.8, -0.8], amplitude=0.8)
    [Wall(position=3.5, direction=-1), Wall(position=7.5, direction=1)]
    """
    profile = checks.array("mean", mean)
    if profile.ndim != 1:
        raise ValueError(f"mean must have shape (L,), got {profile.shape}")
    amplitude, L = checks.number("amplitude", amplitude, 0, 1), len(profile)
    circular = checks.flag("circular", circular)
    inside = np.flatnonzero(np.abs(profile) > amplitude / 2)
    if amplitude == 0 or len(inside) < 2:
        return []
    if circular:
        profile, inside = np.concatenate((profile, profile)), np.append(inside, inside[0] + L)
    rising = profile[inside] > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1])
    left, right = inside[turns], inside[turns + 1]

    # artanh straightens a lattice wall, so that a line between two loci finds its centre.
    straight = np.arctanh(np.clip(profile, -0.95 * amplitude, 0.95 * amplitude) / amplitude)
    net, total = straight[1:] + straight[:-1], np.abs(straight[1:]) + np.abs(straight[:-1])
    balance = np.divide(net, total, out=np.zeros_like(net), where=total > 0)
    # Length above zero less length below it: several crossings count as one, in their midst.
    surplus = np.concatenate(([0], np.cumsum(balance)))
    directions = np.where(rising[turns], -1, 1)
    positions = (left + right - directions * (surplus[right] - surplus[left])) / 2
    found = zip((positions.round(12) % L).tolist(), directions.tolist(), strict=True)
    return [Wall(position, direction) for position, direction in sorted(found)]


def count(mean: Floats, *, amplitude: float) -> int:
    """Return how many walls `find` gives on a ring, at a tenth of its cost.

    Args:
        mean: χ_i, an array of shape (L,).
        amplitude: The height of a domain, above 0.

    >>> count(np.array([0.8, 0.8, 0.1, -0.1, 0.1, -0.1, -0.8, -0.8]), amplitude=0.8)
    2
    """
    rising = [value > 0 for value in mean.tolist() if abs(value) > amplitude / 2]
    return sum(map(operator.ne, rising, rising[1:] + rising[:1]))


def counts(means: Floats, *, amplitude: float) -> Ints:
    """Return `count` for each line of `means`, which has the shape (profiles, L)."""
    profile, locus = np.nonzero(np.abs(means) > amplitude / 2)
    rising = means[profile, locus] > 0
    turns = (rising[1:] != rising[:-1]) & (profile[1:] == profile[:-1])
    inner = np.bincount(profile[1:][turns], minlength=len(means))
    return inner + inner % 2  # a ring has an even number


def coarsening_time(population: "Population", *, limit: float) -> float | None:
    """Evolve a population on the ring until one domain fills it; return the generations taken.

    Returns None if that has not happened within `limit` generations.

    χ_i is averaged over windows of 1/(2f(1 − x)) generations, the time in which order grows.
    One domain fills the ring once such an average has no wall (see `find`) and its mean over the
    loci is beyond ⅔ √(1 − x). Unlike "all χ_i of one sign", this is not met before domains have
    formed, and not put off by drift that takes single loci across zero.

    Args:
        population: On the ring, with f above 0 and x below 1. It is evolved in place.
        limit: The most generations to wait.

    Raises:
        ValueError: The population's model has no domains, or the limit is not above 0.
    """
    model, limit = checked_model(population.model), checks.number("limit", limit, 0, above=True)
    f = model.ring_coupling
    if f is None or f <= 0:
        raise ValueError("population must evolve on a ring (Model.ring) with f above 0")
    amplitude = _amplitude(model.mu / f)
    stride = math.ceil(1 / (2 * f * amplitude**2) / _READINGS_PER_WINDOW)
    window = stride * _READINGS_PER_WINDOW
    for elapsed in range(window, int(limit) + 1, window):
        profile = np.zeros(model.L)
        for _ in range(_READINGS_PER_WINDOW):
            population.evolve(stride)
            profile += population.means() / _READINGS_PER_WINDOW
        if abs(profile.mean()) > 2 / 3 * amplitude and not find(profile, amplitude=amplitude):
            return float(elapsed)
    return None


def _amplitude(x: float) -> float:
    if checks.number("x", x, 0) >= 1:
        raise ValueError(f"x = mu/f must be from 0 to below 1 for domains to exist, got {x:g}")
    return domain_height(x)
