"""N, the pool's size and read errors must not explain selection away in silence."""

import numpy as np
import pytest

import qlecore as qle
from benchmarks.counts import Design
from tests.unit.inference.known_limits import with_newer_draws


def joined(first, second):
    counts, depths = (
        np.hstack([getattr(d, key) for d in (first, second)]) for key in ("counts", "depths")
    )
    return qle.AlleleCounts.from_arrays(first.timing.times, counts, depths)


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("N", [3000, None])
@pytest.mark.parametrize("times", [2, 4])
def test_sweeps_at_a_fifth_of_the_sites_drive_neither_size(N, times):
    rng = np.random.default_rng(times)
    neutral = Design(1, times, 15, 120, 3000).simulate(np.zeros(200), rng)
    frequencies = np.where(np.arange(times) > 0, 0.999, 0.005)[:, None] + np.zeros(50)
    swept = qle.AlleleCounts.from_arrays(neutral.timing.times, rng.binomial(120, frequencies), 120)
    both, alone = (qle.infer_from_counts(data, N=N) for data in (joined(swept, neutral), neutral))
    assert both.significant_fields[:50].all() and both.significant_fields[50:].sum() <= 1
    assert both.pool_size == np.inf and both.warnings == ()
    assert pytest.approx(alone.N, rel=0.15) == both.N


def clonal_population(seed, error):
    """Count the mutations that reach a tenth of an asexual population. They arise often."""
    rng, N = np.random.default_rng(seed), 100_000
    sizes, fitness, parents, seen = np.array([N]), np.zeros(1), [0], []
    for generation in range(2401):
        if generation % 60 == 0:
            seen.append(sizes / N)
        weights = sizes * np.exp(fitness - fitness.max())
        sizes = rng.multinomial(N, weights / weights.sum())
        if rng.random() < 0.25:
            parents.append(rng.choice(len(sizes), p=sizes / N))
            sizes, fitness = (
                np.append(sizes, 1),
                np.append(fitness, fitness[parents[-1]] + rng.uniform(0.02, 0.06)),
            )
            sizes[parents[-1]] -= 1
    frequencies = np.array([np.pad(each, (0, len(sizes) - len(each))) for each in seen])
    for clone in range(len(sizes) - 1, 0, -1):
        frequencies[:, parents[clone]] += frequencies[:, clone]
    frequencies = frequencies[:, 1:][:, frequencies[:, 1:].max(axis=0) > 0.1].clip(0, 1)
    counts = rng.binomial(80, frequencies + error * (1 - 2 * frequencies))
    return qle.AlleleCounts.from_arrays(60 * np.arange(41), counts, 80), frequencies[-1]


def test_the_fixations_of_clonal_populations_rank_first_and_stand_out_with_a_warning():
    stars, are_called_clonal = [], []
    for seed in range(1, 7):
        data, final = clonal_population(seed, error := 0.003 * (seed % 2))
        result, fixed = qle.infer_from_counts(data), final > 0.99
        assert result.field_z[fixed].min() > np.abs(result.field_z[final < 0.01]).max(initial=0)
        assert result.read_error == pytest.approx(error, abs=0.0015) and result.warnings
        stars += result.significant_fields[fixed].tolist()
        are_called_clonal.append("move together, as in a clonal population" in said(result))
    assert len(stars) > 40 and np.mean(stars) > 0.75 and sum(are_called_clonal) >= 4


@pytest.mark.parametrize("N", [100, 300])
def test_alleles_that_come_and_go_by_drift_are_no_clones(N):
    rng, p, seen = np.random.default_rng(N), np.zeros(100), []
    for generation in range(2401):
        seen += [p] * (generation % 60 == 0)
        p = rng.binomial(N, p + 5e-5 * (1 - 2 * p)) / N
    common = np.array(seen)[:, np.max(seen, axis=0) > 0.1][:, :25]
    data = qle.AlleleCounts.from_arrays(60 * np.arange(41), rng.binomial(80, common), 80)
    result = qle.infer_from_counts(data)
    assert "clonal" not in said(result) and not result.significant_fields.any()


def test_a_linked_region_cannot_give_the_size_and_says_so():
    rng = np.random.default_rng(1)
    haplotypes, shares, seen = rng.integers(0, 2, (4, 60)), np.full(4, 0.25), []
    for generation in range(300):
        shares = rng.multinomial(1000, shares) / 1000
        seen += [shares @ haplotypes] * (generation % 15 == 0)
    counts = rng.binomial(200, np.clip(seen, 0, 1))
    result = qle.infer_from_counts(qle.AlleleCounts.from_arrays(15 * np.arange(20), counts, 200))
    assert "as in one linked region" in said(result) and "cannot give N" in said(result)


@pytest.mark.parametrize(
    "times", [pytest.param(2, marks=with_newer_draws("two samples can hide such a list")), 5]
)
def test_a_list_of_chosen_hits_cannot_give_the_size_and_says_so(times):
    data = Design(1, times, 10, 100, 2000).simulate(np.zeros(5000), np.random.default_rng(1))
    angles = np.arcsin(np.sqrt(data.counts / data.depths))
    hits = np.argsort(-np.abs(angles[-1] - angles[0]))[:40]
    chosen = qle.AlleleCounts.from_arrays(
        data.timing.times, data.counts[:, hits], data.depths[:, hits]
    )
    assert "list of chosen hits" in said(qle.infer_from_counts(chosen))


def test_counts_that_need_an_absurd_size_say_so_and_name_the_changes_that_it_hides():
    counts = np.random.default_rng(1).choice([3, 97], (4, 40))
    result = qle.infer_from_counts(qle.AlleleCounts.from_arrays([0, 5, 10, 15], counts, 100))
    assert "which is hardly real" in said(result)
    assert "changes by over 0.7 at site" in said(result)


@pytest.mark.parametrize(
    ("design", "L"),
    [
        (Design(1, 2, 20, 50, 1000), 6),
        (Design(1, 40, 5, 30, 3000), 3),
        (Design(1, 12, 5, 60, 1000), 30),
        pytest.param(
            Design(3, 4, 10, 20, 1000, missing=0.3),
            300,
            marks=with_newer_draws("shallow samples can pass for read errors"),
        ),
        (Design(1, 30, 10, 500, 5000, rare=True, mu=1e-4), 100),
        (Design(1, 6, 3, 5, 100_000), 2000),
    ],
    ids=str,
)
def test_unlinked_neutral_sites_raise_no_warning_and_no_read_errors(design, L):
    for seed in range(3):
        data = design.simulate(np.zeros(L), np.random.default_rng(seed))
        result = qle.infer_from_counts(data, mu=design.mu)
        assert (result.warnings, result.read_error) == ((), 0)
