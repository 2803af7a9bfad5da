import math

import numpy as np
import pytest

import qlecore as qle
from qlecore.sweeps import measure
from qlecore.sweeps.parameters import build_model, with_defaults


def ring(**given):
    return build_model("ring", with_defaults("ring", given, {}))


@pytest.mark.parametrize("generations", [1, 37, 2503])
def test_result_does_not_depend_on_how_the_work_is_cut(generations):
    settings = {"N": 30, "seed": 3, "burn_in": 11, "generations": generations}
    whole = measure(ring(L=5), **settings).result()
    for stride in (1, 7):
        cell, calls = measure(ring(L=5), **settings), 0
        while not cell.done:
            cell.advance(stride)
            calls += 1
        assert calls == math.ceil((11 + generations) / stride)
        np.testing.assert_equal(vars(cell.result()), vars(whole))


def test_cell_sees_the_closure_overstate_order():
    # Ring of 10 at x = 0.8, y = 2, rho = 0.6: q is 0.203 by the master equation, 0.268 by closure.
    model = ring(L=10, x=0.8, y=2)
    cell = measure(model, N=20_000, seed=1, start="plus", burn_in=500, generations=4000).result()
    assert cell.overlap_error < 0.01
    assert cell.overlap == pytest.approx(0.203, abs=4 * cell.overlap_error)
    assert cell.closure_overlap == pytest.approx(0.268, abs=5e-4)
    assert cell.closure_error > 5 * cell.closure_error_noise


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("L", "x", "y"), [(10, 0.8, 2), (3, 0.4, 0), (7, 1.8, 5), (4, 0, 1)])
def test_closure_is_the_polarised_state_even_from_a_random_start(circular, L, x, y):
    model = ring(L=L, x=x, y=y, circular=circular)
    cell = measure(model, N=10, seed=1, burn_in=0, generations=1).result()
    expected = qle.closure.stationary(model, start=0.5)
    assert cell.closure_overlap == pytest.approx(expected.overlap, abs=1e-6)
    np.testing.assert_allclose(cell.closure_correlation, expected.by_distance(), atol=1e-6)


def test_breakdown_gives_nan_and_keeps_the_simulation():
    model = ring(x=0.3, y=0.1, circular=False)
    cell = measure(model, N=100, seed=1, start=1e-6, burn_in=0, generations=5).result()
    assert np.isnan([cell.closure_overlap, cell.closure_error, *cell.closure_correlation]).all()
    assert np.isfinite([cell.overlap, *cell.correlation]).all()


def test_the_error_of_the_overlap_is_the_scatter_of_replicates():
    # q forgets in about 40 generations here, so ten batches of 30 would be far from independent.
    model, run = ring(L=6, x=0.75, y=20), {"N": 2000, "start": "plus", "closure": False}
    cells = [
        measure(model, seed=seed, burn_in=300, generations=300, **run).result()
        for seed in range(100)
    ]
    scatter = np.std([cell.overlap for cell in cells], ddof=1)
    errors = np.array([cell.overlap_error for cell in cells])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(scatter, rel=4 / math.sqrt(2 * 99))
