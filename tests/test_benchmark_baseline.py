import numpy as np
import pytest

from benchmarks.rivals.baseline import NumpyPopulation
from qlecore import Model, Population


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
