"""The filter and the search, against an exact Wright-Fisher hidden Markov model."""

import math

import numpy as np
import pytest

import qlecore as qle
from benchmarks.count_designs import random_experiment
from qlecore.inference.counts.likelihood import Paths, Rates
from qlecore.inference.counts.profile import Profile, largest_field
from tests.unit.inference import wright_fisher

N = 300
# Each has the times, the counts, their depth, the range of f to compare, and the other rates.
CASES = {
    "a steady rise": ([0, 10, 20, 30], [12, 25, 48, 71], 100, (0, 0.1), {}),
    "a sweep in one gap": ([0, 40], [2, 93], 100, (0.03, 0.13), {}),
    "long after fixation": ([0, 10, 20, 30, 400], [9, 31, 70, 92, 100], 100, (0.02, 0.13), {}),
    "a balance with mutation": ([0, 150, 300], [55, 170, 163], 200, (0, 0.05), {"mu": 0.008}),
    "fast, with mutation": ([0, 5, 10, 15], [9, 880, 999, 998], 1000, (0.5, 0.9), {"mu": 0.001}),
    "a new allele": (range(0, 400, 50), [0, 0, 0, 3, 19, 70, 96, 100], 100, (0.005, 0.04), {}),
    "a lost allele": ([0, 20, 40], [11, 0, 0], 50, (-0.3, 0.01), {}),
    "strong drift": ([0, 100, 200, 300], [5, 8, 3, 10], 10, (-0.01, 0.02), {}),
    "recessive": (range(0, 120, 20), [20, 27, 40, 72, 92, 99], 100, (0, 0.05), {"dominance": 0}),
    "dominant": (range(0, 120, 20), [5, 24, 55, 69, 81, 86], 100, (0, 0.05), {"dominance": 1}),
    "stray reads": (
        range(0, 320, 40),
        [1, 0, 3, 22, 75, 98, 100, 98],
        100,
        (0.01, 0.05),
        {"error": 0.005},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_is_the_exact_one_wherever_it_is_high(case):
    times, counts, depth, ends, rates = CASES[case]
    times, fields = np.array(times), np.linspace(*ends, 11)
    # The estimator lets one copy arise in a series, or one in 200 generations if that is fewer.
    mu = max(rates.get("mu", 0), min(1 / times[-1], 0.005) / N)
    depths = np.full(len(times), depth)
    exact = np.array(
        [
            wright_fisher.log_likelihood(times, counts, depths, N, f, **rates | {"mu": mu})
            for f in fields
        ]
    )
    data = qle.AlleleCounts.from_arrays(times, np.transpose([counts]), depth)
    paths = Paths.of(data.counts, data.depths, data.timing)
    found = paths.log_likelihood(fields[:, None], Rates(drift=1 / N, **rates))[:, 0]
    is_high = exact > exact.max() - 1.92  # This is the 95% interval.
    assert 2 <= is_high.sum() < len(fields)
    # An error of 0.5 where the interval ends would move that end by an eighth of its distance. The
    # filter makes too little of a sweep that drift delays, which the manual gives as a limit.
    most = 0.8 if case == "a sweep in one gap" else 0.5
    assert np.abs((found - found.max()) - (exact - exact.max()))[is_high].max() < most
    assert (found[exact < exact.max() - 3] < found.max() - 1.92).all()


@pytest.mark.parametrize("seed", range(8))
def test_no_field_of_a_dense_grid_is_clearly_better_than_the_one_found(seed):
    data, size, mu, *_ = random_experiment(seed)
    paths, rates = Paths.of(data.counts, data.depths, data.timing), Rates(mu, 1 / size)
    peak = Profile(paths, rates).peak()
    side = np.geomspace(0.01 / paths.span, largest_field(data.timing), 100)
    grid = np.concatenate([-side, side])[:, None] + np.zeros(data.L)
    best = paths.log_likelihood(grid, rates).max(axis=0)
    # On a plateau the prior stops the estimate a little short of the top.
    assert (paths.log_likelihood(peak.fields, rates) > best - 1.92).all()
    assert peak.found.all()


def inferred(times, counts, depth, **options):
    data = qle.AlleleCounts.from_arrays(times, np.transpose(counts), depth)
    return qle.infer_from_counts(data, **options)


def test_a_complete_sweep_ranks_above_an_almost_complete_one_and_has_an_open_interval():
    result = inferred([0, 30], [[0, 80], [0, 79], [80, 0]], 80, N=1e6)
    assert result.field_z[0] > result.field_z[1] > 12
    assert result.field_z[2] == pytest.approx(-result.field_z[0], rel=1e-3)
    assert [site["open"] for site in result.sites()] == ["high", None, "low"]
    assert result.tables()[0].rows[2][3].count("to") == 1
    assert {row[3].split()[0] for row in result.tables()[0].rows[:2]} == {"above", "below"}


@pytest.mark.parametrize(("f", "mu", "gap"), [(0.01, 0.005, 300), (0.06, 0.0005, 800)])
def test_a_balance_with_mutation_gives_its_field_over_any_gap(f, mu, gap):
    balance = (1 + (math.hypot(mu, f) - mu) / f) / 2
    counts = [2000, *[1e4 * balance] * 4]
    result = inferred(gap * np.arange(5), [counts], 1e4, N=1e6, mu=mu)
    # Whole generations shift the balance of the continuous model by a share of about f.
    assert result.fields[0] == pytest.approx(f, rel=0.02 + 1.5 * f)


def test_a_sweep_gives_one_field_whenever_it_starts_and_however_long_it_is_watched():
    times = np.arange(0, 3000, 40)
    counts = [np.round(200 / (1 + np.exp(-0.06 * (times - half)))) for half in (250, 1290, 2690)]
    result = inferred(times, counts, 200, N=1e5)
    assert result.fields == pytest.approx(0.03, rel=0.06)
    assert np.ptp(result.fields) < 0.5 * result.field_errors[0]


@pytest.mark.parametrize("dominance", [None, 0, 0.2, 1])
def test_diploids_give_the_s_of_their_fitnesses(dominance):
    s, H, p = 0.15, 0.5 if dominance is None else dominance, [0.15]
    for _ in range(80):
        mixed = p[-1] * (1 - p[-1]) * (1 + H * s)
        plus = p[-1] ** 2 * (1 + s) + mixed
        p.append(plus / (plus + mixed + (1 - p[-1]) ** 2))
    counts = [1e4 * np.array(p[::20])]
    result = inferred(np.arange(0, 81, 20), counts, 1e4, N=math.inf, ploidy=2, dominance=dominance)
    assert result.s[0] == pytest.approx(s, rel=0.02)
    (site,) = result.sites()
    assert site["s_low"] < s < site["s_high"]
    assert f"H = {H:g}" in result.to_dict()["s_definition"]


def test_a_search_that_fails_says_so(monkeypatch):
    monkeypatch.setattr("qlecore.inference.counts.profile._MOST_STEPS", 1)
    result = inferred([0, 25, 50], [[269, 500, 731]], 1000, N=1e4)
    assert result.failed == (0,)
    assert "the search failed at site1" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dominance": 0.3}, "is for diploids; add ploidy=2"),
        ({"ploidy": 4}, "ploidy must be"),
        ({"ploidy": 2, "dominance": 2}, "dominance must be"),
        ({"read_error": 0.5}, "read_error must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        inferred([0, 5], [[1, 2]], 5, **options)
