import numpy as np
import pytest

from benchmarks.rivals.baseline import NumpyPopulation, NumpyPottsPopulation
from qlecore import Model, Population, potts


@pytest.mark.parametrize("field", [0.0, 0.02])
def test_the_numpy_baseline_simulates_the_discrete_scheme(field):
    ring = Model.ring(L=10, f=0.028, mu=0.05, r=0.85, rho=0.6, circular=False)
    model = ring.replace(fields=np.full(10, field))
    baseline = NumpyPopulation(model, 5000, seed=1)
    engine = Population(model, N=5000, seed=1, scheme="discrete")
    differences = []
    for _ in range(400):
        baseline.step()
        engine.evolve(1)
        differences.append((model.fitness(baseline.spins) - model.fitness(engine.genomes())).mean())
    batches = np.reshape(differences, (16, -1)).mean(axis=1)
    assert abs(batches.mean()) < 4 * batches.std(ddof=1) / np.sqrt(len(batches))


@pytest.mark.parametrize("is_ring", [True, False])
def test_the_baseline_for_more_alleles_has_the_fitness_and_the_mutation(is_ring):
    rates = {"L": 10, "alleles": 4, "mu": 0.3, "r": 0.85, "rho": 0.6}
    model = potts.Model.random(field_sd=0.1, coupling_sd=0.1, seed=1, **rates)
    model = potts.Model.ring(f=0.1, **rates) if is_ring else model
    baseline = NumpyPottsPopulation(model, 5000, seed=1)
    np.testing.assert_allclose(baseline._fitness(), model.fitness(baseline.spins), atol=1e-12)
    baseline.spins[:] = 2
    baseline.step()
    shares = np.bincount(baseline.spins.ravel()) / 50_000
    assert shares == pytest.approx([0.1, 0.1, 0.7, 0.1], abs=4 * np.sqrt(0.21 / 50_000))
