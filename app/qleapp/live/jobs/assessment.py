"""The closure's estimate of its own error, and the two finer closures, as background tasks."""

import math
import threading
import time
import weakref
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from qleapp.live.frame import BLANK, Picture
from qleapp.live.jobs.job import Steps
from qleapp.live.pictures import theory
from qleapp.live.scheduling.admission import Admission
from qlecore import closure
from qlecore.arrays import Floats
from qlecore.errors import ClosureBreakdown
from qlecore.model import Model
from qlecore.moments import Moments

_STEP_SECONDS = 0.004
# The estimate leaves out what would take seconds. A ring or chain has a quick check at any length.
_CHECKED_LOCI, _CHECKED_LOCI_OF_A_CHAIN = 64, 12
_LONGEST_SOLUTION = 5000
_GENERATIONS_A_PICTURE = 100
_AT_REST = 1e-6
_KEPT_ASSESSMENTS = 256

_of_rings: OrderedDict[tuple[float, ...], Picture] = OrderedDict()


class _Refinement(NamedTuple):
    label: str
    options: dict[str, Any]
    most_loci: int


REFINEMENTS = {
    "order3": _Refinement("Order 3", {"order": 3}, 64),
    "mixture": _Refinement("The mixture", {"classes": 16}, 128),
}


class _Check:
    """An assessment that any number of visitors take further, a step each."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._picture: Picture | None = None
        self._lock = threading.Lock()

    def steps(self) -> Steps:
        while self._picture is None:
            with self._lock:
                self._picture = self._picture or next(self._steps, BLANK)
            yield None
        yield self._picture


_under_way: weakref.WeakValueDictionary[tuple[float, ...], _Check] = weakref.WeakValueDictionary()


def assessment(model: Model, on_ring: bool, start: Floats, admission: Admission) -> Steps:
    """The error that the stationary closure expects of itself, with its verdict."""
    if not on_ring:
        yield from _assessed(model, None, start, admission)
        return
    # A class that follows a lesson asks about one ring, all at once.
    ring = (model.L, model.mu, model.r, model.rho, float(model.couplings[0, 1]))
    if known := _of_rings.get(ring):
        yield known
        return
    yield from _under_way.setdefault(ring, _Check(_assessed(model, ring, start, admission))).steps()


def _assessed(
    model: Model, ring: tuple[float, ...] | None, start: Floats, admission: Admission
) -> Steps:
    is_chain = model.couples_only_neighbours and not model.fields.any()
    most_loci = _CHECKED_LOCI_OF_A_CHAIN if is_chain else _CHECKED_LOCI
    try:
        held = admission.reserve(_working_bytes(model.L, most_loci), "Checking the closure")
        pattern = None if ring else closure.start_from_domains(model, start)
        found = yield from _in_turns(
            closure.assess_in_steps(model, start=pattern, max_loci=most_loci)
        )
        words = {"verdict": found.verdict, "headline": found.headline, "reason": found.reason}
        words["estimate"] = found.error if math.isfinite(found.error) else None
        del held
    except (ValueError, ArithmeticError) as error:
        headline = closure.Assessment().headline
        yield Picture({}, {"verdict": "unknown", "headline": headline, "reason": str(error)})
        return
    picture = Picture({}, words)
    if ring:
        _of_rings[ring] = picture
        with suppress(KeyError):
            while len(_of_rings) > _KEPT_ASSESSMENTS:
                _of_rings.popitem(last=False)
    yield picture


class Refined:
    """Follows one of `REFINEMENTS` until it is at rest. `moments` is its latest state."""

    def __init__(self, name: str, admission: Admission) -> None:
        self.moments: Moments | None = None
        self._name = name
        self._admission = admission

    def steps(self, model: Model, on_ring: bool, start: Floats) -> Steps:
        label, options, most_loci = REFINEMENTS[self._name]
        self.moments, note = None, f"{self._name}_note"
        if most_loci < model.L:
            yield Picture({}, {note: f"{label} needs L ≤ {most_loci} here."})
            return
        yield Picture({}, {note: f"{label}: solving…"})
        held = self._admission.reserve(_working_bytes(model.L, most_loci), label)
        integrator = closure.Integrator(model, start, **options)
        try:
            for _ in range(_LONGEST_SOLUTION // _GENERATIONS_A_PICTURE):
                earlier = integrator.moments()
                yield from _in_turns(map(integrator.advance, [2] * (_GENERATIONS_A_PICTURE // 2)))
                self.moments = moments = integrator.moments()
                change = max(
                    np.abs(moments.mean - earlier.mean).max(),
                    np.abs(moments.cov - earlier.cov).max(),
                )
                if change < _AT_REST * _GENERATIONS_A_PICTURE:
                    yield self._picture(moments, on_ring, f"{label}: its long-run state.")
                    break
                yield self._picture(moments, on_ring, f"{label}: still on its way to rest.")
        except ClosureBreakdown as breakdown:
            self.moments = None
            yield Picture({}, {note: f"{label} breaks down: {breakdown.cause}."})
        del held

    def _picture(self, moments: Moments, on_ring: bool, note: str) -> Picture:
        name, L = self._name, len(moments.mean)
        layers = {f"profile_{name}": theory.along_genome(moments.mean)}
        if on_ring:
            layers[f"correlation_{name}"] = theory.curve(moments.by_distance(), L)
        return Picture(layers, {f"{name}_note": note, f"{name}_order": moments.overlap})


def _working_bytes(L: int, most_loci: int) -> int:
    """Order 3 holds some dozens of (L, L, L) arrays, and the mixture as many of (16, L, L)."""
    return 40 * 8 * L * L * max(16, L if L <= _CHECKED_LOCI else 0) if most_loci >= L else 0


def _in_turns(steps: Iterator[Any]) -> Any:
    """Take tiny steps a few milliseconds at a time, and return the last one's value."""
    result, began = None, time.monotonic()
    for result in steps:  # noqa: B007
        if time.monotonic() - began > _STEP_SECONDS:
            yield None
            began = time.monotonic()
    return result
