import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlecore import Model, Moments, closure
from qlecore.closure._gaussian.rhs import banded_rhs, system_of, to_matrix
from qlecore.moments import independent_loci
from tests.unit.closure import moment_hierarchy
from tests.unit.plain_closure import banded_model


@pytest.mark.parametrize("circular", [False, True])
def test_plain_rhs_is_the_master_equation_without_higher_cumulants(circular):
    model, generator = banded_model(5, 2, circular=circular), np.random.default_rng(1)
    mean, cov = generator.uniform(-0.6, 0.6, 5), generator.uniform(-0.1, 0.1, (5, 5))
    cov += cov.T
    cumulants = {(i,): mean[i] for i in range(5)}
    cumulants |= {(i, j): cov[i, j] for j in range(5) for i in range(j)}
    d_mean, d_cov = closure.rhs(model, Moments(mean=mean, cov=cov))
    for loci, expected in moment_hierarchy.cumulant_rates(model, cumulants).items():
        assert (d_mean if len(loci) == 1 else d_cov)[loci] == pytest.approx(expected, abs=1e-14)
    np.testing.assert_allclose(d_cov, d_cov.T, atol=1e-16)
    np.testing.assert_allclose(d_cov.diagonal(), -2 * mean * d_mean, atol=1e-16)


@pytest.mark.parametrize(
    ("moments", "message"),
    [(independent_loci(np.zeros(4)), "must have 3 loci, got 4"), (0.5, "must be a Moments")],
)
def test_bad_moments_are_named(moments, message):
    with pytest.raises(ValueError, match=message):
        closure.rhs(Model.ring(L=3, f=0.1, mu=0.1, r=1, rho=0), moments)


def assert_rhs_is_plain(L, reach, width):
    model = banded_model(L, reach, circular=bool(width % 2))
    state = np.random.default_rng(width).uniform(-0.5, 0.5, (width + 1, L))
    if 2 * width == L:
        state[width, width:] = state[width, :width]
    cov, found = np.empty((L, L)), np.full_like(state, np.nan)
    to_matrix(state, width, cov)
    banded_rhs(system_of(model), state, width, found)

    d_mean, d_cov = closure.rhs(model, Moments(mean=state[0], cov=cov))
    loci = np.arange(L)
    expected = [d_mean, *(d_cov[loci, (loci + d) % L] for d in range(1, width + 1))]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


@given(st.integers(2, 140), st.floats(0, 1), st.floats(0, 1))
def test_compiled_rhs_equals_the_plain_one(L, reach_share, width_share):
    reach = round(reach_share**3 * (L // 2))
    assert_rhs_is_plain(L, reach, reach + round(width_share * (L // 2 - reach)))


@pytest.mark.parametrize(
    ("L", "reach", "width"),
    [(2, 1, 1), (3, 1, 1), (50, 0, 9), (50, 1, 16), (49, 1, 16), (130, 2, 65), (129, 64, 64)],
)
def test_compiled_rhs_at_the_edges_of_each_product(L, reach, width):
    assert_rhs_is_plain(L, reach, width)
