import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlecore import Model, Moments, closure
from tests.unit.plain_closure import banded_model, distance, ring_model


def plain_mixture(model, generations, start, K):
    """Integrate each class's own weight, means and covariances; return moments, w and F."""
    L, r, clonal = model.L, model.r, model.replace(r=0)
    ageing = np.append(np.full(K - 1, K * r / 4), 0)

    def unpacked(packed):
        w, m, C = (
            packed[:K],
            packed[K : K + K * L].reshape(K, L),
            packed[K + K * L :].reshape(K, L, L),
        )
        second = C + m[:, :, None] * m[:, None, :]
        mean, F = w @ m, m @ model.fields + (second * model.couplings).sum(axis=(1, 2)) / 2
        return w, m, C, F, Moments(mean=mean, cov=np.tensordot(w, second, 1) - np.outer(mean, mean))

    def rhs(_, packed):
        w, m, C, F, whole = unpacked(packed)
        inflow = np.append(r, ageing[:-1] * w[:-1])
        sources = [(whole.mean, (1 - model.crossover) * whole.cov), *zip(m, C, strict=True)]
        d_m, d_C = np.empty_like(m), np.empty_like(C)
        for k in range(K):
            d_m[k], d_C[k] = closure.rhs(clonal, Moments(mean=m[k], cov=C[k]))
            shift = sources[k][0] - m[k]
            d_m[k] += inflow[k] / w[k] * shift
            d_C[k] += inflow[k] / w[k] * (sources[k][1] - C[k] + np.outer(shift, shift))
        return np.concatenate(((F - w @ F - r - ageing) * w + inflow, d_m.ravel(), d_C.ravel()))

    neutral = np.linalg.solve(np.diag(r + ageing) - np.diag(ageing[:-1], -1), r * np.eye(K)[0])
    first = np.concatenate((neutral, np.tile(start.mean, K), np.tile(start.cov.ravel(), K)))
    last = solve_ivp(rhs, (0, generations), first, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    w, _, _, F, whole = unpacked(last)
    return whole, w, F


def uniform_correlated(L):
    return Moments(mean=np.full(L, 0.4), cov=np.full((L, L), 0.02) + 0.82 * np.eye(L))


@pytest.mark.parametrize(
    ("model", "K"),
    [
        (banded_model(6, 3), 5),
        (banded_model(7, 1, circular=True), 2),
        (ring_model(0.6, 4, L=12, f=0.1), 4),
        (ring_model(0.6, 4, L=5, f=0.1), 3),
    ],
    ids=["dense", "sparse", "uniform ring", "odd ring"],
)
def test_follows_the_plain_equations_of_each_class(model, K):
    start = uniform_correlated(model.L)
    expected, weights, fitness = plain_mixture(model, 15, start, K)
    found = closure.evolve(model, 15, start=start, classes=K)
    assert distance(closure.evolve(model, 15, start=start), expected) > 1e-6
    assert distance(found, expected) < 1e-8
    np.testing.assert_allclose(found.weights, weights, rtol=0, atol=1e-8)
    np.testing.assert_allclose(found.class_fitness, fitness, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", [banded_model(9, 4), ring_model(0.3, 15), ring_model(1.05, 2)])
def test_one_class_is_the_closure(model):
    in_time = closure.evolve(model, 200, start=0.2, classes=1)
    assert distance(in_time, closure.evolve(model, 200, start=0.2)) < 1e-8
    assert distance(closure.stationary(model, classes=1), closure.stationary(model)) < 1e-8


@pytest.mark.parametrize(
    ("L", "mu", "r", "rho", "start", "expected"),
    [
        (25, 0.03, 0.4, 0, 0, 0.0905),
        (50, 0.03, 0.4, 0, 0, 0.0935),
        (100, 0.03, 0.4, 0, 0, 0.1054),
        (200, 0.05, 0.85, 0.6, 0, 0.0779),
        (100, 0.05, 0.3, 0.6, 0, 0.1105),
        (100, 0.014, 0.3, 0.6, 0.5, 0.0393),
    ],
)
def test_sixteen_classes_give_the_values_computed_independently(L, mu, r, rho, start, expected):
    model = Model.ring(L=L, f=0.028, mu=mu, r=r, rho=rho)
    found = closure.stationary(model, start=start, classes=16)
    # They are given to four decimals, and the first is 0.090445 here.
    assert found.by_distance()[1] == pytest.approx(expected, abs=1e-4)
    assert found.weights.sum() == pytest.approx(1, abs=1e-12)
    assert (np.diff(found.class_fitness) > 0).all()


def test_without_recombination_the_classes_stay_alike():
    model = ring_model(1.6, 0, L=9)
    found = closure.evolve(model, 50, start=np.linspace(0, 0.5, 9), classes=4)
    assert distance(found, closure.evolve(model, 50, start=np.linspace(0, 0.5, 9))) < 1e-8
    np.testing.assert_allclose(found.weights, [1 / 2, 1 / 4, 1 / 8, 1 / 8], atol=1e-12)


def test_a_uniform_ring_goes_on_under_a_model_that_is_not_uniform():
    ring, nearly_uniform = ring_model(0.6, 4, L=8, f=0.1), 0.5 + 1e-12 * np.arange(8)
    both = [closure.Integrator(ring, start, classes=4) for start in (0.5, nearly_uniform)]
    for integrator in both:
        integrator.advance(10)
        integrator.model = ring.replace(fields=np.linspace(-0.1, 0.1, 8))
        integrator.advance(1)
    assert np.ptp(both[0].means()) > 0.05
    assert distance(both[0].moments(), both[1].moments()) < 1e-9
