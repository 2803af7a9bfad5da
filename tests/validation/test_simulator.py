"""The simulator against answers from elsewhere, within standard errors of seeded runs."""

import dataclasses

import numpy as np
import pytest

from qlecore import Model, Population, exact
from qlecore._engine.memory import pack
from tests.unit.engine import twin
from tests.unit.engine.landscapes import model_of

WORD_EDGES = [3, 63, 64, 65, 129]
SCHEMES = ["continuous", "discrete"]


def assert_within_error(samples, expected, *, other=None):
    """Compare the mean of independent samples with `expected`, or with the mean of `other`."""
    samples = np.asarray(samples)
    variance = samples.var(axis=0, ddof=1) / len(samples)
    if other is not None:
        variance += np.var(other, axis=0, ddof=1) / len(other)
    # Wider for many entries, of which some stray by chance.
    allowed = (4 if variance.size < 10 else 6) * np.sqrt(variance) + 1e-12
    miss = abs(samples.mean(axis=0) - expected)
    assert (miss <= allowed).all(), f"off by up to {np.max(miss / allowed):.2f} of the allowance"


def batch_means(population, observe, *, burn_in, length, batches=24):
    population.evolve(burn_in)
    values = []
    for _ in range(batches * length):
        population.evolve(1)
        values.append(observe(population.moments()))
    return np.reshape(values, (batches, length, -1)).mean(axis=1)


def products(moments):
    return moments.cov + np.outer(moments.mean, moments.mean)


def bond(moments):
    neighbours = np.append(moments.cov.diagonal(1), moments.cov[-1, 0])
    return (neighbours + moments.mean * np.roll(moments.mean, -1)).mean()


def with_genomes(population, spins):
    return Population.restore(dataclasses.replace(population.snapshot(), genomes=pack(spins > 0)))


# χ(1) on a ring of 10 at infinite N: equation A1 solved exactly, and one step a generation.
@pytest.mark.parametrize(
    ("scheme", "rho", "expected"),
    [
        ("continuous", 0.6, 0.07643),
        ("continuous", 0.0, 0.04501),
        ("discrete", 0.6, 0.05803),
        ("discrete", 0.0, 0.02445),
    ],
)
@pytest.mark.parametrize("N", [10_000, 40_001])
def test_the_ring_of_ten(scheme, rho, expected, N):
    model = Model.ring(L=10, f=0.028, mu=0.05, r=0.85, rho=rho)
    population = Population(model, N=N, seed=1, scheme=scheme)
    assert_within_error(batch_means(population, bond, burn_in=60, length=40), expected)


def test_ffpopsims_exact_covariances():
    # FFPopSim 3.1.2 haploid_lowd, rates scaled down and extrapolated to continuous time.
    first_row = [0.0966331, 0.0138006, 0.0023126, 0.0004465, 0.0001526]
    first_row += [0.000312, 0.0014363, 0.0077853, 0.0521176]
    model = Model.ring(L=10, f=0.028, mu=0.03, r=0.85, rho=0.6, circular=False)
    population = Population(model, N=100_000, seed=2)
    samples = batch_means(population, lambda m: m.cov[0, 1:], burn_in=100, length=40)
    assert_within_error(samples, first_row)


def test_ffpopsims_discrete_generations():
    # FFPopSim 3.1.2 haploid_highd's selection and recombination, with independent flips: 0.0759(1).
    model = Model.ring(L=50, f=0.028, mu=0.03, r=0.85, rho=0.6, circular=False)
    population = Population(model, N=10_000, seed=3, scheme="discrete")
    samples = batch_means(population, lambda m: m.by_distance()[1], burn_in=200, length=50)
    assert abs(samples.mean() - 0.0759) < 4 * np.hypot(1e-4, samples.std() / np.sqrt(len(samples)))


@pytest.mark.parametrize(
    "model",
    [
        Model.ring(L=8, f=0.2, mu=0.2, r=5, rho=0.6),
        Model.ring(L=8, f=-0.2, mu=0.05, r=0, rho=0.6),
        Model.ring(L=7, f=0.2, mu=0.01, r=20, rho=0),
        Model.ring(L=8, f=0.2, mu=0.2, r=5, rho=1),
        Model.random(L=8, field_sd=0.3, coupling_sd=0.3, mu=0.1, r=2, rho=0.6, seed=1),
        model_of("dense", 6, strength=0.2).replace(circular=True, gaps=[0.1, 3, 1, 0.5, 9, 2]),
    ],
    ids=repr,
)
def test_strong_rates_follow_the_exact_solver_in_time(model):
    truth = exact.evolve(model, 3, start=0.3)
    samples = []
    for seed in range(24):
        population = Population(model, N=40_000, seed=seed, start=0.3)
        population.evolve(3)
        moments = population.moments()
        samples.append(np.vstack((moments.mean, moments.cov)))
    assert_within_error(samples, np.vstack((truth.mean, truth.cov)))


@pytest.mark.parametrize(
    ("kind", "N"), [("scattered", 10_000), ("dense", 10_000), ("dense", 20_000)]
)
def test_loci_added_to_a_small_landscape_leave_it_alone(kind, N):
    small, L = model_of("dense", 5, strength=0.15, mu=0.05), 70
    sites = np.array([0, 7, 63, 64, 69])
    fields, couplings = np.zeros(L), model_of(kind, L, strength=1e-5).couplings.copy()
    fields[sites], couplings[np.ix_(sites, sites)] = small.fields, small.couplings
    model = small.replace(fields=fields, couplings=couplings)
    truth = exact.stationary(small.replace(gaps=np.diff(sites)), start=0.5)
    samples = batch_means(
        Population(model, N=N, seed=4, start=0.5),
        lambda m: np.append(m.mean[sites], m.cov[np.ix_(sites, sites)]),
        burn_in=60,
        length=15,
    )
    assert_within_error(samples, np.append(truth.mean, truth.cov))


@pytest.mark.parametrize("L", WORD_EDGES)
@pytest.mark.parametrize(("f", "mu"), [(0.028, 0.05), (0.1, 0.2)])
def test_no_recombination_gives_the_ising_quantum_chain(L, f, mu):
    # Wagner, Baake and Gerisch, J. Stat. Phys. 92, 1017.
    x, k = mu / f, np.pi * (2 * np.arange(L) + 1) / L
    expected = np.sqrt(1 + x**2 - 2 * x * np.cos(k)).mean() - x
    population = Population(Model.ring(L=L, f=f, mu=mu, r=0, rho=0.6), N=20_000, seed=L)
    assert_within_error(batch_means(population, bond, burn_in=3 / mu, length=20), expected)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("L", "rho", "uneven"),
    [*((L, 0.6, False) for L in WORD_EDGES), (65, 0, False), (129, 0.99, False), (70, 0.9, True)],
)
def test_covariances_decay_by_the_law_of_crossovers(L, rho, uneven, circular, scheme):
    N, r = 10_000, 0.8
    model = Model.ring(L=L, f=0, mu=0, r=r, rho=rho, circular=circular)
    if uneven:
        model = model.replace(gaps=np.random.default_rng(0).exponential(size=len(model.gaps)))
    two_types = np.repeat(pack(np.array([[True] * L, [False] * L])), N // 2, axis=0)
    samples = []
    for seed in range(40):
        state = Population(model, N=N, seed=seed, scheme=scheme).snapshot()
        population = Population.restore(dataclasses.replace(state, genomes=two_types))
        population.evolve(2)
        samples.append(products(population.moments()))
    decay = r * model.crossover
    assert_within_error(samples, np.exp(-2 * decay) if scheme == "continuous" else (1 - decay) ** 2)


@pytest.mark.parametrize(("L", "N"), [*zip(WORD_EDGES, [20, 2, 3, 21, 10], strict=True)])
@pytest.mark.parametrize(("r", "dt"), [(0, None), (5, None), (1, 1.0), (1, 0.5)])
def test_heterozygosity_decays_by_drift(L, N, r, dt):
    model = Model.ring(L=L, f=0, mu=0, r=r, rho=0.6)
    scheme = "continuous" if dt is None else "discrete"
    samples = []
    for seed in range(400):
        population = Population(model, N=N, seed=seed, scheme=scheme, dt=dt)
        population.evolve(N // 2)
        samples.append(1 - (population.means() ** 2).mean())
    kept = np.exp(-(N // 2) / N) if dt is None else (1 - 1 / N) ** (N // 2 / dt)
    assert_within_error(samples, (1 - 1 / N) * kept)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_population_run_in_pieces_drifts_as_one(scheme):
    N, span = 33_001, 4
    model = Model.ring(L=256, f=0, mu=0, r=1, rho=0)
    population = Population(model, N=N, seed=5, scheme=scheme)
    samples = []
    for _ in range(60):
        before = population.means()
        population.evolve(span)
        samples.append(((population.means() - before) ** 2 / (1 - before**2)).mean())
    assert_within_error(samples, span / N)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_fit_mutant_spreads_from_one_corner_at_the_full_rate(scheme):
    N, h = 100_000, 0.5
    model = Model(fields=[h], couplings=[[0]], mu=0, r=0, rho=0)
    spins = np.where(np.arange(N) < 200, 1, -1)[:, None]
    samples = []
    for seed in range(24):
        population = with_genomes(Population(model, N=N, seed=seed, scheme=scheme), spins)
        population.evolve(3)
        samples.append(population.means()[0])
    assert_within_error(samples, np.tanh(np.arctanh(spins.mean()) + 3 * h))


@pytest.mark.parametrize("L", WORD_EDGES)
@pytest.mark.parametrize(
    ("mu", "dt", "kept"),
    [(0.2, None, np.exp(-0.4)), (0.2, 0.5, 0.64), (0.5, 1, 0), (0.9, 1, -0.8), (1, 1, -1)],
)
def test_every_locus_mutates_at_rate_mu(L, mu, dt, kept):
    model = Model.ring(L=L, f=0, mu=mu, r=0, rho=0)
    scheme = "continuous" if dt is None else "discrete"
    samples = []
    for seed in range(40):
        population = Population(model, N=500, seed=seed, start=1, scheme=scheme, dt=dt)
        population.evolve(1)
        samples.append(population.means())
    assert_within_error(samples, kept)


@pytest.mark.parametrize(("N", "dt"), [(2, None), (5, None), (3, 1.0), (4, 0.5)])
def test_a_tiny_population_behaves_as_its_plain_twin(N, dt):
    model = model_of("dense", 3, strength=0.6, mu=0.15, r=1).replace(circular=True)
    population = Population(model, N=N, seed=6, scheme="discrete" if dt else "continuous", dt=dt)

    def batches(history):
        spins = np.array(history)  # (generations, N, L)
        columns = model.fitness(spins).mean(axis=1), spins.var(axis=1).mean(axis=1)
        return np.column_stack((*columns, spins.mean(axis=1))).reshape(40, 100, -1).mean(axis=1)

    spins, generator = population.genomes(), np.random.default_rng(6)
    fast, plain = [], []
    for _ in range(4000):
        population.evolve(1)
        fast.append(population.genomes())
        if dt is None:
            twin.moran(model, spins, 1, generator)
        else:
            twin.wright_fisher(model, spins, 1, generator, dt)
        plain.append(spins.copy())
    fast, plain = batches(fast), batches(plain)
    assert_within_error(fast, plain.mean(axis=0), other=plain)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        Model.ring(L=500, f=0.028, mu=0.04, r=0.85, rho=0.6),
        Model.ring(L=200, f=0.1, mu=0.2, r=5, rho=0),
        Model.ring(L=200, f=0.028, mu=0.04, r=0.85, rho=0.99),
    ],
    ids=repr,
)
def test_long_genomes_need_no_shorter_rounds(model):
    # Many short runs: in a long one, the rise and fall of clones hides a bias of 1%.
    def covariance(cuts, seed):
        population = Population(model, N=100_000, seed=seed)
        for _ in range(4 * cuts):
            population.evolve(1 / cuts)  # a round is never longer than its call
        return population.moments().by_distance()[1]

    usual, finer = ([covariance(cuts, 100 * cuts + k) for k in range(32)] for cuts in (1, 32))
    bias = np.mean(usual) / np.mean(finer) - 1
    error = np.hypot(np.std(usual), np.std(finer)) / np.sqrt(32) / np.mean(finer)
    print(f"χ(1) is off by {bias:.2%} ± {error:.2%}")
    assert abs(bias) + 2 * error < 0.01
