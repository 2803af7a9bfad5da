import dataclasses

import numpy as np
import pytest

import qlecore as qle
from qlecore import potts
from tests.unit.potts.cases import (
    REFERENCE,
    model_of,
    random_model,
    ring,
    uneven_rates,
)


def test_a_start_is_drawn_from_its_frequencies():
    start = np.array([[0.1, 0, 0.2, 0.3, 0.4], [0, 0, 0, 0, 1], [1, 0, 0, 0, 0], [0.2] * 5])
    moments = qle.Population(ring(4, 5), N=40_000, seed=1, start=start).moments()
    assert (abs(moments.frequencies - start) <= 4 * np.sqrt(start * (1 - start) / 40_000)).all()
    assert abs(moments.cov[0, 3]).max() < 4 * np.sqrt(0.4 * 0.6 * 0.2 * 0.8 / 40_000)


@pytest.mark.parametrize(
    "model",
    [
        model_of(REFERENCE[2]),
        ring(4, 3, mu=0.14, r=1.5, rho=0.3),
        pytest.param(model_of(REFERENCE[1]), marks=pytest.mark.slow),
        pytest.param(model_of(REFERENCE[0]), marks=pytest.mark.slow),
        pytest.param(random_model(3, 8, sd=0.3, mu=uneven_rates(8), r=4.0), marks=pytest.mark.slow),
        pytest.param(random_model(2, 21, sd=0.5, mu=0.3, r=0.2), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_the_simulator_follows_the_master_equation(model):
    """ε includes the noise of the average, so the bias is smaller still."""
    population = qle.Population(model, N=100_000, seed=1)
    population.evolve(300)
    average = qle.averaging.TimeAverage()
    for _ in range(700):
        population.evolve(3)
        average.add(population.moments().cov)
    truth = qle.exact.stationary(model, start=0)
    assert potts.Moments(population.means(), average.mean()).error(truth) < 0.015


@pytest.mark.parametrize("mu", [0.2, uneven_rates(6, 0.2)], ids=["one rate", "matrix"])
def test_mutation_follows_its_matrix_in_every_word(mu):
    from scipy.linalg import expm

    model = ring(130, 6, f=0, mu=mu, r=0)
    population = qle.Population(model, N=20_000, seed=1, start=np.eye(6)[np.arange(130) % 6])
    population.evolve(2)
    expected = expm(2 * model.mutation)[np.arange(130) % 6]
    # Two generations of drift add at most twice the variance of sampling.
    error = np.sqrt(3 * expected * (1 - expected) / 20_000)
    assert (abs(population.means() - expected) < 4.5 * error).all()


def test_recombination_moves_whole_alleles_by_the_law_of_crossovers():
    model = ring(70, 8, f=0, mu=0, r=2, rho=0.97)
    clones = [qle.Population(model, N=50_000, seed=1, start=np.eye(8)[a]) for a in (2, 5)]
    mixed = np.stack([each.snapshot().genomes for each in clones], axis=1).reshape(100_000, -1)
    population = qle.Population.restore(dataclasses.replace(clones[0].snapshot(), genomes=mixed))
    population.evolve(1)
    assert set(np.unique(population.genomes())) == {2, 5}
    found = population.moments().cov[:, :, 2, 2]
    assert abs(found - np.exp(-2 * model.crossover) / 4).max() < 4 * np.sqrt(2 / 16 / 100_000)


@pytest.mark.parametrize("alleles", [3, 8])
def test_drift_loses_heterozygosity_at_the_rate_one_over_N(alleles):
    model, kept = ring(20, alleles, f=0, mu=0), []
    for seed in range(400):
        population = qle.Population(model, N=50, seed=seed)
        before = 1 - population.moments().overlap
        population.evolve(50)
        kept.append((1 - population.moments().overlap) / before)
    assert np.mean(kept) == pytest.approx(np.exp(-1), abs=4 * np.std(kept) / 20)


@pytest.mark.parametrize("seed", [1, 2])
def test_at_eight_alleles_a_mixed_ring_stays_mixed_and_a_clone_ordered(seed):
    model = ring(50, 8, mu=0.085, r=3, rho=0)
    mixed, ordered = (qle.Population(model, N=2000, seed=seed, start=start) for start in (0, 1))
    for population in (mixed, ordered):
        population.evolve(2000)
    # Separate simulations gave 0.005 and 0.44.
    assert mixed.moments().overlap < 0.02
    assert ordered.moments().overlap == pytest.approx(0.44, abs=0.04)
