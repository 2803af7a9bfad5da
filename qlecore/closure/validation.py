"""The closures and the error estimate against the exact solver, on genomes short enough for it."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, exact
from qlecore.arrays import Floats
from qlecore.closure._error.assessment import TRUST_BELOW
from qlecore.closure._error.estimate import error_estimate
from qlecore.closure._solutions import evolve
from qlecore.errors import ClosureBreakdown
from qlecore.model import Model

__all__ = ["CLASSES", "LARGE_ERROR", "SMALL_ERROR", "compare_with_exact", "random_models", "scores"]

CLASSES = 16
LARGE_ERROR, SMALL_ERROR = 0.05, 0.02
_CLOSURES = {"order_2": (2, None), "order_3": (3, None), "mixture": (2, CLASSES)}


def random_models(count: int, *, seed: int) -> list[Model]:
    """Return landscapes of 8 loci, from where the closure is excellent to where it breaks down."""
    generator = np.random.default_rng(checks.integer("seed", seed))
    return [
        Model.random(
            L=8,
            field_sd=0.01,
            coupling_sd=generator.uniform(0.01, 0.06),
            mu=generator.uniform(0.04, 0.1),
            r=generator.uniform(0.3, 2),
            rho=generator.uniform(0, 0.7),
            seed=int(generator.integers(2**31)),
        )
        for _ in range(checks.integer("count", count))
    ]


def compare_with_exact(
    model: Model, generations: float, *, start: ArrayLike = 0.0
) -> dict[str, float]:
    """Return the true ε of `order_2`, `order_3` and the `mixture`, and two warnings for order 2.

    Those are its error `estimate`, and the `validity` figure of equation 7. A breakdown gives ∞.
    """
    truth = exact.evolve(model, generations, start=start)
    found = dict.fromkeys((*_CLOSURES, "validity"), math.inf)
    for name, (order, classes) in _CLOSURES.items():
        try:
            moments = evolve(model, generations, start=start, order=order, classes=classes)
        except ClosureBreakdown:
            continue
        found[name] = moments.error(truth)
        if name == "order_2":
            found["validity"] = moments.validity
    return found | {"estimate": error_estimate(model, generations, start=start)}


def scores(columns: Mapping[str, Floats]) -> dict[str, float]:
    """Sum up many results of `compare_with_exact`, given as an array for each of their names.

    Returns the number of `cases`, each closure's median ε, how many cases have a `large` or a
    `small` true ε at order 2, and how many of those the estimate or equation 7 warned of.
    """
    large, small = columns["order_2"] > LARGE_ERROR, columns["order_2"] < SMALL_ERROR
    flagged = columns["estimate"] > TRUST_BELOW
    counted = {
        "large": large,
        "large_flagged": large & flagged,
        "large_flagged_by_equation_7": large & (columns["validity"] >= 1),
        "small": small,
        "small_flagged": small & flagged,
        "breakdowns": np.isinf(columns["order_2"]),
    }
    medians = {f"median_{name}": float(np.median(columns[name])) for name in _CLOSURES}
    return {"cases": len(large), **medians, **{name: int(c.sum()) for name, c in counted.items()}}
