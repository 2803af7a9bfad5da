"""The weights and the moments of aligned sequences."""

from collections.abc import Callable

import numpy as np

from qlecore import checks, potts
from qlecore.arrays import Floats, Genomes
from qlecore.data.alignment import MISSING, Alignment
from qlecore.option_names import option
from qlecore.potts.moments import adopted, own_covariances

USUAL_IDENTITY = 0.8
# Every two different sequences are compared at every site.
MAX_COMPARED = 200_000
_FEW_KINDS, _MANY_COPIES, _NEARLY_ALL = 30, 5, 0.8
_BLOCK_VALUES = 1 << 23
_COMPARED_AT_ONCE = 1 << 18  # so that the counts stay in the cache


def is_one_population(alignment: Alignment, weights: Floats, identity: float) -> bool:
    """Whether the sequences are so alike that weighting would leave only a few stray ones."""
    size = weights.sum()
    if size < _FEW_KINDS and _MANY_COPIES * size <= alignment.size:
        return True
    # Copies count once here, since a family may hold thousands of one well-studied sequence.
    firsts = np.unique(_rows(alignment.genomes), return_index=True)[1]
    are_like_most = weights[firsts] < 2 / alignment.size
    return are_like_most.mean() > _NEARLY_ALL or _is_alike_by_chance(alignment, weights, identity)


def _rows(genomes: Genomes) -> np.ndarray:
    return np.ascontiguousarray(genomes).view(f"V{genomes.shape[1]}")[:, 0]


def _is_alike_by_chance(alignment: Alignment, weights: Floats, identity: float) -> bool:
    """Whether independent sites would give one sequence in ten another that is this much alike.

    The `weights` keep one large clade from making the sites look conserved.
    """
    matches = np.ones(1)
    for column in alignment.genomes.T:
        same = np.sum((np.bincount(column - MISSING, weights) / weights.sum()) ** 2)
        matches = np.convolve(matches, [1 - same, same])
    return bool(alignment.size * matches[_least_matches(identity, alignment.L) :].sum() > 0.1)


def sequence_weights(genomes: Genomes, identity: float, tick: Callable[[], object]) -> Floats:
    """Return one over the number of sequences that share this much with each, itself included."""
    _, firsts, kinds, copies = np.unique(_rows(genomes), True, True, True)
    if identity == 1:
        return 1 / copies[kinds]
    if len(firsts) > MAX_COMPARED:
        raise ValueError(
            f"at most {MAX_COMPARED:,} different sequences are weighted by their identity, got "
            f"{len(firsts):,}; thin them, or weight only copies ({option('identity', '1')})"
        )
    columns, count = np.ascontiguousarray(genomes[firsts].T), len(firsts)
    least, neighbours = _least_matches(identity, len(columns)), np.zeros(count, np.int64)
    step = max(1, _COMPARED_AT_ONCE // count)
    for start in range(0, count, step):
        tick()
        own, later = slice(start, start + step), slice(start + step, None)
        matches = np.zeros((len(firsts[own]), count - start), np.min_scalar_type(len(columns)))
        for column in columns:
            matches += (column[own, None] == column[start:]).view(np.uint8)
        near = matches >= least
        neighbours[own] += near @ copies[start:]
        neighbours[later] += copies[own] @ near[:, step:]
    return 1 / neighbours[kinds]


def weighted_moments(alignment: Alignment, weights: Floats) -> tuple[potts.Moments, Floats]:
    """Return the moments, and the (L, L) weights of the sequences that have both calls."""
    L, A = alignment.L, alignment.alleles
    counts = np.array([np.bincount(c - MISSING, weights, A + 1)[1:] for c in alignment.genomes.T])
    counts[~counts.any(axis=1)] = 1
    frequencies = counts / counts.sum(axis=1, keepdims=True)
    # The last row of each locus is for a missing call, whose number is −1.
    deviations = np.zeros((L, A + 1, A), np.float32)
    deviations[:, :A] = np.eye(A) - frequencies[:, None]
    products, pairs = np.zeros((L * A, L * A)), np.zeros((L, L))
    step = max(1, _BLOCK_VALUES // (L * A))
    for start in range(0, alignment.size, step):
        block, roots = alignment.genomes[start : start + step], weights[start : start + step] ** 0.5
        centred = deviations[np.arange(L), block].reshape(len(block), -1)
        centred *= roots[:, None]
        called = (block != MISSING) * roots[:, None]
        products += centred.T @ centred
        pairs += called.T @ called
    pairs = np.maximum(pairs, 1)
    cov = np.ascontiguousarray(products.reshape(L, A, L, A).transpose(0, 2, 1, 3))
    del products
    cov /= pairs[..., None, None]
    cov[np.diag_indices(L)] = own_covariances(frequencies)
    return adopted(frequencies, cov), pairs


def checked_identity(identity: float | str | None) -> float | str | None:
    if identity is None or identity == "auto":
        return identity
    if isinstance(identity, str):
        raise ValueError(f"identity must be 'auto', None or a number up to 1, got {identity!r:.60}")
    return checks.number("identity", identity, 0, 1, above=True)


def _least_matches(identity: float, L: int) -> int:
    return int(np.ceil(identity * L - 1e-9))
