"""The table of plots against time.

An entry is a choice in the menu. With a `measure` it is also recorded, drawn, exported and saved.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qleapp.live.needs import RING, TWO_ALLELES, Need
from qlecore import walls
from qlecore.arrays import Floats
from qlecore.closure import Ensemble
from qlecore.model import ModelBase
from qlecore.moments import MomentsBase
from qlecore.walls.counting import count_on_ring


class Trace(NamedTuple):
    label: str  # This is its name in the menu.
    title: str
    axis: str = ""
    quantity: str = ""  # This is its name in a row of the history, in CSV and in saved runs.
    # Its last argument is the settings.
    measure: Callable[[MomentsBase, ModelBase, Any], float] | None = None
    predicted_by: tuple[str, ...] = ()  # These may be "closure", "guided" and "forecast".
    # This returns one number for each path, from which the band is made.
    of_paths: Callable[[Ensemble, Any], Floats | None] | None = None
    needs: tuple[Need, ...] = ()


def _count_walls(moments: MomentsBase, model: ModelBase, settings: Any) -> float:
    return count_on_ring(moments, settings.x) if settings.on_ring else math.nan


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
    "replicates": Trace(
        "Replicates", "The middle locus in replicate populations", needs=(TWO_ALLELES,)
    ),
    "walls": Trace(
        "Walls",
        "Number of walls against time",
        "Walls",
        "walls",
        _count_walls,
        of_paths=_walls_of_paths,
        needs=(RING,),
    ),
    "clones": Trace("Clones", "The founders' clones against time"),
}

# These are the numbers in each row of a history, by name. Each entry says whose moments are
# measured, and by which function.
COLUMNS = {
    trace.quantity if source == "simulation" else f"{source}_{trace.quantity}": (source, measure)
    for trace in TRACES.values()
    if (measure := trace.measure)
    for source in ("simulation", *trace.predicted_by)
}
