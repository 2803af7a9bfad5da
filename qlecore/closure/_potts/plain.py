"""The closure for any number of alleles in plain NumPy, term by term as docs/alleles.md has it.

`evolve` and `stationary` run the quicker form in `equations.py`. A test holds the two equal, so
change both together.
"""

import numpy as np

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.potts.moments import own_covariances


def rhs(model: potts.Model, moments: potts.Moments) -> tuple[Floats, Floats]:
    """Return dp_i/dt, shape (L, A), and dC_ij/dt, shape (L, L, A, A)."""
    h, J, M, identity = model.fields, model.couplings, model.mutation, np.eye(model.alleles)
    p, C, own = moments.frequencies, moments.cov.copy(), np.diag_indices(model.L)
    C[own] = own_covariances(p)

    g = h + np.einsum("ijab,jb->ia", J, p)
    P = identity - p[:, :, None]
    W = np.einsum("ikab,kibc->iac", C, J)
    K = C * (P.swapaxes(1, 2)[:, None] @ J @ P)
    excess = g - (p * g).sum(axis=1, keepdims=True)
    B = P * excess[:, None, :] - W - np.einsum("iaa->i", W)[:, None, None] * identity

    d_p = np.einsum("ijab,jb->ia", C, g) + np.einsum("iab,ijbc->ia", P, K) + p @ M
    d_C = (
        np.einsum("ikab,klbc,ljcd->ijad", C, J, C, optimize=True)
        + B[:, None] @ C
        + C @ B.swapaxes(1, 2)
        + C @ J.swapaxes(2, 3) @ C
        + K.sum(axis=(2, 3), keepdims=True) * C
        + P[:, None] @ K @ P.swapaxes(1, 2)
        + M.T @ C
        + C @ M
        - model.r * model.crossover[:, :, None, None] * C
    )
    d_C[own] = d_p[:, :, None] * (identity - p[:, None, :]) - p[:, :, None] * d_p[:, None, :]
    return d_p, d_C
