"""What order 3 and the mixture have in common: rest, stepping on, corners and limits."""

import numpy as np
import pytest

from qlecore import ClosureBreakdown, Model, closure, exact, ring
from qlecore.moments import independent_loci
from tests.unit.plain_closure import banded_model, distance, ring_model

each_refinement = pytest.mark.parametrize("options", [{"order": 3}, {"classes": 6}], ids=str)


@each_refinement
@pytest.mark.parametrize(
    ("model", "start"),
    [
        (banded_model(8, 4).replace(mu=0.06), 0.0),
        (ring_model(0.8, 7, L=10), 1e-12),
        (ring_model(0.3, 15, L=12), np.repeat([0.5, -0.5], [5, 7])),
        (ring_model(0.3, 1e4, L=5), 0.5),
    ],
    ids=["dense", "tiny start", "walls", "fast recombination"],
)
def test_stationary_is_where_time_leads(model, start, options):
    found = closure.stationary(model, start=start, **options)
    assert found.overlap > 1e-4
    assert distance(found, closure.evolve(model, 1e9, start=start, **options)) < 1e-8


@pytest.mark.parametrize("ripple", [0, 1e-3])
@pytest.mark.parametrize("offset", [-1e-4, 1e-4])
def test_rest_is_found_beside_the_critical_line(offset, ripple):
    x = ring.critical_x(2, rho=0.6, L=8) + offset
    found = closure.stationary(ring_model(x, 2, L=8), start=0.5 + ripple * np.arange(8), classes=1)
    assert found.overlap == pytest.approx(ring.stationary(x, 2, rho=0.6, L=8).overlap, abs=1e-9)


@each_refinement
@pytest.mark.parametrize(
    ("f", "mu", "r", "mean"),
    [(0, 0, 0, 0.5), (0, 0, 1, 0.5), (0, 1e-9, 1000, 0), (0.028, 0, 0.85, 1)],
)
def test_rates_of_zero(f, mu, r, mean, options):
    found = closure.stationary(Model.ring(L=6, f=f, mu=mu, r=r, rho=0.6), **options)
    assert distance(found, independent_loci(np.full(6, float(mean)))) < 1e-9


def test_rest_is_found_on_the_critical_line():
    # On a ring of three, equation 4 is dχ/dt = 2fχ(1 − x − χ²), whatever the correlations are.
    found = closure.stationary(ring_model(1, 0.1, L=3), classes=4)
    assert np.abs(found.mean).max() < 1e-4


@each_refinement
def test_no_time_changes_nothing(options):
    start = closure.evolve(banded_model(6, 3), 5, start=0.3)
    assert distance(closure.evolve(banded_model(6, 3), 0, start=start, **options), start) < 1e-15


@each_refinement
def test_integrator_follows_evolve_however_time_is_cut(options):
    model = banded_model(9, 4)
    start = closure.evolve(model, 5, start=0.3)
    whole, cut = (closure.Integrator(model, start, **options) for _ in range(2))
    whole.advance(60)
    for time in range(1, 61):
        cut.advance(1)
        if time % 7 == 1:
            expected = closure.evolve(model, time, start=start, **options)
            assert distance(cut.moments(), expected) < 2e-4
    assert distance(cut.moments(), whole.moments()) < 1e-12
    np.testing.assert_array_equal(cut.means(), cut.moments().mean)


@each_refinement
def test_integrator_wakes_from_rest_and_restarts(options):
    integrator = closure.Integrator(ring_model(0.3, 15, L=8), 0.5, **options)
    integrator.advance(1e9)
    assert integrator.moments().overlap == pytest.approx(0.7, abs=0.002)
    integrator.model = ring_model(2, 15, L=8)
    integrator.advance(1000)
    assert integrator.moments().overlap < 1e-12
    integrator.restart(np.linspace(-0.5, 0.5, 8))
    np.testing.assert_array_equal(integrator.means(), np.linspace(-0.5, 0.5, 8))


@each_refinement
def test_integrator_keeps_its_last_physical_state(options):
    model = ring_model(0.3, 0, L=10)
    with pytest.raises(ClosureBreakdown) as expected:
        closure.evolve(model, 200, **options)
    integrator = closure.Integrator(model, **options)
    with pytest.raises(ClosureBreakdown) as caught:
        integrator.advance(200)
    assert caught.value.time == pytest.approx(expected.value.time, rel=0.01)
    assert 0.99 < integrator.moments().by_distance()[1] <= 1
    with pytest.raises(ClosureBreakdown):
        integrator.advance(1)


@pytest.mark.parametrize(
    ("L", "options", "message"),
    [
        (5, {"order": 4}, "order must be a whole number from 2 to 3, got 4"),
        (5, {"classes": 0}, "classes must be a whole number from 1 to 64, got 0"),
        (5, {"classes": 2.5}, "classes must be a whole number"),
        (5, {"order": 3, "classes": 2}, "classes needs order 2"),
        (129, {"order": 3}, "L must be at most 128 for order 3.* got 129"),
        (257, {"classes": 2}, "L must be at most 256 for a mixture.* got 257"),
    ],
)
def test_bad_options_are_named(L, options, message):
    with pytest.raises(ValueError, match=message):
        closure.stationary(ring_model(1, 1, L=L), start=np.linspace(0, 0.5, L), **options)


@pytest.mark.parametrize("theory", [closure, exact])
def test_a_rate_set_on_an_integrator_is_refused(theory):
    with pytest.raises(AttributeError, match=r"integrator.model.replace\(mu="):
        theory.Integrator(ring_model(1, 1, L=3)).mu = 0.1
