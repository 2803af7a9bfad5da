"""The table of plots against time.

An entry is a choice in the menu. With a `measure` it is also recorded, drawn, exported and saved.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qlecore import walls
from qlecore.model import Model
from qlecore.moments import Moments


class Trace(NamedTuple):
    label: str  # in the menu
    title: str
    axis: str = ""
    quantity: str = ""  # its name in a row of the history, in CSV and in saved runs
    measure: Callable[[Moments, Model, Any], float] | None = None  # the last is the settings
    predicted_by: tuple[str, ...] = ()  # of "closure" and "forecast"


def _count_walls(moments: Moments, model: Model, settings: Any) -> float:
    height = settings.domain_height
    return walls.count(moments.mean, amplitude=height) if height else math.nan


TRACES = {
    "order": Trace(
        "Diversity",
        "Order against time",
        quantity="overlap",
        measure=lambda moments, model, settings: moments.overlap,
        predicted_by=("closure", "forecast"),
    ),
    "frequencies": Trace("Each locus", "Allele means against time, one line a locus", "", "mean"),
    "fitness": Trace(
        "Fitness",
        "Mean fitness against time",
        axis="Mean fitness",
        quantity="fitness",
        measure=lambda moments, model, settings: model.mean_fitness(moments),
        predicted_by=("closure",),
    ),
    "replicates": Trace("Replicates", "The middle locus in replicate populations"),
    "walls": Trace("Walls", "Number of walls against time", "Walls", "walls", _count_walls),
}

# The numbers in each row of a history, by name: whose moments are measured, and how.
COLUMNS = {
    trace.quantity if source == "simulation" else f"{source}_{trace.quantity}": (source, measure)
    for trace in TRACES.values()
    if (measure := trace.measure)
    for source in ("simulation", *trace.predicted_by)
}
