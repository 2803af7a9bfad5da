import math

import numpy as np
import pytest

import qlecore as qle
from qlecore import fixation


def share_fixed(populations, locus):
    replicates = fixation.Replicates(populations, locus)
    while replicates.undecided:
        replicates.evolve(50)
    return replicates.frequencies.mean()


@pytest.mark.parametrize(("s", "p"), [(0, 0.3), (0.02, 0.2), (-0.02, 0.7), (0.04, None)])
def test_replicates_fix_as_often_as_the_closed_form_says(s, p):
    N, count = 50, 3000
    model = qle.landscapes.model("one-locus", L=3, s=s, mu=0)
    if p is None:
        populations = (fixation.with_new_mutant(model, N=N, locus=1, seed=i) for i in range(count))
    else:
        populations = (qle.Population(model, N=N, seed=i, start=2 * p - 1) for i in range(count))
    p = p or 1 / N
    expected = (1 - math.exp(-2 * N * s * p)) / (1 - math.exp(-2 * N * s)) if s else p
    assert fixation.kimura(N, fixation.lone_advantage(model, 1), p) == pytest.approx(expected)
    error = math.sqrt(expected * (1 - expected) / count)
    assert share_fixed(populations, 1) == pytest.approx(expected, abs=3 * error)


def test_kimura_copes_with_the_far_ends():
    assert fixation.kimura(10**6, 0.2, 1e-6) == pytest.approx(1 - math.exp(-0.4))
    assert (fixation.kimura(10**6, -0.2, 0.5), fixation.kimura(10**6, -0.2, 1)) == (0, 1)
    with pytest.raises(ValueError, match="p must"):
        fixation.kimura(10, 0, 2)


@pytest.mark.parametrize(
    "model",
    [
        qle.landscapes.model("one-locus", L=3, mu=0.01),
        qle.landscapes.model("ring", L=3, mu=0),
        qle.landscapes.model("additive", L=3, mu=0),
    ],
)
def test_the_formula_is_withheld_where_it_does_not_hold(model):
    assert fixation.lone_advantage(model, 1) is None


@pytest.mark.parametrize(("L", "locus"), [(3, 0), (64, 63), (130, 65)])
def test_a_new_mutant_is_one_copy_among_varied_genomes(L, locus):
    model = qle.landscapes.model("one-locus", L=L)
    plus = fixation.with_new_mutant(model, N=4000, locus=locus, seed=1, others=0.6).genomes() == 1
    assert plus[:, locus].sum() == 1
    others = np.delete(plus, locus, axis=1)
    assert others.mean() == pytest.approx(0.8, abs=4 * math.sqrt(0.16 / others.size))
