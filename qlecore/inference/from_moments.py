"""The landscape under which given moments are stationary."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.arrays import Floats
from qlecore.inference.equations import (
    METHODS,
    WELL_CONDITIONED,
    Equations,
    SingularMoments,
    check_rates,
)
from qlecore.inference.regularisation import damping_for, shrink, with_enough_damping
from qlecore.model import MAX_LOCI, Model
from qlecore.moments import Moments

_FIXED_VARIANCE = 1e-9


@overload
def infer(moments: Moments, **options: Any) -> Model: ...
@overload
def infer(moments: potts.Moments, **options: Any) -> potts.Model: ...
def infer(  # type: ignore[misc]  # the overloads leave the options to this signature
    moments: Moments | potts.Moments,
    *,
    mu: Any,
    r: float,
    rho: float,
    circular: bool = False,
    method: str = "closure",
    gaps: ArrayLike | None = None,
    samples: float | None = None,
) -> Model | potts.Model:
    """Return the model whose stationary population has these moments, given μ, r and ρ.

    A `potts.Moments` gives a `potts.Model` in the zero-sum gauge, for L × A up to 6,400.

    Args:
        moments: χ_i and χ_ij of a stationary population, or its `potts.Moments`.
        mu: Flips per locus and generation, or whatever a `potts.Model` takes.
        r: Outcrossings per individual and generation.
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        circular: Whether the chromosome is a circle, for recombination.
        method: "closure" solves equations 4 and 5 in full; "first-order" takes f_ij = χ_ij (4μ + r
            c_ij) / (χ_ii χ_jj); "kns" takes f_ij = −(χ⁻¹)_ij r c_ij, which is mean-field DCA.
        gaps: Distances between neighbours, shape (L − 1,) or, if circular, (L,); all 1 by default.
        samples: How many independent genomes the moments come from. If given, the result is
            regularised for that much noise.

    Raises:
        ValueError: A locus is fixed, the moments are singular, or a value is out of range.

    >>> moments = Moments(mean=[0, 0], cov=[[1, 0.1], [0.1, 1]])
    >>> infer(moments, mu=0.05, r=1.0, rho=0.0).couplings.round(4)
    array([[0.    , 0.0707],
           [0.0707, 0.    ]])
    """
    checks.choice("method", method, METHODS)
    if isinstance(moments, potts.Moments):
        from qlecore.inference.potts.from_moments import infer_potts  # two alleles need not load it

        return infer_potts(
            moments, method, samples, mu=mu, r=r, rho=rho, circular=circular, gaps=gaps
        )
    _check_moments(moments)
    mean, cov = moments.mean, (moments.cov + moments.cov.T) / 2
    L = len(mean)
    rates = Model(
        fields=np.zeros(L),
        couplings=np.zeros((L, L)),
        mu=mu,
        r=r,
        rho=rho,
        circular=circular,
        gaps=gaps,
    )
    check_rates(rates)
    if samples is None:
        equations = Equations(mean, cov, rates, method)
        couplings = equations.couplings()
        return rates.replace(fields=equations.fields(couplings), couplings=couplings)

    size = checks.number("samples", samples, 2)

    def regularised(damping: float) -> Model:
        equations = Equations(mean, cov, rates, method, damping)
        couplings = equations.couplings(iterations=WELL_CONDITIONED)
        errors = equations.chance_errors(couplings, size) * equations.noise_gain()
        couplings = shrink(couplings, errors)
        return rates.replace(fields=equations.fields(couplings), couplings=couplings)

    return with_enough_damping(regularised, damping_for(L, size))


def _check_moments(moments: Moments) -> None:
    if not isinstance(moments, Moments):
        raise ValueError(f"moments must be a Moments, got {type(moments).__name__}")
    checks.integer("the number of loci", len(moments.mean), 1, MAX_LOCI)
    checks.number("moments.mean", moments.mean[np.abs(moments.mean).argmax()], -1 - 1e-9, 1 + 1e-9)
    checks.number("moments.cov", moments.cov.flat[np.abs(moments.cov).argmax()], -2, 2)
    if np.abs(moments.cov - moments.cov.T).max() > 1e-6:
        raise ValueError("moments.cov must be symmetric")
    check_variation(moments.cov)


def check_variation(cov: Floats) -> None:
    fixed = np.flatnonzero(cov.diagonal() < _FIXED_VARIANCE)
    if len(fixed):
        others = f" and {len(fixed) - 1} more are" if len(fixed) > 1 else " is"
        raise SingularMoments(
            f"locus {fixed[0]}{others} fixed, and a locus that does not vary shows nothing of "
            "its fitness"
        )
