import numpy as np
import pytest

import qlecore as qle
from qlecore.closure.prediction import Prediction

ORDERED = qle.Model.ring(L=30, f=0.028, mu=0.0084, r=0.85, rho=0.6)
TWO_DOMAINS = np.where(np.arange(30) < 12, 1.0, -1.0)


def followed(model, observed, generations, start=0.0, prediction=None):
    prediction = prediction or Prediction(model, np.full(model.L, start))
    prediction.use(model)
    for now in range(0, generations, 10):
        prediction.advance(10, observed, now=now)
    return prediction


def test_from_a_polarised_start_it_is_the_closure_in_time():
    prediction = followed(ORDERED, np.full(30, 0.3), 100, start=1.0)
    expected = qle.closure.evolve(ORDERED, 100, start=1.0)
    assert prediction.patterns == 0
    np.testing.assert_allclose(prediction.moments.cov, expected.cov, atol=1e-4)


def test_it_takes_the_signs_of_a_population_and_nothing_else():
    heights = np.random.default_rng(1).uniform(0.5, 1, size=(2, 30))
    first, second = (followed(ORDERED, TWO_DOMAINS * each, 400).moments for each in heights)
    np.testing.assert_array_equal(first.cov, second.cov)
    np.testing.assert_array_equal(np.sign(first.mean), TWO_DOMAINS)
    assert np.abs(first.mean).max() == pytest.approx(np.sqrt(0.7), abs=0.005)


def test_it_follows_when_the_walls_are_gone():
    prediction = followed(ORDERED, 0.8 * TWO_DOMAINS, 400)
    followed(ORDERED, np.full(30, -0.8), 200, prediction=prediction)
    assert prediction.patterns == 2
    np.testing.assert_allclose(prediction.moments.mean, -np.sqrt(0.7), atol=0.005)


@pytest.mark.parametrize("start", [0.0, 0.4, 1.0])
def test_without_selection_or_mutation_it_stays_where_it_began(start):
    neutral = qle.Model.ring(L=30, f=0, mu=0, r=0.85, rho=0.6)
    assert followed(neutral, TWO_DOMAINS, 1000, start).moments.overlap == pytest.approx(start**2)


def test_noise_gives_it_no_domains_where_disorder_is_stable_but_order_returns():
    noise = np.random.default_rng(1).normal(0, 0.3, 30)
    prediction = followed(ORDERED.replace(mu=0.05), noise, 1000)
    assert (prediction.patterns, prediction.moments.overlap) == (0, 0)
    followed(ORDERED, np.full(30, 0.8), 200, prediction=prediction)
    assert prediction.moments.overlap == pytest.approx(0.7, abs=0.01)


def test_a_breakdown_is_reported_until_a_solution_lasts():
    prediction = followed(ORDERED.replace(r=0.0), np.zeros(30), 60)
    assert prediction.moments is None and 0 < prediction.breakdown.time < 60
    followed(ORDERED, np.full(30, 0.8), 200, prediction=prediction)
    assert prediction.breakdown is None
    assert prediction.moments.overlap == pytest.approx(0.7, abs=0.01)


def test_distant_pairs_of_a_ring_with_walls_hold_no_jitter_of_the_stepper():
    model = qle.Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    population = qle.Population(model, N=10_000, seed=1)
    population.evolve(600)
    start = qle.closure.start_from_domains(model, population.means())
    prediction = Prediction(model, start)
    prediction.advance(400, start)
    prediction.use(model.replace(mu=0.0059))
    prediction.advance(180, start, now=400)
    # Correlations fall over tenfold with each locus, so these would be under 1e-14.
    assert not np.diagonal(prediction.moments.cov, 14).any()
    assert np.abs(np.diagonal(prediction.moments.cov, 4)).max() > 1e-6
