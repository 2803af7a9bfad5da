"""Coordinates in which each locus has A − 1 uncorrelated features of variance 1.

They carry no gauge, and rare alleles weigh as much in them as common ones. Anything that belongs to
pairs is kept as blocks of shape (pairs, A − 1, A − 1), one for each i < j.
"""

import numpy as np

from qlecore.arrays import Floats
from qlecore.potts.alleles import contrasts
from qlecore.potts.moments import own_covariances


class Coordinates:
    """Those of loci with these (L, A) frequencies, none of which is 0.

    axes: (L, A, A − 1), the eigenvectors of C_ii that sum to zero, over the roots of their
        eigenvalues, which are `variances`.
    features: (L, A, A − 1), the value of each feature for each allele. Its mean is 0.
    """

    def __init__(self, frequencies: Floats) -> None:
        self.frequencies = frequencies
        self.L, alleles = frequencies.shape
        self.width = alleles - 1
        self.i, self.j = np.triu_indices(self.L, 1)
        basis = contrasts(alleles)
        self.variances, turns = np.linalg.eigh(basis.T @ own_covariances(frequencies) @ basis)
        self.axes = basis @ turns / np.sqrt(self.variances)[:, None]
        self.features = self.axes - frequencies[:, None] @ self.axes

    def correlations(self, cov: Floats) -> Floats:
        """Return the blocks of an (L, L, A, A) covariance."""
        return self.axes[self.i].mT @ cov[self.i, self.j] @ self.axes[self.j]

    def couplings(self, blocks: Floats) -> Floats:
        """Return couplings of the features as those of alleles, (L, L, A, A), summing to zero."""
        upper = self.axes[self.i] @ blocks @ self.axes[self.j].mT
        result = np.zeros((self.L, self.L, *upper.shape[1:]))
        result[self.i, self.j], result[self.j, self.i] = upper, upper.mT
        return result

    def outer(self, values: Floats) -> Floats:
        """Return the blocks of products of (L, A − 1) values."""
        return values[self.i, :, None] * values[self.j, None, :]

    def matrix(self, blocks: Floats, diagonal: float = 0) -> Floats:
        """Return the symmetric matrix over all features, with this on its diagonal."""
        result = np.zeros((self.L, self.width, self.L, self.width))
        result[self.i, :, self.j], result[self.j, :, self.i] = blocks, blocks.mT
        flat = result.reshape(self.L * self.width, -1)
        np.fill_diagonal(flat, diagonal)
        return flat

    def blocks(self, matrix: Floats) -> Floats:
        return self._by_locus(matrix)[self.i, :, self.j]

    def own_blocks(self, matrix: Floats) -> Floats:
        """Return a matrix's diagonal blocks, shape (L, A − 1, A − 1)."""
        return np.einsum("iaib->iab", self._by_locus(matrix))

    def table(self, values: Floats) -> Floats:
        """Return one number for each pair as a symmetric (L, L) matrix."""
        result = np.zeros((self.L, self.L))
        result[self.i, self.j] = result[self.j, self.i] = values
        return result

    def _by_locus(self, matrix: Floats) -> Floats:
        return matrix.reshape(self.L, self.width, self.L, self.width)
