"""Solving (ZᵀZ + γI)θ = b in the space of unknowns or that of genomes, whichever is smaller."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from qlecore.arrays import Floats

MAX_SIDE = 5000
# Rows × unknowns × the smaller of the two: about a minute.
MAX_WORK = 5e11
_MOST_VALUES_HELD = 50_000_000
_BLOCK_VALUES = 1_000_000


def check_size(rows: int, unknowns: int, advice: str) -> None:
    side = min(rows, unknowns)
    too_tall = rows >= unknowns and rows * unknowns > _MOST_VALUES_HELD
    if side > MAX_SIDE or rows * unknowns * side > MAX_WORK or too_tall:
        raise ValueError(
            f"{unknowns:,} unknowns with {rows:,} different genomes are past the limit of MPL; "
            + advice
        )


def blocks(rows: int, unknowns: int) -> Iterator[slice]:
    step = max(_BLOCK_VALUES // rows, 1)
    for start in range(0, unknowns, step):
        yield slice(start, min(start + step, unknowns))


def solve(
    columns: Callable[[slice], Floats], rows: int, b: Floats, gamma: float
) -> tuple[Floats, Floats]:
    """Return θ and the diagonal of (ZᵀZ + γI)⁻¹. `columns` gives those of Z, which has `rows`."""
    parts = list(blocks(rows, len(b)))
    if len(b) <= rows:
        root = np.empty((rows, len(b)))
        for part in parts:
            root[:, part] = columns(part)
        inverse = _inverse_factor(root.T @ root, gamma)
        return inverse.T @ (inverse @ b), np.einsum("ab,ab->b", inverse, inverse)

    # Woodbury's identity: (ZᵀZ + γI)⁻¹ = (I − Zᵀ(ZZᵀ + γI)⁻¹Z)/γ. Z is never held whole.
    gram, projected = np.zeros((rows, rows)), np.zeros(rows)
    for part in parts:
        root = columns(part)
        gram += root @ root.T
        projected += root @ b[part]
    inverse = np.asfortranarray(_inverse_factor(gram, gamma))
    projected = inverse @ projected
    theta, diagonal = np.empty((2, len(b)))
    for part in parts:
        white = linalg.blas.dtrmm(1.0, inverse, columns(part).T, side=1, lower=1, trans_a=1)
        theta[part] = b[part] - white @ projected
        diagonal[part] = np.maximum(1 - np.einsum("ab,ab->a", white, white), 0)
    return theta / gamma, diagonal / gamma


def _inverse_factor(gram: Floats, gamma: float) -> Floats:
    gram[np.diag_indices_from(gram)] += gamma
    try:
        factor = linalg.cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
    except linalg.LinAlgError:
        raise ValueError("gamma is too small to steady a series this long; raise it") from None
    return linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
