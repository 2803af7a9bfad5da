import itertools

import numpy as np
import pytest

import qlecore as qle
from benchmarks import series as benchmark
from qlecore.inference.series import MomentPath, landscape
from qlecore.inference.series.features import Features

STILL = {"mu": 0, "r": 0, "rho": 0}
TIMES = [0, 7, 10, 30]


def random_series(L, genomes, alleles=(-1, 1), seed=1):
    generator = np.random.default_rng(seed)
    return [
        (TIMES, [generator.choice(alleles, (genomes + k, L)) for k in range(4)]) for _ in range(2)
    ]


def integrals(series, features):
    """Return A, the change and the integral of the means, by quadrature along straight paths."""
    A = change = integral = 0
    for times, samples in series:
        values = [features(sample).astype(float) for sample in samples]
        means, seconds = [v.mean(axis=0) for v in values], [v.T @ v / len(v) for v in values]
        change = change + means[-1] - means[0]
        for k, h in enumerate(np.diff(times)):
            for at, weight in ((0, 1 / 6), (0.5, 4 / 6), (1, 1 / 6)):  # Simpson, exact here
                mean, second = ((1 - at) * each[k] + at * each[k + 1] for each in (means, seconds))
                A, integral = (
                    A + h * weight * (second - np.outer(mean, mean)),
                    integral + h * weight * mean,
                )
    return A, change, integral


@pytest.mark.parametrize("genomes", [3, 40], ids=["space of genomes", "space of unknowns"])
def test_mpl_with_several_alleles_is_the_published_formula(genomes):
    series, count = random_series(20, genomes, alleles=range(3)), 4
    rates = np.random.default_rng(2).random((count, count)) * 1e-3 * (1 - np.eye(count))
    A, change, integral = integrals(series, lambda s: np.eye(count)[s].reshape(len(s), -1))
    x = integral.reshape(-1, count)
    flux = x @ rates - x * rates.sum(axis=1)
    expected = np.linalg.solve(A + 10 * np.eye(len(A)), change - flux.ravel())
    found = qle.infer_mpl(series, mutation=rates, gamma=10)
    np.testing.assert_allclose(found.selection.ravel(), expected, atol=1e-12)


@pytest.mark.parametrize("genomes", [3, 40], ids=["space of genomes", "space of unknowns"])
def test_pairwise_mpl_is_its_formula(genomes):
    L, mu, r, N = 10, 0.01, 0.2, 500
    series, (i, j) = random_series(L, genomes), np.triu_indices(L, 1)
    A, change, integral = integrals(series, lambda s: np.hstack([s, s[:, i] * s[:, j]]))
    weight = np.repeat([2, 4], [L, len(i)])
    b = change + weight * mu * integral
    b[L:] += r * (1 - 0.6 ** (j - i)) / 2 * A[i, j]
    inverse = np.linalg.inv(A + 3 * np.diag(weight**2))
    found = qle.infer_from_series(series, mu=mu, r=r, rho=0.6, N=N, gamma=3)
    np.testing.assert_allclose([*found.fields, *found.couplings[i, j]], inverse @ b, atol=1e-12)
    errors = [*found.field_errors, *found.coupling_errors[i, j]]
    np.testing.assert_allclose(errors, np.sqrt(inverse.diagonal() / N))
    assert "plain MPL" in found.headline()


def test_the_closures_covariance_is_exact_for_independent_pairs_of_loci():
    # Two blocks with zero means have no cumulant of three or four distinct loci.
    states = np.array(list(itertools.product([-1, 1], repeat=4)), np.int8)
    blocks = (1 + 0.4 * states[:, 0] * states[:, 2]) * (1 - 0.2 * states[:, 1] * states[:, 3])
    biased = np.prod(1 + states * [0.5, -0.2, 0.1, 0.8], axis=1)
    features = Features(4, pairs=True)
    values = features.of(states)
    for weights in (blocks, biased):
        exact = np.cov(values.T, aweights=weights, bias=True)
        means = weights @ values / weights.sum()
        np.testing.assert_allclose(features.gaussian_covariance(means), exact, atol=1e-12)


def logistic(times, size, f=0.02):
    plus = np.round(size * (1 + np.tanh(f * (np.array(times) - 50))) / 2)
    return times, [[[1], [-1]]] * len(times), np.column_stack([plus, size - plus])


def test_a_logistic_sweep_at_uneven_times_gives_its_field():
    replicate = logistic([0, 4, 10, 22, 30, 41, 50, 55, 70, 80, 91, 100], 10_000)
    result = qle.infer_from_series([replicate], N=1e6, **STILL)
    assert result.fields[0] == pytest.approx(0.02, rel=0.01)  # the trapezoid's own error
    assert result.significant_fields.all()
    times, predicted = result.predicted()
    # Drift of 10,000 genomes over 100 generations moves a frequency by up to 0.03.
    np.testing.assert_allclose(predicted[:, 0], (1 + np.tanh(0.02 * (times - 50))) / 2, atol=0.09)


def test_two_samples_have_the_binomial_error():
    n, N, h = 10_000, 1e5, 50
    replicate = ([0, h], [[[1], [-1]]] * 2, [[n // 2] * 2] * 2)
    once, twice = (qle.infer_from_series([replicate] * k, N=N, **STILL) for k in (1, 2))
    assert once.field_errors[0] == pytest.approx(np.sqrt(2 / n + h / N) / h, rel=0.002)
    assert twice.field_errors[0] == pytest.approx(once.field_errors[0] / 2**0.5, rel=0.002)
    unknown = qle.infer_from_series([replicate], **STILL)
    assert unknown.N_origin == "assumed"
    assert "give N (N=...)" in unknown.headline()


@pytest.fixture(scope="module")
def coupled():
    case = benchmark.Coupled(1e-3, 0.5, 2000, 0.02, 2, 8, 300)
    return case.rates, *case.series(1)


def z_of_truth(result, model):
    upper = np.triu_indices(model.L, 1)
    return (result.couplings - model.couplings)[upper] / result.coupling_errors[upper]


def test_missing_calls_widen_the_errors_and_leave_them_true(coupled):
    rates, model, series = coupled
    generator = np.random.default_rng(1)
    holed = [(t, [s * (generator.random(s.shape) < 0.7) for s in samples]) for t, samples in series]
    holed[0][1][3][:, 5] = 0
    whole, part = (qle.infer_from_series(each, N=2000, **rates) for each in (series, holed))
    for result in (whole, part):
        assert np.mean(np.abs(z_of_truth(result, model)) < 1.96) > 0.85
    assert part.coupling_errors.mean() > 1.1 * whole.coupling_errors.mean()
    assert np.argwhere(np.isnan(part.observed)).tolist() == [[3, 5]]


def test_swapping_the_alleles_of_a_site_only_changes_signs(coupled):
    rates, _, series = coupled
    series = [(times, [sample[:, :6] for sample in samples]) for times, samples in series]
    signs = np.array([1, -1, -1, 1, -1, 1])
    swapped = [(times, [sample * signs for sample in samples]) for times, samples in series]
    one, other = (qle.infer_from_series(each, **rates) for each in (series, swapped))
    np.testing.assert_allclose(other.fields * signs, one.fields, atol=1e-10)
    np.testing.assert_allclose(other.couplings * np.outer(signs, signs), one.couplings, atol=1e-10)


@pytest.mark.parametrize("N", [200, 2000])
def test_the_size_is_fitted_from_binomial_drift(N):
    generator, L = np.random.default_rng(N), 60
    frequencies, samples = np.full(L, 0.5), []
    for _ in range(12):
        samples.append(np.where(generator.random((500, L)) < frequencies, 1, -1))
        for _ in range(5):
            frequencies = generator.binomial(N, frequencies) / N
    result = qle.infer_from_series([(np.arange(12) * 5, samples)], pairs=False, **STILL)
    # 600 steps give about 7% at N = 200 and 12% at 2,000, and the fit is one error low.
    assert 0.6 * N < result.N < 1.25 * N
    assert not result.significant_fields.any()


@pytest.mark.parametrize(("case", "low", "high"), [(1, 0.9, 1), (4, 0, 0.1)])
def test_closeness_tells_the_regimes_apart(case, low, high):
    case = benchmark.COUPLED[case]._replace(N=1000, replicates=2)
    result = qle.infer_from_series(case.series(1)[1], pairs=False, **case.rates)
    assert low - 0.2 <= result.closeness <= high


def test_a_few_runs_of_the_complex_benchmark():
    beneficial, deleterious, error, *_ = benchmark.additive_scores(benchmark.ADDITIVE[1], range(4))[
        "N given"
    ]
    # One run's scatter is about 0.04 and 0.07, around 0.93 and 0.69.
    assert min(beneficial, deleterious) > 0.87
    assert error < 0.8


def test_past_the_dense_limit_it_is_plain_mpl_and_says_so(monkeypatch):
    monkeypatch.setattr(landscape, "MAX_DENSE_UNKNOWNS", 5)
    result = qle.infer_from_series(random_series(4, 20), N=100, **STILL)
    assert (result.method, result.gamma) == ("plain MPL", 1)
    assert "past the limit of the full method" in result.warnings[0]


def test_the_path_of_the_closures_moments_gives_its_landscape_long_before_rest():
    model = qle.Model.random(L=6, field_sd=0.03, coupling_sd=0.01, mu=0.001, r=0.5, rho=0.6, seed=1)
    solver = qle.closure.Integrator(model, start=0.0)
    path = MomentPath.starting_at(solver.moments())
    for _ in range(80):
        solver.advance(0.25)
        path = path.extended(solver.moments(), 0.25)
    fields, couplings = path.infer(model, N=1e9)
    np.testing.assert_allclose(fields, model.fields, atol=1e-4)
    np.testing.assert_allclose(couplings, model.couplings, atol=1e-4)
    at_rest = qle.infer(solver.moments(), mu=0.001, r=0.5, rho=0.6)
    assert np.abs(at_rest.fields - model.fields).max() > 0.01


PAIR = [[1], [-1]]


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (([0, 1], [PAIR, PAIR]), {}, "series must be a list with"),
        ([([0, 1], [PAIR])], {}, "all of one length"),
        ([([1, 0], [PAIR, PAIR])], {}, "times must rise"),
        ([([0], [PAIR])], {}, "at least 2 times"),
        ([([0, 1], [PAIR, [[1, 1]]])], {}, "same loci"),
        ([([0, 1], [PAIR, [[2]]])], {}, "got 2"),
        ([([0, 1], [[[0], [1]]] * 2)], {}, "0 is a missing call"),
        ([([0, 1], [PAIR, PAIR], [[1, 0.5], [1, 1]])], {}, "counts must be whole"),
        ([([0, 1], [PAIR, PAIR])], {"gamma": 0}, "gamma must be"),
        (random_series(1001, 2), {}, "limit of 1,000"),
        (random_series(600, 300), {}, "past the limit of MPL"),
    ],
    ids=range(11),
)
def test_bad_arguments(series, options, message):
    with pytest.raises(ValueError, match=message):
        qle.infer_from_series(series, **STILL, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "bounds"), [(0, (0.955, 0.88, 0.65)), (1, (0.915, 0.915, 0.71))])
def test_the_benchmarks_of_mpl(case, bounds):
    scores = benchmark.additive_scores(benchmark.ADDITIVE[case], range(100))
    for variant in ("N given", "N fitted"):
        assert (scores[variant][:2] >= bounds[:2]).all()
        assert scores[variant][2] < scores["plain MPL, γ = 1"][2]
    assert scores["N given"][2] <= bounds[2]


# ε of fields and couplings from an independent implementation of the same estimator, 20 seeds each.
INDEPENDENT = [(0.37, 0.77), (0.44, 0.80), (0.22, 0.49), (0.41, 0.67), (0.53, 0.87)]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "errors"), list(zip(benchmark.COUPLED, INDEPENDENT, strict=True)))
def test_the_cases_with_couplings(case, errors):
    scores = benchmark.coupled_scores(case, range(20))["N given"]
    assert (scores[:2] <= np.add(errors, 0.05)).all()
    assert scores[2:4].mean() >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize("case", [*benchmark.COUPLED, *benchmark.ADDITIVE], ids=str)
def test_neutral_series_seldom_get_a_star(case):
    assert benchmark.false_alarms(case, range(20)).max() <= 0.15
