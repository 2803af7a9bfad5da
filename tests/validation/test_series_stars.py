"""Stars on a series: rare where nothing is selected, and there where something is."""

import itertools

import numpy as np
import pytest
from scipy import stats

import qlecore as qle
from benchmarks import stars as benchmark
from benchmarks.designs import Design
from qlecore.inference.series.features import Features

STILL = {"mu": 0, "r": 0, "rho": 0}


def most_by_chance(runs, share=0.05):
    """Return the count that a true share exceeds once in a hundred."""
    return stats.binom.ppf(0.99, runs, share)


def has_star(result):
    return result.significant.any() or result.significant_fields.any()


def unchanging(generator, L, replicates, genomes, called=1.0):
    """Return samples of infinite populations at rest, which need no simulator."""
    series = []
    for plus in generator.uniform(0.2, 0.8, (replicates, L)):
        spins = np.where(generator.random((4, genomes, L)) < plus, 1, -1)
        series.append(([0, 10, 20, 30], list(spins * (generator.random(spins.shape) < called))))
    return series


def test_the_covariance_of_independent_loci_is_that_of_all_their_genomes():
    states, means = np.array(list(itertools.product([-1, 1], repeat=4))), [0.5, -0.2, 0.1, 0.8]
    features = Features(4, pairs=True)
    exact = np.cov(features.of(states).T, aweights=np.prod(1 + states * means, axis=1), bias=True)
    np.testing.assert_allclose(features.independent_covariance(np.array(means)), exact, atol=1e-12)


@pytest.mark.parametrize("called", [1.0, 0.7])
def test_as_many_genomes_as_unknowns_seldom_get_a_star(called):
    generator, runs = np.random.default_rng(1), 12
    results = [
        qle.infer_from_series(unchanging(generator, 10, 4, 20, called), mu=0, r=0.1, rho=0.6, N=1e4)
        for _ in range(runs)
    ]
    assert sum(map(has_star, results)) <= most_by_chance(runs)
    assert not any(result.withheld or benchmark.has_doubt(result) for result in results)


def test_a_lone_coupling_is_not_flattened_by_the_prior_of_the_others():
    design, runs, missed = Design(10, 3, 4, 60, coupling=0.05), 6, 0
    for model, series in map(design.series, range(runs)):
        result = qle.infer_from_series(series, N=design.N, **design.rates)
        coupled = model.couplings != 0
        assert result.significant[coupled].all()
        (best,) = result.pairs(1)
        missed += not best.low < 0.05 < best.high
    assert missed <= most_by_chance(runs)


@pytest.mark.slow
def test_a_lone_coupling_is_mostly_starred_in_small_samples():
    assert benchmark.shares(benchmark.ONE_COUPLING, range(100))[1].min() >= 0.5


def test_a_correlation_that_decays_within_a_step_is_no_coupling():
    # Two clones, mixed by recombination: χ_12 = exp(−r t/2).
    times, r = np.array([0, 10, 20]), 0.8
    same = np.round(25_000 * (1 + np.exp(-r * times / 2)))
    counts = np.column_stack([same, same, 50_000 - same, 50_000 - same])
    genomes = [[1, 1], [-1, -1], [1, -1], [-1, 1]]
    result = qle.infer_from_series([(times, [genomes] * 3, counts)], mu=0, r=r, rho=0, N=1e6)
    assert abs(result.z[0, 1]) < 0.1


def sweep(f=0.02, size=2000):
    """Return a logistic sweep at the first of two independent sites."""
    times, generator = np.arange(0, 60, 10), np.random.default_rng(1)
    samples = [
        np.column_stack([np.where(np.arange(size) < plus, 1, -1), generator.choice([-1, 1], size)])
        for plus in np.round(size * (1 + np.tanh(f * (times - 25))) / 2)
    ]
    return times, samples


@pytest.mark.parametrize("pairs", [True, False])
@pytest.mark.parametrize(
    ("lacking", "calls_left"), [([0], 0), ([5], 0), ([2], 0), ([0, 3, 5], 0), ([5], 2)], ids=str
)
def test_a_site_is_inferred_from_the_samples_that_have_it(lacking, calls_left, pairs):
    times, samples = sweep()
    kept = np.delete(np.arange(6), lacking)
    shorter = [(times[kept], [samples[k] for k in kept])]
    for k in lacking:
        samples[k][calls_left:, 0] = 0
    holed, expected = (
        qle.infer_from_series(each, N=10_000, pairs=pairs, **STILL)
        for each in ([(times, samples)], shorter)
    )
    assert holed.significant_fields.tolist() == [True, False]
    assert abs(holed.fields[0] - 0.02) < holed.field_errors[0]
    assert holed.field_errors[0] == pytest.approx(expected.field_errors[0], rel=0.03)


@pytest.mark.parametrize("lacking", [0, 2, 5])
def test_mpl_leaves_out_the_samples_that_lack_a_site(lacking):
    times, samples = sweep()
    samples = [sample[:, :1] for sample in samples]
    shorter = np.delete(times, lacking), samples[:lacking] + samples[lacking + 1 :]
    samples[lacking] = 0 * samples[lacking]
    found = []
    for own_times, spins in ((times, samples), shorter):
        plain = qle.infer_from_series([(own_times, spins)], mu=0.002, r=0, rho=0, N=1e4, gamma=1)
        alleles = [np.choose(each + 1, [0, -1, 1]) for each in spins]
        mpl = qle.infer_mpl([(own_times, alleles)], mutation=0.002)
        found.append([plain.fields[0], mpl.selection[0, 1]])
    # Interpolation splits the bend of one step in two, which is under 1% of A.
    np.testing.assert_allclose(*found, rtol=0.01)


def test_a_replicate_without_a_site_leaves_its_field_to_the_others():
    whole, (times, samples) = sweep(), sweep()
    without = times, [sample * [0, 1] for sample in samples]
    one, both = (
        qle.infer_from_series(each, N=10_000, pairs=False, **STILL)
        for each in ([whole], [whole, without])
    )
    assert both.fields[0] == pytest.approx(one.fields[0], abs=0.1 * one.field_errors[0])


SMALL = [
    design for design in benchmark.GRID if design.L <= 10 and design.replicates * design.times < 40
]


@pytest.mark.slow
@pytest.mark.parametrize("design", [*SMALL, Design(30, 1, 3, 5), Design(30, 1, 3, 200)], ids=str)
def test_neutral_designs_seldom_get_a_star_or_a_doubt(design):
    runs = 40
    false, _, doubts, _ = benchmark.shares(design, range(100, 100 + runs))
    assert max(*false, *doubts) * runs <= most_by_chance(runs)
