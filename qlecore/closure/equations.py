"""Equations 4 and 5 in plain NumPy, term by term as the paper prints them.

`evolve` and `stationary` run the compiled form in `_gaussian/rhs.py`. A test holds the two equal,
so change both together.
"""

import numpy as np

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.closure._potts import plain
from qlecore.model import Model, checked_model
from qlecore.moments import Moments
from qlecore.potts.kinds import AnyModel, AnyMoments

__all__ = ["rhs"]


def rhs(model: AnyModel, moments: AnyMoments) -> tuple[Floats, Floats]:
    """Return dχ_i/dt of equation 4, shape (L,), and dχ_ij/dt of equation 5, shape (L, L).

    The diagonal follows from χ_ii = 1 − χ_i²: that of `moments.cov` is not read, and that of the
    result is −2χ_i dχ_i/dt. A `potts.Model` with `potts.Moments` gives the rates of change of
    their frequencies and covariances.

    Args:
        model: The landscape and the rates.
        moments: χ_i and χ_ij. The derivatives are per generation.

    Raises:
        ValueError: The moments have another number of loci than the model.

    >>> model = Model.ring(L=4, f=0.1, mu=0.05, r=1.0, rho=0.0)
    >>> d_mean, d_cov = rhs(model, Moments(mean=np.zeros(4), cov=np.eye(4)))
    >>> d_cov[0] + 0  # selection first correlates the neighbours, at the rate f
    array([0. , 0.1, 0. , 0.1])
    """
    if isinstance(model, potts.Model):
        if not isinstance(moments, potts.Moments) or moments.cov.shape != model.couplings.shape:
            raise ValueError(
                f"moments must be a potts.Moments of {model.L} loci and {model.alleles} alleles"
            )
        return plain.rhs(model, moments)
    if not isinstance(moments, Moments):
        raise ValueError(f"moments must be a Moments, got {type(moments).__name__}")
    if len(moments.mean) != checked_model(model).L:
        raise ValueError(f"moments must have {model.L} loci, got {len(moments.mean)}")
    return rates_of_change(model, moments.mean, moments.cov)


def rates_of_change(model: Model, chi: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """Return what `rhs` does, for plain arrays that are not checked."""
    C = cov.copy()
    np.fill_diagonal(C, 1 - chi**2)
    d_mean, d_cov = _equation_4(model, chi, C), _equation_5(model, chi, C)
    np.fill_diagonal(d_cov, -2 * chi * d_mean)
    return d_mean, d_cov


def _equation_4(model: Model, chi: Floats, C: Floats) -> Floats:
    """Return dχ_i/dt, for chi[i] = χ_i, C[i, j] = χ_ij, f[i] = f_i and J[i, j] = f_ij."""
    f, J = model.fields, model.couplings
    return (
        # Σ_j χ_ij [f_j + Σ_k f_jk χ_k − 2 f_ij χ_i]
        (C * (f + J @ chi - 2 * J * chi[:, None])).sum(axis=1)
        # − 2μ χ_i
        - 2 * model.mu * chi
    )


def _equation_5(model: Model, chi: Floats, C: Floats) -> Floats:
    """Return dχ_ij/dt, which holds for i ≠ j."""
    f, J, chi_chi = model.fields, model.couplings, np.outer(chi, chi)
    return (
        # − 2χ_ij [f_i χ_i + f_j χ_j]
        -2 * C * _at_i_plus_at_j(f * chi)
        # + Σ_{k≠l} χ_ik f_kl χ_jl
        + C @ J @ C
        # − 2χ_ij Σ_k [f_ki (χ_ik + χ_i χ_k) + f_kj (χ_jk + χ_j χ_k)]
        - 2 * C * _at_i_plus_at_j((J * (C + chi_chi)).sum(axis=1))
        # + 2 f_ij χ_ij [χ_ij + 2χ_i χ_j]
        + 2 * J * C * (C + 2 * chi_chi)
        # − (4μ + r c_ij) χ_ij
        - (4 * model.mu + model.r * model.crossover) * C
    )


def _at_i_plus_at_j(values: Floats) -> Floats:
    return values[:, None] + values
