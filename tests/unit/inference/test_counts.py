import io
import math

import numpy as np
import pytest
from scipy import special, stats

import qlecore as qle
from benchmarks.counts import DESIGNS, Design
from qlecore.inference.counts.likelihood import Paths, Rates
from tests.unit.inference.known_limits import with_newer_draws


def within_chance(count, trials, share):
    """Whether `count` is at most three standard errors above its share."""
    return count <= trials * share + 3 * math.sqrt(trials * share * (1 - share))


def test_without_drift_it_is_logistic_regression():
    times = np.array([0, 7, 20, 50])
    depths, p = np.array([4000, 9000, 2000, 5000]), special.expit(-1 + 2 * 0.015 * times)
    data = qle.AlleleCounts.from_arrays(times, (depths * p)[:, None], depths[:, None])
    result = qle.infer_from_counts(data, N=math.inf)
    weights = depths * p * (1 - p)
    error = 0.5 / math.sqrt(weights @ (times - np.average(times, weights=weights)) ** 2)
    assert result.fields[0] == pytest.approx(0.015, abs=0.05 * error)
    assert result.field_errors[0] == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize(("f", "mu"), [(0, 0), (0.02, 0), (-0.02, 0.001)])
def test_the_likelihood_is_that_of_wright_fisher(f, mu):
    """From a known start, against the exact chain. The allele is lost a tenth of the time."""
    N, generations, depth, start = 200, 20, 12, 16
    p = np.arange(N + 1) / N
    after = p * np.exp(2 * f) / (1 - p + p * np.exp(2 * f))
    step = stats.binom.pmf(np.arange(N + 1), N, (after + mu * (1 - 2 * after))[:, None])
    k = np.arange(depth + 1.0)
    exact = np.linalg.matrix_power(step, generations)[start] @ stats.binom.pmf(k, depth, p[:, None])
    counts, depths = np.array([0 * k + 1e6 * start / N, k]), np.array([0 * k + 1e6, 0 * k + depth])
    timing = qle.AlleleCounts.from_arrays([0, generations], counts, depths).timing
    paths = Paths.of(counts, depths, timing)
    paths = paths._replace(start=paths.start * 0 + 0.5)
    logs = paths.log_likelihood(0 * k + f, Rates(mu, 1 / N))
    chances = special.softmax(logs + np.log(special.comb(depth, k)))
    assert np.abs(chances - exact).sum() / 2 < 0.02


def test_a_missing_sample_is_left_out_at_either_end():
    counts, depths = [[0], [10], [25], [60], [0]], [[0], [80], [80], [80], [0]]
    whole = qle.AlleleCounts.from_arrays([0, 10, 20, 30, 40], counts, depths)
    inner = qle.AlleleCounts.from_arrays([10, 20, 30], counts[1:4], 80)
    with_gaps, without = (qle.infer_from_counts(data, N=math.inf) for data in (whole, inner))
    assert with_gaps.field_z == pytest.approx(without.field_z, rel=0.01)
    assert with_gaps.significant_fields[0]


def check_calibration(design, L, given):
    rng = np.random.default_rng(7)
    fields = rng.uniform(-2, 2, L) / (design.step * (design.times - 1)) * (np.arange(L) % 5 == 0)
    data = design.simulate(fields, rng)
    result = qle.infer_from_counts(data, mu=design.mu, N=design.N if given else None)
    varies = (data.counts.sum(axis=0) > 0) & (data.counts.sum(axis=0) < data.depths.sum(axis=0))
    z = np.abs(result.field_z[varies & (fields == 0)])
    for share in (0.05, 0.001):
        assert within_chance(np.sum(z > -special.ndtri(share / 2)), len(z), share)
    misses = ((fields < result.low) | (fields > result.high))[varies & (fields != 0)]
    assert within_chance(misses.sum(), len(misses), 0.1)
    return result, z


@with_newer_draws("N comes out too low when the pool size is fitted too")
def test_pools_are_calibrated_with_both_sizes_fitted():
    design = Design(2, 4, 10, 150, 400, pool=50, missing=0.1)
    result, z = check_calibration(design, 1000, given=False)
    assert np.mean(z > 1.96) > 0.02  # and not by silence
    assert pytest.approx(400, rel=0.3) == result.N
    assert result.pool_size == pytest.approx(50, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_every_design_is_calibrated(design, given):
    check_calibration(design, 10_000, given)


@pytest.mark.slow
def test_one_neutral_run_in_twenty_has_a_star():
    runs = [
        qle.infer_from_counts(design.simulate(np.zeros(6), np.random.default_rng(k)), mu=design.mu)
        for design in DESIGNS
        for k in range(20)
    ]
    assert within_chance(sum(run.significant_fields.any() for run in runs), len(runs), 0.05)


def test_founders_listed_for_each_replicate_count_once():
    rng = np.random.default_rng(3)
    founders, later = rng.binomial(30, 0.5, (1, 400)), rng.binomial(500, 0.5, (6, 400))
    counts, depths = np.vstack([founders] * 6 + [later]), np.repeat([30, 500], 6)[:, None]
    data = qle.AlleleCounts.from_arrays(
        np.repeat([0, 10], 6), counts, depths + 0 * counts, replicates=list("abcdef") * 2
    )
    result = qle.infer_from_counts(data, N=math.inf, pool_size=math.inf)
    assert within_chance(np.sum(np.abs(result.field_z) > 1.96), 400, 0.05)
    assert "taken for copies" in result.warnings[0]


def test_rates_that_the_data_contradict_are_pointed_out():
    data = Design(2, 5, 10, 200, 200, rare=True).simulate(np.zeros(150), np.random.default_rng(1))
    assert qle.infer_from_counts(data, N=200).warnings == ()
    assert "more than the N given allows" in qle.infer_from_counts(data, N=20_000).warnings[0]
    assert "better with no mutation" in qle.infer_from_counts(data, mu=0.01).headline()


def test_too_little_to_fit_the_size_gives_no_stars_and_says_so_in_the_file():
    result = qle.infer_from_counts(qle.AlleleCounts.from_arrays([0, 9], [[100], [900]], 1000))
    assert not result.significant_fields.any()
    result.write_sites(file := io.BytesIO())
    assert b"give N (N=...)" in file.getvalue()
    assert "give N" in result._repr_html_()


@pytest.mark.parametrize(("N", "mu"), [(2, 0), (50, 1), (math.inf, 0), (None, 1e-9)])
def test_extreme_counts_give_finite_results(N, mu):
    counts = [[0, 1e9, 0, 1, 0], [1e9, 0, 0, 0, 0], [0, 0, 0, 0, 1], [1e9, 0, 0, 0, 0]]
    depths = np.array([[1e9, 1e9, 0, 1, 5]] * 4)
    data = qle.AlleleCounts.from_arrays([0, 1e-3, 5, 1e6], counts, depths)
    result = qle.infer_from_counts(data, N=N, mu=mu)
    assert np.isfinite([result.low, result.high, result.field_z]).all()
    assert ((result.low < result.fields) & (result.fields < result.high)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 5], [[1], [9]], 5), "counts must be from 0 to their depths"),
        (([0, 5], [1, 2], 5), "must have the shapes"),
        (([0], [[1]], 5), "at least 2 times"),
        (([0, 0, 5], [[1]] * 3, 5), "the same time"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(ValueError, match=message):
        qle.infer_from_counts(qle.AlleleCounts.from_arrays(*arguments))
