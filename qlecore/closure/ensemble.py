"""The closure with drift: paths that predict a finite population from its settings alone."""

import copy
import math
import secrets
from typing import NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore._engine.memory import aligned, aligned_copy
from qlecore._engine.randomness import new_generator
from qlecore._engine.simd import WIDTH
from qlecore.arrays import Floats
from qlecore.closure._drift import equations, kernel, noise
from qlecore.closure._drift.network import REACH, Network, Rates, network_of, rates_of
from qlecore.closure._drift.rhs import scratch_for
from qlecore.model import Model, checked_model
from qlecore.moments import Moments
from qlecore.population import MAX_GENERATIONS, MAX_INDIVIDUALS, MAX_SEED

DOUBTFUL_DRAFT = 0.6
MAX_NUMBERS = 20_000_000  # in all paths together

# A path has broken down if a step takes the frequency of some haplotype this far below zero.
_MOST_NEGATIVE = 0.01
_DOUBTFUL_CORRELATION, _DOUBTFUL_SHARE_BROKEN = 0.15, 0.25
# Loci that drift together make the band too narrow, and past this r² its heterozygosity too high.
_DOUBTFUL_LINKAGE = 0.18
_LEAST_VARIETY = 1e-3  # keeps the last few loci that vary from deciding that r²
_FOR_SELECTION = "recombination is too rare for this much selection"
_FOR_DRIFT = "recombination is too rare for this much drift"
_MEMORY = 100  # an error, once made, fades over about this many generations
_STEPS_A_CALL = 16  # after which doubt is read, and Ctrl-C is heard
_SECONDS_A_ROW, _SECONDS_A_TERM = 1e-8, 1e-10


class _State(NamedTuple):
    """Replaced as a whole, since the kernel checks no index."""

    model: Model
    network: Network
    rates: Rates
    strongest: float
    blocks: Floats  # (blocks, rows, 8): eight paths each


class Ensemble:
    """Paths of equations 4 and 5 with the noise of a population of N. Its cost is free of N.

    Each path is a possible course of one population, and together they predict its mean and its
    spread. A path follows χ_i, and χ_ij for every coupled pair and for loci up to three apart.

    Args:
        model: The landscape and the rates. It may have 20,000 such pairs, as at L = 200 if dense.
        N: The number of individuals, 2 to 10⁸.
        paths: How many; together they may hold 20 million χ_i and χ_ij.
        seed: Fixes the paths, for given calls of `evolve`; by default one is drawn.
        start: χ_i at time 0, one number or shape (L,), from which each path draws N genomes.
            Or a population's `Moments`, which every path takes as they are.
        mutant: A locus at which exactly one genome has +, as in `fixation.with_new_mutant`.

    >>> paths = Ensemble(Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6), N=100, seed=1)
    >>> paths.evolve(400)
    >>> paths.means.shape, round(float(paths.overlaps.mean()), 1), paths.broken
    ((64, 50), 0.6, 0)
    """

    _doubt_reason = _FOR_SELECTION

    def __init__(
        self,
        model: Model,
        *,
        N: int,
        paths: int = 64,
        seed: int | None = None,
        start: ArrayLike | Moments = 0.0,
        mutant: int | None = None,
    ) -> None:
        L = checked_model(model).L
        self._N = checks.integer("N", N, 2, MAX_INDIVIDUALS)
        self._paths = checks.integer("paths", paths, 1, MAX_NUMBERS)
        self._seed = checks.integer(
            "seed", secrets.randbits(32) if seed is None else seed, 0, MAX_SEED
        )
        self._mutant = None if mutant is None else checks.integer("mutant", mutant, 0, L - 1)
        network = self._network_of(model)
        self._time, self._generator = 0.0, new_generator(self._seed)
        self._doubt = 0.0
        self._sampler = np.random.default_rng(self._seed)
        blocks = -(-self._paths // WIDTH)
        self._reports = aligned((blocks, kernel.REPORT_ROWS, WIDTH), float)
        self._reports[:, kernel.BROKE_AT] = math.nan
        self._adopt(model, network, self._first_rows(network, start, blocks * WIDTH))

    def _network_of(self, model: Model) -> Network:
        network = network_of(model, self._mutant)
        checks.integer("paths", self._paths, 1, MAX_NUMBERS // len(network.left))
        return network

    def _adopt(self, model: Model, network: Network, rows: Floats) -> None:
        blocks = aligned_copy(rows.reshape(-1, WIDTH, rows.shape[1]).transpose(0, 2, 1))
        strongest = equations.strongest_selection(model)
        self._state = _State(model, network, rates_of(model, network), strongest, blocks)

    def _rows(self, rows: slice = slice(None)) -> Floats:
        """Return a copy with one line a path, those that only fill the last block included."""
        chosen = self._state.blocks[:, rows].transpose(0, 2, 1).copy()
        return chosen.reshape(len(chosen) * WIDTH, -1)

    def _first_rows(self, network: Network, start: ArrayLike | Moments, count: int) -> Floats:
        L, N = len(network.fields), self._N
        rows = np.zeros((count, len(network.left)))
        if isinstance(start, Moments):
            if self._mutant is not None:
                raise ValueError("mutant must be None if start is a Moments")
            if len(start.mean) != L:
                raise ValueError(f"start must have {L} loci, got {len(start.mean)}")
            rows[:] = start.cov[network.left, network.right]
            rows[:, :L] = checks.start_means(start.mean, L)
            return rows
        plus = self._sampler.binomial(N, (1 + checks.start_means(start, L)) / 2, (count, L))
        rows[:, :L] = 2 * plus / N - 1
        self._jolt(rows, network, 1 / N)
        if self._mutant is not None:
            rows[:, self._mutant] = 2 / N - 1
            pairs = L + np.flatnonzero(network.right[L:] == self._mutant)
            others = rows[:, network.left[pairs]]
            genome = np.where(2 * self._sampler.random(others.shape) < 1 + others, 1, -1)
            rows[:, pairs] = 2 / N * (genome - others)
        return rows

    def _jolt(self, rows: Floats, network: Network, variance: float) -> None:
        L = len(network.fields)
        pairs, u, v = rows[:, L:], rows[:, network.left[L:]], rows[:, network.right[L:]]
        pairs[:] = noise.jolted(pairs, u, v, variance, self._sampler.random(pairs.shape))

    @property
    def model(self) -> Model:
        """The rates and the landscape. Set it to another with the same L at any time."""
        return self._state.model

    @model.setter
    def model(self, model: Model) -> None:
        old, L = self._state.network, self.model.L
        if checked_model(model).L != L:
            raise ValueError(f"model must have this ensemble's L = {L}, got {model.L}")
        if model.couplings is self.model.couplings and model.fields is self.model.fields:
            self._state = self._state._replace(model=model, rates=rates_of(model, old))
            return
        new = self._network_of(model)
        # A pair that was not kept reads the column of zeros at the end.
        source = np.full((L, L), len(old.left), np.int32)
        source[old.left, old.right] = source[old.right, old.left] = np.arange(len(old.left))
        self._adopt(
            model, new, np.pad(self._rows(), ((0, 0), (0, 1)))[:, source[new.left, new.right]]
        )

    @property
    def N(self) -> int:
        """The number of individuals; `resize` changes it."""
        return self._N

    @N.setter
    def N(self, N: int) -> NoReturn:
        raise AttributeError(f"N cannot be set; resample with ensemble.resize({N!r})")

    @property
    def seed(self) -> int:
        """The seed given or drawn at the start."""
        return self._seed

    @property
    def time(self) -> float:
        """Generations so far."""
        return self._time

    @property
    def nbytes(self) -> int:
        """The memory of the paths, which is what a `copy` takes."""
        return self._state.blocks.nbytes

    @property
    def seconds_per_generation(self) -> float:
        """What a generation costs, within a factor of about three."""
        network, blocks = self._state.network, self._state.blocks
        terms = len(network.kept.row) ** 2 / len(network.fields)
        a_step = _SECONDS_A_ROW * len(network.left) + _SECONDS_A_TERM * terms
        return len(blocks) * WIDTH * a_step / self._longest_step

    @property
    def _longest_step(self) -> float:
        return equations.longest_step(self._state.strongest, self.model.mu, self._N)

    def evolve(self, generations: float) -> None:
        """Advance every path, with the GIL released.

        Args:
            generations: The time to cover, in generations.

        Raises:
            ValueError: The time is negative.
        """
        generations = checks.number("generations", generations, 0, MAX_GENERATIONS)
        if not generations:
            return
        _, network, rates, _, blocks = self._state
        steps = math.ceil(generations / self._longest_step)
        step = equations.step_of(rates.decay, generations / steps, self._N)
        scratch, began = scratch_for(network), self._time
        for done in range(0, steps, _STEPS_A_CALL):
            count = min(_STEPS_A_CALL, steps - done)
            kernel.advance(
                *(blocks, self._reports, network, rates, step, count),
                *(float(self._N), self._time, 4 * _MOST_NEGATIVE, self._generator, scratch),
            )
            self._time = began + generations * ((done + count) / steps)
            faded = self._doubt * math.exp(-count * step.h / _MEMORY)
            self._doubt, self._doubt_reason = max((faded, self._doubt_reason), *self._doubts())

    def _doubts(self) -> tuple[tuple[float, str], ...]:
        network, blocks = self._state.network, self._state.blocks
        # Along the couplings the noise of the χ_ij cancels. On the ring this is χ(1).
        size = math.sqrt(len(network.fields) * network.coupling.dot(network.coupling))
        correlation = abs((network.coupling @ blocks).mean()) / size if size else 0.0
        broken = (self._reported(kernel.BROKE_AT) > self._time - _MEMORY).mean()
        shares = broken / _DOUBTFUL_SHARE_BROKEN, correlation / _DOUBTFUL_CORRELATION
        of_selection = float(max(self.drafts.mean() / DOUBTFUL_DRAFT, *shares))
        # Selection links loci too, and is then the cause to name.
        cause = _FOR_SELECTION if of_selection > 1 else _FOR_DRIFT
        return (of_selection, _FOR_SELECTION), (self._linkage() / _DOUBTFUL_LINKAGE, cause)

    def _linkage(self) -> float:
        """Return r² of the furthest pairs that are kept, weighted by how much they vary."""
        network, blocks = self._state.network, self._state.blocks
        if not len(network.at_distance):
            return 0.0
        rows, variances = network.at_distance[-1], 1 - blocks[:, : self.model.L] ** 2
        pairs = blocks[:, rows]
        both = np.vdot(variances, np.roll(variances, -len(network.at_distance), axis=1))
        # On a genome too short for that distance, pairs are nearer and fewer loci drift together.
        share = (1 + len(network.at_distance)) / (1 + REACH)
        return float(share * np.vdot(pairs, pairs) / (both + _LEAST_VARIETY * pairs.size))

    def _reported(self, row: int) -> Floats:
        return self._reports[:, row].flatten()[: self._paths]

    def resize(self, N: int) -> None:
        """Resample to N individuals, with the noise that `Population.resize` adds.

        Args:
            N: The new number of individuals, 2 to 10⁸.

        Raises:
            ValueError: It is out of range.
        """
        old, self._N = self._N, checks.integer("N", N, 2, MAX_INDIVIDUALS)
        # All are copied equally often, and `drawn` of them once more.
        if not (drawn := self._N % old):
            return
        network, L, rows = self._state.network, self.model.L, self._rows()
        before = rows[:, :L].copy()
        plus = np.floor(old * (1 + before) / 2 + self._sampler.random(before.shape)).astype(int)
        extra = self._sampler.hypergeometric(plus, old - plus, drawn)
        rows[:, :L] = 2 * (self._N // old * plus + extra) / self._N - 1
        i, j = network.left[L:], network.right[L:]
        means = before[:, i], before[:, j], rows[:, i], rows[:, j]
        rows[:, L:] = noise.at_same_odds(rows[:, L:], *means, 1)
        self._jolt(rows, network, drawn * (old - drawn) / (old - 1) / self._N**2)
        self._adopt(self.model, network, rows)

    @property
    def means(self) -> Floats:
        """χ_i, shape (paths, L)."""
        return self._rows(slice(self.model.L))[: self._paths]

    @property
    def overlaps(self) -> Floats:
        """q, shape (paths,)."""
        return np.mean(self.means**2, axis=1)

    @property
    def fitnesses(self) -> Floats:
        """The mean fitness, shape (paths,)."""
        means, (model, network, _, _, blocks) = self.means, self._state
        correlated = (network.coupling @ blocks).ravel()[: self._paths]
        independent = means[:, network.left] * means[:, network.right] @ network.coupling
        return means @ model.fields + independent + correlated

    def by_distance(self) -> Floats:
        """Return χ(d) for d = 0 to 3, or to L // 2 if that is less, with one line a path."""
        blocks, at_distance = self._state.blocks, self._state.network.at_distance
        pairs = blocks[:, at_distance].mean(axis=2).transpose(0, 2, 1).reshape(-1, len(at_distance))
        return np.column_stack((1 - self.overlaps, pairs[: self._paths]))

    @property
    def drafts(self) -> Floats:
        """N/N_e − 1, shape (paths,): the drift that inherited differences in fitness add."""
        return self._reported(kernel.DRAFT)

    @property
    def broken(self) -> int:
        """How many paths have broken down so far, by giving a haplotype a frequency below −0.01.

        Such a path is put back within its bounds and goes on, so it still counts in averages.
        """
        return int(np.isfinite(self._reported(kernel.BROKE_AT)).sum())

    @property
    def doubt(self) -> float:
        """Above 1, recombination is too rare: do not trust the paths.

        It is the largest of the mean draft over 0.6, the correlation of coupled loci over 0.15,
        the share of paths that have lately broken down over ¼, and r² of loci three apart over
        0.18. A peak fades in about 100 generations.
        """
        return self._doubt

    @property
    def doubt_reason(self) -> str:
        """Why `doubt` is above 1, in plain words, or "" if it is not."""
        return self._doubt_reason if self._doubt > 1 else ""

    def copy(self) -> Self:
        """Return an independent ensemble with the same future."""
        other = copy.copy(self)
        other._state = self._state._replace(blocks=aligned_copy(self._state.blocks))
        other._reports, other._generator = map(aligned_copy, (self._reports, self._generator))
        other._sampler = copy.deepcopy(self._sampler)
        return other

    def __repr__(self) -> str:
        return (
            f"Ensemble({self.model!r}, N={self.N}, paths={self._paths}, seed={self.seed}, "
            f"time={self.time:g}, broken={self.broken})"
        )
