import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from qlecore import ClosureBreakdown, Model, Moments, closure, ring
from qlecore.closure._components.path import ComponentPath
from qlecore.closure._solvers import rest
from qlecore.moments import independent_loci
from tests.unit.plain_closure import distance, plain_evolve, ring_model


def cases(name):
    return json.loads((Path(__file__).parents[1] / name).read_text())["cases"]


@pytest.mark.parametrize(
    ("case", "expected", "start"),
    list(zip(cases("exact_ffpopsim.json"), cases("closure_scipy.json"), [0, 0, 0.0], strict=True)),
)
def test_reference_values(case, expected, start):
    found = closure.stationary(Model(**case["model"]), start=start)
    assert distance(found, Moments(**expected)) < 1e-8


@pytest.mark.parametrize(("x", "overlap"), [(0.8, 0.268), (0.95, 0.164), (1.05, 0.102)])
def test_order_at_small_y_is_that_computed_independently(x, overlap):
    assert closure.stationary(ring_model(x, 2, L=10)).overlap == pytest.approx(overlap, abs=5e-4)


@pytest.mark.parametrize("mu", [0, 1e-4, 0.3])
@pytest.mark.parametrize("fields", [[0.1], [0.1, -0.003, 2.0]])
def test_additive_closed_form(mu, fields):
    f = np.array(fields)
    model = Model(fields=f, couplings=np.zeros((len(f),) * 2), mu=mu, r=1, rho=0)
    expected = independent_loci((np.hypot(mu, f) - mu) / f)
    assert distance(closure.stationary(model), expected) < 1e-10


@pytest.mark.parametrize(("start", "sign"), [(0.5, 1), (-0.5, -1), (1e-30, 1), (-1, -1), (0, 0)])
def test_start_picks_the_state(start, sign):
    amplitude = np.sqrt(ring.stationary(0.3, 15, rho=0.6, L=12).overlap)
    found = closure.stationary(ring_model(0.3, 15, L=12), start=start)
    np.testing.assert_allclose(found.mean, sign * amplitude, atol=1e-10)


@pytest.mark.parametrize(("offset", "start"), [(0, 0.5), (1e-5, 0.5), (-1e-5, 0.5), (-1e-5, 1e-9)])
def test_critical_slowing_down(offset, start):
    x = ring.critical_x(2, rho=0.6, L=12) + offset
    found = closure.stationary(ring_model(x, 2, L=12), start=start)
    assert found.overlap == pytest.approx(ring.stationary(x, 2, rho=0.6, L=12).overlap, abs=1e-10)


@pytest.mark.parametrize(("x", "walls"), [(0.3, 2), (0.75, 0)])
def test_walls_stay_pinned_or_meet_as_in_a_long_integration(x, walls):
    model, start = ring_model(x, 15, L=20), np.where(np.arange(20) < 9, 0.5, -0.5)
    expected = plain_evolve(model, 1e9, independent_loci(start), method="BDF", rtol=1e-6, atol=1e-9)
    found = closure.stationary(model, start=start)
    assert (found.mean * np.roll(found.mean, 1) < 0).sum() == walls
    assert distance(found, expected) < 1e-7


@pytest.mark.parametrize(("f", "r"), [(0.028, 1000), (1e-9, 1), (1e-18, 1)])
def test_recombination_far_above_selection(f, r):
    model = Model.ring(L=20, f=f, mu=0.3 * f, r=r, rho=0)
    found = closure.stationary(model, start=0.01)
    assert found.overlap == pytest.approx(0.7, abs=1e-8)
    assert found.cov[0, 1] == pytest.approx(f * 0.3**2 / (r / 2), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("f", "mu", "r", "mean"),
    [(0, 0, 0, 0.5), (0, 0, 1, 0.5), (0, 1e-9, 1000, 0), (0.028, 0, 0.85, 1), (0.028, 0, 0, 1)],
)
def test_rates_of_zero(f, mu, r, mean):
    found = closure.stationary(Model.ring(L=20, f=f, mu=mu, r=r, rho=0.6))
    assert distance(found, independent_loci(np.full(20, float(mean)))) < 1e-10


def test_rugged_landscape_comes_to_the_rest_that_time_leads_to():
    model = Model.random(L=20, field_sd=0.01, coupling_sd=0.01, mu=0.001, r=0.85, rho=0.6, seed=1)
    found = closure.stationary(model, start=0)
    assert distance(found, closure.evolve(model, 1e5)) < 1e-8
    assert max(np.abs(part).max() for part in closure.rhs(model, found)) < 1e-12


def test_slow_blow_up_is_not_stepped_over():
    model = Model.ring(L=6, f=0.028, mu=0.002, r=0, rho=0)
    # Three neutral loci far from the rest make the equations stiff.
    couplings = np.pad(model.couplings, (0, 3))
    gaps = [1e-9] * 5 + [1] * 3
    stiff = Model(fields=np.zeros(9), couplings=couplings, mu=0.002, r=1000, rho=0.5, gaps=gaps)
    with pytest.raises(ClosureBreakdown) as expected:
        closure.evolve(model, 1000)
    with pytest.raises(ClosureBreakdown, match="correlation of loci") as caught:
        closure.stationary(stiff, start=0)
    assert caught.value.time == pytest.approx(expected.value.time, rel=0.05)


def test_running_out_of_steps_is_a_breakdown(monkeypatch):
    monkeypatch.setattr(rest, "_IMPLICIT_STEPS", 3)
    with pytest.raises(ClosureBreakdown, match=r"the Gaussian closure .* may never settle"):
        closure.stationary(ring_model(0.3, 1e4, L=5))


def test_a_breakdown_names_the_window_closure_even_in_another_process(monkeypatch):
    monkeypatch.setattr(rest, "_IMPLICIT_STEPS", 0)
    monkeypatch.setattr(ComponentPath, "rounds", 0)
    with pytest.raises(ClosureBreakdown) as caught:
        closure.stationary(ring_model(0.3, 1, L=6), window=3)
    assert str(pickle.loads(pickle.dumps(caught.value))).startswith("the window closure broke down")
