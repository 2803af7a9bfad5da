"""The landscape under which the moments of A alleles are stationary."""

from typing import Any

import numpy as np

from qlecore import checks, potts
from qlecore.inference.equations import SingularMoments, bounded, check_rates
from qlecore.inference.potts.equations import Decay, Equations
from qlecore.inference.potts.regularisation import regularised, with_pseudocount
from qlecore.potts.alleles import check_size

# Of L × A, which allows a protein of 300 sites.
MAX_SIZE = 6400
_ARRAYS_HELD = 18
_LEAST_FREQUENCY = 1e-9


def infer_potts(
    moments: potts.Moments, method: str, samples: float | None, **rates: Any
) -> potts.Model:
    """As `qlecore.infer`, to which `rates` are the other keywords."""
    flat = flat_model(moments.L, moments.alleles, **rates)
    _check_moments(moments)
    if samples is not None:
        fit = regularised(moments, flat, method, size=checks.number("samples", samples, 2))
        return flat.replace(fields=fit.fields, couplings=fit.couplings)
    if len(unseen := np.argwhere(moments.frequencies < _LEAST_FREQUENCY)):
        raise SingularMoments(
            f"allele {unseen[0, 1]} of locus {unseen[0, 0]} does not occur, and so shows nothing "
            "of its fitness; give `samples`, which adds a pseudocount"
        )
    at, correlations = with_pseudocount(moments, 0)
    equations = Equations(at, correlations, Decay(at, flat), method)
    blocks = equations.couplings()
    couplings = bounded(at.couplings(blocks))
    return flat.replace(fields=equations.fields(blocks, couplings), couplings=couplings)


def flat_model(L: int, alleles: int, **rates: Any) -> potts.Model:
    """Return a model with no selection, if inference can take its size and its rates."""
    check_inference_size(L, alleles)
    couplings = np.zeros((L, L, alleles, alleles))
    model = potts.Model(fields=np.zeros((L, alleles)), couplings=couplings, **rates)
    check_rates(model)
    return model


def check_inference_size(L: int, alleles: int) -> None:
    check_size(L, alleles, most=MAX_SIZE, arrays=_ARRAYS_HELD, of="inference")


def _check_moments(moments: potts.Moments) -> None:
    cov = moments.cov
    checks.number("moments.cov", max(cov.max(), cov.min(), key=abs), -0.5, 0.5)
    if np.abs(cov - cov.transpose(1, 0, 3, 2)).max() > 1e-6:
        raise ValueError("moments.cov must be symmetric")
    if np.abs(cov.sum(axis=3)).max() > 1e-5:
        raise ValueError("moments.cov must hold covariances, whose rows add up to 0 in each block")
