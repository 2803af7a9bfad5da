import itertools
import math

import numpy as np
import pytest

from benchmarks.theory.error_estimate import random_scores
from qlecore import Model, Moments, closure, exact
from qlecore.closure import validation
from tests.unit.plain_closure import banded_model, ring_model


def errors(assessment):
    return {check.name: check.error for check in assessment.checks}


@pytest.mark.parametrize("count", [30, pytest.param(400, marks=pytest.mark.slow)])
def test_flags_large_errors_and_spares_small_ones_on_random_landscapes(count, monkeypatch):
    monkeypatch.delitem(validation._CLOSURES, "mixture")  # the slowest, and not judged here
    found = random_scores(count)
    assert min(found["large"], found["small"]) >= count / 5
    assert found["median_order_3"] <= found["median_order_2"] / 3
    assert found["large_flagged"] >= 0.95 * found["large"]
    assert found["small_flagged"] <= 0.05 * found["small"]


@pytest.mark.parametrize("generations", [None, 60])
def test_checks_are_the_distances_from_the_finer_closures(generations):
    model = banded_model(8, 4).replace(mu=0.05)

    def solve(**options):
        if generations is None:
            return closure.stationary(model, start=0.3, **options)
        return closure.evolve(model, generations, start=0.3, **options)

    expected = {
        "order 3": solve().error(solve(order=3)),
        "mixture": solve().error(solve(classes=8)),
    }
    assert errors(closure.assess(model, generations, start=0.3)) == pytest.approx(
        expected, rel=0.05
    )


@pytest.mark.parametrize(("generations", "start"), [(None, 0.5), (100, 0.5), (100, 0.0)])
@pytest.mark.parametrize(("x", "y"), [(0.3, 15), (0.8, 7), (1.05, 2), (1.3, 2)])
def test_window_is_near_the_true_error_of_a_ring_of_ten(x, y, generations, start):
    model = ring_model(x, y, L=10)
    true = closure.evolve(model, generations or 3000, start=start).error(
        exact.evolve(model, generations, start=start) if generations else exact.stationary(model)
    )
    found = errors(closure.assess(model, generations, start=start))["window"]
    assert found == pytest.approx(true, rel=0.3, abs=0.01)


@pytest.mark.parametrize("L", [50, 512])
def test_verdicts_on_the_ring(L):
    slow = closure.assess(Model.ring(L=L, f=0.028, mu=0.0294, r=0.112, rho=0.6))
    assert (slow.verdict, slow.headline) == ("distrust", "Do not trust the closure")
    assert slow.error == pytest.approx(0.28, abs=0.03)  # measured in simulations
    assert "window closure by 29%" in slow.reason
    fast = closure.assess(Model.ring(L=L, f=0.028, mu=0.0084, r=0.85, rho=0.6))
    assert (fast.verdict, fast.blind, errors(fast)["order 3"]) == ("trust", False, None)


def test_the_mixture_sees_competition_grow_with_the_genome():
    # At L = 100 simulations give χ(1) = 0.1078, and the closure 0.0883.
    short, long = (
        closure.assess(Model.ring(L=L, f=0.028, mu=0.03, r=0.4, rho=0)) for L in (25, 100)
    )
    assert errors(short)["mixture"] < 0.05
    assert long.error == pytest.approx(1 - 0.0883 / 0.1078, rel=0.2)
    assert "families of genomes compete" in long.reason


def test_lumping_distant_pairs_of_a_long_ring_changes_little():
    model = ring_model(1.8, 15, L=400)
    expected = closure.stationary(model).error(closure.stationary(model, classes=16))
    assert errors(closure.assess(model))["mixture"] == pytest.approx(expected, rel=0.02)


def test_breakdowns_make_it_infinite():
    own = closure.assess(ring_model(0.3, 0.1), 500)
    assert (own.error, own.verdict, own.checks) == (math.inf, "distrust", ())
    assert "correlation of loci" in own.reason
    model = Model.random(L=9, field_sd=0.01, coupling_sd=0.08, mu=0.08, r=0.85, rho=0.6, seed=1)
    finer = closure.assess(model, 300, start=0.3)
    assert (finer.error, finer.breakdown) == (math.inf, None)
    assert finer.reason.startswith("The closure of order 3 breaks down")


def test_says_when_it_is_blind():
    model = Model.random(L=8, field_sd=0, coupling_sd=0.005, mu=0.08, r=0.85, rho=0.6, seed=1)
    found = closure.assess(model, 100)
    assert found.error < closure.TRUST_BELOW
    assert (found.blind, found.verdict) == (True, "doubt")
    assert "order 3 sees nothing" in found.reason
    assert closure.assess(model.replace(fields=np.full(8, 0.01)), 100).verdict == "trust"


def test_says_what_is_left_out_for_its_size():
    found = closure.assess(banded_model(20, 10), max_loci=16)
    assert math.isnan(found.error)
    assert found.verdict == "unknown"
    assert [check.note for check in found.checks] == ["it takes at most 16 loci"] * 2
    partial = closure.assess(banded_model(130, 1).replace(mu=0.1), 3)
    assert (errors(partial)["order 3"], partial.verdict) == (None, "doubt")


@pytest.mark.parametrize("circular", [False, True])
def test_one_domain_stands_in_for_a_ring_that_is_too_long(circular):
    ring = ring_model(0.8, 7, L=300)
    found = closure.assess(ring.replace(circular=circular), start=np.repeat([0.5, -0.5], 150))
    assert found.as_one_domain
    assert found.error == closure.error_estimate(ring)


def test_the_window_covers_a_disordered_chain():
    ring = ring_model(1.3, 2, L=13)
    chain = ring.replace(couplings=np.triu(np.tril(ring.couplings, 1), -1), circular=False)
    found, true = (
        closure.assess(chain, 40),
        closure.evolve(chain, 40).error(exact.evolve(chain, 40)),
    )
    assert not found.blind
    # It gives the error of the bulk, and the ends of a chain are less correlated.
    assert true < errors(found)["window"] < 2 * true


def test_only_independent_loci_are_exact_without_couplings():
    model = Model.random(L=6, field_sd=0.1, coupling_sd=0, mu=0.01, r=0.05, rho=0.6, seed=1)
    assert (closure.error_estimate(model), closure.assess(model).verdict) == (0, "trust")
    linked = Moments(mean=np.zeros(6), cov=np.full((6, 6), 0.3))
    assert closure.error_estimate(model, 10, start=linked) > 0.03


@pytest.mark.parametrize("L", [3, 30])
def test_corners_have_a_verdict(L):
    for f, mu, (r, rho) in itertools.product([0, 0.1], [0, 0.2], [(0, 0), (5, 1), (5, 0)]):
        found = closure.assess(Model.ring(L=L, f=f, mu=mu, r=r, rho=rho))
        assert found.error >= 0
        assert found.reason.endswith(".")
        if f == 0 or r * (1 - rho) > 0:
            assert found.verdict == "trust"


def test_steps_end_with_the_assessment():
    *steps, last = closure.assess_in_steps(banded_model(8, 4), 50)
    assert len(steps) > 10
    assert set(steps) == {None}
    assert last == closure.assess(banded_model(8, 4), 50)
    with pytest.raises(ValueError, match="generations must be a number of at least 0"):
        closure.assess_in_steps(banded_model(8, 4), -1)
