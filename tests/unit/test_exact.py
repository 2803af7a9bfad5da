import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlecore import Model, exact

FFPOPSIM = json.loads(Path(__file__).with_name("exact_ffpopsim.json").read_text())["cases"]


def all_genomes(L):
    """Return every genome, in the order of `Integrator.probabilities`."""
    return 1 - 2 * (np.arange(2**L)[:, None] >> np.arange(L) & 1)


def plain_master_equation(model):
    """Return the right-hand side of A1 as a sum over both parents and every inheritance vector."""
    L, size = model.L, 2**model.L
    index = np.arange(size)
    odd = (1 - model.rho**model.gaps) / 2
    children = np.zeros((size, size, size))
    for parents in itertools.product((0, 1), repeat=L):
        switched = (np.array(parents) != np.roll(parents, -1))[: len(odd)]
        mask = sum(parent << locus for locus, parent in enumerate(parents))
        child = (index[:, None] & mask) | (index & ~mask)
        children[child, index[:, None], index] += np.where(switched, odd, 1 - odd).prod()
    children /= children.sum(axis=0)
    fitness = model.fitness(all_genomes(L))

    def slope(_, p):
        flips = sum(p[index ^ (1 << locus)] - p for locus in range(L))
        outcrossing = children @ p @ p - p * p.sum()
        return (fitness - fitness @ p) * p + model.mu * flips + model.r * outcrossing

    return slope


@pytest.mark.parametrize("case", FFPOPSIM)
def test_stationary_matches_ffpopsim(case):
    moments = exact.stationary(Model(**case["model"]), start=0.0)
    np.testing.assert_allclose(moments.mean, case["mean"], rtol=0, atol=1e-5)
    np.testing.assert_allclose(moments.cov, case["cov"], rtol=0, atol=1e-5)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("rho", [0.0, 0.6, 1.0])
@pytest.mark.parametrize("L", [2, 5])
def test_follows_a_plain_sum_over_parents(L, rho, circular):
    generator = np.random.default_rng(3)
    model = Model.random(L=L, field_sd=0.2, coupling_sd=0.3, mu=0.03, r=1.7, rho=rho, seed=2)
    model = model.replace(circular=circular, gaps=generator.uniform(0.2, 3, L - 1 + circular))
    integrator = exact.Integrator(model, generator.choice(np.int8([-1, 1]), (7, L)))
    start = integrator.probabilities()
    plain = solve_ivp(plain_master_equation(model), (0, 3), start, rtol=1e-10, atol=1e-12)
    integrator.advance(3)
    np.testing.assert_allclose(integrator.probabilities(), plain.y[:, -1], rtol=0, atol=1e-7)


@pytest.mark.parametrize("x", [0.6, 1.0, 1.5])
def test_no_recombination_gives_the_quantum_ising_chain(x):
    L = 10
    moments = exact.stationary(Model.ring(L=L, f=0.028, mu=0.028 * x, r=0, rho=0.6), start=0.0)
    k = np.pi * (2 * np.arange(L) + 1) / L
    expected = np.sqrt(1 + x**2 - 2 * x * np.cos(k)).mean() - x
    assert moments.by_distance()[1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("circular", [False, True])
def test_correlations_decay_by_the_crossover_law_at_14_loci(circular):
    model = Model.ring(L=14, f=0.0, mu=0.01, r=0.85, rho=0.6, circular=circular)
    moments = exact.evolve(model, 1.5, start=np.int8([[1] * 14, [-1] * 14]))
    expected = np.exp(-1.5 * (4 * model.mu + model.r * model.crossover))
    np.fill_diagonal(expected, 1)
    np.testing.assert_allclose(moments.cov, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("x", [0.8, 0.9, 1.05])
def test_stationary_is_where_a_long_run_ends(x):
    model = Model.ring(L=6, f=0.1, mu=0.1 * x, r=0.4, rho=0.6)
    settled, late = exact.stationary(model), exact.evolve(model, 20_000, start=0.5)
    np.testing.assert_allclose(settled.mean, late.mean, rtol=0, atol=1e-7)
    np.testing.assert_allclose(settled.cov, late.cov, rtol=0, atol=1e-7)


def test_the_unstable_symmetric_state_holds_only_from_exactly_zero():
    model = Model.ring(L=6, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    assert exact.stationary(model, start=0.0).overlap == 0
    assert not exact.evolve(model, 5000).mean.any()
    polarised = exact.stationary(model).mean
    assert polarised.min() > 0.8
    np.testing.assert_allclose(exact.stationary(model, start=-1e-7).mean, -polarised, atol=1e-8)


def test_a_lost_allele_stays_lost_without_mutation():
    model = Model(fields=[-0.5, 0.2, 0.1], couplings=np.zeros((3, 3)), mu=0, r=1, rho=0.3)
    start = [1, -0.9, 0.3]
    np.testing.assert_allclose(exact.evolve(model, 1000, start=start).mean, 1, atol=1e-9)
    np.testing.assert_allclose(exact.stationary(model, start=start).mean, 1, atol=1e-8)


def test_the_model_changes_in_mid_run():
    model = Model.ring(L=3, f=0.0, mu=0.0, r=0.0, rho=0.0)
    integrator = exact.Integrator(model, start=1.0)
    integrator.advance(10)
    integrator.model = model.replace(mu=0.1)
    for _ in range(20):
        integrator.advance(0.25)
    np.testing.assert_allclose(integrator.means(), np.exp(-1), atol=1e-7)
    with pytest.raises(ValueError, match="L = 3, got 4"):
        integrator.model = Model.ring(L=4, f=0.0, mu=0.0, r=0.0, rho=0.0)


def test_long_genomes_are_refused():
    with pytest.raises(ValueError, match="L must be from 1 to 16 for the exact solver, got 50"):
        exact.stationary(Model.ring(L=50, f=0.028, mu=0.03, r=0.85, rho=0.6))


@pytest.mark.parametrize(
    "start", [1.5, [0, 0], "plus", np.int8([[1, 0, 1]]), np.ones((2, 4)), np.ones((0, 3))]
)
def test_bad_starts_are_named(start):
    with pytest.raises(ValueError, match="start must"):
        exact.evolve(Model.ring(L=3, f=0.1, mu=0.1, r=1, rho=0), 1, start=start)
