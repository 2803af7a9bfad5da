"""A fitness landscape with the rates of mutation and recombination."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore._interactive import display
from qlecore.arrays import Floats
from qlecore.chromosome.linkage import crossover_matrix

if TYPE_CHECKING:
    from qlecore.moments import Moments

MAX_LOCI = 4096
# Work per generation grows with every rate, so larger values would look like a hang.
MAX_RATE = 1000.0

_ARGUMENTS = ("fields", "couplings", "mu", "r", "rho", "circular", "gaps")
_HIGHEST_RATES = {"mu": MAX_RATE, "r": MAX_RATE, "rho": 1}


class Model:
    """The parameters of equation A1, with the fitness of equation 2. Immutable.

    F(s) = Σ_i fields[i] s_i + Σ_{i<j} couplings[i, j] s_i s_j, with s_i = ±1.

    Args:
        fields: f_i, per generation, shape (L,).
        couplings: f_ij, per generation, shape (L, L), symmetric with a zero diagonal.
        mu: Flips per locus and generation.
        r: Outcrossings per individual and generation.
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        circular: Whether the chromosome is a circle, for recombination.
        gaps: Distances between neighbours, shape (L − 1,) or, if circular, (L,); all 1 by default.

    Raises:
        ValueError: An argument has the wrong shape or is out of range.

    >>> model = Model.ring(L=4, f=0.5, mu=0.01, r=1.0, rho=0.0)
    >>> model.fitness([[1, 1, 1, 1], [1, -1, 1, -1]])
    array([ 2., -2.])
    """

    fields: Floats
    couplings: Floats
    mu: float
    r: float
    rho: float
    circular: bool
    gaps: Floats

    def __init__(
        self,
        *,
        fields: ArrayLike,
        couplings: ArrayLike,
        mu: float,
        r: float,
        rho: float,
        circular: bool = False,
        gaps: ArrayLike | None = None,
    ) -> None:
        fields = _checked_fields(fields)
        circular = checks.flag("circular", circular)
        vars(self).update(
            fields=fields,
            couplings=_checked_couplings(couplings, len(fields)),
            **_checked_rates(mu=mu, r=r, rho=rho),
            circular=circular,
            gaps=_checked_gaps(gaps, len(fields) if circular else len(fields) - 1),
        )

    @classmethod
    def ring(
        cls, *, L: int, f: float, mu: float, r: float, rho: float, circular: bool = True
    ) -> Self:
        """Return the landscape of equation 8: F = f Σ s_i s_{i+1}, closed on itself.

        Args:
            L: The number of loci, 3 to 4,096.
            f: The coupling between neighbours, per generation.
            mu: Flips per locus and generation.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
            circular: Picks only the law of recombination; the bond from L − 1 to 0 is always there.

        Raises:
            ValueError: An argument has the wrong shape or is out of range.
        """
        L = checks.integer("L", L, 3, MAX_LOCI)
        couplings = _ring_couplings(L, checks.number("f", f, -MAX_RATE, MAX_RATE))
        return cls(fields=np.zeros(L), couplings=couplings, mu=mu, r=r, rho=rho, circular=circular)

    @classmethod
    def random(
        cls,
        *,
        L: int,
        field_sd: float,
        coupling_sd: float,
        mu: float,
        r: float,
        rho: float,
        seed: int | None = None,
        circular: bool = False,
    ) -> Self:
        """Return a landscape with normal fields and couplings; `coupling_sd=0` is additive.

        One seed gives one pattern, which the two standard deviations only scale.

        Args:
            L: The number of loci, 2 to 4,096.
            field_sd: The standard deviation of the fields, per generation.
            coupling_sd: That of the couplings.
            mu: Flips per locus and generation.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
            seed: Fixes the pattern; by default it is new each time.
            circular: Whether the chromosome is a circle, for recombination.

        Raises:
            ValueError: An argument has the wrong shape or is out of range.
        """
        L = checks.integer("L", L, 2, MAX_LOCI)
        field_sd = checks.number("field_sd", field_sd, 0, MAX_RATE)
        coupling_sd = checks.number("coupling_sd", coupling_sd, 0, MAX_RATE)
        generator = np.random.default_rng(None if seed is None else checks.integer("seed", seed))
        fields = field_sd * generator.standard_normal(L)
        upper = np.triu(coupling_sd * generator.standard_normal((L, L)), 1)
        return cls(fields=fields, couplings=upper + upper.T, mu=mu, r=r, rho=rho, circular=circular)

    @property
    def L(self) -> int:
        """The number of loci."""
        return len(self.fields)

    @cached_property
    def crossover(self) -> Floats:
        """c_ij, shape (L, L): the chance that loci i and j come from different parents."""
        matrix = crossover_matrix(self.gaps, self.rho, self.circular)
        matrix.flags.writeable = False
        return matrix

    @cached_property
    def ring_coupling(self) -> float | None:
        """f if the landscape is the ring of equation 8, else None."""
        if self.L < 3 or self.fields.any():
            return None
        f = float(self.couplings[0, 1])
        return f if np.array_equal(self.couplings, _ring_couplings(self.L, f)) else None

    @cached_property
    def is_uniform_ring(self) -> bool:
        """Whether it is the ring of equation 8 with all loci alike in recombination too."""
        return self.ring_coupling is not None and self.circular and bool((self.gaps == 1).all())

    @cached_property
    def couples_only_neighbours(self) -> bool:
        """Whether every coupling joins two neighbours, the last locus and the first included."""
        i, j = self.couplings.nonzero()
        return bool(np.isin(np.abs(i - j), (1, self.L - 1)).all())

    def fitness(self, genomes: ArrayLike) -> Floats:
        """Return F of equation 2, shape (...), for ±1 genomes of shape (..., L).

        Args:
            genomes: Alleles as ±1, shape (..., L).

        Raises:
            ValueError: The last axis is not of length L.
        """
        spins = checks.array("genomes", genomes)
        if spins.shape[-1:] != (self.L,):
            raise ValueError(f"genomes must have shape (..., {self.L}), got {spins.shape}")
        return spins @ self.fields + ((spins @ self.couplings) * spins).sum(axis=-1) / 2

    def mean_fitness(self, moments: "Moments") -> float:
        """Return ⟨F⟩ of equation 2 in a population with these moments.

        Args:
            moments: χ_i and χ_ij of L loci.
        """
        mean = moments.mean
        correlated = float(self.couplings.ravel().dot(moments.cov.ravel()))
        independent = float(self.couplings.dot(mean).dot(mean))
        return float(self.fields.dot(mean)) + (correlated + independent) / 2

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments changed.

        Args:
            **changes: Keywords of `Model`, such as `mu=0.05`.

        Raises:
            ValueError: An argument has the wrong shape or is out of range.
        """
        if type(self) is Model and changes.keys() <= _HIGHEST_RATES.keys():
            # The arrays are read-only, so the copy shares them and all that follows from them.
            other = object.__new__(type(self))
            vars(other).update(vars(self) | _checked_rates(**changes))
            if other.rho != self.rho:
                vars(other).pop("crossover", None)
            return other
        arguments = self.__getstate__()
        if (self.gaps == 1).all():
            arguments["gaps"] = None  # so that L or `circular` can change alone
        return type(self)(**(arguments | changes))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Model is immutable; use model.replace({name}=...)")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Model is immutable")

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        if (self.mu, self.r, self.rho) != (other.mu, other.r, other.rho):
            return False
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _ARGUMENTS)

    def __hash__(self) -> int:
        return hash((self.L, self.mu, self.r, self.rho, self.circular))

    def _repr_html_(self) -> str:
        facts: dict[str, object] = {
            "Mutation μ": self.mu,
            "Recombination r": self.r,
            "Linkage ρ": self.rho,
            "Chromosome": "circular" if self.circular else "linear",
        }
        if f := self.ring_coupling:
            facts["Ring"] = f"f = {f:.3g}, x = {self.mu / f:.3g}, y = {self.r / (2 * f):.3g}"
        else:
            facts["Fields"] = display.span(self.fields)
            facts["Coupled pairs"] = np.count_nonzero(self.couplings) // 2
        picture = display.pair_map(self.couplings, "Couplings")
        return display.card(f"Model, L = {self.L}", display.facts(facts), picture)

    def __repr__(self) -> str:
        return (
            f"Model(L={self.L}, mu={self.mu:g}, r={self.r:g}, rho={self.rho:g}, "
            f"circular={self.circular})"
        )


def _ring_couplings(L: int, f: float) -> Floats:
    forward = np.roll(np.eye(L), 1, axis=1)
    return f * (forward + forward.T)


def _checked_rates(**rates: float) -> dict[str, float]:
    return {
        name: checks.number(name, rate, 0, _HIGHEST_RATES[name]) for name, rate in rates.items()
    }


def _checked_fields(value: ArrayLike) -> Floats:
    fields = checks.array("fields", value)
    if fields.ndim != 1 or not 1 <= len(fields) <= MAX_LOCI:
        raise ValueError(
            f"fields must have shape (L,) with L from 1 to {MAX_LOCI}, got {fields.shape}"
        )
    checks.number("fields", fields[np.abs(fields).argmax()], -MAX_RATE, MAX_RATE)
    return fields


def _checked_couplings(value: ArrayLike, L: int) -> Floats:
    couplings = checks.array("couplings", value, (L, L))
    largest = couplings.flat[np.abs(couplings).argmax()]
    checks.number("couplings", largest, -MAX_RATE, MAX_RATE)
    if couplings.diagonal().any():
        i = np.flatnonzero(couplings.diagonal())[0]
        raise ValueError(
            f"couplings must have a zero diagonal, got {couplings[i, i]} at [{i}, {i}]"
        )
    mismatch = np.abs(couplings - couplings.T)
    if mismatch.max() > 1e-12 * abs(largest):
        i, j = divmod(int(mismatch.argmax()), L)
        raise ValueError(
            f"couplings must be symmetric, got {couplings[i, j]} at [{i}, {j}] "
            f"and {couplings[j, i]} at [{j}, {i}]"
        )
    return checks.array("couplings", (couplings + couplings.T) / 2)


def _checked_gaps(value: ArrayLike | None, count: int) -> Floats:
    gaps = checks.array("gaps", np.ones(count) if value is None else value, (count,))
    if (gaps <= 0).any():
        raise ValueError(f"gaps must be above 0, got {gaps.min()}")
    return gaps


def checked_model(model: Model) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model, got {type(model).__name__}")
    return model
