"""The table of plots against time.

An entry is a choice in the menu. With a `measure` it is also recorded, drawn, exported and saved.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qlecore import walls
from qlecore.arrays import Floats
from qlecore.closure import Ensemble
from qlecore.model import Model
from qlecore.moments import Moments


class Trace(NamedTuple):
    label: str  # in the menu
    title: str
    axis: str = ""
    quantity: str = ""  # its name in a row of the history, in CSV and in saved runs
    measure: Callable[[Moments, Model, Any], float] | None = None  # the last is the settings
    predicted_by: tuple[str, ...] = ()  # of "closure", "guided" and "forecast"
    of_paths: Callable[[Ensemble, Any], Floats | None] | None = None  # one number each, for a band


def _count_walls(moments: Moments, model: Model, settings: Any) -> float:
    if settings.has_more_alleles and settings.on_ring:
        # A wall lies between two loci with different majorities, whatever is mixed between them.
        majorities = (moments.mean > 0.5).nonzero()[1]
        return float((majorities != np.roll(majorities, 1)).sum())
    height = settings.domain_height
    return walls.count(moments.mean, amplitude=height) if height else math.nan


def _walls_of_paths(paths: Ensemble, settings: Any) -> Floats | None:
    height = settings.domain_height
    return walls.counts(paths.means, amplitude=height).astype(float) if height else None


TRACES = {
    "order": Trace(
        "Diversity",
        "Order against time",
        quantity="overlap",
        measure=lambda moments, model, settings: moments.overlap,
        predicted_by=("closure", "guided", "forecast"),
        of_paths=lambda paths, settings: paths.overlaps,
    ),
    "frequencies": Trace(
        "Each locus",
        "Allele means against time, one line a locus",
        quantity="mean",
        of_paths=lambda paths, settings: paths.means[:, settings.focal_locus],
    ),
    "fitness": Trace(
        "Fitness",
        "Mean fitness against time",
        axis="Mean fitness",
        quantity="fitness",
        measure=lambda moments, model, settings: model.mean_fitness(moments),
        predicted_by=("closure", "guided"),
        of_paths=lambda paths, settings: paths.fitnesses,
    ),
    "replicates": Trace("Replicates", "The middle locus in replicate populations"),
    "walls": Trace(
        "Walls",
        "Number of walls against time",
        "Walls",
        "walls",
        _count_walls,
        of_paths=_walls_of_paths,
    ),
}

# The numbers in each row of a history, by name: whose moments are measured, and how.
COLUMNS = {
    trace.quantity if source == "simulation" else f"{source}_{trace.quantity}": (source, measure)
    for trace in TRACES.values()
    if (measure := trace.measure)
    for source in ("simulation", *trace.predicted_by)
}
