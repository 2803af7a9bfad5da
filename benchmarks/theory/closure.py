"""The ring's closure against the simulator, and its stationary state against dense NumPy."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.timing import against, cpu_seconds, generations, milliseconds, repeated, show
from qlecore import Model, Moments, Population, closure, ring
from qlecore.arrays import Floats

F, MU, R, RHO = 0.028, 0.0084, 0.85, 0.6
# Long enough for domains to form, and too short for the closure to come to rest and cost nothing.
RUN = 300
FORECAST = 30


def _model(L: int) -> Model:
    return Model.ring(L=L, f=F, mu=MU, r=R, rho=RHO)


def _advance(
    integrator: closure.Integrator, start: Floats | Moments, count: int, reach: int | None = None
) -> None:
    integrator.restart(start, reach=reach)
    for _ in range(count):
        integrator.advance(1)


def _generation_rows(L: int, most: float) -> list[tuple[int, str, str, str, str]]:
    model = _model(L)
    population = Population(model, N=10_000, seed=1)
    means = population.means()
    population.evolve(RUN)
    simulate = generations(population)
    advance = partial(_advance, closure.Integrator(model))
    moments = population.moments()
    # (what is timed, its generations, the target)
    cases: dict[str, tuple[Callable[[], object], int, float | None]] = {
        "Integrator": (partial(advance, means, RUN), RUN, most),
        "evolve": (partial(closure.evolve, model, RUN, start=means), RUN, most),
        "forecast, reach=10": (partial(advance, moments, FORECAST, 10), FORECAST, most),
        "forecast, all pairs": (partial(advance, moments, FORECAST), FORECAST, None),
    }
    simulator, *times = cpu_seconds(simulate, *(repeated(run) for run, _, _ in cases.values()))
    rows = []
    for (name, (_, count, target)), seconds in zip(cases.items(), times, strict=True):
        ratio = against(seconds / count / simulator, most=target)
        rows.append((L, name, milliseconds(seconds / count), milliseconds(simulator), ratio))
    return rows


def _error(moments: Moments, expected: ring.State) -> float:
    """Return the largest error of χ_FM² and χ(d), of which χ(0) = 1 − χ_FM²."""
    return float(np.abs(moments.by_distance() - expected.correlations).max())


def _numpy_stationary(model: Model, duration: float) -> Moments:
    """Integrate equations 4 and 5 as dense matrices, from χ = 0.5."""
    L, J = model.L, model.couplings
    decay = 4 * model.mu + model.r * model.crossover

    def rhs(_: float, packed: Floats) -> Floats:
        mean, C = packed[:L], packed[L:].reshape(L, L).copy()
        np.fill_diagonal(C, 1 - mean**2)
        g, JC = model.fields + J @ mean, J * C
        w = JC.sum(axis=1)
        b = mean * g + w
        d_mean = C @ g - 2 * mean * (w + model.mu)
        d_cov = C @ J @ C + 2 * JC * (C + 2 * np.outer(mean, mean))
        d_cov -= (2 * np.add.outer(b, b) + decay) * C
        np.fill_diagonal(d_cov, 0)
        return np.concatenate((d_mean, d_cov.ravel()))

    start = np.concatenate((np.full(L, 0.5), np.zeros(L * L)))
    # Steps held just inside the limit of stability converge at any tolerance, so it can be loose.
    end = solve_ivp(rhs, (0, duration), start, t_eval=[duration], max_step=5.0).y[:, 0]
    cov = end[L:].reshape(L, L)
    np.fill_diagonal(cov, 1 - end[:L] ** 2)
    return Moments(mean=end[:L], cov=cov)


def _stationary_row(L: int) -> tuple[str, ...]:
    model = _model(L)
    expected = ring.stationary(MU / F, R / (2 * F), rho=RHO, L=L)
    error = _error(closure.stationary(model), expected)
    # The baseline is told how long to run: just until it is as accurate.
    for duration in range(100, 2000, 25):
        baseline_error = _error(_numpy_stationary(model, duration), expected)
        if baseline_error <= max(error, 1e-12):
            break
    ours, baseline = cpu_seconds(
        repeated(partial(closure.stationary, model)),
        repeated(partial(_numpy_stationary, model, duration)),
    )
    return (
        f"{milliseconds(ours)}, error {error:.0e}",
        f"{milliseconds(baseline)}, error {baseline_error:.0e}",
        against(baseline / ours, least=10),
    )


def main() -> None:
    print("A generation of the ring's closure, beside the simulator at N = 10,000")
    rows = _generation_rows(50, most=1) + _generation_rows(512, most=3)
    show(("L", "closure", "time", "simulator", "ratio"), rows)

    print("\nThe stationary state at L = 200")
    show(("closure.stationary", "NumPy and solve_ivp", "speed-up"), [_stationary_row(200)])

    print("\nOne state of the infinite ring, at x = 0.8 and y = 2")
    methods = ("closure", "paper", "window")
    calls = [repeated(partial(ring.stationary, 0.8, 2, method=method)) for method in methods]
    show(methods, [[milliseconds(seconds) for seconds in cpu_seconds(*calls)]])


if __name__ == "__main__":
    main()
