"""One step for stiff equations: Euler's method, implicit in the linear terms, and extrapolated.

The step is crossed in 1, 2, ..., n substeps, and the results are extrapolated to substeps of no
length, which gives order n. Recombination and the ageing of classes are linear, so however fast
they are they do not shorten the step, as they would a Runge-Kutta step.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats


class Step(NamedTuple):
    """The change over a step, its estimated error, and the change after each finest substep."""

    change: Floats
    error: Floats
    substeps: list[Floats]

    def change_at(self, fraction: float) -> Floats:
        """Return the change part of the way through, by a polynomial through the substeps."""
        count = len(self.substeps)
        # What extrapolation corrects grows about evenly through the step.
        change = fraction * (self.change - self.substeps[-1])
        for n, substep in enumerate(self.substeps, 1):
            weight = math.prod((fraction * count - m) / (n - m) for m in range(count + 1) if m != n)
            change += weight * substep
        return change


def extrapolated_step(
    rhs: Callable[[Floats], Floats],
    implicit_change: Callable[[Floats, float], Floats],
    state: Floats,
    length: float,
    order: int,
) -> Step:
    """Step from `state`. For linear terms A, `implicit_change(v, h)` is h (1 − hA)⁻¹ v."""
    first_rate = rhs(state)
    changes = np.empty((order, len(state)))
    for count in range(1, order + 1):
        substeps = [implicit_change(first_rate, length / count)]
        for _ in range(count - 1):
            further = implicit_change(rhs(state + substeps[-1]), length / count)
            further += substeps[-1]
            substeps.append(further)
        changes[count - 1] = substeps[-1]
    change, error = _weights(order) @ changes
    return Step(change, error, substeps)


@cache
def _weights(order: int) -> Floats:
    """Return the weights of the extrapolation, and their excess over those of one order less."""

    def using(counts: range) -> Floats:
        weights = np.zeros(order)
        for n in counts:
            weights[n - 1] = math.prod(n / (n - m) for m in counts if m != n)
        return weights

    best = using(range(1, order + 1))
    return np.array([best, best - using(range(2, order + 1))])
