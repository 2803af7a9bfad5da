"""The closure for any number of alleles, in the form that the solver runs.

Covariances and couplings are written in a basis Q of the A − 1 directions that sum to zero:
C_ij = Q c_ij Qᵀ and J_ij = Q j_ij Qᵀ. Rounding then cannot lead off the constraints, and the
matrices are smaller. A state is the frequencies, then c as one matrix with zero blocks c_ii.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qlecore import potts
from qlecore.arrays import Floats
from qlecore.closure._gaussian.states import MEAN_SLACK, PAIR_SLACK, START_SLACK
from qlecore.closure._solvers.stepper import StiffEquations
from qlecore.potts.alleles import check_size, contrasts, start_frequencies
from qlecore.potts.model import zero_sum
from qlecore.potts.moments import adopted, own_covariances

# Of L × A.
MAX_SIZE = 4096
# What a step of the highest order holds at once.
_STATES_IN_MEMORY = 24
# With fewer coupled pairs than this share of all, a sparse product is the quicker.
_SPARSE_SHARE = 0.05


class _Terms(NamedTuple):
    """What the rates of change and their Jacobian both need."""

    p: Floats
    c: Floats  # with its blocks c_ii
    jc: Floats  # the product of the two matrices
    gamma: Floats  # Qᵀ g
    U: Floats  # P_iᵀ Q
    b: Floats  # Qᵀ (B_i + Mᵀ) Q


class PottsEquations(StiffEquations):
    model: potts.Model

    def __init__(self, model: potts.Model, former: "PottsEquations | None" = None) -> None:
        """`former` lends its landscape, if that is the same."""
        L, A = model.L, model.alleles
        check_size(L, A, most=MAX_SIZE, arrays=_STATES_IN_MEMORY, of="the closure")
        self.model, self.mean_count = model, L * A
        self._Q = Q = contrasts(A)
        self._loci = np.arange(L)
        same = former and all(
            getattr(former.model, part) is getattr(model, part) for part in ("fields", "couplings")
        )
        self._landscape: _Landscape = former._landscape if former and same else _Landscape(model)
        self._mutation = Q.T @ model.mutation.T
        self._fading = -float(np.trace(model.mutation)) / (A - 1)
        self._recombination = np.kron(model.r * model.crossover, np.ones((A - 1, A - 1)))
        self._implicit: tuple[float, Floats] = 0.0, np.empty(0)

    @property
    def slow_rate(self) -> float:
        return self._landscape.rate + self._fading + 1e-100

    @property
    def nbytes(self) -> int:
        return 4 * self._recombination.nbytes

    def _parts(self, state: Floats) -> tuple[Floats, Floats]:
        """Return views: p, shape (L, A), and c, shape (L, A − 1, L, A − 1)."""
        L, A = self.model.fields.shape
        return state[: L * A].reshape(L, A), state[L * A :].reshape(L, A - 1, L, A - 1)

    def _terms(self, state: Floats) -> _Terms:
        Q, loci, landscape, size = self._Q, self._loci, self._landscape, len(self._recombination)
        p, c = self._parts(state)
        c = c.copy()
        c[loci, :, loci] = Q.T @ own_covariances(p) @ Q
        m, jc = p @ Q, landscape.matrix @ c.reshape(size, size)
        gamma = landscape.fields + landscape.matrix @ m.ravel()
        g, U = gamma.reshape(m.shape) @ Q.T, Q - m[:, None, :]
        w = jc.reshape(c.shape)[loci, :, loci].swapaxes(1, 2)
        b = (U.swapaxes(1, 2) * (g - (p * g).sum(axis=1, keepdims=True))[:, None, :]) @ Q - w
        b += self._mutation @ Q - np.einsum("iaa->i", w)[:, None, None] * np.eye(len(Q) - 1)
        return _Terms(p, c, jc, gamma, U, b)

    def rhs(self, state: Floats) -> Floats:
        Q, loci, landscape = self._Q, self._loci, self._landscape
        (L, A), size = self.model.fields.shape, len(self._recombination)
        p, c, jc, gamma, U, b = self._terms(state)
        matrix, Ut = c.reshape(size, size), np.ascontiguousarray(U.swapaxes(1, 2))
        rate = np.empty_like(state)
        d_p, d_c = self._parts(rate)
        d_m = (matrix @ gamma).reshape(L, A - 1) + p @ self._mutation.T

        # Half of each symmetric term, to which the transpose is added at the end.
        half = matrix @ jc
        half -= self._recombination * matrix
        half *= 0.5
        half += (b @ c.reshape(L, A - 1, size)).reshape(size, size)
        if len(landscape.blocks):
            (i, j), own = self.model.coupled_pairs.T, landscape.blocks
            c_ij, left, right = c[i, :, j], Ut[i], U[j]
            K = (Q @ c_ij @ Q.T) * (U[i] @ own @ Ut[j])
            pair = c_ij @ own.swapaxes(1, 2) @ c_ij + left @ K @ right
            by_row, by_column = np.einsum("pab->pa", K), np.einsum("pab->pb", K)
            half.reshape(c.shape)[i, :, j] += pair + by_row.sum(axis=1)[:, None, None] * c_ij
            d_m += np.einsum("iab,ib->ia", Ut, landscape.by_locus @ np.vstack((by_row, by_column)))
        np.add(half, half.T, out=d_c.reshape(size, size))
        d_c[loci, :, loci] = 0
        d_p[:] = d_m @ Q.T
        return rate

    def implicit_change(self, rate: Floats, step: float) -> Floats:
        """Mutation counts as if all alleles were alike; the extrapolation makes up for that."""
        if self._implicit[0] != step:
            decay = np.append(np.zeros(self.mean_count), self._recombination + self._fading)
            self._implicit = step, step / (1 + step * (decay + self._fading))
        return self._implicit[1] * rate

    def jacobian_of_means(self, state: Floats) -> Floats:
        """Return roughly ∂ṁ/∂m at fixed correlations, for m_i = Qᵀ p_i."""
        terms = self._terms(state)
        jacobian = terms.jc.T.reshape(terms.c.shape)
        jacobian[self._loci, :, self._loci] += terms.b
        return jacobian.reshape(terms.jc.shape)

    def state_from(self, start: ArrayLike | potts.Moments) -> Floats:
        L, A = self.model.fields.shape
        state = np.zeros(L * A + self._recombination.size)
        p, c = self._parts(state)
        if not isinstance(start, potts.Moments):
            p[:] = start_frequencies(start, L, A)
            return state
        if start.frequencies.shape != (L, A):
            raise ValueError(
                f"start must have {L} loci with {A} alleles, got {start.L} with {start.alleles}"
            )
        p[:] = start_frequencies(start.frequencies, L, A)
        c[:] = (self._Q.T @ start.cov @ self._Q).swapaxes(1, 2)
        c[self._loci, :, self._loci] = 0
        mirrored = c.transpose(2, 3, 0, 1)
        if np.abs(c - mirrored).max() > START_SLACK:
            raise ValueError("start must have symmetric covariances, with C_ji = C_ijᵀ")
        c[:] = (c + mirrored) / 2
        if cause := self.breakdown_cause(state):
            raise ValueError(f"start must have moments that a population can have, but {cause}")
        return state

    def _covariances(self, state: Floats) -> Floats:
        """Return C with zero blocks C_ii, shape (L, A, L, A)."""
        (L, A), Q = self.model.fields.shape, self._Q
        columns = self._parts(state)[1].reshape(-1, A - 1) @ Q.T
        return (Q @ columns.reshape(L, A - 1, L * A)).reshape(L, A, L, A)

    def frequencies_of(self, state: Floats) -> Floats:
        """Return p with any slack below 0 taken off."""
        p = self._parts(state)[0].clip(0, 1)
        return p / p.sum(axis=1, keepdims=True)

    def moments_of(self, state: Floats) -> potts.Moments:
        p, cov = self.frequencies_of(state), self._covariances(state).swapaxes(1, 2).copy()
        cov[self._loci, self._loci] = own_covariances(p)
        return adopted(p, cov)

    def breakdown_cause(self, state: Floats) -> str | None:
        p = self._parts(state)[0]
        if not p.min() >= -MEAN_SLACK / 2:
            locus = p.min(axis=1).argmin()
            return f"an allele frequency at locus {locus} left the range from 0 to 1"
        both = self._covariances(state)
        both += np.multiply.outer(p, p)
        if not both.min() >= -PAIR_SLACK:
            i, j = sorted(np.unravel_index(both.argmin(), both.shape)[::2])
            return f"the correlation of loci {i} and {j} grew past what any population can have"
        return None


class _Landscape:
    """The fields and couplings in the basis Q."""

    def __init__(self, model: potts.Model) -> None:
        from scipy import sparse  # two alleles need not load it

        (L, A), pairs = model.fields.shape, model.coupled_pairs
        Q, size = contrasts(A), L * (A - 1)
        fields = zero_sum(model.fields, model.couplings)[0]
        self.fields = (fields @ Q).ravel()
        self.blocks = Q.T @ model.couplings[*pairs.T] @ Q
        upper = np.zeros((L, A - 1, L, A - 1))
        upper[pairs[:, 0], :, pairs[:, 1]] = self.blocks
        dense = upper.reshape(size, size) + upper.reshape(size, size).T
        is_sparse = 2 * len(pairs) < _SPARSE_SHARE * L * L
        self.matrix: Any = sparse.csr_array(dense) if is_sparse else dense
        # Adds up what the pairs give their first loci, and then what they give their second.
        ends = pairs.T.ravel()
        self.by_locus = sparse.csr_array(
            (np.ones(len(ends)), (ends, np.arange(len(ends)))), shape=(L, len(ends))
        )
        strengths = (fields**2).sum(axis=1) / A + (dense**2).reshape(L, -1).sum(axis=1) / A**2
        self.rate = float(np.sqrt(strengths.max()))
