"""Equations 4 and 5 at stationarity, solved for the landscape, and two simpler formulas."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from qlecore.arrays import Floats
from qlecore.model import MAX_RATE, Model
from qlecore.potts import Model as PottsModel

METHODS = ("closure", "first-order", "kns")
_SMALLEST_VARIANCE_LEFT = 1e-6
_TOLERANCE_OF_CHANGE = 1e-3
_KRYLOV_BYTES = 400_000_000
# Moments within the closure's range take under 20 iterations. Many more mean that the answer is
# ill-conditioned, which a caller who can add damping wants to know early.
WELL_CONDITIONED = 40
MAX_ITERATIONS = 120


class SingularMoments(ValueError):
    """The moments do not determine the landscape."""


class Equations:
    """The inference problem for one set of moments. `rates` gives μ, r and c_ij.

    `damping`, from 0 to below 1, scales by 1 − damping the correlations in the matrix that is
    inverted, though not those on the right-hand side. So it steadies the solve without pulling
    weak couplings towards zero, and near 1 it turns the full solve into the first-order formula.
    """

    def __init__(
        self, mean: Floats, cov: Floats, rates: Model, method: str, damping: float = 0
    ) -> None:
        self._mean, self._cov, self._rates = mean, cov, rates
        self._method, self._damping = method, damping
        self._variance = cov.diagonal()
        self._decay = rates.r * rates.crossover + (0 if method == "kns" else 4 * rates.mu)
        self._damped = (1 - damping) * cov + damping * np.diag(self._variance)
        self._inverse = np.diag(1 / self._variance)
        if method != "first-order":
            self._inverse = inverse_of(self._damped)

    def for_moments(self, mean: Floats, cov: Floats) -> "Equations":
        """Return the same problem for other moments."""
        return Equations(mean, cov, self._rates, self._method, self._damping)

    def couplings(
        self,
        *,
        near: Floats | None = None,
        iterations: int = MAX_ITERATIONS,
        tolerance: float = 1e-10,
        tick: Callable[[], object] = lambda: None,
    ) -> Floats:
        """Return f_ij, shape (L, L); given those of similar moments, `near`, to fewer digits.

        tick: called at each iteration.
        """
        if self._method == "kns":
            couplings = -self._inverse * self._decay / (1 - self._damping)
        elif self._method == "first-order":
            couplings = self._cov * self._decay / np.outer(self._variance, self._variance)
        else:
            couplings = self._full_solve(self._cov * self._decay, near, iterations, tolerance, tick)
        np.fill_diagonal(couplings, 0.0)
        return bounded((couplings + couplings.T) / 2)

    def fields(self, couplings: Floats) -> Floats:
        """Return the f_i, shape (L,), that hold the means steady under these couplings."""
        mean, mu = self._mean, self._rates.mu
        if self._method == "closure":
            gradient = self._inverse @ (2 * mean * (mu + (couplings * self._damped).sum(axis=1)))
        else:
            gradient = 2 * mu * mean / self._variance
        return bounded(gradient - couplings @ mean)

    def chance_errors(self, couplings: Floats, samples: float | Floats) -> Floats:
        """Return the standard errors, (L, L), that `samples` genomes leave at the very least."""
        variances = np.outer(self._variance, self._variance)
        errors = self._decay / np.sqrt(samples * variances)
        np.fill_diagonal(errors, 0.0)
        if self._method == "closure":
            # Where two rare alleles seldom meet, equation 5 hardly depends on their coupling,
            # which the solve then inflates, and its error with it.
            mean, cov = self._mean, self._damped
            flat = 4 * cov * np.outer(mean, mean) < -0.3 * variances
            first_order = np.abs(self._cov * self._decay / variances)
            flat &= np.abs(couplings) > first_order
            errors[flat] *= np.abs(couplings[flat]) / np.maximum(first_order[flat], 1e-300)
        return errors

    def field_variances(self, of_couplings: Floats, samples: float | Floats) -> Floats:
        """Return the fields' variances, (L,), from the couplings' and from `samples` genomes."""
        of_means = (2 * self._rates.mu) ** 2 / (samples * self._variance)
        return of_means + of_couplings @ self._mean**2

    def noise_gain(self) -> Floats:
        """Return about how much correlations with other loci widen each pair's error, (L, L)."""
        inflation = self._inverse.diagonal() * self._variance
        return np.outer(inflation, inflation) ** (1 if self._method == "closure" else 0.5)

    def _full_solve(
        self,
        loss: Floats,
        near: Floats | None,
        iterations: int,
        tolerance: float,
        tick: Callable[[], object],
    ) -> Floats:
        """Find the couplings whose selection makes up for `loss`, by matrix-free GMRES.

        Equation 4 gives the fields from the couplings, which leaves equation 5: L(L − 1)/2
        unknowns, at a few L×L products an iteration. Unknowns and equations are scaled by the
        loci's standard deviations, so that rare alleles weigh as much as common ones.
        """
        mean, cov, inverse = self._mean, self._damped, self._inverse
        L = len(mean)
        upper = np.triu(np.ones((L, L), bool), 1)
        scale = np.sqrt(np.outer(self._variance, self._variance))[upper]
        own_pair = 2 * cov * (cov + 2 * np.outer(mean, mean))
        diagonal_solver = inverse_of(inverse**2)

        def matrix(pairs: Floats) -> Floats:
            result = np.zeros((L, L))
            result[upper] = pairs
            return result + result.T

        def through_fields(w: Floats) -> Floats:
            b = mean * (inverse @ (2 * mean * w))
            return 2 * cov * (b[:, None] + b)

        def selection(scaled: Floats) -> Floats:
            tick()
            couplings = matrix(scaled / scale)
            w = (couplings * cov).sum(axis=1)
            gain = cov @ couplings @ cov + own_pair * couplings - 2 * cov * (w[:, None] + w)
            return (gain - through_fields(w))[upper] / scale

        def undo_leading_term(residual: Floats) -> Floats:
            # Solves CJC = residual off the diagonal; the free diagonal keeps that of J at zero.
            left = inverse @ matrix(residual * scale)
            free = diagonal_solver @ (left * inverse).sum(axis=1)
            return ((left - inverse * free) @ inverse)[upper] * scale

        target = (loss + through_fields(np.full(L, self._rates.mu)))[upper] / scale
        if not target.any():
            return np.zeros((L, L))
        pairs = len(target)
        start = np.zeros(pairs) if near is None else near[upper] * scale
        # Preconditioning from the right makes the tolerance apply to the true residual.
        step = solve_by_gmres(
            lambda x: selection(undo_leading_term(x)),
            target - selection(start),
            iterations,
            rtol=0 if near is None else _TOLERANCE_OF_CHANGE,
            atol=tolerance * np.linalg.norm(target),
        )
        return matrix((start + undo_leading_term(step)) / scale)


def check_rates(rates: Model | PottsModel) -> None:
    if not np.any(rates.mu) and (rates.r == 0 or rates.rho == 1):
        raise ValueError(
            "mu must be above 0 when there is no recombination (r = 0 or rho = 1): with nothing "
            "to wear correlations down, they do not tell how strong selection is"
        )


def solve_by_gmres(
    apply: Callable[[Floats], Floats],
    target: Floats,
    iterations: int,
    *,
    atol: float,
    rtol: float = 0,
) -> Floats:
    """Return the x for which the linear function `apply` gives `target`."""
    size = len(target)
    restart = int(np.clip(_KRYLOV_BYTES // (8 * size), 10, iterations))
    solution, failed = gmres(
        LinearOperator((size, size), apply, dtype=float),
        target,
        rtol=rtol,
        atol=atol,
        restart=restart,
        maxiter=iterations // restart,
    )
    if failed:
        raise SingularMoments(
            "the loci are so strongly correlated that the closure's equations have no clear "
            "solution"
        )
    return solution


def inverse_of(cov: Floats, rows_per_locus: int = 1) -> Floats:
    factor, failed_at = linalg.lapack.dpotrf(cov, lower=True)
    if not failed_at:
        # The share of each locus's variance that the loci before it leave unexplained.
        left = factor.diagonal() ** 2 / cov.diagonal()
        if left.min() > _SMALLEST_VARIANCE_LEFT:
            inverse = linalg.cho_solve((factor, True), np.eye(len(cov)), check_finite=False)
            return (inverse + inverse.T) / 2
        failed_at = int(left.argmin()) + 1
    raise SingularMoments(
        f"the covariance matrix is singular: locus {(failed_at - 1) // rows_per_locus} follows "
        "from the loci before it, as happens with too few different genomes"
    )


def bounded(values: Floats) -> Floats:
    if not (np.abs(values) <= MAX_RATE).all():
        raise SingularMoments(
            f"the inferred landscape has values beyond {MAX_RATE:g}, as happens when loci are "
            "nearly fixed or nearly identical"
        )
    return values
