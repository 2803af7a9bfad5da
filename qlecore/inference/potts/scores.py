"""How pairs of sites are ranked: by a ridge, by the closure without rates, and by mean-field DCA.

Each inverts a covariance matrix with a row for every letter of every site. For a long protein such
a matrix takes hundreds of megabytes, so they are changed in place and few are held at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.inference.equations import SingularMoments
from qlecore.inference.regularisation import with_enough_damping
from qlecore.potts.moments import own_covariances
from qlecore.potts.numbered import block_norms

DCA_PSEUDOCOUNT = 0.5
# A ridge is a factor over the root of the effective number of sequences. Real families do best with
# the least factor. Weakly coupled sequences need more, so the factor is this constant over the mean
# squared correlation, up to the most.
_LEAST_FACTOR, _MOST_FACTOR, _WEAK_CORRELATION = 3.0, 16.0, 0.0045
_LEAST_FACTOR_OF_CLOSURE = 8.0


class Ranking(NamedTuple):
    """The (L, L) scores by the ridge and by the closure, and the ridge λ behind the first."""

    by_ridge: Floats
    by_closure: Floats
    ridge: float


def contact_scores(
    couplings: Floats, letters: int | None = None, weights: Floats | None = None
) -> Floats:
    """Return the Frobenius norms of zero-sum couplings less their average product, shape (L, L).

    Only the first so many `letters` count. By default that leaves out a protein's gap, since gaps
    come in runs that are no contacts. With (L, A) `weights`, each coupling is multiplied by those
    of its two letters.
    """
    A = letters or letters_besides_gap(couplings.shape[-1])
    norms = np.empty(couplings.shape[:2])
    for i, blocks in enumerate(couplings[..., :A, :A]):
        centred = blocks - blocks.mean(axis=1, keepdims=True)
        centred -= centred.mean(axis=2, keepdims=True)
        if weights is not None:
            centred *= weights[i, :A, None] * weights[:, None, :A]
        norms[i] = block_norms(centred[None])[0]
    np.fill_diagonal(norms, 0.0)
    if not norms.any():
        return norms
    norms = (norms + norms.T) / 2
    means = norms.sum(axis=1) / (len(norms) - 1)
    scores = norms - np.outer(means, means) / means.mean()
    np.fill_diagonal(scores, 0.0)
    return scores


def letters_besides_gap(alleles: int) -> int:
    return alleles - potts.alphabet(alleles).endswith("-")


def ranking(
    moments: potts.Moments, size: float, letters: int, tick: Callable[[], object]
) -> Ranking:
    """Return the scores of K = (C + λI)⁻¹, and of the closure's K C′ K, for `size` sequences.

    C′ is C without each site's own block. For unlinked sites and rare mutation, C⁻¹ C′ C⁻¹ is the
    leading term of the closure's couplings. The moments must have no missing calls.
    """
    L, A = moments.L, moments.alleles
    own = own_covariances(moments.frequencies)
    factor = _ridge_factor(moments, size)
    ridge, of_closure = (
        each / size**0.5 for each in (factor, max(factor, _LEAST_FACTOR_OF_CLOSURE))
    )
    # Where couplings are weak, those of rare letters are mostly noise, and so count for less.
    weakness = (factor - _LEAST_FACTOR) / (_MOST_FACTOR - _LEAST_FACTOR)
    weights = (moments.frequencies + ridge) ** (weakness / 4)
    inverse = _inverse(_matrix(moments.cov, own + ridge * np.eye(A)))
    by_ridge = contact_scores(_blocks(inverse, L), letters, weights)
    tick()
    if of_closure != ridge:
        del inverse
        inverse = _inverse(_matrix(moments.cov, own + of_closure * np.eye(A)))
        tick()
    # K C′ K is K − K D K, where D has only the own blocks and the ridge.
    roots = np.linalg.cholesky(own + of_closure * np.eye(A))
    half = (roots.mT @ inverse.reshape(L, A, -1)).reshape(L * A, -1)
    inverse -= half.T @ half
    return Ranking(by_ridge, contact_scores(_blocks(inverse, L), letters, weights), ridge)


def _ridge_factor(moments: potts.Moments, size: float) -> float:
    squares = block_norms(moments.cov) ** 2
    variances = 1 - np.sum(moments.frequencies**2, axis=1)
    pairs = np.triu_indices(moments.L, 1)
    beyond_noise = squares[pairs].sum() / np.outer(variances, variances)[pairs].sum() - 1 / size
    return float(np.clip(_WEAK_CORRELATION / max(beyond_noise, 1e-12), _LEAST_FACTOR, _MOST_FACTOR))


def dca_scores(moments: potts.Moments, pseudocount: float = DCA_PSEUDOCOUNT) -> Floats:
    """Return the scores of −C⁻¹, once this share of every frequency is made even."""
    L, A = moments.L, moments.alleles
    uneven = moments.frequencies - 1 / A
    # A site's letters add up to 1, so C is singular. Adding 1 to the own blocks mends that, and
    # changes no coupling.
    own = own_covariances(moments.frequencies - pseudocount * uneven) + 1

    def invert(damping: float) -> Floats:  # Missing calls can leave the matrix indefinite.
        matrix = _matrix(moments.cov, own)
        for i, rows in enumerate(matrix.reshape(L, A, L, A)):
            # The pseudocount also ties the sites by their distances from even frequencies.
            rows += pseudocount * np.multiply.outer(uneven[i], uneven)
            rows *= (1 - pseudocount) * (1 - damping)
            rows[:, i] = own[i]
        return _inverse(matrix)

    return contact_scores(_blocks(with_enough_damping(invert, 0.0), L))


def _matrix(cov: Floats, own: Floats) -> Floats:
    """Return an (L, L, A, A) covariance as a new square matrix, with these diagonal blocks."""
    L, A = own.shape[:2]
    matrix = cov.transpose(0, 2, 1, 3).copy()
    matrix[np.arange(L), :, np.arange(L)] = own
    return matrix.reshape(L * A, L * A)


def _blocks(matrix: Floats, L: int) -> Floats:
    return matrix.reshape(L, len(matrix) // L, L, -1).transpose(0, 2, 1, 3)


def _inverse(matrix: Floats) -> Floats:
    """Invert a positive definite matrix in its own memory."""
    factor, failed_at = linalg.lapack.dpotrf(matrix.T, overwrite_a=True)
    if failed_at:
        raise SingularMoments("the covariance matrix is singular")
    inverse = linalg.lapack.dpotri(factor, overwrite_c=True)[0].T
    for k in range(len(inverse)):  # LAPACK fills only one triangle.
        inverse[k, k:] = inverse[k:, k]
    return inverse
