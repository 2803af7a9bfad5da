"""The closure's error estimate against the true error, from the exact solver."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.timing import against, show
from qlecore import ClosureBreakdown, Model, closure, exact

GENERATIONS = 200
LARGE, SMALL = 0.05, 0.02


class Scores(NamedTuple):
    """Medians of the true ε, and counts of the cases where that of order 2 is large or small."""

    median_order_2: float
    median_order_3: float
    large: int
    large_flagged: int
    large_flagged_by_equation_7: int
    small: int
    small_flagged: int


def random_cases(count: int, seed: int = 2024) -> list[Model]:
    generator = np.random.default_rng(seed)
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
        for _ in range(count)
    ]


def _outcome(model: Model) -> tuple[float, ...]:
    """Return the true ε of orders 2 and 3, the estimate, and the figure of equation 7."""
    truth, errors, validity = exact.evolve(model, GENERATIONS), [math.inf] * 2, math.inf
    for order in (2, 3):
        try:
            moments = closure.evolve(model, GENERATIONS, order=order)
        except ClosureBreakdown:
            continue
        errors[order - 2] = moments.error(truth)
        if order == 2:
            validity = moments.validity
    return *errors, closure.error_estimate(model, GENERATIONS), validity


def scores(models: list[Model]) -> Scores:
    order_2, order_3, estimate, validity = np.transpose([_outcome(model) for model in models])
    large, small, flagged = order_2 > LARGE, order_2 < SMALL, estimate > closure.TRUST_BELOW
    counts = large, large & flagged, large & (validity >= 1), small, small & flagged
    return Scores(np.median(order_2), np.median(order_3), *(int(each.sum()) for each in counts))


def main() -> None:
    found = scores(random_cases(400))
    print("400 random landscapes of 8 loci, after 200 generations; a breakdown counts as ε = ∞")
    ratio = found.median_order_3 / found.median_order_2
    rows = [
        ("median ε, order 2", against(found.median_order_2)),
        ("median ε, order 3", against(found.median_order_3)),
        ("their ratio", against(ratio, most=1 / 3)),
        (
            f"flagged, of {found.large} with ε > {LARGE}",
            against(found.large_flagged / found.large, least=0.95),
        ),
        ("the same by equation 7", against(found.large_flagged_by_equation_7 / found.large)),
        (
            f"flagged, of {found.small} with ε < {SMALL}",
            against(found.small_flagged / found.small, most=0.05),
        ),
    ]
    show(("figure", "value"), rows)


if __name__ == "__main__":
    main()
