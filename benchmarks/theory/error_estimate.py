"""The closure's error estimate: how often it is right, and how long it takes."""

from functools import partial

import numpy as np

from benchmarks.timing import against, cpu_seconds, milliseconds, repeated, show
from qlecore import Model, closure
from qlecore.closure import validation


def random_scores(count: int) -> dict[str, float]:
    models = validation.random_models(count, seed=2024)
    found = [validation.compare_with_exact(model, 200) for model in models]
    return validation.scores({name: np.array([each[name] for each in found]) for name in found[0]})


def main() -> None:
    found = random_scores(400)
    print("400 random landscapes of 8 loci, after 200 generations; a breakdown counts as ε = ∞")
    show(("figure", "value"), [(name, against(value)) for name, value in found.items()])
    shares = (
        against(found["median_order_3"] / found["median_order_2"], most=1 / 3),
        against(found["large_flagged"] / found["large"], least=0.95),
        against(found["small_flagged"] / found["small"], most=0.05),
    )
    print()
    show(("median ε, order 3 over 2", "large errors flagged", "small errors flagged"), [shares])

    print("\nThe estimate for the stationary ring")
    rows = []
    for mu, r in ((0.0084, 0.85), (0.0294, 0.112)):
        models = [Model.ring(L=L, f=0.028, mu=mu, r=r, rho=0.6) for L in (50, 512)]
        seconds = cpu_seconds(*(repeated(partial(closure.assess, model)) for model in models))
        rows.append((mu, r, *map(milliseconds, seconds)))
    show(("μ", "r", "L = 50", "L = 512"), rows)


if __name__ == "__main__":
    main()
