import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from qlecore import ClosureBreakdown, Model, Moments, closure, exact
from qlecore.closure._gaussian.states import start_state
from qlecore.closure._refined.third_order import ThirdOrderEquations
from qlecore.moments import independent_loci
from tests.unit.closure import moment_hierarchy
from tests.unit.plain_closure import distance, ring_model

CASES = json.loads(Path(__file__).with_name("third_order_reference.json").read_text())["cases"]


def random_model(L, coupling_sd, **changes):
    model = Model.random(
        L=L, field_sd=0.01, coupling_sd=coupling_sd, mu=0.08, r=0.85, rho=0.6, seed=1
    )
    return model.replace(**changes)


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    found = closure.evolve(
        Model(**case["model"]), case["generations"], start=case["start"], order=3
    )
    assert distance(found, Moments(mean=case["mean"], cov=case["cov"])) < 1e-8


@pytest.mark.parametrize(("L", "circular"), [(6, False), (7, True)])
def test_rhs_is_the_master_equation_without_higher_cumulants(L, circular):
    model, generator = random_model(L, 0.3, circular=circular), np.random.default_rng(L)
    mean, cov = generator.uniform(-0.4, 0.4, L), generator.uniform(-0.1, 0.1, (L, L))
    cov += cov.T
    triples = {loci: generator.uniform(-0.1, 0.1) for loci in itertools.combinations(range(L), 3)}
    pairs = {loci: cov[loci] for loci in itertools.combinations(range(L), 2)}
    expected = moment_hierarchy.cumulant_rates(
        model, {(i,): mean[i] for i in range(L)} | pairs | triples
    )

    equations = ThirdOrderEquations(model)
    state = equations.state_from(start_state(Moments(mean=mean, cov=cov), L))
    state[-len(triples) :] = list(triples.values())
    found = equations.rhs(state)
    rows = [
        [expected[tuple(sorted({i, (i + d) % L}))] for i in range(L)] for d in range(L // 2 + 1)
    ]
    np.testing.assert_allclose(equations.rows_of(found), rows, rtol=0, atol=1e-13)
    np.testing.assert_allclose(
        found[-len(triples) :], [expected[t] for t in triples], rtol=0, atol=1e-13
    )


def test_follows_the_slow_twin_from_correlated_loci():
    model = random_model(5, 0.1)
    start = closure.evolve(model, 3, start=0.4)
    expected = moment_hierarchy.evolve(model, 6, start, order=3)
    assert distance(closure.evolve(model, 6, start=start), expected) > 1e-3
    assert distance(closure.evolve(model, 6, start=start, order=3), expected) < 1e-8


@pytest.mark.parametrize("L", [1, 2, 3])
@pytest.mark.parametrize(("r", "rho"), [(0, 0), (0.85, 0.6), (5, 1), (1000, 0)])
def test_is_exact_for_up_to_three_loci(L, r, rho):
    couplings = np.array([[0, 0.1, -0.2], [0.1, 0, 0.15], [-0.2, 0.15, 0]])[:L, :L]
    model = Model(fields=[0.05, -0.02, 0.1][:L], couplings=couplings, mu=0.03, r=r, rho=rho)
    found = closure.evolve(model, 20, start=0.3, order=3)
    assert distance(found, exact.evolve(model, 20, start=0.3)) < 1e-7


@pytest.mark.parametrize(
    ("coupling_sd", "error", "overlap"), [(0.02, 0.0011, 0.0083), (0.03, 0.012, 0.081)]
)
def test_errors_are_those_computed_independently(coupling_sd, error, overlap):
    model = random_model(9, coupling_sd)
    found = closure.evolve(model, 300, order=3)
    assert found.error(exact.evolve(model, 300)) == pytest.approx(error, rel=0.05)
    assert found.overlap == pytest.approx(overlap, rel=0.01)


@pytest.mark.parametrize("model", [random_model(9, 0.08), ring_model(0.8, 0.5, L=10)])
def test_divergence_is_a_breakdown(model):
    with pytest.raises(ClosureBreakdown) as in_time:
        closure.evolve(model, 3000, start=0.3, order=3)
    with pytest.raises(ClosureBreakdown) as to_rest:
        closure.stationary(model, start=0.3, order=3)
    assert to_rest.value.time == pytest.approx(in_time.value.time, rel=0.01)
    closure.evolve(model, 0.99 * in_time.value.time, start=0.3, order=3)


def test_additive_landscape_keeps_its_closed_form():
    f = np.array([0.1, -0.003, 2.0, 0.5])
    model = Model(fields=f, couplings=np.zeros((4, 4)), mu=0.01, r=1, rho=0)
    expected = independent_loci((np.hypot(0.01, f) - 0.01) / f)
    assert distance(closure.stationary(model, order=3), expected) < 1e-10
