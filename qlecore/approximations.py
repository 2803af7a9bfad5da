"""Closed forms around the Gaussian closure: additive fitness, large r, and third cumulants."""

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.model import Model, checked_model
from qlecore.moments import Moments, independent_loci

__all__ = ["additive", "large_r", "third_cumulants"]

_MAX_LOCI_FOR_TRIPLES = 256


def additive(model: Model) -> Moments:
    """Return the stationary state if the couplings are left out: χ_i = (√(μ² + f_i²) − μ)/f_i.

    It is exact, at any r, for a landscape without couplings.

    Args:
        model: The landscape and the rates.

    >>> additive(Model(fields=[0.04], couplings=[[0]], mu=0.03, r=1, rho=0)).mean
    array([0.5])
    """
    # Written without the difference, which cancels for f_i ≪ μ.
    scale = np.hypot(checked_model(model).mu, model.fields) + model.mu
    return independent_loci(np.divide(model.fields, scale, out=np.zeros(model.L), where=scale > 0))


def large_r(model: Model, *, mean: ArrayLike | None = None) -> Moments:
    """Return the large-r QLE estimate χ_ij = f_ij (1 − χ_i²)(1 − χ_j²)/(r c_ij).

    Args:
        model: The landscape and the rates.
        mean: The χ_i to put in, shape (L,), for instance from a simulation. By default they are the
            theory's own: the root of (1 − χ_i²)(f_i + Σ_j f_ij χ_j) = 2μχ_i reached from χ_i = 0.5.

    Raises:
        ValueError: Coupled loci never recombine, or `mean` is out of range.
        ArithmeticError: The theory's own means do not settle.

    >>> model = Model.ring(L=8, f=0.1, mu=0.036, r=2.0, rho=0.0)
    >>> round(large_r(model).overlap, 6)  # 1 − μ/f
    0.64
    """
    rates = checked_model(model).r * model.crossover
    coupled = model.couplings != 0
    if (rates[coupled] < 1e-100).any():
        raise ValueError(
            "large-r QLE divides by r c_ij, so r must be above 0 and rho below 1, "
            f"got r = {model.r:g} and rho = {model.rho:g}"
        )
    means = _free_means(model) if mean is None else _checked_means(mean, model.L)
    variance = 1 - means**2
    cov = np.divide(model.couplings, rates, out=np.zeros_like(rates), where=coupled)
    return Moments(mean=means, cov=cov * np.outer(variance, variance) + np.diag(variance))


def third_cumulants(model: Model, moments: Moments) -> Floats:
    """Return the stationary χ_ijk of equation B1, shape (L, L, L), for L up to 256.

    The closure sets these to zero, so their size beside χ_ij is a check on it. Entries with a
    repeated index need no closure: s² = 1 gives χ_iij = −2χ_i χ_ij.

    Args:
        model: The landscape and the rates.
        moments: χ_i and χ_ij of the stationary state.

    Raises:
        ValueError: L is too large, or the moments have another number of loci.

    >>> model = Model.ring(L=5, f=0.028, mu=0.014, r=0.85, rho=0.0)
    >>> print(f"{third_cumulants(model, large_r(model))[0, 1, 2]:.1e}")
    -9.0e-04
    """
    L = checks.integer("L", checked_model(model).L, 1, _MAX_LOCI_FOR_TRIPLES)
    mean, cov, J = _checked_means(moments.mean, L), moments.cov, model.couplings
    if model.mu == 0 and (model.r == 0 or model.rho == 1):
        raise ValueError(
            "equation B1 divides by 6μ + r c_ijk, so mu must be above 0 where nothing recombines, "
            "got mu = 0"
        )
    # Wick's theorem after s² = 1 leaves one term for each ordering of i, j and k.
    field = model.fields + J @ mean
    term = np.einsum("ij,ik->ijk", cov, -field[:, None] * cov - 2 * mean[:, None] * (J @ cov))
    term += np.einsum("ij,jk->ijk", 4 * mean[:, None] * J * cov, cov)
    term += term.transpose(0, 2, 1)
    source = term + term.transpose(1, 2, 0) + term.transpose(2, 0, 1)

    # Three loci that do not share a parent hold exactly two split pairs.
    c = model.crossover
    decay = 6 * model.mu + model.r * (c[:, :, None] + c[:, None, :] + c) / 2
    cumulants = np.divide(source, decay, out=source, where=decay > 0)
    repeated, i = -2 * mean[:, None] * cov, np.arange(L)
    cumulants[i, i, :] = cumulants[i, :, i] = repeated
    cumulants[:, i, i] = repeated.T
    return cumulants


def _checked_means(mean: ArrayLike, L: int) -> Floats:
    means = checks.array("mean", mean, (L,))
    checks.number("mean", means[np.abs(means).argmax()], -1 - 1e-9, 1 + 1e-9)
    return np.clip(means, -1, 1)


def _free_means(model: Model) -> Floats:
    """Follow equation 4 with χ_ij = 0 off the diagonal until it rests."""
    if not model.couplings.any():
        return additive(model).mean
    from scipy.integrate import solve_ivp  # slow to import, and only this path needs it

    scale = max(model.mu, np.abs(model.fields).max(), np.abs(model.couplings).max())
    h, J, mu = model.fields / scale, model.couplings / scale, model.mu / scale

    def rhs(_: float, mean: Floats) -> Floats:
        # The factor is cut at 0 so that a step past ±1 cannot run away.
        return np.maximum(1 - mean**2, 0) * (h + J @ mean) - 2 * mu * mean

    def jacobian(_: float, mean: Floats) -> Floats:
        own = 2 * mean * (h + J @ mean) * (np.abs(mean) < 1) + 2 * mu
        return np.maximum(1 - mean**2, 0)[:, None] * J - np.diag(own)

    start, end = np.full(model.L, 0.5), 1e10
    flow = solve_ivp(rhs, (0, end), start, "BDF", [end], jac=jacobian, rtol=1e-6, atol=1e-10)
    if not flow.success:
        raise ArithmeticError(f"the allele means of large-r QLE did not settle: {flow.message}")
    return np.clip(flow.y[:, -1], -1, 1)
