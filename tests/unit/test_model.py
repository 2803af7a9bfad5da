import itertools
import pickle

import numpy as np
import pytest

import qlecore as qle

RATES = {"mu": 0.01, "r": 0.85, "rho": 0.6}


def flat(L, **options):
    return qle.Model(fields=np.zeros(L), couplings=np.zeros((L, L)), **(RATES | options))


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("rho", [0.0, 0.6, 1.0])
@pytest.mark.parametrize("gaps", [[1, 1, 1, 1, 1], [1, 3, 0.5, 2, 1]])
def test_crossover_matches_a_sum_over_all_switch_patterns(circular, rho, gaps):
    gaps = np.array(gaps if circular else gaps[:-1], dtype=float)
    chance = (1 - rho**gaps) / 2
    apart, total = np.zeros((5, 5)), 0.0
    for switches in itertools.product([0, 1], repeat=len(gaps)):
        if circular and sum(switches) % 2:
            continue
        weight = np.prod(np.where(switches, chance, 1 - chance))
        parent = np.cumsum((0, *switches))[:5] % 2
        apart += weight * (parent[:, None] != parent)
        total += weight
    model = flat(5, rho=rho, circular=circular, gaps=gaps)
    np.testing.assert_allclose(model.crossover, apart / total, atol=1e-14)


def test_fitness_counts_each_pair_once():
    model = qle.Model(fields=[0.1, -0.2], couplings=[[0, 0.5], [0.5, 0]], **RATES)
    np.testing.assert_allclose(model.fitness([[1, 1], [1, -1]]), [0.4, -0.2])


def test_ring_is_recognised():
    assert qle.Model.ring(L=3, f=0.25, **RATES).ring_coupling == 0.25
    assert qle.Model.random(L=3, field_sd=0, coupling_sd=0.1, seed=1, **RATES).ring_coupling is None


def test_random_landscape_has_the_asked_spread():
    model = qle.Model.random(L=400, field_sd=0.01, coupling_sd=0.02, seed=1, **RATES)
    for values, sd in ((model.fields, 0.01), (model.couplings[np.triu_indices(400, 1)], 0.02)):
        assert abs(values.std() - sd) < 4 * sd / np.sqrt(2 * len(values))


def test_model_is_immutable_even_after_pickling():
    fields = np.zeros(2)
    original = qle.Model(fields=fields, couplings=np.zeros((2, 2)), **RATES)
    fields[0] = 1
    model = pickle.loads(pickle.dumps(original))
    assert model == original == flat(2)
    with pytest.raises(AttributeError, match="immutable"):
        model.mu = 0.5
    with pytest.raises(ValueError, match="read-only"):
        model.fields[0] = 1


def test_narrow_numpy_scalars_are_numbers():
    model = qle.Model.ring(L=np.int8(5), f=np.float32(0.5), mu=np.float16(0.25), r=1, rho=0)
    assert model == qle.Model.ring(L=5, f=0.5, mu=0.25, r=1, rho=0)


@pytest.mark.parametrize("rates", [{"mu": 0.3}, {"r": 2, "rho": 0.6}, {"rho": 0.1}])
def test_a_model_with_other_rates_is_the_one_built_afresh(rates):
    usual = {"L": 9, "f": 0.05, "mu": 0.01, "r": 1.0, "rho": 0.6}
    model, fresh = qle.Model.ring(**usual), qle.Model.ring(**usual | rates)
    before = model.crossover.copy()
    changed = model.replace(**rates)
    assert changed == fresh != model and changed.couplings is model.couplings
    assert (changed.crossover == fresh.crossover).all() and (model.crossover == before).all()
    genomes = []
    for later in (changed, fresh):
        population = qle.Population(model, N=200, seed=1)
        population.model = later
        population.evolve(20)
        genomes.append(population.genomes())
    assert (genomes[0] == genomes[1]).all()
    with pytest.raises(ValueError, match="rho must be a number from 0 to 1, got 2"):
        model.replace(rho=2)


def test_replace_changes_only_what_is_named():
    assert flat(4).replace(circular=True, mu=0.2) == flat(4, circular=True, mu=0.2)
    assert flat(3, gaps=[2, 5]).replace(r=0).gaps.tolist() == [2, 5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mu": -0.1}, "mu must be a number from 0 to 1000, got -0.1"),
        ({"r": float("nan")}, "r must be .* got nan"),
        ({"rho": 1.5}, "rho must be a number from 0 to 1, got 1.5"),
        ({"rho": "0.5"}, "rho must be .* got '0.5'"),
        ({"circular": "no"}, "circular must be True or False"),
        ({"fields": [0, np.inf]}, "fields must hold finite numbers"),
        ({"couplings": [[0, 1], [2, 0]]}, r"symmetric, got 1.0 at \[0, 1\]"),
        ({"couplings": [[1, 0], [0, 0]]}, "zero diagonal"),
        ({"couplings": np.zeros((3, 3))}, r"shape \(2, 2\)"),
        ({"gaps": [0]}, "gaps must be above 0"),
    ],
)
def test_bad_values_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        flat(2).replace(**change)


def test_mean_fitness_from_moments_is_the_mean_over_genomes():
    model = qle.Model.random(L=6, field_sd=1, coupling_sd=1, mu=0, r=0, rho=0, seed=1)
    genomes = np.random.default_rng(1).choice([-1, 1], (9, 6))
    moments = qle.Moments(mean=genomes.mean(axis=0), cov=np.cov(genomes.T, bias=True))
    assert model.mean_fitness(moments) == pytest.approx(model.fitness(genomes).mean())
