"""Inference finds nothing where there is nothing, and says when it cannot tell."""

import csv
import io

import numpy as np
import pytest

import qlecore as qle
from benchmarks import neutral
from qlecore.inference import jackknife
from tests.unit.inference.test_from_genomes import RATES, coin_flips

SMALL_RING = neutral.Ring(L=16, r=0.85, N=1000, n=1000)


def infer(genomes, **options):
    return qle.infer_from_genomes(genomes, **{"resamples": 30} | RATES | options)


def upper(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


@pytest.fixture(scope="module")
def drifted():
    return [SMALL_RING.sample(seed) for seed in range(8)]


def test_z_has_unit_variance_under_drift_only_if_drift_is_allowed_for(drifted):
    def spread(N):
        return np.std([upper(infer(g, N=N, **SMALL_RING.rates).z) for g in drifted])

    # 960 values give a standard error of 0.023. The errors err wide by design, by some 5%.
    assert 0.86 < spread(1000) < 1.07
    assert spread(np.inf) > 1.07


def test_the_fitted_size_is_near_the_truth_and_errs_low(drifted):
    results = [infer(genomes, **SMALL_RING.rates) for genomes in drifted]
    # One standard error of the median, 21%, is 40% of drift's share: expect 1000/1.4.
    assert 500 < np.median([result.N for result in results]) < 1000
    assert {(result.N_origin, result.withheld) for result in results} == {("fitted", ())}
    assert sum(result.significant.any() for result in results) <= 1


def test_errors_follow_the_law_of_drift():
    genomes = coin_flips(4000, 2)
    result = infer(genomes, N=500, method="first-order", resamples=400)
    decay = 4 * 0.08 + 0.85 * 0.2
    law = decay * np.sqrt(1 / 4000 + 1 / (2 * 500 * decay))
    assert result.coupling_errors[0, 1] == pytest.approx(law, rel=0.07)
    of_mean = np.sqrt(1 / 4000 + 1 / (4 * 500 * 0.08))
    assert result.field_errors == pytest.approx(2 * 0.08 * of_mean, rel=0.03)


@pytest.mark.parametrize("N", [None, 10_000])
def test_copies_do_not_narrow_an_error(N):
    genomes = coin_flips(300, 24)
    once, thrice = (infer(np.repeat(genomes, times, axis=0), N=N) for times in (1, 3))
    assert upper(thrice.coupling_errors).mean() > 0.9 * upper(once.coupling_errors).mean()
    assert not thrice.significant.any()
    assert not any("copies" in warning for warning in once.warnings)


def two_populations():
    shift = 0.11 * coin_flips(1, 20, seed=3)
    return np.vstack(
        [coin_flips(500, 20, seed, 0.5 + side * shift) for seed, side in enumerate((1, -1))]
    )


def with_clone():
    genomes = coin_flips(400, 20)
    genomes[:80] = genomes[0]
    return genomes


def with_strong_hub():
    genomes = coin_flips(4000, 8)
    genomes[:, 0] = np.sign(genomes[:, 1:].sum(axis=1))
    return genomes


@pytest.mark.parametrize(
    ("genomes", "options", "reason"),
    [
        (coin_flips(500, 6), {}, "too few to fit the population size"),
        (with_clone(), {}, "clonal: 4% of all pairs"),
        (coin_flips(500, 8)[:, [0, *range(8)]], {}, "nearly always occur together"),
        (coin_flips(500, 8), {"N": 1e4, "mu": 1e-8, "r": 1e-3}, "too closely related"),
        (two_populations(), {"N": 1e6}, "population structure"),
        (with_strong_hub(), {"N": 1e6}, "the validity figure is over 1"),
    ],
    ids=range(6),
)
def test_no_stars_where_the_test_does_not_apply(genomes, options, reason):
    result = infer(genomes, **options)
    assert not result.significant.any()
    assert reason in result.headline()
    for write in (result.write_pairs, result.write_sites):
        write(file := io.BytesIO())
        assert reason in next(csv.DictReader(io.StringIO(file.getvalue().decode())))["caution"]


@pytest.mark.parametrize("name", ["a.csv", "a.npz"])
def test_a_landscape_keeps_its_caution(tmp_path, name):
    result = infer(with_clone())
    qle.write_landscape(tmp_path / name, result.landscape)
    again = qle.read_landscape(tmp_path / name)
    assert (again, again.caution) == (result.landscape, result.headline())
    assert len(again.notes) == 1
    assert "clonal" in again.notes[0]


@pytest.mark.parametrize(("n", "L", "plus"), [(60, 8, 0.5), (200, 60, 0.2), (3000, 8, 0.1)])
def test_independent_sites_are_never_held_back(n, L, plus):
    for seed in range(5):
        result = infer(coin_flips(n, L, seed, plus), N=1e5, method="first-order", resamples=10)
        assert result.withheld == ()


def test_only_frequencies_that_move_get_the_hint_at_times():
    for second, expected in ((0.5, False), (0.7, True)):
        result = infer([coin_flips(300, 8), coin_flips(300, 8, 2, second)])
        assert any("give the times" in warning for warning in result.warnings) == expected


def test_pooled_errors_agree_with_the_whole_jackknife(monkeypatch):
    genomes = coin_flips(600, 60, plus=np.linspace(0.1, 0.5, 60))
    whole = infer(genomes, N=np.inf, resamples=50)
    monkeypatch.setattr(jackknife, "MOST_SITES_IN_FULL", 10)
    pooled = infer(genomes, N=np.inf, resamples=50)
    ratio = upper(pooled.coupling_errors) / upper(whole.coupling_errors)
    # 50 groups leave 10% of noise in each error, and three groups about 7% in all together.
    assert ratio.mean() == pytest.approx(1, abs=0.15)
    assert ratio.std() < 0.2
    assert np.mean(pooled.field_errors / whole.field_errors) == pytest.approx(1, abs=0.2)


def test_a_coalescent_sample_gets_no_star():
    setting = neutral.Coalescent(2e-8)
    result = infer(setting.sample(0), N=10_000, method="first-order", **setting.rates)
    assert "too closely related" in result.headline()


@pytest.mark.slow
@pytest.mark.parametrize("ring", neutral.NEUTRAL_RINGS, ids=str)
def test_neutral_rings_seldom_get_a_star(ring):
    given, fitted, *_ = neutral.starred_runs(ring, range(100))
    assert given <= 0.10
    assert fitted <= 0.15


@pytest.mark.slow
def test_true_couplings_are_still_starred():
    true, false, *_ = neutral.stars_on_coupled_ring(range(20))
    assert true >= 30
    assert false <= 1


@pytest.mark.slow
@pytest.mark.parametrize("setting", neutral.COALESCENTS, ids=str)
def test_coalescent_samples_seldom_get_a_star(setting):
    assert max(neutral.starred_runs(setting, range(10))[:2]) <= 0.1
