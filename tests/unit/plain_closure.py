"""The plain form of equations 4 and 5 under SciPy's integrators."""

import numpy as np
from scipy.integrate import solve_ivp

from qlecore import Model, Moments, closure


def ring_model(x, y, *, L=50, rho=0.6, f=0.028):
    return Model.ring(L=L, f=f, mu=x * f, r=2 * f * y, rho=rho)


def banded_model(L, reach, *, seed=0, circular=False):
    """Return a random landscape whose couplings span at most `reach` around the ring."""
    dense = Model.random(L=L, field_sd=0.02, coupling_sd=0.02, mu=0.03, r=0.8, rho=0.6, seed=seed)
    apart = np.abs(np.subtract.outer(np.arange(L), np.arange(L)))
    couplings = dense.couplings * (np.minimum(apart, L - apart) <= reach)
    return dense.replace(couplings=couplings, circular=circular)


def plain_solution(model, generations, start, **options):
    """Return SciPy's solution from a Moments; the rows of its `y` are χ_i, then χ_ij for i < j."""
    upper = np.triu_indices(model.L, 1)

    def rhs(_, packed):
        d_mean, d_cov = closure.rhs(model, unpacked(model.L, packed))
        return np.concatenate((d_mean, d_cov[upper]))

    packed = np.concatenate((start.mean, start.cov[upper]))
    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13} | options
    return solve_ivp(rhs, (0, generations), packed, **options)


def plain_evolve(model, generations, start, **options):
    return unpacked(model.L, plain_solution(model, generations, start, **options).y[:, -1])


def unpacked(L, packed):
    cov = np.zeros((L, L))
    cov[np.triu_indices(L, 1)] = packed[L:]
    return Moments(mean=packed[:L], cov=cov + cov.T + np.diag(1 - packed[:L] ** 2))


def distance(one, other):
    return max(np.abs(one.mean - other.mean).max(), np.abs(one.cov - other.cov).max())
