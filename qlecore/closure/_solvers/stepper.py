"""The length of extrapolated steps: short enough for a tolerance, until nothing moves."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlecore._compiled.jit import kernel
from qlecore._compiled.rows import largest
from qlecore.arrays import Floats
from qlecore.closure._solvers.extrapolation import Step, extrapolated_step
from qlecore.closure._solvers.path import LONGEST_STEP, RUNNING, STILL, TINY, UNPHYSICAL
from qlecore.model import Model

# Extrapolation magnifies rounding errors to this.
_ROUNDING = 1e-13
# A step this much shorter than the fastest process has met a singularity.
_SHORTEST_STEP = 1e-10


class StiffEquations(ABC):
    """A closure whose state is one vector: `mean_count` means, then numbers that may all be 0."""

    model: Any
    mean_count: int
    longest_step = LONGEST_STEP

    @abstractmethod
    def rhs(self, state: Floats) -> Floats: ...

    @abstractmethod
    def implicit_change(self, rate: Floats, step: float) -> Floats:
        """Return step × (1 − step × A)⁻¹ rate, where A holds the terms linear in the state."""

    @abstractmethod
    def breakdown_cause(self, state: Floats) -> str | None:
        """Say in plain words how a state is unphysical, if it is."""


@dataclass(frozen=True)
class Accuracy:
    """A step's relative error and order. Still is `stillness` times slower than selection."""

    tolerance: float
    order: int
    stillness: float = 1e-12


def typical_rate(model: Model) -> float:
    """Return how fast selection and mutation act on the locus where they are fastest."""
    selection = math.sqrt((model.fields**2 + (model.couplings**2).sum(axis=1)).max())
    return selection + 2 * model.mu + 1e-100


class Stepper:
    """Takes steps of controlled error up to the time `end`. `state` is where the last one ended."""

    def __init__(
        self, equations: StiffEquations, state: Floats, accuracy: Accuracy, end: float, rate: float
    ) -> None:
        self.equations, self.accuracy, self.rate = equations, accuracy, rate
        self.state = self.before = state
        self.last: Step | None = None
        self.length, self.status, self._time_left = 0.0, RUNNING if end else STILL, end
        self._trial = 0.3 / (rate + equations.model.r)
        self._shortest = _SHORTEST_STEP * self._trial
        self._peaks = self._sizes(state)

    def step(self) -> None:
        equations, order, growth = self.equations, self.accuracy.order, 4.0
        while True:
            length = min(self._trial, self._time_left, equations.longest_step)
            # A step that is too long may overflow, and is then refused.
            with np.errstate(all="ignore"):
                step = extrapolated_step(
                    equations.rhs, equations.implicit_change, self.state, length, order
                )
            state = _flushed_sum(self.state, step.change)
            sizes, moved = self._sizes(state), self._sizes(step.change)
            error = self._scaled_error(self._sizes(step.error), sizes, moved)
            self._trial = length * min(growth, max(0.2, 0.8 * error ** (-1 / order)))
            if error <= 1:
                break
            if self._trial < self._shortest:
                self.status, self.length = UNPHYSICAL, 0.0
                return
            growth = 1.0
        self.before, self.state, self.last, self.length = self.state, state, step, length
        self._time_left -= length
        if equations.breakdown_cause(state):
            self.status = UNPHYSICAL
        elif self._time_left <= 0 or self._is_still(sizes, moved):
            self.status = STILL

    def _sizes(self, vector: Floats) -> tuple[float, float]:
        return _part_sizes(vector, self.equations.mean_count)

    def _scaled_error(
        self, errors: tuple[float, float], sizes: tuple[float, float], moved: tuple[float, float]
    ) -> float:
        if not math.isfinite(sum(errors) + sum(sizes)):
            return math.inf
        tolerance = self.accuracy.tolerance
        # Small means are followed to fewer digits, but from however small a start.
        for_means = min(0.1 * tolerance, max(tolerance, 0.1 * tolerance**0.5) * sizes[0])
        for_others = tolerance * max(sizes[1], 1e-3 * self._peaks[1])
        # An error below the motion lets the state come to rest, not jitter at the tolerance.
        most, noise = 0.05 * max(moved), _ROUNDING * max(sizes) + 1e4 * TINY
        return max(
            errors[0] / (min(for_means, most + noise) + 1e4 * TINY),
            errors[1] / (min(for_others, most) + noise),
            1e-10,
        )

    def _is_still(self, sizes: tuple[float, float], moved: tuple[float, float]) -> bool:
        self._peaks = max(self._peaks[0], sizes[0]), max(self._peaks[1], sizes[1])
        # What has fallen a thousandfold is on its way to zero.
        means, others = (max(sizes[part], 1e-3 * self._peaks[part]) for part in (0, 1))
        span = self.rate * self.length
        slowest = self.accuracy.stillness * span
        return (
            span > 0.01
            and moved[0] <= slowest * means
            and moved[1] <= slowest * others + _ROUNDING * max(sizes)
        )


@kernel
def _part_sizes(vector: Floats, mean_count: int) -> tuple[float, float]:
    return largest(vector[:mean_count]), largest(vector[mean_count:])


@kernel
def _flushed_sum(state: Floats, change: Floats) -> Floats:
    total = np.empty(len(state))
    for i in range(len(state)):
        value = state[i] + change[i]
        total[i] = 0.0 if abs(value) < TINY else value
    return total
