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
    moments_of,
    random_model,
    ring,
    uneven_rates,
)

SHAPES = [(3, 2), (9, 3), (64, 4), (65, 4), (33, 7), (130, 5), (20, 21), (7, 32), (70, 2)]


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
