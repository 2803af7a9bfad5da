"""A start for the closure that takes from a population only its pattern of domains."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.arrays import Floats
from qlecore.model import checked_model
from qlecore.potts.alleles import with_leads
from qlecore.potts.kinds import AnyModel
from qlecore.walls import domain_height

# With slow recombination the closure blows up on its way from a weaker start.
_HEIGHT = 0.9


def start_from_domains(model: AnyModel, means: ArrayLike) -> Floats:
    """Return χ_i = ±0.9, shape (L,), with the signs of the domains in a population's `means`.

    The closure never leaves χ_i = 0 by itself, and in a population drift picks the domains. From
    this start it relaxes to a state of its own, having copied no magnitude and no correlation.

    Along a chain or ring whose neighbours like to agree, a locus counts only beyond half a domain's
    height, √(1 − μ/f), and the others join the nearest that does. If none does, or if μ ≥ f, the
    signs are noise and the start is one domain. Other landscapes keep every sign. Without couplings
    there are no domains, and the start is 0.

    With a `potts.Model`, means and start are frequencies, shape (L, A). An allele that has a
    majority gets a lead of 0.9, and other loci are mixed, since that state can last too.

    Args:
        model: The landscape and the rates.
        means: The population's χ_i, shape (L,).

    >>> from qlecore import Model
    >>> model = Model.ring(L=6, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    >>> start_from_domains(model, [0.8, -0.1, 0.7, -0.6, -0.8, -0.7])
    array([ 0.9,  0.9,  0.9, -0.9, -0.9, -0.9])
    """
    if isinstance(model, potts.Model):
        p = checks.array("means", means, model.fields.shape)
        has_domain = (p.max(axis=1) > 0.5) & model.couplings.any()
        return with_leads(p.argmax(axis=1), _HEIGHT * has_domain, model.alleles)
    means = checks.array("means", means, (checked_model(model).L,))
    if not model.couplings.any():
        return np.zeros(model.L)
    bonds = np.append(model.couplings.diagonal(1), model.couplings[0, -1])
    if not (model.couples_only_neighbours and bonds[:-1].min() > 0 and bonds[-1] >= 0):
        return np.where(means < 0, -_HEIGHT, _HEIGHT)

    height = domain_height(model.mu / float(bonds[:-1].mean()))
    decided = np.flatnonzero(np.abs(means) > (height / 2 if height else math.inf))
    if not len(decided):
        return np.full(model.L, -_HEIGHT if means.sum() < 0 else _HEIGHT)
    period = model.L if bonds[-1] else None
    signs = np.interp(np.arange(model.L), decided, np.sign(means[decided]), period=period)
    return np.where(signs < 0, -_HEIGHT, _HEIGHT)
