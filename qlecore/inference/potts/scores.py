"""How pairs of sites are ranked, and the ranking that mean-field DCA gives."""

import numpy as np

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.inference.equations import inverse_of
from qlecore.inference.potts.regularisation import with_pseudocount
from qlecore.inference.regularisation import with_enough_damping
from qlecore.potts.model import zero_sum
from qlecore.potts.numbered import block_norms

DCA_PSEUDOCOUNT = 0.5


def contact_scores(couplings: Floats) -> Floats:
    """Return the Frobenius norms of zero-sum couplings less their average product, shape (L, L).

    A protein's gap is left out, since gaps come in runs that are no contacts.
    """
    A = couplings.shape[-1]
    if potts.alphabet(A).endswith("-"):
        couplings = zero_sum(np.zeros((len(couplings), A - 1)), couplings[..., :-1, :-1])[1]
    norms = block_norms(couplings)
    if not norms.any():
        return norms
    means = norms.sum(axis=1) / (len(norms) - 1)
    scores = norms - np.outer(means, means) / means.mean()
    np.fill_diagonal(scores, 0.0)
    return scores


def dca_scores(moments: potts.Moments, pseudocount: float = DCA_PSEUDOCOUNT) -> Floats:
    """Return the scores of −C⁻¹, once this share of every frequency is made even."""
    # That takes 1 − share of the pairs' frequencies, which is not quite the square that
    # independent noise leaves: it also ties the sites by their distances from even frequencies.
    at, correlations = with_pseudocount(moments, pseudocount)
    uneven = ((moments.frequencies - 1 / moments.alleles)[:, None] @ at.axes)[:, 0]
    correlations /= 1 - pseudocount
    correlations += pseudocount * (1 - pseudocount) * at.outer(uneven)

    def invert(damping: float) -> Floats:  # missing calls can leave the matrix indefinite
        return at.blocks(inverse_of(at.matrix((1 - damping) * correlations, diagonal=1)))

    return contact_scores(at.couplings(with_enough_damping(invert, 0.0)))
