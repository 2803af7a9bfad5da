import itertools
import pickle

import numpy as np
import pytest

import qlecore as qle
from qlecore import potts
from tests.unit.potts.cases import RATES, moments_of, random_model, uneven_rates

SPREADS = {"field_sd": 0.02, "coupling_sd": 0.05}


def test_the_ring_counts_like_neighbours():
    model = potts.Model.ring(L=5, alleles=4, f=0.1, **RATES)
    genomes = [[3, 3, 3, 3, 3], [0, 1, 2, 3, 0], [0, 1, 0, 1, 2]]
    assert model.fitness(genomes) == pytest.approx([1.0, 0.2, 0.0])
    assert (model.ring_coupling, model.is_uniform_ring) == (0.1, True)
    assert random_model(5, 4).ring_coupling is None


def test_the_zero_sum_gauge_changes_fitness_by_a_constant():
    model = random_model(4, 3)
    balanced, genomes = model.zero_sum(), list(itertools.product(range(3), repeat=4))
    assert np.ptp(model.fitness(genomes) - balanced.fitness(genomes)) < 1e-15
    for sums in (balanced.fields.sum(1), balanced.couplings.sum(2), balanced.couplings.sum(3)):
        assert abs(sums).max() < 1e-15


@pytest.mark.parametrize("alleles", [2, 3, 8])
def test_a_random_landscape_has_the_spreads_asked_for(alleles):
    model = potts.Model.random(L=200, alleles=alleles, **SPREADS, **RATES, seed=1)
    blocks = model.couplings[*model.coupled_pairs.T]
    for values, sd, free in (
        (model.fields, 0.02, 200 * (alleles - 1)),
        (blocks, 0.05, len(blocks) * (alleles - 1) ** 2),
    ):
        assert values.std() == pytest.approx(sd, rel=4 / np.sqrt(2 * free))
        assert abs(values.sum(axis=-1)).max() < 1e-15


def test_contacts_are_few_and_far_apart():
    model = potts.Model.contacts(
        L=40, alleles=5, contacts_per_locus=1.5, **SPREADS, **RATES, seed=2
    )
    i, j = model.coupled_pairs.T
    assert (len(i), (j - i).min()) == (60, 5)


def test_mean_fitness_and_moments_agree_with_the_genomes():
    model, genomes = random_model(6, 3), np.random.default_rng(1).integers(3, size=(50, 6))
    moments = moments_of(genomes, 3)
    assert model.mean_fitness(moments) == pytest.approx(model.fitness(genomes).mean())
    alike = (genomes[:, 0] == genomes[:, 1]).mean() - (genomes[:, None, 0] == genomes[:, 1]).mean()
    assert moments.agreement[0, 1] == pytest.approx(1.5 * alike)


def test_two_alleles_have_the_figures_of_spins():
    spins = qle.Model.random(L=6, **SPREADS, **RATES, seed=1)
    model = potts.Model.from_two_alleles(spins)
    assert model.to_two_alleles() == spins
    first, second = (qle.closure.evolve(spins, time) for time in (5, 50))
    early, late = map(potts.Moments.from_two_alleles, (first, second))
    assert late.agreement == pytest.approx(second.cov)
    assert late.by_distance() == pytest.approx(second.by_distance())
    assert (late.overlap, late.validity) == pytest.approx((second.overlap, second.validity))
    assert early.error(late) == pytest.approx(first.error(second))
    assert model.mean_fitness(late) == pytest.approx(spins.mean_fitness(second))


def test_a_model_is_a_value():
    model = random_model(3, 4, mu=uneven_rates(4))
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy)) == (model, hash(model))
    assert model.replace(mu=0.3).mutation[0] == pytest.approx([-0.3, 0.1, 0.1, 0.1])
    assert model.replace(mu=model.mutation) == model != model.replace(mu=0.3)
    assert "a matrix" in model._repr_html_()
    with pytest.raises(AttributeError, match="immutable"):
        model.mu = 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fields": np.zeros(3)}, r"fields must have shape \(L, A\)"),
        ({"fields": np.zeros((3, 33))}, "A from 2 to 32"),
        ({"couplings": np.zeros((3, 3))}, r"couplings must have shape \(3, 3, 4, 4\)"),
        ({"couplings": np.ones((3, 3, 4, 4))}, r"zero in each block \[i, i\]"),
        ({"couplings": np.multiply.outer(1 - np.eye(3), np.tri(4))}, "must be symmetric"),
        ({"mu": np.ones((3, 3))}, r"mu must have shape \(4, 4\)"),
        ({"mu": -np.ones((4, 4))}, "no negative rate"),
        ({"mu": np.full((4, 4), 400)}, "a row of mu"),
        ({"mu": "fast"}, "mu must be a number"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        random_model(3, 4).replace(**changes)


def ring(L, alleles):
    return potts.Model.ring(L=L, alleles=alleles, f=0.1, **RATES)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ring(4000, 32), "at most 8,192, got 128,000, which would need 393 GB"),
        (lambda: ring(10**200, 32), "L must be a whole number from 3 to"),
        (lambda: qle.closure.evolve(ring(130, 32), 1), "closure must be at most 4,096.* 3.32 GB"),
        (lambda: qle.exact.evolve(ring(12, 4), 1), "at most 8, got 12, which would need 2.15 GB"),
        (lambda: qle.Population(ring(200, 5), N=10**8), "at most 89,478,485.* 9.6 GB"),
    ],
)
def test_sizes_past_a_limit_are_refused_with_their_memory(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@pytest.mark.parametrize(
    "attempt",
    [
        lambda model: qle.closure.evolve(model, 1, order=3),
        lambda model: qle.closure.stationary(model, classes=4),
        lambda model: qle.closure.Ensemble(model, N=100),
        qle.closure.error_estimate,
        qle.closure.assess,
        qle.approximations.large_r,
        qle.approximations.additive,
        lambda model: qle.walls.coarsening_time(qle.Population(model, N=10), limit=10),
        lambda model: qle.ring.finite(model, N=100),
        lambda model: qle.fixation.with_new_mutant(model, N=100, locus=0),
        lambda model: qle.fixation.lone_advantage(model, 0),
        lambda model: qle.fixation.Replicates([qle.Population(model, N=10)], 0),
    ],
)
def test_what_is_only_for_two_alleles_says_so(attempt):
    with pytest.raises(ValueError, match="only for two alleles"):
        attempt(ring(4, 3))
