import dataclasses
import hashlib
import pickle

import numpy as np
import pytest

import qlecore as qle
from qlecore import potts
from qlecore._compiled.jit import entry
from qlecore._engine.potts import planes
from qlecore._engine.scorer import score
from tests.unit.potts.cases import (
    RATES,
    REFERENCE,
    model_of,
    moments_of,
    random_model,
    uneven_rates,
)

SHAPES = [(3, 2), (9, 3), (64, 4), (65, 4), (33, 7), (130, 5), (20, 21), (7, 32), (70, 2)]


def ring(L, alleles, **changes):
    return potts.Model.ring(L=L, alleles=alleles, **{"f": 0.1} | RATES | changes)


def contacts(L, alleles):
    spreads = {"field_sd": 0.02, "coupling_sd": 0.05}
    return potts.Model.contacts(L=max(L, 6), alleles=alleles, **spreads, **RATES, seed=1)


@entry
def run_part(address, scorer, genomes, scores, memo):
    score(address, scorer, genomes, len(genomes), scores, memo)


@pytest.mark.parametrize("build", [ring, contacts, random_model])
@pytest.mark.parametrize(("L", "alleles"), SHAPES)
def test_scores_are_the_fitness(build, L, alleles):
    population = qle.Population(model := build(L, alleles), N=600, seed=1)
    engine = population._engine
    for _ in range(2):  # the second time, most come from the memo
        population.evolve(0.05)
        scorer, work = engine.tables.scorer, engine._work
        run_part(engine._parts.score, scorer, population._genomes, work.scores, work.memo)
        difference = scorer.unit * work.scores[:600] - model.fitness(population.genomes())
        assert np.ptp(difference) < 10 * L * scorer.unit


@pytest.mark.parametrize(("L", "alleles"), SHAPES)
def test_moments_are_those_of_the_genomes(L, alleles, monkeypatch):
    monkeypatch.setattr(planes, "_INDICATOR_WORDS", 1000)
    population = qle.Population(ring(L, alleles), N=777, seed=1, start=0.3)
    population.evolve(2)
    found, expected = population.moments(), moments_of(population.genomes(), alleles)
    assert np.array_equal(population.means(), found.frequencies)
    assert abs(found.frequencies - expected.frequencies).max() < 1e-14
    assert abs(found.cov - expected.cov).max() < 1e-14


def test_a_start_is_drawn_from_its_frequencies():
    start = np.array([[0.1, 0, 0.2, 0.3, 0.4], [0, 0, 0, 0, 1], [1, 0, 0, 0, 0], [0.2] * 5])
    moments = qle.Population(ring(4, 5), N=40_000, seed=1, start=start).moments()
    assert (abs(moments.frequencies - start) <= 4 * np.sqrt(start * (1 - start) / 40_000)).all()
    assert abs(moments.cov[0, 3]).max() < 4 * np.sqrt(0.4 * 0.6 * 0.2 * 0.8 / 40_000)


@pytest.mark.parametrize(
    "model",
    [
        model_of(REFERENCE[2]),
        ring(4, 3, mu=0.14, r=1.5, rho=0.3),
        pytest.param(model_of(REFERENCE[1]), marks=pytest.mark.slow),
        pytest.param(model_of(REFERENCE[0]), marks=pytest.mark.slow),
        pytest.param(random_model(3, 8, sd=0.3, mu=uneven_rates(8), r=4.0), marks=pytest.mark.slow),
        pytest.param(random_model(2, 21, sd=0.5, mu=0.3, r=0.2), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_the_simulator_follows_the_master_equation(model):
    """ε includes the noise of the average, so the bias is smaller still."""
    population = qle.Population(model, N=100_000, seed=1)
    population.evolve(300)
    average = qle.averaging.TimeAverage()
    for _ in range(700):
        population.evolve(3)
        average.add(population.moments().cov)
    truth = qle.exact.stationary(model, start=0)
    assert potts.Moments(population.means(), average.mean()).error(truth) < 0.015


@pytest.mark.parametrize("mu", [0.2, uneven_rates(6, 0.2)], ids=["one rate", "matrix"])
def test_mutation_follows_its_matrix_in_every_word(mu):
    from scipy.linalg import expm

    model = ring(130, 6, f=0, mu=mu, r=0)
    population = qle.Population(model, N=20_000, seed=1, start=np.eye(6)[np.arange(130) % 6])
    population.evolve(2)
    expected = expm(2 * model.mutation)[np.arange(130) % 6]
    # Two generations of drift add at most twice the variance of sampling.
    error = np.sqrt(3 * expected * (1 - expected) / 20_000)
    assert (abs(population.means() - expected) < 4.5 * error).all()


def test_recombination_moves_whole_alleles_by_the_law_of_crossovers():
    model = ring(70, 8, f=0, mu=0, r=2, rho=0.97)
    clones = [qle.Population(model, N=50_000, seed=1, start=np.eye(8)[a]) for a in (2, 5)]
    mixed = np.stack([each.snapshot().genomes for each in clones], axis=1).reshape(100_000, -1)
    population = qle.Population.restore(dataclasses.replace(clones[0].snapshot(), genomes=mixed))
    population.evolve(1)
    assert set(np.unique(population.genomes())) == {2, 5}
    found = population.moments().cov[:, :, 2, 2]
    assert abs(found - np.exp(-2 * model.crossover) / 4).max() < 4 * np.sqrt(2 / 16 / 100_000)


@pytest.mark.parametrize("alleles", [3, 8])
def test_drift_loses_heterozygosity_at_the_rate_one_over_N(alleles):
    model, kept = ring(20, alleles, f=0, mu=0), []
    for seed in range(400):
        population = qle.Population(model, N=50, seed=seed)
        before = 1 - population.moments().overlap
        population.evolve(50)
        kept.append((1 - population.moments().overlap) / before)
    assert np.mean(kept) == pytest.approx(np.exp(-1), abs=4 * np.std(kept) / 20)


@pytest.mark.parametrize("seed", [1, 2])
def test_at_eight_alleles_a_mixed_ring_stays_mixed_and_a_clone_ordered(seed):
    model = ring(50, 8, mu=0.085, r=3, rho=0)
    mixed, ordered = (qle.Population(model, N=2000, seed=seed, start=start) for start in (0, 1))
    for population in (mixed, ordered):
        population.evolve(2000)
    # Separate simulations gave 0.005 and 0.44.
    assert mixed.moments().overlap < 0.02
    assert ordered.moments().overlap == pytest.approx(0.44, abs=0.04)


@pytest.mark.parametrize("N", [300, 20_000])
@pytest.mark.parametrize("build", [ring, contacts])
def test_a_trajectory_survives_cuts_reads_and_pickling(build, N):
    whole = qle.Population(build(70, 5), N=N, seed=4)
    pieces = whole.copy()
    whole.evolve(6)
    for _ in range(3):
        pieces.evolve(2)
        pieces.moments()
        pieces = pickle.loads(pickle.dumps(pieces))
    assert np.array_equal(whole.genomes(), pieces.genomes())


@pytest.mark.parametrize(
    ("model", "digest"),
    [
        (ring(50, 4), "068fad713f8d"),
        (ring(70, 7, mu=uneven_rates(7)), "e92b4b173635"),
        (contacts(30, 21), "dbb76bc431ca"),
    ],
    ids=["ring", "matrix", "contacts"],
)
def test_a_seed_keeps_its_trajectory(model, digest):
    """Links replay by seed, so these must never change."""
    population = qle.Population(model, N=500, seed=1)
    population.evolve(10)
    population.resize(17_000)
    population.model = model.replace(mu=0.01)
    population.evolve(3)
    assert hashlib.sha256(population.genomes().tobytes()).hexdigest()[:12] == digest


def test_what_does_not_fit_is_refused():
    population = qle.Population(ring(10, 3), N=20, seed=1)
    with pytest.raises(ValueError, match="scheme must be 'continuous'"):
        qle.Population(ring(10, 3), N=20, scheme="discrete")
    with pytest.raises(ValueError, match="alleles = 3, got 4"):
        population.model = ring(10, 4)
    with pytest.raises(ValueError, match=r"must be a potts\.Model"):
        population.model = qle.Model.ring(L=10, f=0.1, **RATES)
    for word, message in ((1, "only alleles from 0 to 2"), (1 << 10, "no bit set past")):
        genomes = np.full((20, 2), word, np.uint64)
        with pytest.raises(ValueError, match=message):
            qle.Population.restore(dataclasses.replace(population.snapshot(), genomes=genomes))
