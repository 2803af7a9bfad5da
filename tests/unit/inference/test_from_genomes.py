import csv
import io

import numpy as np
import pytest

import qlecore as qle
from qlecore.inference import METHODS
from qlecore.moments import pair_error

RATES = {"mu": 0.08, "r": 0.85, "rho": 0.6}


def coin_flips(n, L, seed=1, plus=0.5):
    return np.where(np.random.default_rng(seed).random((n, L)) < plus, 1, -1)


def as_table(genomes, header=""):
    rows = (",".join(str(spin or "NA") for spin in row) for row in genomes.tolist())
    return (header + "\n".join(rows)).encode()


def independent_samples(model, n, count):
    """Yield samples from the stationary distribution of the master equation."""
    solver = qle.exact.Integrator(model)
    solver.advance(300)
    probabilities = solver.probabilities()
    states = 1 - 2 * (np.arange(2**model.L)[:, None] >> np.arange(model.L) & 1)
    np.testing.assert_allclose(probabilities @ states, solver.means(), atol=1e-9)
    generator = np.random.default_rng(n)
    for _ in range(count):
        yield states[generator.choice(len(states), n, p=probabilities)]


def coverage(model, n, count, **options):
    couplings, fields = [], []
    for genomes in independent_samples(model, n, count):
        result = qle.infer_from_genomes(genomes, N=np.inf, **RATES, **options)
        couplings += [p.low <= model.couplings[p.i, p.j] <= p.high for p in result.pairs()]
        fields += list(np.abs(result.fields - model.fields) <= 2 * result.field_errors)
    return np.mean(couplings), np.mean(fields)


def random_model(L, coupling_sd, field_sd=0.01):
    return qle.Model.random(L=L, field_sd=field_sd, coupling_sd=coupling_sd, seed=1, **RATES)


def test_a_simulation_pooled_over_2000_generations():
    model = random_model(15, 0.02)
    population = qle.Population(model, N=10_000, seed=1)
    population.evolve(100)
    snapshots = []
    for _ in range(100):
        population.evolve(20)
        snapshots.append(population.genomes())
    errors = {}
    for method in METHODS:
        # The snapshots are far enough apart to drift independently.
        result = qle.infer_from_genomes(
            snapshots, N=100 * 10_000, method=method, resamples=10, **RATES
        )
        errors[method] = pair_error(result.model.couplings, model.couplings)
    assert errors["closure"] <= 0.1
    assert errors["closure"] < errors["first-order"] < errors["kns"]


def test_intervals_cover_the_truth():
    for share in coverage(random_model(9, 0.02), 2000, 30, resamples=30):
        assert 0.90 <= share <= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("n", [200, 1000, 10_000])
@pytest.mark.parametrize("field_sd", [0.01, 0.1])
def test_intervals_cover_the_truth_at_any_size(n, field_sd):
    assert 0.90 <= coverage(random_model(9, 0.03, field_sd), n, 60)[0] <= 0.98


@pytest.mark.parametrize("method", METHODS)
def test_unregularised_it_is_infer_on_the_sample_moments(method):
    genomes = coin_flips(500, 4, plus=0.7)
    moments = qle.Moments(genomes.mean(axis=0), np.cov(genomes.T, bias=True))
    expected = qle.infer(moments, method=method, circular=True, **RATES)
    result = qle.infer_from_genomes(
        genomes, method=method, circular=True, regularise=False, **RATES
    )
    np.testing.assert_allclose(result.model.couplings, expected.couplings, atol=1e-9)
    np.testing.assert_allclose(result.model.fields, expected.fields, atol=1e-9)


def test_shrinking_keeps_a_strong_coupling_and_clears_the_noise():
    couplings = np.zeros((10, 10))
    couplings[2, 7] = couplings[7, 2] = 0.1
    model = qle.Model(fields=np.zeros(10), couplings=couplings, **RATES)
    result = qle.infer_from_genomes(next(independent_samples(model, 5000, 1)), **RATES)
    best = result.pairs(1)[0]
    assert (best.i, best.j) == (2, 7)
    assert best.z > result.z_threshold
    assert best.regularised == pytest.approx(0.1, abs=3 * best.error)
    raw, shrunk = (pair_error(c, couplings) for c in (result.couplings, result.model.couplings))
    assert shrunk < raw / 2
    assert result.warnings == ()


def test_rare_alleles_that_never_meet_are_not_significant():
    genomes = coin_flips(1000, 8)
    genomes[:, :2] = 1
    genomes[:50, 0] = genomes[50:100, 1] = -1  # chance puts them together 2.5 times
    for loci in (2, 8):
        result = qle.infer_from_genomes(genomes[:, :loci], **RATES)
        assert abs(result.couplings[0, 1]) < 2 * result.coupling_errors[0, 1]
    assert abs(result.model.couplings[0, 1]) < 0.1


def test_frequencies_that_move_between_snapshots_make_no_coupling():
    snapshots = [coin_flips(2000, 2, seed, plus) for seed, plus in enumerate([0.2, 0.8])]
    assert abs(qle.infer_from_genomes(snapshots, **RATES).pairs()[0].z) < 3
    assert qle.infer_from_genomes(np.vstack(snapshots), **RATES).pairs()[0].z > 10


def test_missing_calls_widen_the_error_and_leave_the_estimate():
    model = qle.Model(fields=[0.02, 0, 0], couplings=0.1 * (1 - np.eye(3)) / 2, **RATES)
    genomes = next(independent_samples(model, 40_000, 1))
    holed = genomes * (coin_flips(40_000, 3, plus=0.6) > 0)
    whole = qle.infer_from_genomes(genomes, **RATES)
    part = qle.infer_from_genomes(qle.read_sequences(as_table(holed), max_missing=0.5), **RATES)
    assert (np.abs(part.couplings - model.couplings) <= 3 * part.coupling_errors).all()
    ratio = part.coupling_errors.sum() / whole.coupling_errors.sum()
    assert ratio == pytest.approx(1 / 0.6, rel=0.2)


def test_swapping_the_alleles_of_a_site_only_changes_signs():
    genomes, signs = coin_flips(400, 4, plus=0.6), np.array([1, -1, 1, -1])
    plain, swapped = (qle.infer_from_genomes(g, **RATES).model for g in (genomes, genomes * signs))
    np.testing.assert_allclose(swapped.fitness(genomes * signs), plain.fitness(genomes), atol=1e-8)


def test_dropped_sites_keep_their_room_on_a_circle():
    genomes = coin_flips(100, 7)
    genomes[:, [0, 2, 3, 6]] = 1
    result = qle.infer_from_genomes(qle.read_sequences(as_table(genomes)), circular=True, **RATES)
    assert result.model.gaps.tolist() == [3, 1, 3]
    file = io.BytesIO()
    qle.write_landscape(file, result.landscape)
    assert qle.read_landscape(file.getvalue()).model(circular=True, **RATES) == result.model


def test_positions_set_the_crossover_rates():
    genomes = [[1, 1]] * 30 + [[1, -1], [-1, 1]] * 20 + [[-1, -1]] * 30
    result = qle.infer_from_genomes(genomes, positions=[10, 13], method="first-order", **RATES)
    assert result.couplings[0, 1] == pytest.approx(0.2 * (0.32 + 0.85 * (1 - 0.6**3) / 2))


@pytest.mark.parametrize(
    ("genomes", "options", "warning"),
    [
        (coin_flips(30, 40), {}, "too small for its number of sites: 30 genomes for 40 sites"),
        (coin_flips(5000, 2)[:, [0, 0, 0, 1]], {}, "the validity figure is 2.0"),
        (coin_flips(5000, 2)[:, [0, 1, 1]], {}, "site2 and site3 nearly always occur together"),
        (coin_flips(500, 2), {"positions": [1, 900]}, "899 apart, so rho = 0.6 leaves them"),
        (coin_flips(500, 3), {"N": 1000}, "no pair stands out"),
    ],
    ids=range(5),
)
def test_warnings(genomes, options, warning):
    result = qle.infer_from_genomes(genomes, resamples=20, **RATES, **options)
    assert any(warning in text for text in result.warnings), result.warnings
    assert np.isfinite(result.coupling_errors).all()


def test_an_allele_seen_once():
    genomes = coin_flips(50, 3)
    genomes[:, 0] = 1
    genomes[7, 0] = -1
    assert np.isfinite(qle.infer_from_genomes(genomes, **RATES).coupling_errors).all()


def test_progress_can_cancel():
    class Cancelled(Exception):
        pass

    calls = []

    def progress(done, total):
        calls.append((done, total))
        if done == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        qle.infer_from_genomes(coin_flips(200, 3), progress=progress, **RATES)
    assert calls == [(0, 100), (1, 100), (2, 100)]


def test_written_tables():
    genomes = coin_flips(200, 4)
    genomes[:, 1] = 1
    sequences = qle.read_sequences(as_table(genomes, "=a,@b,c,d\n"))
    result = qle.infer_from_genomes(sequences, **RATES)
    tables = []
    for write in (result.write_pairs, result.write_sites):
        write(file := io.BytesIO())
        tables.append(list(csv.DictReader(io.StringIO(file.getvalue().decode()))))
    pairs, sites = tables
    assert [float(row["z"]) for row in pairs] == [pair.z for pair in result.pairs()]
    assert {row["name_i"] for row in pairs} == {"'=a", "c"}
    reasons = {row["name"]: row["dropped"] for row in sites}
    assert reasons == {"'=a": "", "c": "", "d": "", "'@b": "no variation"}


@pytest.mark.parametrize(
    ("genomes", "options", "message"),
    [
        (coin_flips(8, 3), {}, "8 genomes of 3 sites are too few to infer from"),
        ([coin_flips(1, 3)] * 20, {}, "20 snapshots are too few in each"),
        (coin_flips(20, 1), {}, "at least 2 sites"),
        (coin_flips(20, 1001), {}, "limit of 1,000"),
        (np.ones((20, 2)), {}, "locus 0 and 1 more are fixed"),
        (coin_flips(20, 2).clip(0), {}, r"only \+1 and -1, got 0"),
        ([coin_flips(20, 2), coin_flips(20, 3)], {}, "same loci in every snapshot"),
        (coin_flips(20, 2), {"positions": [1, 5], "circular": True}, "needs its full length"),
        (coin_flips(20, 2), {"N": 0}, "N must be a number of at least 2"),
        (coin_flips(20, 2), {"resamples": 1}, "resamples must be"),
        (coin_flips(20, 30), {"regularise": False}, "singular"),
    ],
    ids=range(11),
)
def test_bad_arguments(genomes, options, message):
    with pytest.raises(ValueError, match=message):
        qle.infer_from_genomes(genomes, **RATES, **options)
