"""The cells of a sweep, all checked before the first one runs."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Sized
from typing import Any

import numpy as np

from qlecore import checks
from qlecore._version import __version__
from qlecore.arrays import Floats
from qlecore.chromosome.words import MAX_WINDOW
from qlecore.closure import MAX_CLASSES
from qlecore.landscapes import PARAMETERS
from qlecore.population import MAX_INDIVIDUALS, Population, work_per_generation
from qlecore.potts.kinds import AnyModel
from qlecore.sweeps import parameters, prediction
from qlecore.sweeps.cells import Cell, cell_seed
from qlecore.sweeps.parameters import Values, checked_duration, start_for

MAX_CELLS = 100_000
# What Python and the moments add to a generation, however small the population.
_READING_SECONDS = 5e-5
_WHOLE_NUMBERS = {name for name, each in PARAMETERS.items() if each.whole} | {*parameters.AVERAGING}
DEFAULTS = parameters.POPULATION | parameters.AVERAGING


class Grid:
    """Every combination of the swept parameters, each with its replicates, in C order.

    axes: the swept parameters and their values. fixed: the rest, defaults included.
    points: the parameters of each combination. rates: its (mu, r). work: its rough seconds.
    """

    def __init__(
        self,
        landscape: str | AnyModel,
        given: Values,
        *,
        replicates: int,
        closure: bool,
        order: int = 2,
        classes: int | None = None,
        window: int | None = None,
        drift: bool = False,
    ) -> None:
        if isinstance(landscape, AnyModel) and np.ndim(landscape.mu) and "mu" not in given:
            raise ValueError("a sweep takes one rate of mutation, and no matrix; give mu")
        self.landscape = landscape
        self.replicates = checks.integer("replicates", replicates, 1, MAX_CELLS)
        self.closure = checks.flag("closure", closure)
        self.drift = checks.flag("drift", drift)
        self.order = checks.integer("order", order, 2, 3)
        self.classes = (
            None if classes is None else checks.integer("classes", classes, 1, MAX_CLASSES)
        )
        self.window = None if window is None else checks.integer("window", window, 2, MAX_WINDOW)
        if self.refinement and not closure:
            raise ValueError(f"{' and '.join(self.refinement)} cannot apply without the closure")
        swept = {name: _axis(name, value) for name, value in given.items() if _is_axis(value)}
        values = parameters.with_defaults(landscape, {**given, **swept}, DEFAULTS)
        self.axes = swept
        self.fixed = {name: _single(name, values[name]) for name in values if name not in swept}
        self.shape = (*map(len, swept.values()), self.replicates)
        self.size = math.prod(self.shape)
        if self.size > MAX_CELLS:
            raise ValueError(f"a sweep may have at most {MAX_CELLS:,} cells, got {self.size:,}")
        self.points = [
            self.fixed | dict(zip(swept, combination, strict=True))
            for combination in itertools.product(*swept.values())
        ]
        self.rates: list[tuple[float, float]] = []
        self.work: list[float] = []
        for point in self.points:
            model = parameters.build_model(landscape, point)
            self.rates.append((model.mu, model.r))
            self.work.append(_checked_work(model, point))
            if closure:
                start = _closure_start(model, point)
                prediction.check_closure(model, start, self.order, self.classes, self.window)
            if drift:
                prediction.check_drift(model)

    @property
    def refinement(self) -> dict[str, int]:
        """The keywords that pick the closure, less the defaults, which stored sweeps omit."""
        order = {} if self.order == 2 else {"order": self.order}
        others = {"classes": self.classes, "window": self.window}
        return order | {name: value for name, value in others.items() if value is not None}

    def error_estimate(self, index: int) -> float:
        point = self.points[index // self.replicates]
        model = parameters.build_model(self.landscape, point)
        return prediction.estimated_error(model, _closure_start(model, point))

    def cell(self, index: int, seed: int) -> Cell:
        point = self.points[index // self.replicates]
        return Cell(
            index,
            self.landscape,
            point,
            cell_seed(seed, index),
            self.closure,
            order=self.order,
            classes=self.classes,
            window=self.window,
            drift=self.drift,
        )

    def work_of(self, index: int) -> float:
        return self.work[index // self.replicates]

    def settings(self, seed: int) -> dict[str, Any]:
        """Return all that decides the numbers, as plain values."""
        landscape = self.landscape
        if isinstance(landscape, AnyModel):
            arrays = (landscape.fields, landscape.couplings, landscape.gaps)
            landscape = hashlib.sha256(np.concatenate(arrays, axis=None).data).hexdigest()
        return {
            **self.fixed,
            **self.axes,
            "dimensions": list(self.axes),
            "landscape": landscape,
            "replicates": self.replicates,
            "closure": self.closure,
            **self.refinement,
            **({"drift": True} if self.drift else {}),
            "seed": seed,
            "version": __version__,
        }


def _closure_start(model: AnyModel, point: Values) -> Floats:
    return prediction.closure_start(model, start_for(model, point["start"]))


def _checked_work(model: AnyModel, point: Values) -> float:
    start_for(model, point["start"])
    dt = point["dt"] if point["scheme"] == "discrete" else None
    Population(model, N=2, seed=0, scheme=point["scheme"], dt=dt)  # checks the scheme and its step
    N = checks.integer("N", point["N"], 2, MAX_INDIVIDUALS)
    burn_in = checked_duration("burn_in", point["burn_in"], dt)
    generations = checked_duration("generations", point["generations"], dt, least=1)
    return (burn_in + generations) * (work_per_generation(model, N) + _READING_SECONDS)


def _is_axis(value: Any) -> bool:
    is_single = isinstance(value, str) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_single


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    axis = [_single(name, value) for value in itertools.islice(values, MAX_CELLS + 1)]
    if not 1 <= len(axis) <= MAX_CELLS:
        count = len(values) if isinstance(values, Sized) else len(axis)
        raise ValueError(f"{name} must have from 1 to {MAX_CELLS:,} values, got {count:,}")
    if len(set(axis)) < len(axis):
        raise ValueError(f"{name} repeats a value; for repeated runs use replicates")
    return axis


def _single(name: str, value: Any) -> Any:
    """Return a plain value of the parameter's own type; ranges are checked with the model."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if name == "circular":
        return checks.flag(name, value)
    if name in ("start", "scheme") and isinstance(value, str):
        return value
    number = checks.number(name, value)
    return int(value) if name in _WHOLE_NUMBERS and number.is_integer() else number
