import numpy as np
import pytest
from pytest import approx

import qlecore as qle


def ring(x, y, rho=0.6, L=50, f=0.028):
    return qle.Model.ring(L=L, f=f, mu=x * f, r=2 * f * y, rho=rho)


# q from long simulations made apart from this solver, which is good to about 0.01.
@pytest.mark.parametrize(
    ("x", "N", "rho", "simulated"),
    [
        (0.3, 20, 0.6, 0.706),
        (0.3, 100, 0.6, 0.673),
        (0.6, 300, 0, 0.381),
        (1, 100, 0.6, 0.152),
        (1, 1000, 0.6, 0.0342),
        (1.5, 100, 0.6, 0.0879),
    ],
)
def test_it_is_near_the_simulated_ring(x, N, rho, simulated):
    assert qle.ring.finite(ring(x, 15, rho), N=N).overlap == approx(simulated, rel=0.04)


@pytest.mark.parametrize(("N", "mu"), [(100, 1e-6), (100, 0.005), (10, 0.05), (10**8, 0.01)])
def test_without_selection_it_balances_mutation_against_drift(N, mu):
    # dq/dt = (1 − q)/N − 4μq + 4μ/N, since each flip also adds to the variance.
    state = qle.ring.finite(qle.Model.ring(L=10, f=0, mu=mu, r=1, rho=0), N=N)
    assert state.overlap == approx((1 + 4 * mu) / (1 + 4 * N * mu), rel=2e-3)
    assert (state.sign_changes, state.draft) == (approx(5), 0)


@pytest.mark.parametrize("x", [0.001, 0.3, 0.9, 1.1])
def test_a_huge_freely_recombining_ring_has_q_of_one_less_x(x):
    state = qle.ring.finite(ring(x, 10**4, rho=0), N=10**8)
    assert state.overlap == approx(max(1 - x, 0), abs=1e-4)


def test_three_loci_agree_with_a_direct_integral_of_wrights_density():
    N, f, mu = 5000, 1e-4, 2e-4
    axis = np.linspace(-1, 1, 161)[1::2]
    a, b, c = np.meshgrid(axis, axis, axis)
    density = ((1 - a**2) * (1 - b**2) * (1 - c**2)) ** (2 * N * mu - 1)
    density *= np.exp(2 * N * f * (a * b + b * c + c * a))
    state = qle.ring.finite(qle.Model.ring(L=3, f=f, mu=mu, r=10, rho=0), N=N)
    assert state.overlap == approx(np.average(a**2, weights=density), rel=2e-3)
    assert state.sign_changes == approx(3 * np.average(a * b < 0, weights=density), rel=2e-3)


@pytest.mark.parametrize(
    ("model", "N", "message"),
    [
        (qle.landscapes.model("chain"), 100, "circular ring"),
        (ring(0, 15), 100, "mu must be a number above 0"),
        (qle.landscapes.model(f=-0.1), 100, "f must be"),
        (ring(1, 15), 1, "N must be"),
    ],
)
def test_what_it_cannot_solve_is_refused(model, N, message):
    with pytest.raises(ValueError, match=message):
        qle.ring.finite(model, N=N)
