"""The closure with drift, against closed forms and simulated populations."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from qlecore.closure import Band, Ensemble

RING = qle.Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)
NEUTRAL = qle.Model.ring(L=20, f=0, mu=0, r=0.85, rho=0.6)
DENSE = qle.Model.random(L=9, field_sd=0.01, coupling_sd=0.01, mu=0.08, r=0.85, rho=0.6, seed=1)


def error_of(values):
    return np.std(values) / math.sqrt(len(values))


def evolved(model, generations, **options):
    paths = Ensemble(model, **{"seed": 1, **options})
    paths.evolve(generations)
    return paths


@pytest.mark.parametrize("N", [2, 10, 100, 10**6])
def test_drift_alone_loses_heterozygosity_at_the_rate_one_over_N(N):
    paths = Ensemble(NEUTRAL, N=N, paths=800, seed=1)
    for multiple in (0, 0.3, 1, 3):
        paths.evolve(multiple * N - paths.time)
        left = 1 - paths.overlaps
        assert left.mean() == approx((1 - 1 / N) * math.exp(-multiple), abs=3.5 * error_of(left))


@pytest.mark.parametrize(("N", "s"), [(50, 0), (200, 0.02), (1000, 0.02), (500, 0.1), (50, -0.01)])
def test_a_new_mutant_fixes_with_kimuras_probability(N, s):
    model = qle.landscapes.model("one-locus", L=2, s=s, mu=0)
    paths = evolved(model, min(8 * N, 30 / abs(s or 1e-9)), N=N, paths=16_000, mutant=1)
    ends = paths.means[:, 1]
    assert np.mean(np.abs(ends) == 1) > 0.999
    expected = qle.fixation.kimura(N, s, 1 / N)
    assert np.mean(ends == 1) == approx(expected, abs=3 * error_of(ends == 1))


def test_two_neutral_loci_have_the_scatter_that_drift_and_recombination_leave():
    # Var(χ_ij)/(χ_ii χ_jj) = 1/N + 1/(2Nλ), with λ = 4μ + r c.
    model, N = NEUTRAL.replace(mu=0.05, rho=0.0), 5000
    correlations = evolved(model, 50, N=N, paths=4000).by_distance()[:, 1:].ravel()
    expected = (1 + 1 / (2 * (0.2 + 0.425))) / N / model.L
    assert correlations.var() == approx(expected, rel=3 * math.sqrt(2 / len(correlations)))


@pytest.mark.parametrize("model", [DENSE, qle.landscapes.model("additive", L=30, field_sd=0.05)])
def test_a_huge_population_follows_the_closure(model):
    paths, plain = evolved(model, 60, N=10**8, start=0.3), qle.closure.evolve(model, 60, start=0.3)
    assert paths.means.mean(axis=0) == approx(plain.mean, abs=2e-3)
    assert paths.fitnesses.mean() == approx(model.mean_fitness(plain), rel=2e-3)
    assert paths.by_distance().mean(axis=0) == approx(plain.by_distance()[:4], abs=1e-3)


def test_it_predicts_populations_through_changes_of_model_and_size():
    def course(each, overlap):
        found = []
        for model, N in ((small, 60), (small.replace(mu=0.04), 300), (DENSE.replace(mu=0.01), 25)):
            each.model = model
            each.resize(N)
            for generations in (0, 10, 40):
                each.evolve(generations)
                found.append(overlap(each))
        return found

    small = qle.Model.ring(L=9, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    populations = (qle.Population(small, N=60, seed=seed) for seed in range(400))
    simulated = np.array([course(each, lambda p: p.moments().overlap) for each in populations])
    paths = Ensemble(small, N=60, paths=2000, seed=1)
    band = Band.of(np.transpose(course(paths, lambda each: each.overlaps)))
    errors = simulated.std(axis=0) * math.sqrt(1 / 400 + 1 / 2000)
    assert (np.abs(band.mean - simulated.mean(axis=0)) < 3.5 * errors).all()
    assert 0.75 < np.mean((band.lower <= simulated) & (simulated <= band.upper)) < 0.97


@pytest.mark.parametrize(("old", "new"), [(1000, 20), (40, 30), (40, 100), (40, 80)])
def test_resizing_adds_the_scatter_of_sampling_without_replacement(old, new):
    start = qle.moments.independent_loci(np.zeros(NEUTRAL.L))
    paths = Ensemble(NEUTRAL, N=old, paths=1000, seed=1, start=start)
    paths.resize(new)
    drawn, found = new % old, paths.overlaps
    expected = drawn * (old - drawn) / (old - 1) / new**2
    assert found.mean() == approx(expected, abs=3 * error_of(found))


def test_a_sweep_without_recombination_takes_the_mutants_whole_genome_along():
    model = qle.landscapes.model("one-locus", L=21, s=0.2, mu=0, r=0)
    means = evolved(model, 150, N=5000, paths=200, mutant=10).means
    won = means[:, 10] == 1
    assert won.sum() > 30
    assert (means[won] ** 2).mean() > 0.9 > 0.1 > (np.delete(means[~won], 10, 1) ** 2).mean()


def test_a_seed_fixes_the_paths_and_copies_go_on_alike():
    first, other = evolved(RING, 10, N=100, paths=11), evolved(RING, 10, N=100, paths=11, seed=2)
    twins = [evolved(RING, 10, N=100, paths=11), first.copy(), pickle.loads(pickle.dumps(first))]
    for each in (first, *twins):
        each.resize(30)
        each.evolve(5)
    assert first.means.shape == other.means.shape == (11, 50)
    assert all(np.array_equal(first.means, each.means) for each in twins)
    assert len({*first.overlaps, *other.overlaps}) == 22


def test_rare_recombination_is_doubted_and_its_breakdowns_are_counted():
    paths = evolved(RING.replace(r=0.0056), 75, N=10**5)
    assert paths.broken > 32 and paths.doubt > 1
    assert np.abs(paths.means).max() <= 1
    paths.model = RING
    paths.evolve(600)
    assert paths.broken > 32 and paths.doubt < 1


@pytest.mark.parametrize("N", [10, 100, 10**4, 10**8])
@pytest.mark.parametrize("L", [3, 50, 512])
def test_nothing_is_doubted_without_selection_while_loci_drift_apart(N, L):
    model = qle.Model.ring(L=L, f=0, mu=0.001, r=20 / N, rho=0)
    paths = evolved(model, 30, N=N, paths=8)
    assert (paths.doubt < 1, paths.doubt_reason, paths.broken) == (True, "", 0)


@pytest.mark.parametrize("N", [10, 200])
@pytest.mark.parametrize("L", [3, 4, 6, 50])
def test_loci_that_drift_together_are_doubted(N, L):
    paths = evolved(qle.Model.ring(L=L, f=0, mu=0, r=0, rho=0.6), N, N=N, paths=64)
    assert paths.doubt > 1 and paths.doubt_reason.endswith("too rare for this much drift")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (RING, {"N": 1}, "N must be a whole number from 2"),
        (RING, {"paths": 0}, "paths must be"),
        (RING, {"paths": 10**6}, "paths must be a whole number from 1 to 100,000, got"),
        (RING, {"start": 2}, "start must lie"),
        (RING, {"mutant": 50}, "mutant must be a whole number from 0 to 49"),
        (RING, {"start": qle.moments.independent_loci(np.zeros(3))}, "start must have 50 loci"),
        (qle.landscapes.model("random", L=201), {}, "at most 20,000 coupled or nearby pairs"),
        ("ring", {}, "model must be a Model"),
    ],
)
def test_bad_arguments_are_named(model, options, message):
    with pytest.raises(ValueError, match=message):
        Ensemble(model, **{"N": 100, **options})


def test_a_refused_change_leaves_it_as_it_was():
    paths = Ensemble(qle.landscapes.model(L=201), N=100, paths=1, seed=1)
    before = paths.means
    for model in (RING, qle.landscapes.model("random", L=201)):
        with pytest.raises(ValueError, match="model must have"):
            paths.model = model
    with pytest.raises(ValueError, match="N must be"):
        paths.resize(1)
    assert paths.N == 100 and np.array_equal(paths.means, before)


def test_one_more_member_falls_inside_a_band_nine_times_in_ten():
    members = np.random.default_rng(1).exponential(size=(65, 20_000))
    band, last = Band.of(members[:-1]), members[-1]
    inside = (band.lower <= last) & (last <= band.upper)
    assert inside.mean() == approx(0.9, abs=3 * error_of(inside))
