"""A fitness landscape with the rates of mutation and recombination."""

from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore._interactive import display
from qlecore._model_base import MAX_LOCI as MAX_LOCI
from qlecore._model_base import MAX_RATE as MAX_RATE
from qlecore._model_base import ModelBase as ModelBase
from qlecore.alphabet import SPINS, Alphabet
from qlecore.arrays import Floats
from qlecore.moments import Moments, MomentsBase


class Model(ModelBase):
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

    >>> model = Model.ring(L=4, f=0.5, mu=0.01, r=1.0, rho=0.0)
    >>> model.fitness([[1, 1, 1, 1], [1, -1, 1, -1]])
    array([ 2., -2.])
    """

    mu: float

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
        couplings = _checked_couplings(couplings, len(fields))
        self._set(fields, couplings, mu=mu, r=r, rho=rho, circular=circular, gaps=gaps)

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
        """
        L = checks.integer("L", L, 2, MAX_LOCI)
        field_sd = checks.number("field_sd", field_sd, 0, MAX_RATE)
        coupling_sd = checks.number("coupling_sd", coupling_sd, 0, MAX_RATE)
        generator = np.random.default_rng(None if seed is None else checks.integer("seed", seed))
        fields = field_sd * generator.standard_normal(L)
        upper = np.triu(coupling_sd * generator.standard_normal((L, L)), 1)
        return cls(fields=fields, couplings=upper + upper.T, mu=mu, r=r, rho=rho, circular=circular)

    @property
    def alphabet(self) -> Alphabet:
        """The signs ±1. `potts.Model` has numbered alleles."""
        return SPINS

    @cached_property
    def ring_coupling(self) -> float | None:
        """f if the landscape is the ring of equation 8, else None."""
        if self.L < 3 or self.fields.any():
            return None
        f = float(self.couplings[0, 1])
        return f if np.array_equal(self.couplings, _ring_couplings(self.L, f)) else None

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

    def mean_fitness(self, moments: MomentsBase) -> float:
        """Return ⟨F⟩ of equation 2 in a population with these moments.

        Args:
            moments: χ_i and χ_ij of L loci.
        """
        moments = cast(Moments, moments)
        mean = moments.mean
        correlated = float(self.couplings.ravel().dot(moments.cov.ravel()))
        independent = float(self.couplings.dot(mean).dot(mean))
        return float(self.fields.dot(mean)) + (correlated + independent) / 2

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, **state)

    def _repr_html_(self) -> str:
        facts = self._rate_facts()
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


def checked_model(model: object) -> Model:
    """Return a model with two alleles, for all that has no form for more."""
    if isinstance(model, Model):
        return model
    if isinstance(model, ModelBase):
        raise ValueError(
            f"model must be a qlecore.Model, since this is only for two alleles as ±1, "
            f"got a potts.Model with {model.alleles}"
        )
    raise ValueError(f"model must be a Model, got {type(model).__name__}")
