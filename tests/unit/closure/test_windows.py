"""The window closure in time, and the mixture by clone."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qlecore as qle
from benchmarks.theory.windows import random_positions
from qlecore.closure import Integrator, evolve, stationary
from qlecore.closure._components.equations import AsAWhole
from qlecore.closure._windows import plain
from qlecore.closure._windows.form import Windows


def neighbours(L, *, closed=False, circular=False, seed=0, **rates):
    """Return a model with random fields, bonds and gaps."""
    rng = np.random.default_rng(seed)
    bonds = rng.normal(0.03, 0.02, L) * ((np.arange(L) < L - 1) | closed)
    forward = bonds[:, None] * np.roll(np.eye(L), 1, axis=1)
    return qle.Model(
        fields=rng.normal(0, 0.02, L),
        couplings=forward + forward.T,
        circular=circular,
        gaps=rng.uniform(0.1, 2, L - (not circular)),
        **{"mu": 0.01, "r": 0.1, "rho": 0.6} | rates,
    )


def assert_same_moments(found, expected, within):
    assert_allclose(found.mean, expected.mean, atol=within)
    assert_allclose(found.cov, expected.cov, atol=within)


@pytest.mark.parametrize(
    ("L", "k", "closed", "circular"),
    [
        (9, 3, True, True),
        (12, 4, True, False),
        (13, 4, False, True),
        (7, 2, True, True),
        (6, 6, False, False),
        (9, 4, False, False),
        (2, 2, False, False),
    ],
)
def test_the_compiled_equations_are_the_plain_ones(L, k, closed, circular):
    model = neighbours(L, closed=closed, circular=circular)
    form = Windows(model, k)
    P = np.random.default_rng(1).random(form.shape)
    P /= P.sum(axis=0)
    assert_allclose(AsAWhole(form).rhs(P.ravel()), plain.rhs(model, P).ravel(), atol=1e-15)


@pytest.mark.parametrize("rates", [{}, {"r": 0}, {"mu": 0}, {"r": 3, "rho": 0}, {"rho": 1}])
def test_a_window_as_long_as_the_chain_is_the_master_equation(rates):
    model, start = neighbours(7, **rates), np.linspace(-1, 0.8, 7)
    truth = qle.exact.evolve(model, 40, start=start)
    assert_same_moments(evolve(model, 40, start=start, window=7), truth, 1e-6)


@pytest.mark.parametrize("L", [8, 9])
def test_on_a_short_ring_of_even_or_odd_length_it_is_near_the_master_equation(L):
    model = qle.Model.ring(L=L, f=0.028, mu=0.0084, r=0, rho=0.6)
    truth, found = qle.exact.evolve(model, 80, start=0.5), evolve(model, 80, start=0.5, window=4)
    assert_allclose(found.mean, truth.mean, atol=1e-3)


def test_without_selection_a_circle_recombines_by_the_exact_law():
    model = neighbours(8, circular=True, rho=0.95, mu=0, r=1)
    model = model.replace(fields=np.zeros(8), couplings=np.zeros((8, 8)))
    found = evolve(model, 5, window=4, founders=[[1] * 8, [-1] * 8])
    near = np.abs(np.subtract.outer(*[np.arange(8)] * 2)) % 8 < 4
    assert_allclose(found.cov[near], np.exp(-5 * model.crossover)[near], atol=1e-7)


def test_distant_pairs_follow_the_chain():
    model = qle.landscapes.model("chain", L=12, f=0.05, mu=0, r=0)
    found = evolve(model, 10, window=2)
    distances = np.abs(np.subtract.outer(*[np.arange(12)] * 2))
    assert_allclose(found.cov, np.tanh(0.5) ** distances, atol=1e-7)


@pytest.mark.parametrize(("x", "y", "k"), [(0.3, 0, 4), (0.8, 1, 4), (1.05, 2, 3), (0.5, 15, 5)])
def test_on_the_uniform_ring_it_rests_where_the_infinite_ring_does(x, y, k):
    model = qle.Model.ring(L=50, f=0.028, mu=0.028 * x, r=0.056 * y, rho=0.6)
    found = stationary(model, window=k)
    expected = qle.ring.stationary(x, y, rho=0.6, method="window", k=k)
    assert_allclose(found.by_distance()[:15], expected.correlations[:15], atol=1e-6)


def test_a_symmetric_start_stays_exactly_symmetric():
    assert not evolve(qle.landscapes.model(L=12, r=0.05), 3000, window=3).mean.any()


def test_it_breaks_down_nowhere_on_the_sliders():
    for model, start in random_positions(40, seed=2):
        integrator = Integrator(model, window=4, **start)
        integrator.advance(100)
        assert np.abs(integrator.moments().cov).max() <= 1 + 1e-3


def test_it_follows_changes_of_the_model_however_time_is_cut():
    first, second = neighbours(6), neighbours(6, seed=1, r=0.5, mu=0.03)
    integrator = Integrator(first, 0.3, window=6)
    integrator.advance(20)
    twin = copy.deepcopy(integrator)
    integrator.model = twin.model = second
    integrator.advance(20)
    for _ in range(40):
        twin.advance(0.5)
    assert_same_moments(twin.moments(), integrator.moments(), 1e-12)
    # Mutation alone has a closed form from whatever state was reached.
    before = integrator.moments()
    integrator.model = second.replace(fields=np.zeros(6), couplings=np.zeros((6, 6)))
    integrator.advance(10)
    assert_allclose(integrator.means(), before.mean * np.exp(-0.6), atol=2e-4)


def test_a_chain_can_be_closed_and_opened_in_mid_run():
    chain, ring = neighbours(12), neighbours(12, closed=True, circular=True)
    integrator = Integrator(chain, window=4, founders=qle.Founders.random(chain, 3, seed=1))
    integrator.advance(10)
    before = integrator.moments()
    for model in (ring, chain):
        integrator.model = model
        after = integrator.moments()
        assert_allclose(after.mean, before.mean, atol=1e-6)
        assert_allclose(after.cov.diagonal(1), before.cov.diagonal(1), atol=1e-6)
        assert_allclose(after.clone_shares, before.clone_shares)


def test_a_start_from_moments_keeps_the_neighbours_covariances():
    model = neighbours(8)
    start = qle.exact.evolve(model, 20, start=0.3)
    found = evolve(model, 0, start=start, window=3)
    assert_allclose(found.mean, start.mean, atol=1e-12)
    assert_allclose(found.cov.diagonal(1), start.cov.diagonal(1), atol=1e-12)


@pytest.mark.parametrize("window", [None, 3])
def test_without_variation_the_shares_follow_the_closed_form(window):
    model = neighbours(12, closed=True, mu=0, r=0)
    genomes, shares = qle.Founders.random(model, 4, seed=3).genomes, np.array([0.1, 0, 0.6, 0.3])
    grown = shares * np.exp(80 * model.fitness(genomes))
    found = evolve(model, 80, window=window, founders=genomes, shares=10 * shares)
    assert_allclose(found.clone_shares, [*grown / grown.sum(), 0], atol=1e-7)
    assert_allclose(found.mean, grown @ genomes / grown.sum(), atol=1e-7)


@pytest.mark.parametrize("window", [None, 3])
def test_without_selection_clones_dissolve_logistically(window):
    model = qle.landscapes.model("chain", L=8, f=0, mu=0.01, r=0.2)
    genomes, first = qle.Founders.random(model, 2, seed=1).genomes, np.array([0.7, 0.3])
    found = evolve(model, 10, window=window, founders=genomes, shares=first)
    assert_allclose(found.clone_shares[:2], 1 / (1 + (1 / first - 1) * np.exp(2)), atol=1e-7)
    start = np.cov(genomes.T, aweights=first, bias=True).diagonal(1)
    fading = np.exp(-10 * (0.04 + 0.2 * model.crossover.diagonal(1)))
    assert_allclose(found.cov.diagonal(1), start * fading, atol=1e-7)


def test_by_clone_with_whole_windows_the_sum_is_the_master_equation():
    model = neighbours(5)
    start = np.array([0.2, 1, -1, -0.4, 1])
    genomes = [[a, 1, -1, b, 1] for a in (1, -1) for b in (1, -1)]
    shares = np.outer([0.6, 0.4], [0.3, 0.7]).ravel()
    found = evolve(model, 40, window=5, founders=genomes, shares=shares)
    assert_same_moments(found, qle.exact.evolve(model, 40, start=start), 1e-6)


def test_one_founders_gaussian_is_the_papers_closure():
    model = qle.landscapes.model("random", L=6, mu=0.05)
    found = evolve(model, 30, founders=[[1] * 6])
    assert_same_moments(found, evolve(model, 30, start=1), 1e-6)
    assert found.clone_shares.tolist() == [1, 0]


def test_an_allele_that_no_founder_has_never_comes():
    model = qle.landscapes.model("additive", L=6, mu=0, r=0.3).replace(fields=np.full(6, 0.1))
    founders = [[1, -1, -1, 1, -1, 1], [-1, 1, -1, -1, 1, 1]]
    found = evolve(model, 600, window=4, founders=founders)
    assert_allclose(found.mean, [1, 1, -1, 1, 1, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("model", "how", "cause"),
    [
        ({"landscape": "random"}, {"window": 4}, "only neighbours, but loci 0 and 2"),
        ({"alleles": 3}, {"window": 4}, "only for two alleles"),
        ({"L": 7}, {"window": 4}, "at most L/2 on a ring"),
        ({"landscape": "chain", "L": 3}, {"window": 4}, "at most L = 3"),
        ({}, {"window": 11}, "from 2 to 10"),
        ({"L": 65}, {"window": 10}, "4.window must be at most"),
        ({}, {"window": 4, "order": 3}, "order must be 2"),
        ({}, {"shares": [1]}, "shares needs founders"),
        ({}, {"founders": [[1] * 50], "start": 0.5}, "start must be left out"),
        ({}, {"founders": np.ones((65, 50))}, "from 1 to 64"),
        ({"L": 300}, {"founders": np.ones((2, 300))}, "at most 256"),
    ],
)
def test_what_it_cannot_take_is_refused(model, how, cause):
    with pytest.raises(ValueError, match=cause):
        evolve(qle.landscapes.model(**model), 1, **how)
