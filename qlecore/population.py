"""A finite population of genomes that evolves at random."""

import secrets
import threading
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, NoReturn, Self, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore._engine import continuous, counting, randomness
from qlecore._engine.memory import aligned, aligned_copy
from qlecore._engine.schemes import Engine
from qlecore._interactive.misplaced import HoldsIndividuals
from qlecore.arrays import Floats, Genomes, Ints, Words
from qlecore.founders import Founders, check_one_start
from qlecore.landscapes import PARAMETERS
from qlecore.model import Model, checked_model
from qlecore.moments import Moments
from qlecore.potts.kinds import AnyModel, AnyMoments, ModelKind, check_same_genome

SCHEMES = ("continuous", "discrete")
MAX_INDIVIDUALS = int(PARAMETERS["N"].limits[1])
MAX_GENOME_BYTES = 8 * 2**30
MAX_SEED = 2**63 - 1
MAX_GENERATIONS = 10**15
# Relative slack in a time that should be a whole number of steps or generations.
_ROUNDING = 1e-12
_NO_CLONES = aligned((0, 1))


@dataclass(frozen=True, eq=False)
class PopulationState:
    """All that a population needs to continue bit for bit.

    genomes: uint64 (N, ⌈L/64⌉); locus i is bit i % 64 of word i // 64, set for +1. With A
        alleles a row has ⌈log₂ A⌉ such planes in turn, and plane b holds bit b of the alleles.
    generator: uint64 (36,), the state of the random numbers. dt: None if continuous.
    clones: uint64 (N,), each genome's founder from 1 to `founder_count`, or 0 for a recombinant;
        None if no clone is followed. founders: those that were given or drawn, if any.
    """

    model: AnyModel
    seed: int
    scheme: str
    dt: float | None
    time: float
    genomes: Words
    generator: Words
    # A state that an earlier release pickled has none of these, and so reads the defaults.
    clones: Words | None = None
    founder_count: int = 0
    founders: Founders | None = None


class Population(HoldsIndividuals, Generic[ModelKind]):
    """N haploid genomes under selection, mutation, recombination and drift.

    Reading a population never changes its trajectory. Calls from several threads take turns.

    Args:
        model: The landscape and the rates, as a `Model` or a `potts.Model`.
        N: The number of individuals, 2 to 10⁸.
        seed: Fixes the trajectory; by default one is drawn, and kept as `seed`.
        start: χ_i at time 0, one number or shape (L,). Loci start independent. For a
            `potts.Model`, frequencies of shape (A,) or (L, A), or the lead of allele 0 over each
            other one: 0 gives equal frequencies, and 1 a clone.
        scheme: "continuous" follows equation A1. "discrete" is Wright-Fisher with steps of `dt`,
            and takes no `potts.Model`.
        dt: The discrete step in generations, 1 by default. r·dt and mu·dt are probabilities.
        founders: In place of `start`: genomes of shape (K, L), a `Founders`, or a number of random
            genomes that the seed picks. Their clones are followed; see `clone_shares`.
        shares: Each founder's share of the N, on any scale; equal by default.
        track_clones: Follow the clones from `start`, with each individual as a founder. The
            trajectory is the same as without.

    >>> model = Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    >>> population = Population(model, N=1000, seed=1)
    >>> population.evolve(300)
    >>> population.time, population.genomes().shape, population.moments().overlap > 0.3
    (300.0, (1000, 50), True)
    """

    def __init__(
        self,
        model: ModelKind,
        *,
        N: int,
        seed: int | None = None,
        start: ArrayLike = 0.0,
        scheme: str = "continuous",
        dt: float | None = None,
        founders: ArrayLike | Founders | None = None,
        shares: ArrayLike | None = None,
        track_clones: bool = False,
    ) -> None:
        dt = _checked_step(scheme, dt)
        _check_model(model, dt)
        N = _checked_size(N, model)
        seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, 0, MAX_SEED)
        check_one_start(start, founders, shares)
        track_clones = checks.flag("track_clones", track_clones)
        generator, engine = randomness.new_generator(seed), _engine_type(model)
        if founders is None:
            genomes = engine.draw_genomes(model, N, start, generator)
            given, count = None, N * track_clones
            origins = np.arange(count)
        else:
            if isinstance(founders, Real):
                founders = Founders.random(model, cast(int, founders), seed=seed)
            given = Founders.for_model(model, founders, shares)
            count = len(given.shares)
            # Samples and the engine's groups are runs of rows, so the rows must be in random order.
            origins = np.arange(count).repeat(given.head_counts(N))[_shuffled(generator, N)]
            genomes = _taken(engine.pack(model, given.genomes), origins)
        clones = aligned_copy((origins + 1).astype(np.uint64)) if count else None
        self._adopt(
            PopulationState(model, seed, scheme, dt, 0.0, genomes, generator, clones, count, given)
        )

    def _adopt(self, state: PopulationState) -> None:
        self._seed, self._scheme, self._dt = state.seed, state.scheme, state.dt
        self._time, self._genomes, self._generator = state.time, state.genomes, state.generator
        self._founder_count, self._founders = state.founder_count, state.founders
        self._clones = _NO_CLONES if state.clones is None else state.clones.reshape(-1, 1)
        self._engine = _engine_type(state.model)(
            state.model, self.N, state.dt, None, has_clones=self.tracks_clones
        )
        self._lock = threading.RLock()

    @property
    def model(self) -> ModelKind:
        """The rates and the landscape. Set it at any time to another with such genomes."""
        return self._engine.model

    @model.setter
    def model(self, model: ModelKind) -> None:
        _check_model(model, self._dt)
        if model.L != self.model.L:
            raise ValueError(f"model must have this population's L = {self.model.L}, got {model.L}")
        check_same_genome(model, self.model)
        with self._lock:
            self._engine = type(self._engine)(model, self.N, self._dt, self._engine)

    @property
    def N(self) -> int:
        """The number of individuals; `resize` changes it."""
        return len(self._genomes)

    @N.setter
    def N(self, N: int) -> NoReturn:
        raise AttributeError(f"N cannot be set; resample with population.resize({N!r})")

    @property
    def seed(self) -> int:
        """The seed given or drawn at the start."""
        return self._seed

    @property
    def scheme(self) -> str:
        """Either "continuous" or "discrete"."""
        return self._scheme

    @property
    def dt(self) -> float | None:
        """The discrete scheme's step in generations; None for the continuous scheme."""
        return self._dt

    @property
    def time(self) -> float:
        """Generations so far."""
        return self._time

    @property
    def tracks_clones(self) -> bool:
        """Whether it was given `founders` or `track_clones`, and so has `clone_shares`."""
        return self._founder_count > 0

    @property
    def founders(self) -> Founders | None:
        """The founders that were given or drawn; None after any other start."""
        return self._founders

    @property
    def nbytes(self) -> int:
        """The memory held by genomes, tables and work arrays."""
        return self._genomes.nbytes + self._clones.nbytes + self._engine.nbytes

    def evolve(self, generations: float) -> None:
        """Advance by `generations`, with the GIL released.

        Any cut into whole generations gives the same trajectory. The continuous scheme also takes
        fractions, and the discrete one any multiple of dt. After Ctrl-C the population is whole,
        and `time` says how far it got.

        Args:
            generations: The time to cover, in generations.

        Raises:
            ValueError: The time is negative, or no multiple of dt in the discrete scheme.
        """
        steps = checks.number("generations", generations, 0, MAX_GENERATIONS)
        if self._dt is not None:
            steps = _snapped(steps / self._dt)
            if not steps.is_integer():
                raise ValueError(
                    f"generations must be a multiple of dt = {self._dt:g} "
                    f"in the discrete scheme, got {generations}"
                )
        progress = np.zeros(2)
        with self._lock:
            try:
                self._engine.advance(self._generator, self._genomes, self._clones, steps, progress)
            finally:
                done = progress.item(0) + progress.item(1)
                if self._dt is None:
                    self._time = _snapped(self._time + done)
                else:
                    self._time = _snapped((round(self._time / self._dt) + done) * self._dt)

    def resize(self, N: int) -> None:
        """Resample to N individuals: a random subset, or copies of each as evenly as possible.

        Args:
            N: The new number of individuals, 2 to 10⁸.
        """
        N = _checked_size(N, self.model)
        with self._lock:
            if N == self.N:
                return
            engine = type(self._engine)(self.model, N, self._dt, self._engine)
            rows = _shuffled(self._generator, max(N, self.N))[:N] % self.N
            genomes = _taken(self._genomes, rows)
            clones = _taken(self._clones, rows) if self.tracks_clones else _NO_CLONES
            self._genomes, self._clones, self._engine = genomes, clones, engine

    def means(self) -> Floats:
        """Return χ_i, shape (L,), at a fraction of the cost of `moments`.

        With a `potts.Model` they are the frequencies, shape (L, A).
        """
        with self._lock:
            return self._engine.means(self._genomes)

    @overload
    def moments(self: "Population[Model]") -> Moments: ...
    @overload
    def moments(self: "Population[potts.Model]") -> potts.Moments: ...
    @overload
    def moments(self) -> AnyMoments: ...
    def moments(self) -> AnyMoments:
        """Return the means and covariances of the N genomes (divisor N, so χ_ii = 1 − χ_i²)."""
        with self._lock:
            return self._engine.moments(self._genomes)

    def clone_shares(self) -> Floats:
        """Return the share of each founder's clone and then of the recombinants, shape (K + 1,).

        A genome stays in its founder's clone, whatever its mutations, until it outcrosses with one
        from outside that clone. It and its descendants are then recombinants.

        Raises:
            ValueError: The population follows no clones.
        """
        if not self.tracks_clones:
            raise ValueError("clone_shares needs a population with founders or track_clones=True")
        with self._lock:
            labels = self._clones.ravel().view(np.int64)
            return np.roll(np.bincount(labels, minlength=self._founder_count + 1), -1) / self.N

    def genomes(self, count: int | None = None) -> Genomes:
        """Return int8 spins of ±1, shape (N, L), or a fair sample of min(count, N) of them.

        With a `potts.Model` they hold the alleles, 0 to A − 1.

        Args:
            count: How many genomes to sample; by default all.
        """
        with self._lock:
            rows = self._genomes
            if count is not None:
                count = min(checks.integer("count", count), self.N)
                rows = rows[np.arange(count) * self.N // max(count, 1)]
            return self._engine.unpack(rows)

    def snapshot(self) -> PopulationState:
        """Return a read-only copy of the state, for `restore`."""
        with self._lock:
            genomes, generator = self._genomes.copy(), self._generator.copy()
            genomes.flags.writeable = generator.flags.writeable = False
            clones = self._clones.flatten()
            clones.flags.writeable = False
            return PopulationState(
                *(self.model, self._seed, self._scheme, self._dt, self._time, genomes, generator),
                *(clones if self.tracks_clones else None, self._founder_count, self._founders),
            )

    @classmethod
    def restore(cls, state: PopulationState) -> Self:
        """Return a population that continues exactly as the one that gave `state` would.

        Args:
            state: What `snapshot` returned.

        Raises:
            ValueError: The state does not fit its own model.
        """
        dt = _checked_step(state.scheme, state.dt)
        _check_model(state.model, dt)
        seed = checks.integer("seed", state.seed, 0, MAX_SEED)
        time = checks.number("time", state.time, 0, MAX_GENERATIONS)
        N = _checked_size(len(np.atleast_1d(state.genomes)), state.model)
        words = _engine_type(state.model).words_for(state.model)
        genomes = _checked_words("genomes", state.genomes, (N, words))
        generator = _checked_words("generator", state.generator, (randomness.GENERATOR_WORDS,))
        lineage = _checked_lineage(state, N)
        population = cls.__new__(cls)
        population._adopt(
            PopulationState(state.model, seed, state.scheme, dt, time, genomes, generator, *lineage)
        )
        population._engine.check_genomes(genomes)
        return population

    def copy(self) -> Self:
        """Return an independent population with the same future."""
        return self.restore(self.snapshot())

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restore, (self.snapshot(),)

    def __repr__(self) -> str:
        return (
            f"Population({self.model!r}, N={self.N}, seed={self.seed}, "
            f"scheme={self.scheme!r}, time={self.time:g})"
        )


def warm_up() -> None:
    """Compile, or load from the cache, every kernel but the discrete scheme's."""
    population = Population(Model.ring(L=3, f=0.1, mu=0.1, r=1.0, rho=0.5), N=2, seed=0)
    population.evolve(1)
    population.resize(3)
    population.moments()
    Population(population.model, N=counting.MOST_BRIEF + 1, seed=0).moments()
    continuous.compile_every_part()


def work_per_generation(model: AnyModel, N: int) -> float:
    """Return the seconds that a continuous generation takes, within a factor of about three."""
    engine = _engine_type(model)
    return engine.estimate(model, engine.tables_of(model), checks.integer("N", N, 2))[1]


def _engine_type(model: AnyModel) -> type[Engine]:
    if not isinstance(model, potts.Model):
        return Engine
    from qlecore._engine.potts.engine import PottsEngine  # two alleles need not load it

    return PottsEngine


def _shuffled(generator: Words, count: int) -> Ints:
    """Return the numbers below `count` in a random order."""
    keys = aligned((count,))
    randomness.fill(generator, keys, count)
    # With its row in the low bits each key is unique, so every sort gives one order.
    row_bits = np.uint64(count.bit_length())
    keys <<= row_bits
    keys |= np.arange(count, dtype=np.uint64)
    keys.sort()
    keys &= np.uint64((1 << int(row_bits)) - 1)
    return keys.view(np.int64)


def _taken(source: Words, rows: Ints) -> Words:
    return np.take(source, rows, axis=0, out=aligned((len(rows), source.shape[1])), mode="clip")


def _snapped(value: float) -> float:
    """Return the whole number that `value` misses only by rounding, or else `value`."""
    whole = float(round(value))
    return whole if abs(value - whole) <= _ROUNDING * whole else value


def _checked_step(scheme: str, dt: float | None) -> float | None:
    if checks.choice("scheme", scheme, SCHEMES) == "discrete":
        return 1.0 if dt is None else checks.number("dt", dt, 1e-6, 1e6)
    if dt is not None:
        raise ValueError(f"dt must be None unless scheme is 'discrete', got {dt!r}")
    return None


def _check_model(model: AnyModel, dt: float | None) -> None:
    if isinstance(model, potts.Model):
        if dt is not None:
            raise ValueError("scheme must be 'continuous' for a potts.Model, got 'discrete'")
        return
    checked_model(model)
    for name, rate in (("mu", model.mu), ("r", model.r)):
        if dt is not None and rate * dt > 1:
            raise ValueError(
                f"{name}·dt is a probability in the discrete scheme and must be from 0 to 1, "
                f"got {name} = {rate:g} with dt = {dt:g}; take dt at most 1/{name}"
            )


def _checked_size(N: int, model: AnyModel) -> int:
    row_bytes = 8 * _engine_type(model).words_for(model)
    N = checks.integer("N", N, 2, MAX_INDIVIDUALS)
    checks.fits("N, for genomes this long,", N, MAX_GENOME_BYTES // row_bytes, N * row_bytes)
    return N


def _checked_words(name: str, value: Words, shape: tuple[int, ...]) -> Words:
    words = np.asarray(value)
    if words.dtype != np.uint64 or words.shape != shape:
        raise ValueError(
            f"{name} must be uint64 with shape {shape}, got {words.dtype} with shape {words.shape}"
        )
    return aligned_copy(words)


def _checked_lineage(state: PopulationState, N: int) -> tuple[Words | None, int, Founders | None]:
    if state.clones is None:
        return None, 0, None
    count = checks.integer("founder_count", state.founder_count, 1, MAX_INDIVIDUALS)
    clones = _checked_words("clones", state.clones, (N,))
    checks.integer("each label in clones", clones.max(), 0, count)
    if state.founders is None:
        return clones, count, None
    founders = Founders.for_model(state.model, state.founders)
    checks.integer("founder_count", count, len(founders.shares), len(founders.shares))
    return clones, count, founders
