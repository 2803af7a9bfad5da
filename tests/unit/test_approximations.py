import itertools

import numpy as np
import pytest

from qlecore import Model, Moments, approximations, exact
from tests.unit.test_exact import all_genomes


def figure_1(coupling_sd, L=9, **changes):
    rates = {"mu": 0.08, "r": 0.85, "rho": 0.6} | changes
    return Model.random(L=L, field_sd=0.01, coupling_sd=coupling_sd, seed=1, **rates)


def exact_third_cumulants(model):
    integrator = exact.Integrator(model)
    integrator.advance(300)
    centred = all_genomes(model.L) - integrator.means()
    cumulants = np.einsum("s,si,sj,sk->ijk", integrator.probabilities(), centred, centred, centred)
    return integrator.moments(), cumulants


def test_additive_is_the_exact_answer_without_couplings():
    model = Model.random(L=5, field_sd=0.1, coupling_sd=0, mu=0.03, r=0.2, rho=0.6, seed=4)
    expected, found = exact.stationary(model), approximations.additive(model)
    np.testing.assert_allclose(found.mean, expected.mean, atol=1e-8)
    np.testing.assert_allclose(found.cov, expected.cov, atol=1e-8)


def test_additive_limits():
    model = Model(fields=[1e-12, 0, -0.1], couplings=np.zeros((3, 3)), mu=0, r=1, rho=0)
    assert approximations.additive(model).mean.tolist() == [1, 0, -1]
    weak = approximations.additive(model.replace(mu=0.5)).mean[0]
    assert weak == pytest.approx(1e-12 / (2 * 0.5), rel=1e-12, abs=0)


def test_large_r_error_falls_as_one_over_r():
    errors = []
    for r in (20, 200):
        model = figure_1(0.02, L=5, r=r, mu=0.04)
        errors.append(approximations.large_r(model).error(exact.stationary(model)))
    assert errors[1] < 0.01
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.1)


def test_large_r_takes_given_means():
    model = Model(fields=[0, 0], couplings=[[0, 0.1], [0.1, 0]], mu=0.01, r=2, rho=0.5)
    moments = approximations.large_r(model, mean=[0.5, -0.2])
    np.testing.assert_allclose(moments.cov, [[0.75, 0.144], [0.144, 0.96]])


@pytest.mark.parametrize("x", [0, 0.3, 0.99, 1, 1.5])
def test_large_r_order_on_the_ring(x):
    model = Model.ring(L=20, f=0.028, mu=0.028 * x, r=1, rho=0.6)
    assert approximations.large_r(model).overlap == pytest.approx(max(1 - x, 0), abs=1e-7)


@pytest.mark.parametrize("changes", [{"r": 0}, {"rho": 1}])
def test_large_r_needs_recombination(changes):
    with pytest.raises(ValueError, match="r must be above 0 and rho below 1"):
        approximations.large_r(figure_1(0.01, **changes))


@pytest.mark.parametrize("mean", [[0.0] * 8, [1.5] * 9])
def test_large_r_checks_the_means(mean):
    with pytest.raises(ValueError, match="mean must"):
        approximations.large_r(figure_1(0.01), mean=mean)


def wick(cov, loci):
    """Return the Gaussian average of a product of centred loci."""
    if not loci:
        return 1.0
    first, *rest = loci
    return sum(cov[first, pair] * wick(cov, [i for i in rest if i != pair]) for pair in rest)


def test_third_cumulants_equal_equation_b1_summed_over_genomes():
    L = 5
    model = Model.random(L=L, field_sd=0.1, coupling_sd=0.1, mu=0.08, r=0.85, rho=0.6, seed=2)
    moments, genomes = exact.stationary(model), all_genomes(L)
    mean, cov = moments.mean, moments.cov
    a = genomes - mean
    # Signed weights under which every product of distinct loci obeys Wick's theorem.
    subsets = [list(np.flatnonzero(genome < 0)) for genome in genomes]
    weights = ((1 + genomes * mean) / 2).prod(axis=1) * sum(
        wick(cov, loci) * (a / cov.diagonal())[:, loci].prod(axis=1) for loci in subsets
    )
    advantage = model.fitness(genomes) - weights @ model.fitness(genomes)
    found = approximations.third_cumulants(model, moments)
    for i, j, k in itertools.combinations(range(L), 3):
        product = a[:, i] * a[:, j] * a[:, k]
        product -= a[:, i] * cov[j, k] + a[:, j] * cov[i, k] + a[:, k] * cov[i, j]
        split = 1 - (1 + 0.6 ** (j - i)) * (1 + 0.6 ** (k - j)) / 4
        expected = weights @ (product * advantage) / (6 * model.mu + model.r * split)
        for order in itertools.permutations((i, j, k)):
            assert found[order] == pytest.approx(expected, rel=1e-9)


def test_third_cumulants_are_near_the_exact_ones_for_weak_couplings():
    model = figure_1(0.01)
    moments, expected = exact_third_cumulants(model)
    difference = approximations.third_cumulants(model, moments) - expected
    distinct = tuple(np.transpose(list(itertools.permutations(range(model.L), 3))))
    assert np.linalg.norm(difference) < 0.1 * np.linalg.norm(expected[distinct])
    difference[distinct] = 0
    np.testing.assert_allclose(difference, 0, atol=1e-12)


def test_third_cumulants_vanish_without_fields():
    model = Model.ring(L=6, f=0.028, mu=0.05, r=0.85, rho=0.6)
    assert not approximations.third_cumulants(model, exact.stationary(model, start=0.0)).any()


def test_third_cumulants_refuse_what_they_cannot_compute():
    flat = Moments(mean=np.zeros(300), cov=np.eye(300))
    with pytest.raises(ValueError, match="L must be a whole number from 1 to 256, got 300"):
        approximations.third_cumulants(figure_1(0.01, L=300), flat)
    model = figure_1(0.01, mu=0, r=0)
    with pytest.raises(ValueError, match="mu must be above 0"):
        approximations.third_cumulants(model, approximations.additive(model))
