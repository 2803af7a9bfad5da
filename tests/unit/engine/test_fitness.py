import numba
import numpy as np
import pytest

from qlecore._engine import fitness
from qlecore._engine.memory import aligned, aligned_copy, pack
from qlecore._engine.scorer import score
from tests.unit.engine.landscapes import KINDS, model_of


@numba.njit
def call_scoring_part(address, scorer, genomes, scores, memo):
    score(address, scorer, genomes, len(genomes), scores, memo)


def write_scores(scorer, *arrays):
    call_scoring_part(fitness.scoring_part(scorer).address, scorer, *arrays)


@pytest.mark.parametrize("strength", [1e-3, 50.0])
@pytest.mark.parametrize("L", [3, 16, 17, 50, 53, 63, 64, 65, 129, 577])
@pytest.mark.parametrize("kind", [*KINDS, "chain", "ring-field"])
def test_scores_are_equation_2(kind, L, strength):
    model, N = model_of(kind, L, strength=strength), 300
    scorer = fitness.scorer_of(model)
    scores, memo = aligned((N,), np.int32), fitness.new_memo(scorer, N)
    generator = np.random.default_rng(L)
    for _ in range(2):  # the second time, the memo holds other genomes
        spins = np.where(generator.random((N, L)) < np.linspace(0, 1, N)[:, None], 1, -1)
        generator.shuffle(spins)
        write_scores(scorer, aligned_copy(pack(spins > 0)), scores, memo)
        expected = model.fitness(spins)
        assert np.ptp(scores * scorer.unit - expected) < 2e-5 * np.ptp(expected)


@pytest.mark.parametrize("L", [17, 50, 53, 64, 65])
def test_a_dense_score_does_not_depend_on_what_the_memo_held(L):
    scorer, N = fitness.scorer_of(model_of("dense", L)), 301
    updated, fresh = aligned((N,), np.int32), aligned((N,), np.int32)
    memo, generator = fitness.new_memo(scorer, N), np.random.default_rng(L)
    alleles = generator.random((N, L)) < 0.5
    for _ in range(3):
        alleles ^= generator.random((N, L)) < 2 / L
        genomes = aligned_copy(pack(alleles))
        write_scores(scorer, genomes, updated, memo)
        write_scores(scorer, genomes, fresh, fitness.new_memo(scorer, N))
        np.testing.assert_array_equal(updated, fresh)


@pytest.mark.parametrize(
    ("kind", "L", "method"),
    [
        ("ring", 500, fitness.RING),
        ("dense", 16, fitness.LISTED),
        ("additive", 500, fitness.SPARSE),
        ("banded", 500, fitness.SPARSE),
        ("scattered", 129, fitness.SPARSE),
        ("chain", 17, fitness.CHAIN),
        ("ring-field", 500, fitness.CHAIN),
        ("dense", 17, fitness.DENSE),
    ],
)
def test_each_landscape_gets_its_method(kind, L, method):
    assert fitness.scorer_of(model_of(kind, L)).method == method
