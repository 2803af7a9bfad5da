import numpy as np
import pytest

from qlecore import Model, Population, closure, ring
from tests.unit.plain_closure import banded_model, ring_model


def test_keeps_the_domains_and_nothing_else():
    model, signs = ring_model(0.3, 15, L=20), np.repeat([1, -1, 1], [4, 9, 7])
    means = signs * np.random.default_rng(1).uniform(0.5, 1, 20)
    means[[0, 8]] = -0.2, 0.3  # drift inside a domain
    np.testing.assert_array_equal(closure.start_from_domains(model, means), 0.9 * signs)


def test_the_ends_of_a_chain_are_not_neighbours():
    model, means = ring_model(0.3, 15, L=8), [0, 0, 0, 0.8, 0.8, -0.8, -0.8, -0.8]
    chain = model.replace(couplings=np.triu(np.tril(model.couplings, 1), -1), circular=False)
    assert closure.start_from_domains(model, means)[0] < 0
    assert closure.start_from_domains(chain, means)[0] > 0


@pytest.mark.parametrize(("x", "generations"), [(1.05, 300), (0.3, 0)])
def test_noise_makes_no_domains(x, generations):
    model = ring_model(x, 2)
    population = Population(model, N=2000, seed=1)
    population.evolve(generations)
    assert np.ptp(np.sign(population.means())) == 2
    found = closure.stationary(model, start=closure.start_from_domains(model, population.means()))
    assert found.overlap == pytest.approx(ring.stationary(x, 2, rho=0.6, L=50).overlap, abs=1e-8)


def test_other_landscapes_keep_every_sign():
    found = closure.start_from_domains(banded_model(4, 2), [0.01, -0.01, 0, -1])
    assert found.tolist() == [0.9, -0.9, 0.9, -0.9]


def test_without_couplings_nothing_is_copied():
    model = Model.ring(L=3, f=0, mu=0, r=1, rho=0)
    assert not closure.start_from_domains(model, [1, -1, 0.5]).any()
    with pytest.raises(ValueError, match=r"means must have shape \(3,\)"):
        closure.start_from_domains(model, [1, -1])
