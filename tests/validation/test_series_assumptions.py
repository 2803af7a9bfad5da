"""A wrong rate, or a population in two parts, is named and earns no star."""

import numpy as np
import pytest

import qlecore as qle
from benchmarks import stars as benchmark
from benchmarks.designs import Design

LONG = Design(10, 1, 20, 400, mu=1e-3)
UNIFORM = Design(12, 2, 11, 200, mu=1e-3, start="uniform")
RATES = {"mu": 0.01, "r": 0.5, "rho": 0.6}


def inferred(design, seed=1, **given):
    return qle.infer_from_series(design.series(seed)[1], N=design.N, **design.rates | given)


def warning_with(words, result):
    (warning,) = (each for each in result.warnings if words in each)
    return warning


@pytest.mark.parametrize(
    ("design", "name", "given"),
    [(LONG, "r", 0.5), (UNIFORM, "mu", 5e-3), (UNIFORM._replace(N=20_000), "mu", 1e-4)],
    ids=["r too high", "mu too high", "mu too low"],
)
def test_a_wrong_rate_is_named_and_its_stars_are_withheld(design, name, given):
    result = inferred(design, pairs=name == "r", **{name: given})
    assert result.explained.any() or result.explained_fields.any()
    assert not result.significant.any()
    assert not result.significant_fields.any()
    warning = warning_with(f"the data contradict {name} = {given:g}", result)
    better = float(warning.split(f"more as at {name} = ")[1].split()[0].rstrip(";"))
    assert 0.5 <= better / design.rates[name] <= 2
    assert "no star; a warning says why" in result.headline()


def test_a_wrong_rate_leaves_the_star_that_it_does_not_explain():
    model, series = LONG._replace(coupling=0.05).series(1)
    result = qle.infer_from_series(series, N=LONG.N, **LONG.rates | {"r": 0.5})
    assert warning_with("the data contradict r", result)
    np.testing.assert_array_equal(result.significant, model.couplings != 0)


def test_selection_against_every_mutant_is_not_taken_for_a_lower_mu():
    result = inferred(UNIFORM._replace(mu=3e-3, field=0.03), pairs=False)
    assert result.significant_fields.all()
    assert not benchmark.has_doubt(result)


def test_sites_chosen_for_varying_are_not_taken_for_a_higher_mu():
    design = Design(600, 1, 8, 50, mu=1e-5, start="uniform")
    ((times, samples),) = design.series(1)[1]
    varies = np.ptp(np.concatenate(samples), axis=0) > 0
    series = [(times, [sample[:, varies] for sample in samples])]
    assert not benchmark.has_doubt(qle.infer_from_series(series, pairs=False, **design.rates))


@pytest.mark.parametrize(
    "design",
    [Design(3, 1, 3, 5), Design(20, 1, 3, 5), Design(6, 8, 3, 10), Design(8, 1, 12, 200)],
    ids=str,
)
def test_true_assumptions_raise_no_doubt(design):
    assert not any(benchmark.has_doubt(inferred(design, seed)) for seed in range(3))


def two_parts(generator, genomes, differences):
    """Return a sample of two equal parts, whose means are ± the differences."""
    means = np.outer(generator.choice([-1, 1], genomes), differences)
    return np.where(generator.random(means.shape) < (1 + means) / 2, 1, -1)


def test_two_parts_in_a_series_are_named_and_their_stars_withheld():
    generator, differences = np.random.default_rng(1), [0.5, 0, -0.5, 0, 0.5, 0, 0, 0.5]
    samples = [two_parts(generator, 300, differences) for _ in range(8)]
    result = qle.infer_from_series([(10 * np.arange(8), samples)], mu=0, r=0.1, rho=0.6, N=10_000)
    warning = warning_with("population in two parts", result)
    assert warning.startswith("site1, site3, site5 and site8 vary together")
    assert "withheld" in warning
    assert not result.significant.any()


def test_two_parts_that_differ_at_three_sites_lose_their_stars_in_one_sample():
    genomes = two_parts(np.random.default_rng(1), 3000, [0.5, 0, -0.5, 0, 0.5, 0, 0, 0])
    result = qle.infer_from_genomes(genomes, N=1e5, **RATES)
    assert np.argwhere(np.triu(result.explained)).tolist() == [[0, 2], [0, 4], [2, 4]]
    assert not result.significant.any()
    assert "3 stars, which are withheld" in warning_with("site1, site3 and site5", result)
    assert "3 other estimates" in result.headline()


@pytest.mark.parametrize(
    "pairs", [[(0, 3), (3, 6)], [(0, 2), (2, 4), (4, 6)], [(0, 2), (0, 4), (0, 6)]], ids=str
)
def test_couplings_that_share_sites_are_not_taken_for_two_parts(pairs):
    couplings = np.zeros((8, 8))
    for i, j in pairs:
        couplings[i, j] = couplings[j, i] = 0.06
    rates = RATES | {"mu": 0.08}
    model = qle.Model(fields=np.zeros(8), couplings=couplings, **rates)
    population = qle.Population(model, N=20_000, seed=1)
    population.evolve(30)
    result = qle.infer_from_genomes(population.genomes(5000), N=20_000, **rates)
    np.testing.assert_array_equal(result.significant, couplings != 0)


@pytest.mark.parametrize(("L", "genomes"), [(3, 10), (5, 2000), (12, 15), (60, 30), (60, 1000)])
def test_one_mixed_population_is_not_taken_for_two(L, genomes):
    generator = np.random.default_rng(L)
    for _ in range(3):
        sample = two_parts(generator, genomes, np.zeros(L))
        result = qle.infer_from_genomes(sample, N=1e5, resamples=10, **RATES)
        assert not benchmark.has_doubt(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", benchmark.WRONG)
def test_wrong_assumptions_seldom_give_a_star(name):
    design, given = benchmark.WRONG[name]
    assert benchmark.shares(design, range(100), **given)[0].max() <= 0.15
