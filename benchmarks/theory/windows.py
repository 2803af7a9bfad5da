"""The window closure in time, alone and by clone: its errors against runs, and its cost."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import qlecore as qle
from benchmarks.timing import against, cpu_seconds, generations, milliseconds, repeated, show
from qlecore.arrays import Floats
from qlecore.landscapes import PARAMETERS, start_means

_F, _RHO, _RUNS = 0.028, 0.6, 8
RING_SETTINGS = [
    (start, x, y) for start in ("plus", "domains") for x in (0.8, 1.05) for y in (0, 0.5, 1, 2, 5)
]


def founder_cases() -> Iterator[tuple[str, qle.Model, qle.Founders]]:
    """Yield eleven races on 24 loci, from no recombination to much."""
    model = partial(qle.landscapes.model, L=24, rho=_RHO)
    opposite = qle.Founders(np.array([[1] * 24, [-1] * 24], np.int8), np.array([0.6, 0.4]))
    six = qle.Founders.random(model(), 6, seed=1)
    for r in (0, 0.02, 0.1, 0.4):
        yield "Ring in a field, two opposite", model("ring-field", h=0.001, r=r), opposite
    for r in (0, 0.02, 0.1):
        yield "Ring, six random", model("ring", r=r), six
    for r in (0, 0.01, 0.05, 0.2):
        yield "Additive, six random", model("additive", field_sd=0.015, mu=0.0005, r=r), six


def _course(moving: Any, times: range, read: Any) -> Floats:
    """Return what `read` gives at each time, and NaN from a breakdown on."""
    values = []
    advance = moving.evolve if isinstance(moving, qle.Population) else moving.advance
    first = np.asarray(read(moving))
    try:
        for _ in times:
            advance(times.step)
            values.append(read(moving))
    except qle.ClosureBreakdown:
        values += [np.nan * first] * (len(times) - len(values))
    return np.array(values)


def _shown(gap: float) -> str:
    return "breaks down" if np.isnan(gap) else f"{gap:.3f}"


def _on_the_ring() -> None:
    rows, times, close = [], range(10, 201, 10), 0

    def order(moving: Any) -> float:
        return float(np.mean(moving.means() ** 2))

    for start, x, y in RING_SETTINGS:
        model = qle.Model.ring(L=50, f=_F, mu=x * _F, r=2 * _F * y, rho=_RHO)
        means = start_means(start, 50)
        runs = [qle.Population(model, N=100_000, seed=seed, start=means) for seed in range(_RUNS)]
        truth = np.mean([_course(run, times, order) for run in runs], axis=0)
        theories = (qle.closure.Integrator(model, means, window=k) for k in (4, 6, None))
        gaps = [np.abs(_course(theory, times, order) - truth).max() for theory in theories]
        close += gaps[0] <= 0.02
        rows.append([start, x, y, *map(_shown, gaps)])
    print(f"Largest gap in q to generation 200, against the mean of {_RUNS} runs at N = 10⁵")
    show(["Start", "x", "y", "k = 4", "k = 6", "Gaussian"], rows)
    print(f"Within 0.02 at k = 4: {against(close, least=18)}\n")


def _by_clone() -> None:
    rows, times = [], range(5, 41, 5)

    def means_and_shares(moving: Any) -> Floats:
        is_run = isinstance(moving, qle.Population)
        shares = moving.clone_shares() if is_run else moving.moments().clone_shares
        return np.append(moving.means(), shares)

    for name, model, founders in founder_cases():
        runs = [qle.Population(model, N=20_000, seed=s, founders=founders) for s in range(_RUNS)]
        whole = qle.closure.Integrator(model, runs[0].moments())
        truth = np.mean([_course(run, times, means_and_shares) for run in runs], axis=0)
        row = [name, model.r]
        for window in (4, None):
            theory = qle.closure.Integrator(model, founders=founders, window=window)
            means, shares = np.hsplit(_course(theory, times, means_and_shares) - truth, [model.L])
            row += [_shown(np.sqrt(np.mean(means**2, axis=1)).max()), _shown(np.abs(shares).max())]
        means = _course(whole, times, qle.closure.Integrator.means) - truth[:, : model.L]
        rows.append([*row, _shown(np.sqrt(np.mean(means**2, axis=1)).max())])
    print(f"Largest gaps to generation 40, against the mean of {_RUNS} runs at N = 20,000")
    show(["Founders", "r", "Windows: χ_i", "shares", "Gaussians: χ_i", "shares", "One: χ_i"], rows)


def random_positions(count: int, seed: int) -> Iterator[tuple[qle.Model, dict[str, Any]]]:
    """Yield models from the whole range of the sliders, ends included, each with a start."""
    rng = np.random.default_rng(seed)

    def slid(name: str) -> float:
        low, high = PARAMETERS[name].slider
        return low + (high - low) * float(np.clip(rng.uniform(-0.1, 1.05), 0, 1)) ** 3

    for number in range(count):
        name = str(rng.choice(["ring", "chain", "additive", "ring-field", "one-locus"]))
        own = [p.name for p in qle.landscapes.LANDSCAPES[name].parameters if not p.whole]
        values = {key: slid(key) for key in ("mu", "r", *own)} | {"rho": 1 - slid("rho")}
        model = qle.landscapes.model(name, L=int(8 * 8 ** rng.random()), **values)
        starts: list[dict[str, Any]] = [
            {"start": start_means(start, model.L)} for start in qle.landscapes.STARTS
        ]
        starts.append({"founders": qle.Founders.random(model, 3, seed=number)})
        yield model, starts[number % len(starts)]


def _breakdowns(count: int = 200) -> None:
    broken = 0
    for model, start in random_positions(count, seed=1):
        try:
            qle.closure.Integrator(model, window=4, **start).advance(500)
        except qle.ClosureBreakdown:
            broken += 1
    print(f"\nBreakdowns in 500 generations at {count} positions: {against(broken, most=0)}\n")


def _advance(model: qle.Model, **how: Any) -> None:
    qle.closure.Integrator(model, **how).advance(200)


def _cost() -> None:
    rows = []
    for L, k, founders in [(50, 4, 0), (200, 4, 0), (800, 4, 0), (50, 6, 0), (50, 4, 8)]:
        model = qle.Model.ring(L=L, f=_F, mu=0.8 * _F, r=2 * _F, rho=_RHO)
        start: dict[str, Any] = {"start": start_means("domains", L)}
        if founders:
            start = {"founders": qle.Founders.random(model, founders, seed=1)}

        live = partial(_advance, model, window=k, **start)
        precise = partial(qle.closure.evolve, model, 200, window=k, **start)
        seconds = cpu_seconds(repeated(precise), repeated(live))
        rows.append([L, k, founders, *(milliseconds(each / 200) for each in seconds)])
    show(["L", "k", "Founders", "evolve, a generation", "Integrator"], rows)


def _cost_of_clones() -> None:
    rows = []
    for N, L in [(100, 50), (10_000, 50), (1_000_000, 50), (10_000, 500)]:
        row: list[object] = [f"{N:,}", L]
        for scheme in ("continuous", "discrete"):
            run = partial(qle.Population, qle.landscapes.model(L=L), N=N, seed=1, scheme=scheme)
            plain, followed = cpu_seconds(generations(run()), generations(run(track_clones=True)))
            row.append(against(followed / plain, most=1.5))
        rows.append(row)
    print("\nTime of a generation that follows clones, over one that does not")
    show(["N", "L", "Continuous", "Discrete"], rows)


def main() -> None:
    _on_the_ring()
    _by_clone()
    _breakdowns()
    _cost()
    _cost_of_clones()
