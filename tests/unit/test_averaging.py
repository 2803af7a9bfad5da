import math

import numpy as np
import pytest
from scipy.signal import lfilter

import qlecore as qle
from qlecore import averaging
from qlecore.averaging import MomentAverage, TimeAverage, ring_error, ring_matrix
from qlecore.moments import pair_error


def average_of(samples, **options):
    average = TimeAverage(**options)
    for sample in samples:
        average.add(sample)
    return average


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize(("memory", "length"), [(0.0, 500), (0.9, 4000), (0.9, 700)])
def test_errors_allow_for_autocorrelation(memory, length, skip):
    series = 2000
    noise = np.random.default_rng(1).standard_normal((length, series))
    average = average_of(lfilter([1], [1, -memory], noise, axis=0), skip_first_quarter=skip)
    # The mean of an AR(1) process with unit shocks has the error 1/((1 − a) √n).
    expected = 1 / ((1 - memory) * np.sqrt(average.generations))
    assert average.mean().std() == pytest.approx(expected, rel=4 / np.sqrt(2 * series) + 0.01)
    # Ignoring the correlation would give a quarter of it at a = 0.9.
    assert np.median(average.standard_error()) == pytest.approx(expected, rel=0.15)
    assert average.error() / math.sqrt(series) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("length", [1, 7, 64, 65, 1001])
def test_the_mean_is_that_of_every_sample(length):
    samples = np.random.default_rng(1).normal(5, 2, length)
    average = average_of(samples)
    assert (average.mean(), average.generations) == (pytest.approx(samples.mean()), length)
    assert math.isnan(average.error()) == (average.standard_error() is None) == (length < 8)


def test_a_constant_has_no_error():
    assert average_of([0.25] * 100).error() == 0


def test_burn_in_is_left_out_when_asked():
    average = average_of([5.0] * 100 + [1.0] * 900, blocks=8, skip_first_quarter=True)
    assert average.mean() == 1.0
    assert average.generations > 600


def test_skipped_samples_keep_two_averages_on_one_stretch():
    options = {"blocks": 8, "skip_first_quarter": True}
    every = average_of(range(1000), **options)
    some = average_of((time if time % 10 >= 5 else None for time in range(1000)), **options)
    assert some.mean() == pytest.approx(every.mean(), abs=5)


def test_misuse_is_explained():
    with pytest.raises(ValueError, match="no samples"):
        TimeAverage().mean()
    with pytest.raises(ValueError, match="blocks must be an even number"):
        TimeAverage(blocks=7)


@pytest.mark.parametrize(("circular", "followed"), [(False, 435), (False, 200), (True, 435)])
def test_noise_is_the_error_of_a_perfect_prediction(circular, followed, monkeypatch):
    monkeypatch.setattr(averaging, "_MOST_NOISE_PAIRS", followed)
    L, generator = 30, np.random.default_rng(2)
    model = qle.landscapes.model("ring", L=L, circular=circular)
    truth = qle.Moments(mean=np.zeros(L), cov=np.eye(L) + model.couplings)
    ratios = []
    for _ in range(30):
        average = MomentAverage(model)
        for noise in np.triu(generator.normal(0, 1e-3, (20, L, L)), 1):
            average.add(qle.Moments(mean=truth.mean, cov=truth.cov + noise + noise.T))
        ratios.append((average.error_of(truth) / average.noise()) ** 2)
    assert np.mean(ratios) == pytest.approx(1, abs=4 * np.std(ratios) / math.sqrt(30))
    # 435 pairs against 30 bonds; averaging along the ring leaves 15 distances of them.
    expected = 1e-3 / math.sqrt(20) * math.sqrt((15 if circular else 435) / 30) / 0.028
    assert average.noise() == pytest.approx(expected, rel=4 / math.sqrt(2 * 9 * 15))


@pytest.mark.parametrize("L", [3, 4, 9, 10])
def test_the_error_by_distance_is_that_of_the_whole_matrices(L):
    predicted, reference = np.random.default_rng(L).normal(size=(2, L // 2 + 1))
    expected = pair_error(ring_matrix(predicted, L), ring_matrix(reference, L))
    assert ring_error(predicted, reference, L) == pytest.approx(expected)


def test_a_single_locus_has_no_pairs_to_be_wrong_about():
    model = qle.Model(fields=[0.1], couplings=[[0.0]], mu=0.1, r=0, rho=0)
    average = MomentAverage(model)
    for _ in range(10):
        average.add(qle.Moments(mean=[0.5], cov=[[0.75]]))
    assert average.fitness.mean() == pytest.approx(0.05)
    assert math.isnan(average.noise())
