import numpy as np
import pytest

import qlecore as qle
from qleapp import phase_map


@pytest.fixture(scope="module")
def shipped():
    return phase_map.shipped()


def test_cells_tile_the_plane_evenly(shipped):
    np.testing.assert_allclose(shipped.x, (np.arange(20) + 0.5) / 10)
    np.testing.assert_allclose(np.log10(shipped.y), np.linspace(-1, 2, 14), atol=1e-9)
    assert shipped.overlap.shape == shipped.closure_error.shape == (14, 20)
    assert not shipped.overlap.flags.writeable
    expected = {"f": 0.028, "rho": 0.6, "N": 10_000, "L": 50, "start": "plus"}
    assert expected.items() < shipped.parameters.items()


def test_fast_recombination_gives_one_minus_x(shipped):
    clear = np.abs(shipped.x - 1) > 0.1  # a finite population rounds the transition
    expected = np.maximum(1 - shipped.x, 0)
    np.testing.assert_allclose(shipped.overlap[-1, clear], expected[clear], atol=0.01)


def test_closure_fails_near_the_transition_at_slow_recombination(shipped):
    near = np.abs(shipped.x - 1) < 0.2
    assert shipped.closure_error[0, near].min() > 0.2
    assert shipped.closure_error[-1, near].max() < 0.05


def test_recomputed_cell_is_the_cell_of_the_sweep(shipped):
    mine = {"rho": 0.2, "N": 40, "L": 6}
    brief = {"burn_in": 5, "generations": 10}
    settings = shipped.parameters | mine | brief
    swept = qle.sweep(x=shipped.x[:2], y=shipped.y, workers=1, **settings).isel(x=1, y=9)
    cell = phase_map.measure_cell(9, 1, **mine, **brief)
    while not cell.done:
        cell.advance(1)
    result = cell.result()
    assert result.overlap == swept.overlap.item()
    assert result.closure_error == swept.closure_error.item()
    assert phase_map.measure_cell(0, 0, **mine).total == sum(shipped.parameters[k] for k in brief)
