"""The error of batching events by kind, measured without noise at infinite N."""

import numpy as np
import pytest

from qlecore import Model
from tests.unit.engine.twin import InfinitePopulation


def worst_error(model, start):
    """Return the largest relative error of χ_ij (ε), χ_i and χ_ii after 1, 3 and 15 generations."""
    exact, batched = InfinitePopulation(model, start), InfinitePopulation(model, start)
    errors = []
    for generations in (1, 2, 12):
        exact.master_equation(generations)
        batched.in_rounds(generations)
        truth, found = exact.moments(), batched.moments()
        errors.append(abs(found.cov.diagonal() / truth.cov.diagonal() - 1).max())
        errors.append(abs(found.mean - truth.mean).max() / max(abs(truth.mean).max(), 1e-4))
        if abs(np.triu(truth.cov, 1)).max() > 1e-5:
            errors.append(found.error(truth))
    return max(errors)


def random_case(seed):
    generator = np.random.default_rng(seed)
    mu, r, f = np.exp(generator.uniform(np.log([0.003, 0.1, 0.02]), np.log([0.5, 8, 0.6])))
    rates = {"mu": mu, "r": r if seed % 5 else 0.0, "rho": generator.choice([0, 0.6, 0.9])}
    models = [
        Model.ring(L=5, f=f, **rates),
        Model.random(L=5, field_sd=f / 2, coupling_sd=f / 2, seed=seed, **rates),
        Model.random(L=5, field_sd=f, coupling_sd=0, seed=seed, **rates),
        Model(fields=np.zeros(5), couplings=f / 2 * (1 - np.eye(5)), **rates),
    ]
    return models[seed % 4], generator.choice([0, 0.5, 1])


@pytest.mark.parametrize("start", [0.0, 1.0])
@pytest.mark.parametrize(
    ("f", "mu", "r", "rho"),
    [
        (0.028, 0.0084, 0.85, 0.6),
        (0.028, 0.05, 0.85, 0.0),
        (0.2, 0.2, 5, 0.0),
        (0.2, 0.2, 0, 0.6),
        (0.2, 0.001, 0.1, 0.9),
        (0.034, 0.012, 1.85, 0.0),
        (0.097, 0.032, 0, 0.9),
        (-0.5, 0.1, 20, 0.6),
    ],
)
def test_rounds_follow_the_master_equation_to_one_percent(f, mu, r, rho, start):
    assert worst_error(Model.ring(L=5, f=f, mu=mu, r=r, rho=rho), start) < 0.01


@pytest.mark.slow
def test_rounds_hold_on_random_cases():
    errors = [worst_error(*random_case(seed)) for seed in range(400)]
    print(f"median {np.median(errors):.3%}, worst {max(errors):.3%}")
    assert max(errors) < 0.01
