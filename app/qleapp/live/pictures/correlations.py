"""The time-averaged correlations of a run, beside each theory's."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from qleapp.live.frame import BLANK, Layer, Picture
from qleapp.live.history import BandRow
from qleapp.live.pictures import bands, noise, theory
from qleapp.live.run.run import Run
from qlecore.alphabet import Alphabet
from qlecore.arrays import Floats, Ints
from qlecore.averaging import ring_error, ring_matrix
from qlecore.closure import Band
from qlecore.moments import pair_error
from qlecore.potts.kinds import AnyMoments

MOST_PAIRS = 1500
_LOG_FLOOR = 1e-9
_MOST_MATRIX_LOCI = 128

_Error = Callable[[Floats], float]  # Such a function returns the ε of a prediction.


@lru_cache(maxsize=16)
def shown_pairs(L: int, *alleles: int) -> tuple[Ints, ...]:
    """Return all pairs i < j, or a fixed random sample if there are too many to draw.

    If `alleles` is the shape (A, A) of a block, each pair also comes with two alleles.
    """
    i, j = np.triu_indices(L, 1)
    count = len(i) * math.prod(alleles)
    chosen = np.sort(np.random.default_rng(0).permutation(count)[:MOST_PAIRS])
    pair, *entry = np.unravel_index(chosen, (len(i), *alleles))
    return i[pair], j[pair], *entry


def pooled(run: Run) -> AnyMoments:
    """Return the population's time-averaged moments, or the present ones if there is no average."""
    averages, kind = run.averages, type(run.observed)
    return kind(averages.mean.mean(), averages.cov.mean()) if averages.cov else run.observed


def scatter(predicted: Floats, simulated: Floats) -> Layer:
    """Return a layer that sets the entries of two matrices against each other."""
    places = shown_pairs(*simulated.shape[1:])
    columns = dict(zip("ijab", places, strict=False))
    return {**columns, "simulated": simulated[places], "predicted": predicted[places]}


def picture(run: Run) -> Picture:
    predicted, on_ring = run.predicted, run.settings.on_ring
    facts: dict[str, Any] = {"average_caption": _caption(run)}
    facts["validity"] = predicted.validity if predicted else None
    theories = (
        {"closure": predicted.by_distance() if on_ring else predicted.cov} if predicted else {}
    )
    beside = {
        "closure": (predicted, run.averages.closure),
        "forecast": (run.forecast, run.averages.forecast),
    }
    averaged = {name: average.mean() for name, (now, average) in beside.items() if now and average}
    layers, errors = (_by_distance if on_ring else _by_pair)(run, theories | averaged)
    expected = noise.expected(run)
    facts |= {"overlap_noise": expected.overlap, "means_noise": expected.means}
    # Without couplings the true correlations are zero, so a relative error would only measure
    # noise.
    if run.model.couplings.any():
        for name, fact in (("closure", "error"), ("forecast", "forecast_error")):
            if name in averaged and math.isfinite(error := errors(averaged[name])):
                facts[fact] = error
    if facts.keys() & {"error", "forecast_error"}:
        facts["error_noise"] = expected.pairs / _size_of_pairs(run)
    return Picture(layers, facts)


def is_noise(facts: Mapping[str, Any], fact: str, tolerance: float = 0) -> bool:
    """Whether sampling noise accounts for all that an error ε has above `tolerance`."""
    return fact not in facts or facts[fact] <= tolerance + noise.LEEWAY * facts["error_noise"]


def _size_of_pairs(run: Run) -> float:
    """Return the norm of the simulated correlations, by which equation 6 divides."""
    averages, L = run.averages, run.settings.L
    if run.settings.on_ring:
        pairs = ring_matrix(averages.by_distance.mean(), L)
    else:
        pairs = averages.cov.mean()
    upper = pairs[~np.tri(L, dtype=bool)]
    return max(float(np.linalg.norm(upper)), _LOG_FLOOR)


def band(run: Run, now: BandRow | None) -> Picture:
    if now is None or not (of_pairs := now.bands.get("correlation")):
        return BLANK
    distances = theory.counting(1, len(of_pairs.mean))
    if run.settings.scale == "log":
        of_pairs = Band(*np.maximum(of_pairs, _LOG_FLOOR))
    return Picture(
        {"correlation_band": bands.layer("distance", distances, "correlation", of_pairs)}
    )


def matrix(values: Floats, limit: float) -> Layer:
    return {"image": values.astype(np.float32), "_limit": np.array([limit])}


def _caption(run: Run) -> str:
    averages, L = run.averages, run.settings.L
    average = averages.by_distance if run.settings.on_ring else averages.cov
    caption = f"Mean of {average.generations:,.0f} generations" if average else "This generation"
    if run.settings.on_ring or run.model.couplings.size * (L - 1) // (2 * L) <= MOST_PAIRS:
        return caption
    corner = f"; matrices of the first {_MOST_MATRIX_LOCI} loci" if L > _MOST_MATRIX_LOCI else ""
    return f"{caption}; {MOST_PAIRS:,} random pairs{corner}"


def _by_distance(run: Run, curves: dict[str, Floats]) -> tuple[dict[str, Layer], _Error]:
    L, average = run.settings.L, run.averages.by_distance
    values = average.mean() if average else run.observed.by_distance()
    errors = average.standard_error()
    spread = np.full(L // 2, np.nan) if errors is None else errors[1:]
    lower, upper = values[1:] - spread, values[1:] + spread
    if run.settings.scale == "log":
        lower = np.maximum(lower, _LOG_FLOOR)
    layers = {f"correlation_{name}": theory.curve(curve, L) for name, curve in curves.items()}
    bars = {"standard_error": spread, "_lower": lower, "_upper": upper}
    layers["correlation_simulation"] = {**theory.curve(values, L), **bars}
    # Pairs at one distance are pooled first, or the noise of single pairs would swamp ε.
    return layers, lambda predicted: ring_error(predicted, values, L)


def _by_pair(run: Run, theories: dict[str, Floats]) -> tuple[dict[str, Layer], _Error]:
    simulated = pooled(run).cov
    layers = {f"scatter_{name}": scatter(cov, simulated) for name, cov in theories.items()}
    corner = _corner(simulated, run.model.alphabet)
    limit = np.abs(corner).max()
    layers["simulated_matrix"] = matrix(corner, limit)
    if run.predicted:
        layers["closure_matrix"] = matrix(_corner(theories["closure"], run.model.alphabet), limit)
    return layers, lambda predicted: pair_error(predicted, simulated)


def _corner(cov: Floats, alphabet: Alphabet) -> Floats:
    """Return as much of a matrix as can be shown, without its much larger diagonal.

    With more alleles, a pair of loci shows the size of its block.
    """
    corner = alphabet.pair_sizes(cov[:_MOST_MATRIX_LOCI, :_MOST_MATRIX_LOCI])
    return corner - np.diag(corner.diagonal())
