import copy

import numpy as np
import pytest

import qlecore as qle
from qlecore import potts
from qlecore.closure._potts.equations import PottsEquations
from tests.unit.potts.cases import (
    RATES,
    REFERENCE,
    model_of,
    moments_of,
    random_model,
    uneven_rates,
)

SOLVERS = {"exact": qle.exact, "closure": qle.closure}


def assert_same(found, expected, tolerance):
    assert abs(found.frequencies - expected.frequencies).max() < tolerance
    assert abs(found.cov - expected.cov).max() < tolerance


@pytest.mark.parametrize("case", REFERENCE, ids=["linear", "circular", "matrix"])
def test_both_solvers_meet_the_reference(case):
    found = {name: SOLVERS[name].evolve(model_of(case), case["generations"]) for name in SOLVERS}
    for name, moments in found.items():
        assert_same(moments, potts.Moments(**case[name]), 1e-6)
    assert found["closure"].error(found["exact"]) == pytest.approx(case["eps"], abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
@pytest.mark.parametrize("circular", [False, True])
def test_two_alleles_give_the_results_of_spins(solver, circular):
    spins = qle.Model.random(L=5, field_sd=0.02, coupling_sd=0.03, seed=2, **RATES)
    spins = spins.replace(circular=circular, gaps=[1, 0.5, 3, 2, 0.2][: 4 + circular])
    model = potts.Model.from_two_alleles(spins)
    for solve in (lambda each: solver.evolve(each, 30, start=-0.3), solver.stationary):
        assert_same(solve(model), potts.Moments.from_two_alleles(solve(spins)), 1e-6)


@pytest.mark.parametrize(
    "model",
    [
        random_model(5, 2),
        random_model(4, 5, mu=uneven_rates(5)),
        potts.Model.ring(L=45, alleles=3, f=0.1, **RATES),
        random_model(3, 4).replace(couplings=np.zeros((3, 3, 4, 4))),
        random_model(1, 3),
    ],
    ids=repr,
)
def test_the_quick_equations_are_the_plain_ones(model):
    L, A = model.L, model.alleles
    moments = moments_of(np.random.default_rng(1).integers(A, size=(30, L)), A)
    equations = PottsEquations(model)
    state = equations.state_from(moments)
    before, after = (equations.moments_of(state + s * equations.rhs(state)) for s in (-1e-2, 1e-2))
    d_p, d_cov = qle.closure.rhs(model, moments)
    assert abs((after.frequencies - before.frequencies) / 2e-2 - d_p).max() < 1e-13
    assert abs((after.cov - before.cov) / 2e-2 - d_cov).max() < 1e-13


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_mutation_alone_follows_its_matrix(solver):
    from scipy.linalg import expm

    model, start = random_model(2, 4, sd=0, mu=uneven_rates(4)), np.array([0.7, 0.3, 0, 0])
    found = solver.evolve(model, 25, start=start).frequencies
    assert abs(found - start @ expm(25 * model.mutation)).max() < 1e-8


def test_the_exact_solver_starts_from_genomes():
    genomes = np.array([[0, 1, 2], [2, 1, 2], [1, 0, 0]])
    integrator = qle.exact.Integrator(random_model(3, 3), genomes)
    assert integrator.probabilities()[2, 1, 2] == pytest.approx(1 / 3)
    assert_same(integrator.moments(), moments_of(genomes, 3), 1e-15)


@pytest.mark.parametrize("alleles", [3, 8])
def test_with_fast_recombination_history_decides(alleles):
    model = potts.Model.ring(L=6, alleles=alleles, f=0.001, mu=0.00095, r=1000, rho=0)
    ordered, mixed = (qle.closure.stationary(model, start=start) for start in (1, 0.01))
    assert ordered.frequencies[:, 0] == pytest.approx((1 + np.sqrt(0.05)) / 2, abs=1e-4)
    assert mixed.overlap < 1e-12


def test_the_integrator_takes_changes_and_ignores_how_time_is_cut():
    model = random_model(6, 3)
    whole = qle.closure.Integrator(model, 0.2)
    pieces = copy.deepcopy(whole)
    whole.advance(12)
    for _ in range(12):
        pieces.advance(1)
    assert_same(pieces.moments(), whole.moments(), 1e-14)
    expected = qle.closure.evolve(model, 12, start=0.2)
    for changes in ({"mu": uneven_rates(3)}, {"fields": -model.fields}, {"r": 3.0}):
        whole.model = whole.model.replace(**changes)
        whole.advance(10)
        expected = qle.closure.evolve(whole.model, 10, start=expected)
        assert_same(whole.moments(), expected, 3e-4)
    with pytest.raises(ValueError, match="alleles = 3, got 4"):
        whole.model = random_model(6, 4)


def test_a_breakdown_is_reported():
    model = potts.Model.ring(L=12, alleles=3, f=0.1, mu=0.005, r=0, rho=0.6)
    with pytest.raises(qle.ClosureBreakdown, match="correlation of loci"):
        qle.closure.evolve(model, 500)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([0.5, 0.4, 0.2], "add up to 1"),
        ([1.2, -0.2, 0], "from 0 to 1"),
        ([0.5, 0.5], r"shape \(3,\) or \(4, 3\)"),
        (-0.6, "from -0.5 to 1"),
        (qle.Moments(np.zeros(4), np.eye(4)), "start must"),
    ],
)
def test_bad_starts_are_named(start, message):
    model = random_model(4, 3)
    for solver in SOLVERS.values():
        with pytest.raises(ValueError, match=message):
            solver.evolve(model, 1, start=start)
    with pytest.raises(ValueError, match=message):
        qle.Population(model, N=10, start=start)
