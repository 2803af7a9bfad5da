import tracemalloc

import numpy as np
import pytest

import qlecore as qle
from qlecore.inference import METHODS
from qlecore.moments import pair_error

RATES = {"mu": 0.08, "r": 0.85, "rho": 0.6}


def random_model(L, coupling_sd, seed):
    return qle.Model.random(L=L, field_sd=0.01, coupling_sd=coupling_sd, seed=seed, **RATES)


def sample_moments(genomes):
    return qle.Moments(genomes.mean(axis=0), np.cov(genomes.T, bias=True))


@pytest.mark.parametrize(
    ("coupling_sd", "first_order", "kns"), [(0.01, 0.073, 0.56), (0.03, 0.22, 0.56)]
)
def test_errors_from_exact_moments(coupling_sd, first_order, kns):
    # The expected figures are from an independent calculation on one landscape of each kind.
    errors = []
    for seed in range(9):
        model = random_model(9, coupling_sd, seed)
        moments = qle.exact.stationary(model)
        inferred = (qle.infer(moments, method=method, **RATES) for method in METHODS)
        errors.append([pair_error(m.couplings, model.couplings) for m in inferred])
    typical = dict(zip(METHODS, np.median(errors, axis=0), strict=True))
    assert typical["closure"] <= 0.01
    assert typical["first-order"] == pytest.approx(first_order, rel=0.25)
    assert typical["kns"] == pytest.approx(kns, rel=0.25)


@pytest.mark.parametrize(
    "model",
    [
        qle.Model.random(L=12, field_sd=0.1, coupling_sd=0.02, seed=1, **RATES),
        random_model(5, 0.03, 2).replace(circular=True, gaps=[1, 0.2, 3, 1, 0.5]),
        qle.Model.ring(L=30, f=0.028, mu=0.0084, r=0.85, rho=0.6),
        qle.Model.ring(L=30, f=0.028, mu=0.056, r=0.0, rho=0.6),
    ],
    ids=["strong fields", "gaps on a circle", "ordered ring", "no recombination"],
)
def test_the_full_solve_inverts_the_closure(model):
    rates = {key: getattr(model, key) for key in ("mu", "r", "rho", "circular", "gaps")}
    inferred = qle.infer(qle.closure.stationary(model), **rates)
    np.testing.assert_allclose(inferred.couplings, model.couplings, atol=1e-6)
    np.testing.assert_allclose(inferred.fields, model.fields, atol=1e-6)
    assert inferred.replace(fields=model.fields, couplings=model.couplings) == model


def test_the_simple_formulas():
    moments = qle.Moments([0.6, 0.0], [[0.64, 0.1], [0.1, 1.0]])
    first_order, kns = (qle.infer(moments, method=m, **RATES) for m in ("first-order", "kns"))
    assert first_order.couplings[0, 1] == pytest.approx(0.1 * (0.32 + 0.85 * 0.2) / 0.64)
    assert kns.couplings[0, 1] == pytest.approx(0.1 / (0.64 - 0.01) * 0.85 * 0.2)


@pytest.mark.parametrize("L", [1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_additive_landscape(method, L):
    fields = np.array([0.05, -0.2, 0.5])[:L]
    mean = (np.hypot(0.08, fields) - 0.08) / fields
    inferred = qle.infer(qle.Moments(mean, np.diag(1 - mean**2)), method=method, **RATES)
    np.testing.assert_allclose(inferred.fields, fields, rtol=1e-9)
    np.testing.assert_allclose(inferred.couplings, 0, atol=1e-9)


def test_two_hundred_loci_need_no_matrix_over_pairs():
    model = random_model(200, 0.005, 1)
    moments = qle.closure.evolve(model, 200)
    tracemalloc.start()
    inferred = qle.infer(moments, **RATES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert pair_error(inferred.couplings, model.couplings) < 1e-5
    assert peak < 100e6


def test_regularising_beats_both_the_raw_estimate_and_zero():
    model = random_model(10, 0.03, 1)
    cov = qle.exact.stationary(model).cov
    generator = np.random.default_rng(1)
    errors = []
    for _ in range(20):
        noisy = sample_moments(generator.multivariate_normal(np.zeros(10), cov, 300))
        both = (qle.infer(noisy, samples=samples, **RATES) for samples in (None, 300))
        errors.append([pair_error(m.couplings, model.couplings) for m in both])
    raw, regularised = np.mean(errors, axis=0)
    assert regularised < 1 < raw


@pytest.mark.parametrize("method", METHODS)
def test_a_fixed_locus_is_named(method):
    moments = qle.Moments([0, 1, 0], np.diag([1.0, 0, 1]))
    with pytest.raises(ValueError, match="locus 1 is fixed"):
        qle.infer(moments, method=method, **RATES)


@pytest.mark.parametrize("method", ["closure", "kns"])
def test_fewer_genomes_than_loci(method):
    genomes = np.random.default_rng(1).permuted(np.tile([[1], [-1]], (5, 30)), axis=0)
    with pytest.raises(ValueError, match=r"singular.*too few different genomes"):
        qle.infer(sample_moments(genomes), method=method, **RATES)
    assert qle.infer(sample_moments(genomes), method=method, samples=10, **RATES).L == 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "dca"}, "method must be one of"),
        ({"mu": -1}, "mu must be"),
        ({"mu": 0, "rho": 1}, "mu must be above 0 when there is no recombination"),
        ({"samples": 1}, "samples must be"),
        ({"moments": np.eye(2)}, "moments must be a Moments"),
        ({"moments": qle.Moments([0, 2], np.eye(2))}, "moments.mean"),
        ({"moments": qle.Moments([0, 0], [[1, 0.1], [0, 1]])}, "symmetric"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        qle.infer(**{"moments": qle.Moments([0, 0], np.eye(2)), **RATES, **change})
