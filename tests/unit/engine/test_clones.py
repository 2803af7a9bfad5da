"""Populations from founders, and the following of their clones."""

import io
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qlecore as qle

# Each reaches other kernels: one word or more, dealt into groups, dense, discrete, more alleles.
KINDS = [
    ({"L": 20}, {"N": 301}),
    ({"L": 150}, {"N": 300}),
    ({"L": 20}, {"N": 20_001}),
    ({"landscape": "random", "L": 30}, {"N": 17_000}),
    ({"L": 20}, {"N": 301, "scheme": "discrete"}),
    ({"L": 70}, {"N": 20_001, "scheme": "discrete"}),
    ({"L": 20, "alleles": 3}, {"N": 300}),
]


@pytest.mark.parametrize(("landscape", "run"), KINDS)
def test_following_clones_changes_no_trajectory(landscape, run):
    model = qle.landscapes.model(**landscape, r=0.1)
    plain, followed = (
        qle.Population(model, seed=3, track_clones=on, **run) for on in (False, True)
    )
    for population in (plain, followed):
        population.evolve(8)
        population.resize(run["N"] + 7)
        population.evolve(4)
    assert_array_equal(followed.genomes(), plain.genomes())
    assert followed.clone_shares().shape == (run["N"] + 1,)


@pytest.mark.parametrize(("landscape", "run"), KINDS)
def test_without_mutation_each_member_of_a_clone_is_its_founder(landscape, run):
    model = qle.landscapes.model(**landscape, mu=0, r=0.1)
    population = qle.Population(model, seed=3, founders=5, **run)
    population.evolve(5)
    population.resize(run["N"] - 2)
    population.evolve(5)
    labels = population.snapshot().clones.astype(int)
    assert 0.1 < np.mean(labels > 0) < 0.9
    expected = population.founders.genomes[labels[labels > 0] - 1]
    assert_array_equal(population.genomes()[labels > 0], expected)


def mean_and_error(model, generations, **how):
    shares = []
    for seed in range(40):
        population = qle.Population(model, N=5000, seed=seed, **how)
        population.evolve(generations)
        shares.append(population.clone_shares())
    return np.mean(shares, axis=0), np.std(shares, axis=0, ddof=1) / np.sqrt(40)


def test_without_variation_the_shares_follow_the_closed_form():
    model, first = qle.landscapes.model("additive", L=12, mu=0, r=0), np.array([0.5, 0.3, 0.2])
    genomes = qle.Founders.random(model, 3, seed=2).genomes
    mean, error = mean_and_error(model, 20, founders=genomes, shares=first)
    grown = first * np.exp(20 * model.fitness(genomes))
    assert (np.abs(mean - [*grown / grown.sum(), 0]) <= 4 * error).all()


@pytest.mark.parametrize("rho", [0, 0.6, 0.97, 1])
def test_clones_dissolve_as_the_theory_has_it(rho):
    model = qle.landscapes.model(L=12, f=0, r=0.2, rho=rho)
    founders = qle.Founders.random(model, 2, seed=1)
    mean, error = mean_and_error(model, 8, founders=founders, shares=[3, 1])
    expected = qle.closure.evolve(model, 8, window=2, founders=founders, shares=[3, 1])
    assert (np.abs(mean - expected.clone_shares) <= 4 * error).all()


def test_founders_get_their_shares_in_a_random_order():
    model = qle.landscapes.model(L=5)
    population = qle.Population(model, N=1000, seed=1, founders=3, shares=[1, 1, 1])
    assert_allclose(population.clone_shares(), [0.334, 0.333, 0.333, 0])
    assert set(population.snapshot().clones[:30].tolist()) == {1, 2, 3}
    assert_array_equal(
        population.founders.genomes, qle.Founders.random(model, 5, seed=1).genomes[:3]
    )


def saved(population):
    qle.save_run(file := io.BytesIO(), population)
    return qle.load_run(file.getvalue())


@pytest.mark.parametrize("alleles", [2, 4])
@pytest.mark.parametrize("how", [{"founders": 4}, {"track_clones": True}])
def test_clones_survive_copying_pickling_and_saving(alleles, how):
    model = qle.landscapes.model(L=9, r=0.05, alleles=alleles)
    population = qle.Population(model, N=200, seed=1, **how)
    population.evolve(5)
    others = population.copy(), pickle.loads(pickle.dumps(population)), saved(population).population
    population.evolve(10)
    for other in others:
        other.evolve(10)
        assert_array_equal(other.clone_shares(), population.clone_shares())
        assert_array_equal(other.genomes(), population.genomes())


def test_only_a_run_with_clones_needs_the_newest_format():
    named = qle.Founders(np.ones((1, 4), np.int8), np.ones(1), ("Ève",))
    runs = [
        saved(qle.Population(qle.landscapes.model(L=4, alleles=alleles), N=5, **how))
        for alleles, how in ((2, {}), (3, {}), (2, {"founders": named}))
    ]
    assert [run.provenance["format_version"] for run in runs] == [2, 3, 4]
    assert runs[-1].population.founders.names == ("Ève",)


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"founders": [[1, 1, 1]]}, r"shape \(K, 4\)"),
        ({"founders": [[1, 0, 1, 0]]}, "only \\+1 and -1, got 0"),
        ({"founders": 0}, "founders must be a whole number from 1"),
        ({"founders": True}, "founders must be a whole number"),
        ({"founders": "four.fasta"}, "array of real numbers"),
        ({"founders": 2, "shares": [1]}, "each of the 2 founders"),
        ({"founders": 2, "shares": [1, -1]}, "at least 0"),
        ({"founders": 2, "start": 1}, "start must be left out"),
        ({"shares": [1]}, "needs founders"),
    ],
)
def test_bad_founders_are_refused(how, cause):
    with pytest.raises(ValueError, match=cause):
        qle.Population(qle.landscapes.model(L=4), N=10, **how)


def test_shares_need_clones_and_labels_must_name_a_founder():
    model = qle.landscapes.model(L=4)
    with pytest.raises(ValueError, match="track_clones=True"):
        qle.Population(model, N=10).clone_shares()
    state = qle.Population(model, N=10, founders=2).snapshot()
    with pytest.raises(ValueError, match="each label"):
        qle.Population.restore(replace(state, clones=state.clones + 1))
