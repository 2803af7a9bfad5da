"""Inference with all letters, against the exact solver, two alleles, and the textbook's DCA."""

import csv
import io
import math
import pickle

import numpy as np
import pytest

import qlecore as qle
from qlecore import potts
from qlecore.inference import METHODS
from qlecore.inference.potts import sample
from qlecore.moments import pair_error
from qlecore.potts.moments import independent_loci

RATES = {"mu": 0.08, "r": 0.85, "rho": 0.6}
MATRIX = [[0, 0.02, 0.08], [0.03, 0, 0.01], [0.05, 0.06, 0]]


def landscape(coupling_sd, seed=1, L=5, alleles=3, **rates):
    return potts.Model.random(
        L=L, alleles=alleles, field_sd=0.01, coupling_sd=coupling_sd, seed=seed, **RATES | rates
    )


def independent(size, L, alleles, seed=1, skew=5.0):
    generator = np.random.default_rng(seed)
    frequencies = generator.dirichlet([skew] * alleles, L)
    return np.transpose([generator.choice(alleles, size, p=p) for p in frequencies])


def inferred(genomes, alleles, **options):
    return qle.infer_from_alignment(qle.Alignment.from_array(genomes, alleles=alleles), **options)


@pytest.fixture(scope="module")
def planted():
    model = potts.Model.contacts(
        L=12, alleles=4, field_sd=0.02, coupling_sd=0.12, contacts_per_locus=0.5, seed=1,
        mu=0.2, r=1, rho=0.5,
    )  # fmt: skip
    population = qle.Population(model, N=50_000, seed=1)
    population.evolve(40)
    return model, population.genomes(20_000)


# Median ε from exact moments at L = 5 and A = 3, by a solver written apart from this project. It
# had ten other landscapes, so DCA's may differ by the standard errors, and by rounding.
@pytest.mark.parametrize(
    ("coupling_sd", "of_dca", "of_closure"),
    [(0.01, 0.51, 0.003), (0.03, 0.52, 0.021), (0.06, 0.60, 0.050)],
)
def test_exact_moments_meet_the_reference_errors(coupling_sd, of_dca, of_closure):
    errors = []
    for seed in range(10):
        model = landscape(coupling_sd, seed)
        moments = qle.exact.evolve(model, 200)
        found = (qle.infer(moments, method=method, **RATES) for method in ("kns", "closure"))
        errors.append([pair_error(each.couplings, model.couplings) for each in found])
    dca, closure = np.median(errors, axis=0)
    error_of_difference = 1.25 * np.std(errors, axis=0, ddof=1)[0] * math.sqrt(2 / 10)
    assert dca == pytest.approx(of_dca, abs=3 * error_of_difference + 0.005)
    assert closure <= of_closure


@pytest.mark.parametrize(
    ("alleles", "rates"),
    [
        (3, {"mu": MATRIX}),
        (4, {"circular": True}),
        (21, {"r": 0.0}),
        (2, {"mu": [[0, 0.1], [0.05, 0]]}),
    ],
)
def test_it_undoes_the_closure(alleles, rates):
    model = landscape(0.02, L=4, alleles=alleles, **rates)
    found = qle.infer(qle.closure.stationary(model), **RATES | rates)
    np.testing.assert_allclose(found.couplings, model.couplings, atol=1e-6)
    np.testing.assert_allclose(found.fields, model.fields, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_two_alleles_give_what_spins_give(method):
    model = qle.Model.random(L=6, field_sd=0.03, coupling_sd=0.03, seed=1, **RATES)
    moments, options = qle.exact.stationary(model), {"gaps": [1, 2, 1, 3, 1], "method": method}
    expected = qle.infer(moments, **RATES, **options)
    found = qle.infer(potts.Moments.from_two_alleles(moments), **RATES, **options).to_two_alleles()
    np.testing.assert_allclose(found.couplings, expected.couplings, atol=1e-9)
    np.testing.assert_allclose(found.fields, expected.fields, atol=1e-9)


def test_shrinkage_helps_a_small_sample_and_spares_a_large_one():
    model = landscape(0.03)
    solver = qle.exact.Integrator(model)
    solver.advance(200)
    chances, generator = solver.probabilities().ravel(), np.random.default_rng(1)
    states = np.indices((3,) * 5).reshape(5, -1).T

    def errors(size):
        alignment = qle.Alignment.from_array(generator.choice(states, size, p=chances), alleles=3)
        moments = sample.weighted_moments(alignment, np.ones(size))[0]
        both = (qle.infer(moments, samples=samples, **RATES) for samples in (None, size))
        return [pair_error(each.couplings, model.couplings) for each in both]

    raw, shrunken = np.mean([errors(1000) for _ in range(10)], axis=0)
    assert shrunken < 0.9 < 1 < raw
    raw, shrunken = errors(300_000)
    assert shrunken < 1.1 * raw < 0.11


def test_an_allele_that_never_occurs_needs_a_pseudocount():
    moments = independent_loci(np.array([[0.5, 0.5, 0], [0.2, 0.3, 0.5]]))
    with pytest.raises(ValueError, match=r"allele 2 of locus 0 does not occur.*`samples`"):
        qle.infer(moments, **RATES)
    found = qle.infer(moments, samples=100, **RATES)
    # One more copy of each allele, in balance between mutation and selection.
    balance = -0.04 * 103 / np.array([51, 51, 1])
    np.testing.assert_allclose(found.fields[0], balance - balance.mean(), rtol=1e-6)
    assert not found.couplings.any()


@pytest.mark.parametrize("method", METHODS)
def test_planted_contacts_rank_first(planted, method):
    model, genomes = planted
    result = inferred(genomes, 4, mu=0.2, r=1, rho=0.5, method=method)
    best = result.pairs(6)
    assert sorted([pair.i, pair.j] for pair in best) == model.coupled_pairs.tolist()
    assert sorted(pair.dca_rank for pair in best) == [1, 2, 3, 4, 5, 6]
    # Without mutation's share of λ, kns finds about half of each coupling.
    assert pair_error(result.model.couplings, model.couplings) < (0.7 if method == "kns" else 0.35)
    assert result.landscape.model(mu=0.2, r=1, rho=0.5) == result.model


def test_missing_calls_do_not_shrink_the_couplings(planted):
    model, genomes = planted
    holed = np.where(np.random.default_rng(1).random(genomes.shape) < 0.3, -1, genomes)
    i, j = model.coupled_pairs.T
    found = inferred(holed, 4, mu=0.2, r=1, rho=0.5).model.couplings[i, j]
    truth = model.couplings[i, j]
    # Counting a hole as an average letter would halve them.
    assert np.vdot(found, truth) / np.vdot(truth, truth) == pytest.approx(1, abs=0.2)


def test_without_rates_pairs_are_only_ranked(planted):
    model, genomes = planted
    result = pickle.loads(pickle.dumps(inferred(genomes, 4, separation=5)))
    assert sorted([p.i, p.j] for p in result.pairs(6)) == model.coupled_pairs.tolist()
    assert (result.landscape, result.model, len(result.pairs())) == (None, None, math.comb(8, 2))
    result.write_pairs(file := io.BytesIO())
    rows = list(csv.DictReader(io.StringIO(file.getvalue().decode())))
    assert [float(row["score"]) for row in rows] == [pair.score for pair in result.pairs()]
    for text in (rows[0]["caution"], result.assumptions[0], result._repr_html_()):
        assert "not one stationary population" in text


@pytest.mark.parametrize(
    ("size", "L", "alleles", "skew"),
    [(30, 8, 21, 0.2), (300, 25, 21, 0.1), (3000, 15, 20, 1), (200, 60, 4, 0.5), (20_000, 8, 2, 2)],
)
def test_noise_is_drawn_to_nothing(size, L, alleles, skew):
    genomes = independent(size, L, alleles, skew=skew)
    result = inferred(genomes, alleles, **RATES)
    # What one entry's estimate scatters by with equal frequencies, and by more with others.
    noise = 0.85 / 2 * (alleles - 1) / math.sqrt(size)
    assert result.model.couplings.std() < noise / 5
    assert not any("strongly correlated" in warning for warning in result.warnings)


def test_the_fitted_size_is_that_of_a_neutral_population():
    population = qle.Population(landscape(0, L=30, alleles=4, mu=0.2, rho=0), N=1000, seed=1)
    population.evolve(30)
    result = inferred(population.genomes(), 4, mu=0.2, r=0.85, rho=0, identity=None)
    # The median of 435 pairs, with 9 entries each, is good to 3%, and drift is a third of it.
    assert (result.N, result.N_origin) == (pytest.approx(1000, rel=0.3), "fitted")


@pytest.mark.parametrize("alleles", [4, 21])
def test_dca_is_the_textbook_one(alleles):
    genomes, L, A = independent(200, 6, alleles, skew=0.5), 6, alleles
    onehot = np.eye(A)[genomes]
    single = onehot.mean(axis=0) / 2 + 0.5 / A
    both = np.einsum("nia,njb->iajb", onehot, onehot) / 400 + 0.5 / A**2
    for i in range(L):
        both[i, :, i] = np.diag(single[i])
    cov = (both - np.multiply.outer(single, single))[:, 1:, :, 1:].reshape(L * (A - 1), -1)
    couplings = np.zeros((L, A, L, A))
    couplings[:, 1:, :, 1:] = -np.linalg.inv(cov).reshape(L, A - 1, L, A - 1)
    couplings = couplings[:, :20, :, :20]  # without the gap
    for axis in (1, 3):
        couplings -= couplings.mean(axis=axis, keepdims=True)
    norms = np.sqrt((couplings**2).sum(axis=(1, 3))) * (1 - np.eye(L))
    means = norms.sum(axis=1) / (L - 1)
    expected = (norms - np.outer(means, means) / (norms.sum() / (L * (L - 1)))) * (1 - np.eye(L))
    np.testing.assert_allclose(inferred(genomes, A, identity=None).dca_scores, expected, atol=1e-5)


@pytest.mark.parametrize(("L", "identity"), [(10, 0.8), (10, 1), (300, 0.9)])
def test_weights_count_the_neighbours(L, identity, monkeypatch):
    monkeypatch.setattr(sample, "_COMPARED_AT_ONCE", 700)
    generator = np.random.default_rng(1)
    genomes = generator.integers(4, size=(20, L))[generator.integers(20, size=150)]
    genomes[generator.random(genomes.shape) < 0.07] = 0
    neighbours = ((genomes[:, None] == genomes).sum(axis=2) >= round(identity * L)).sum(axis=1)
    assert len(set(neighbours)) > 3
    np.testing.assert_array_equal(inferred(genomes, 4, identity=identity).weights, 1 / neighbours)


def test_copies_of_a_sequence_change_nothing():
    genomes = independent(100, 20, 20)
    once, padded = (
        inferred(genomes, 20),
        inferred(np.vstack([genomes, *[genomes[:1]] * 200]), 20, identity=0.8),
    )
    assert (once.identity, padded.weights.sum()) == (0.8, pytest.approx(100))
    np.testing.assert_allclose(padded.scores, once.scores, atol=1e-6)  # single precision
    assert "The sample is small: 100 effective" in padded.warnings[0]


def test_a_large_clade_is_weighted_down_unasked():
    genomes = independent(100, 20, 20)
    result = inferred(np.vstack([genomes, *[genomes[:1]] * 2000]), 20)
    assert result.weights.sum() == pytest.approx(100)


def test_sequences_alike_by_chance_keep_their_weights():
    genomes = (np.random.default_rng(1).random((500, 40)) < 0.02).astype(int)
    result = inferred(genomes, 4)
    assert (result.identity, result.weights.sum()) == (None, 500)
    assert "near-duplicates are not weighted down" in result.warnings[-1]
    with pytest.raises(ValueError, match="at 80% identity the sequences count as only 1"):
        inferred(genomes, 4, identity=0.8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "rates", [{}, RATES, RATES | {"r": 0}, RATES | {"mu": np.eye(4, k=1) / 10}]
)
def test_awkward_columns(method, rates):
    genomes = independent(400, 12, 4)
    genomes[:, 0], genomes[:, 1], genomes[:, 7:10] = 2, -1, genomes[:, [6]]
    genomes[:200, 2] = genomes[200:, 3] = -1
    result = inferred(genomes, 4, method=method, **rates)
    assert np.isfinite([result.scores, result.dca_scores]).all()
    if method != "kns" or rates.get("r") != 0:  # where it has nothing to multiply by
        assert {result.pairs(1)[0].i, result.pairs(1)[0].j} < {6, 7, 8, 9}


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((9, 5), {}, "9 sequences are too few"),
        ((50, 1), {}, "at least 2 sites that vary, got 1"),
        ((10, 400), {}, "at most 6,400, got 8,400, which would need 8.47 GB"),
        ((50, 5), {"mu": 0.1}, "r is missing: give mu, r and rho together"),
        ((50, 5), {"mu": 0, "r": 0, "rho": 0}, "mu must be above 0"),
        ((50, 5), {"identity": 80}, "identity must be a number above 0 and at most 1, got 80"),
        ((50, 5), {"identity": "high"}, "identity must be 'auto', None or a number"),
        ((50, 5), {"separation": 0}, "separation must be a whole number of at least 1"),
        ((50, 5), {"method": "plm"}, "method must be one of"),
    ],
)
def test_refusals(shape, options, cause):
    with pytest.raises(ValueError, match=cause):
        inferred(independent(*shape, 21), 21, **options)


def test_data_of_the_other_kind_are_refused():
    genomes = independent(50, 5, 4)
    alignment = qle.Alignment.from_array(genomes, alleles=4)
    with pytest.raises(ValueError, match=r"Alignment\.from_array, got ndarray"):
        qle.infer_from_alignment(genomes)
    for data in (genomes, alignment):
        with pytest.raises(ValueError, match="two alleles"):
            qle.infer_from_genomes(data, **RATES)
    with pytest.raises(ValueError, match="rows add up to 0"):
        qle.infer(potts.Moments(np.full((2, 2), 0.5), np.full((2, 2, 2, 2), 0.25)), **RATES)


@pytest.mark.parametrize(("alleles", "missing"), [(21, 0), (21, 0.1), (4, 0.1)])
def test_without_rates_the_scores_are_those_of_the_ridge_and_of_the_closure(alleles, missing):
    genomes, L = independent(200, 6, alleles, skew=0.5), 6
    genomes[:, 4] = genomes[:, 1]
    genomes[np.random.default_rng(1).random(genomes.shape) < missing] = -1
    A = 21 if alleles == 21 else 5  # A missing call counts as the gap, which comes last.
    cov = np.cov(np.eye(A)[genomes].reshape(200, -1), rowvar=False, bias=True)
    between = cov * (1 - np.kron(np.eye(L), np.ones((A, A))))

    def score(matrix):
        blocks = matrix.reshape(L, A, L, A)[:, :-1, :, :-1]
        for axis in (1, 3):
            blocks = blocks - blocks.mean(axis=axis, keepdims=True)
        norms = np.sqrt((blocks**2).sum(axis=(1, 3))) * (1 - np.eye(L))
        return (norms - np.outer(*[norms.sum(axis=1)] * 2) * L / (L - 1) / norms.sum()) * (
            1 - np.eye(L)
        )

    light, heavy = (np.linalg.inv(cov + k / 200**0.5 * np.eye(L * A)) for k in (3, 8))
    result = inferred(genomes, alleles, identity=None)
    assert (result.method, result.ridge) == ("ridge", pytest.approx(3 / 200**0.5))
    np.testing.assert_allclose(result.scores, score(light), atol=1e-5)
    np.testing.assert_allclose(result.closure_scores, score(heavy @ between @ heavy), atol=1e-5)
    by_closure = inferred(genomes, alleles, identity=None, method="closure")
    np.testing.assert_array_equal(by_closure.scores, result.closure_scores)


def test_noise_gets_the_heaviest_ridge():
    assert inferred(independent(400, 30, 20), 20).ridge == pytest.approx(16 / 400**0.5)


@pytest.mark.parametrize("strays", [0, 8, 60])
def test_one_population_of_a_virus_keeps_its_weights_despite_stray_sequences(strays):
    rng = np.random.default_rng(1)
    genomes = np.where(rng.random((600, 80)) < 0.03, rng.integers(0, 4, (600, 80)), 0)
    genomes[:strays] = rng.integers(-1, 4, (strays, 80))
    result = inferred(genomes, 4)
    assert result.weights.sum() == 600 and "as in one population" in result.warnings[-1]
