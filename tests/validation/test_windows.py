"""The window closure against runs, where recombination is too slow for the paper's."""

import numpy as np
import pytest

import qlecore as qle
from benchmarks.theory.windows import founder_cases
from qlecore.landscapes import start_means


def runs_of(model, generations, **how):
    runs = [qle.Population(model, seed=seed, **how) for seed in range(6)]
    for run in runs:
        run.evolve(generations)
    return runs


@pytest.mark.parametrize(("start", "x", "y"), [("plus", 1.05, 0), ("domains", 0.8, 2)])
def test_it_follows_the_order_of_the_ring(start, x, y):
    model = qle.Model.ring(L=50, f=0.028, mu=0.028 * x, r=0.056 * y, rho=0.6)
    means = start_means(start, 50)
    q = np.mean([run.moments().overlap for run in runs_of(model, 150, N=100_000, start=means)])
    assert qle.closure.evolve(model, 150, start=means, window=4).overlap == pytest.approx(
        q, abs=0.02
    )
    assert qle.closure.evolve(model, 150, start=means).overlap > q + 0.04


def test_by_clone_it_follows_eleven_races():
    close = 0
    for _, model, founders in founder_cases():
        runs = runs_of(model, 40, N=20_000, founders=founders)
        found = qle.closure.evolve(model, 40, window=4, founders=founders)
        assert (
            model.alphabet.distance(found.mean, np.mean([r.means() for r in runs], axis=0)) < 0.12
        )
        shares = np.mean([run.clone_shares() for run in runs], axis=0)
        close += np.abs(found.clone_shares - shares).max() < 0.07
    assert close >= 10
