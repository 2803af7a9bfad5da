"""The cost of order 3 and of the mixture, and each stepper of our own against SciPy's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.timing import against, cpu_seconds, milliseconds, repeated, show
from qlecore import Model, closure, exact
from qlecore.arrays import Floats
from qlecore.closure._refined.mixture import MixtureEquations
from qlecore.exact import _master_equation

GENERATIONS = 200
# Seconds allowed for the stationary state of order 3.
TARGETS = {15: 0.2, 50: 10}


def _dense(L: int, r: float = 0.85) -> Model:
    """Return a landscape whose couplings sum to the same strength at any L."""
    size = 0.06 / L**0.5
    return Model.random(L=L, field_sd=0.01, coupling_sd=size, mu=0.08, r=r, rho=0.6, seed=1)


def _cost_rows(L: int) -> list[tuple[Any, ...]]:
    rows, model = [], _dense(L)
    options: list[dict[str, Any]] = [{}, {"order": 3}, {"classes": 1}, {"classes": 16}]
    solvers: dict[str, Callable[..., object]] = {
        "stationary": partial(closure.stationary, model),
        "evolve": partial(closure.evolve, model, GENERATIONS),
    }
    for name, solve in solvers.items():
        second, third, one, sixteen = cpu_seconds(*(repeated(partial(solve, **o)) for o in options))
        order_3 = against(third, most=TARGETS[L] if name == "stationary" else None)
        times = map(milliseconds, (one, sixteen))
        rows.append(
            (L, name, milliseconds(second), order_3, *times, against(sixteen / one, most=25))
        )
    return rows


def _by_scipy(rhs: Callable[[Floats], Floats], start: Floats, tolerance: float) -> None:
    solve_ivp(lambda _, y: rhs(y), (0, GENERATIONS), start, t_eval=[], rtol=1e-13, atol=tolerance)


def _exact_row(L: int) -> tuple[str, float, float]:
    model, start = _dense(L), np.full(2**L, 0.5**L)
    terms = _master_equation.terms_of(model, start)

    def rhs(p: Floats) -> Floats:
        out = np.empty_like(p)
        _master_equation.rhs(p, terms, out)
        return out

    ours, theirs = (
        partial(exact.evolve, model, GENERATIONS),
        partial(_by_scipy, rhs, start, 1e-8 / 2**L),
    )
    first, second = cpu_seconds(repeated(ours), repeated(theirs))
    return f"exact, L = {L}", first, second


def _mixture_row(r: float) -> tuple[str, float, float]:
    model = _dense(15, r)
    equations = MixtureEquations(model, 16, uniform=False)
    start = equations.state_from(np.zeros((1, model.L)))
    ours = partial(closure.evolve, model, GENERATIONS, classes=16)
    first, second = cpu_seconds(
        repeated(ours), repeated(partial(_by_scipy, equations.rhs, start, 1e-10))
    )
    return f"16 classes, L = 15, r = {r}", first, second


def main() -> None:
    print(f"Dense landscapes, at rest and after {GENERATIONS} generations")
    headers = ("L", "call", "order 2", "order 3, seconds", "1 class", "16 classes", "16 over 1")
    show(headers, _cost_rows(15) + _cost_rows(50))

    print(f"\n{GENERATIONS} generations of the same compiled equations, at a like tolerance")
    rows = [_exact_row(5), _exact_row(8), _exact_row(10), _mixture_row(0.85), _mixture_row(5)]
    show(
        ("equations", "our stepper", "SciPy's RK45"),
        [(name, *map(milliseconds, times)) for name, *times in rows],
    )


if __name__ == "__main__":
    main()
