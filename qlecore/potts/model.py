"""A fitness landscape over any number of alleles, with the rates of mutation and recombination."""

from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore import model as spins
from qlecore._interactive import display
from qlecore._model_base import MAX_LOCI, MAX_RATE, ModelBase
from qlecore.alphabet import Alphabet
from qlecore.arrays import Floats, Ints
from qlecore.moments import MomentsBase
from qlecore.potts.alleles import MAX_ALLELES, check_size, checked_alleles
from qlecore.potts.moments import SIGNS, Moments
from qlecore.potts.numbered import Numbered, block_norms

# The least distance along the genome at which `Model.contacts` couples two loci.
CONTACT_SEPARATION = 5


class Model(ModelBase):
    """The parameters of the master equation, with A alleles at each locus. Immutable.

    F = Σ_i fields[i, a_i] + Σ_{i<j} couplings[i, j, a_i, a_j]. No result depends on the gauge.

    Args:
        fields: h_i(a), per generation, shape (L, A). A is 2 to 32, and L × A at most 8,192.
        couplings: J_ij(a, b), per generation, shape (L, L, A, A), with J_ji = J_ijᵀ and J_ii = 0.
        mu: The rate of leaving an allele, per locus and generation, shared evenly among the
            others. Or rates from row to column, shape (A, A), whose diagonal is not read.
        r: Outcrossings per individual and generation.
        rho: Linkage, 0 to 1. The parent switches across a gap g with probability (1 − ρ^g)/2.
        circular: Whether the chromosome is a circle, for recombination.
        gaps: Distances between neighbours, shape (L − 1,) or, if circular, (L,); all 1 by default.

    >>> model = Model.ring(L=4, alleles=3, f=0.5, mu=0.01, r=1.0, rho=0.0)
    >>> model.fitness([[2, 2, 2, 2], [0, 0, 1, 2]])
    array([4., 1.])
    """

    mu: float | Floats

    def __init__(
        self,
        *,
        fields: ArrayLike,
        couplings: ArrayLike,
        mu: float | ArrayLike,
        r: float,
        rho: float,
        circular: bool = False,
        gaps: ArrayLike | None = None,
    ) -> None:
        fields = _checked_fields(fields)
        couplings = _checked_couplings(couplings, *fields.shape)
        self._set(fields, couplings, mu=mu, r=r, rho=rho, circular=circular, gaps=gaps)

    def _checked_rates(self, **rates: Any) -> dict[str, Any]:
        if not isinstance(mu := rates.get("mu"), list | tuple | np.ndarray):
            return super()._checked_rates(**rates)
        del rates["mu"]
        return {"mu": _checked_matrix(mu, self.alleles), **super()._checked_rates(**rates)}

    @classmethod
    def ring(
        cls,
        *,
        L: int,
        alleles: int,
        f: float,
        mu: float | ArrayLike,
        r: float,
        rho: float,
        circular: bool = True,
    ) -> Self:
        """Return the ring: F is 2f times the number of neighbours that hold the same allele.

        Args:
            L: The number of loci, at least 3.
            alleles: Their number at each locus, 2 to 32.
            f: The coupling between neighbours, per generation.
            mu: The rate of leaving an allele, or a matrix of rates.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1.
            circular: Picks only the law of recombination; the bond from L − 1 to 0 is always there.
        """
        L, A = _checked_shape(L, alleles, fewest_loci=3)
        couplings = _ring_couplings(L, A, checks.number("f", f, -MAX_RATE / 2, MAX_RATE / 2))
        fields = np.zeros((L, A))
        return cls(fields=fields, couplings=couplings, mu=mu, r=r, rho=rho, circular=circular)

    @classmethod
    def random(
        cls,
        *,
        L: int,
        alleles: int,
        field_sd: float,
        coupling_sd: float,
        mu: float | ArrayLike,
        r: float,
        rho: float,
        seed: int | None = None,
        circular: bool = False,
    ) -> Self:
        """Return a landscape with normal fields and couplings, in the zero-sum gauge.

        One seed gives one pattern, which the two standard deviations only scale.

        Args:
            L: The number of loci, at least 2.
            alleles: Their number at each locus, 2 to 32.
            field_sd: The standard deviation of each entry of the fields, per generation.
            coupling_sd: That of each entry of the couplings.
            mu: The rate of leaving an allele, or a matrix of rates.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1.
            seed: Fixes the pattern; by default it is new each time.
            circular: Whether the chromosome is a circle, for recombination.
        """
        L, A = _checked_shape(L, alleles, fewest_loci=2)
        pairs = np.transpose(np.triu_indices(L, 1))
        landscape = _normal_landscape(_generator(seed), L, A, pairs, field_sd, coupling_sd)
        return cls(**landscape, mu=mu, r=r, rho=rho, circular=circular)

    @classmethod
    def contacts(
        cls,
        *,
        L: int,
        alleles: int,
        field_sd: float,
        coupling_sd: float,
        mu: float | ArrayLike,
        r: float,
        rho: float,
        contacts_per_locus: float = 1.0,
        seed: int | None = None,
        circular: bool = False,
    ) -> Self:
        """Return a landscape like `random`, in which few pairs are coupled, as in a folded protein.

        The pairs are drawn evenly from those at least five loci apart, or else are the two ends.
        `coupled_pairs` lists them.

        Args:
            L: The number of loci, at least 2.
            alleles: Their number at each locus, 2 to 32.
            field_sd: The standard deviation of each entry of the fields, per generation.
            coupling_sd: That of each entry of a contact's couplings.
            mu: The rate of leaving an allele, or a matrix of rates.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1.
            contacts_per_locus: Times L, it gives the number of pairs, or all that there are.
            seed: Fixes the pattern; by default it is new each time.
            circular: Whether the chromosome is a circle, for recombination.
        """
        L, A = _checked_shape(L, alleles, fewest_loci=2)
        count = round(L * checks.number("contacts_per_locus", contacts_per_locus, 0, MAX_LOCI))
        generator = _generator(seed)
        far_apart = np.transpose(np.triu_indices(L, min(CONTACT_SEPARATION, L - 1)))
        pairs = generator.permutation(far_apart)[:count]
        landscape = _normal_landscape(generator, L, A, pairs, field_sd, coupling_sd)
        return cls(**landscape, mu=mu, r=r, rho=rho, circular=circular)

    @classmethod
    def from_two_alleles(cls, model: spins.Model) -> Self:
        """Return the same model in this form. Allele 0 is +.

        Args:
            model: A `qlecore.Model`.

        Raises:
            ValueError: It is something else.
        """
        model = spins.checked_model(model)
        landscape: dict[str, Any] = {
            "fields": np.outer(model.fields, SIGNS),
            "couplings": np.multiply.outer(model.couplings, np.outer(SIGNS, SIGNS)),
        }
        return cls(**model.__getstate__() | landscape)

    def to_two_alleles(self) -> spins.Model:
        """Return the `qlecore.Model` that behaves the same. Allele 0 is +.

        Raises:
            ValueError: There are more alleles, or two rates of mutation.
        """
        rates = self.mutation
        if self.alleles != 2 or rates[0, 1] != rates[1, 0]:
            raise ValueError("only two alleles with one rate of mutation can be written as ±1")
        balanced = self.zero_sum()
        arguments = self.__getstate__()
        arguments.update(fields=balanced.fields[:, 0], couplings=balanced.couplings[..., 0, 0])
        arguments.update(mu=rates[0, 1])
        return spins.Model(**arguments)

    @property
    def alphabet(self) -> Alphabet:
        """The alleles, numbered from 0."""
        return Numbered(self.fields.shape[1])

    @property
    def mutation(self) -> Floats:
        """The generator M, shape (A, A): rates from row to column, with rows that add up to 0."""
        A = self.alleles
        rates = self.mu if np.ndim(self.mu) else self.mu / (A - 1) * (1 - np.eye(A))
        return rates - np.diag(np.sum(rates, axis=1))

    @cached_property
    def coupled_pairs(self) -> Ints:
        """The loci i < j of every block of couplings that is not all zero, shape (pairs, 2)."""
        pairs = np.argwhere(np.triu(self.couplings.any(axis=(2, 3))))
        pairs.flags.writeable = False
        return pairs

    @cached_property
    def ring_coupling(self) -> float | None:
        """f if the fields and couplings are those of `ring`, else None."""
        if self.L < 3 or self.fields.any() or len(self.coupled_pairs) > self.L:
            return None
        f = float(self.couplings[0, 1, 0, 0]) / 2
        is_ring = np.array_equal(self.couplings, _ring_couplings(self.L, self.alleles, f))
        return f if is_ring else None

    def zero_sum(self) -> Self:
        """Return the model in the gauge where all fields, and rows and columns of blocks, sum to 0.

        Fitness changes by a constant only.
        """
        fields, couplings = zero_sum(self.fields, self.couplings)
        return self.replace(fields=fields, couplings=couplings)

    def fitness(self, genomes: ArrayLike) -> Floats:
        """Return F, shape (...).

        Args:
            genomes: Alleles as 0 to A − 1, shape (..., L).

        Raises:
            ValueError: The last axis is not of length L, or an entry is no allele.
        """
        alleles = checked_genomes("genomes", genomes, self.L, self.alleles)
        total = self.fields[np.arange(self.L), alleles].sum(axis=-1)
        for i, j in self.coupled_pairs:
            total += self.couplings[i, j][alleles[..., i], alleles[..., j]]
        return total

    def mean_fitness(self, moments: MomentsBase) -> float:
        """Return ⟨F⟩ in a population with these moments.

        Args:
            moments: Those of L loci and as many alleles.
        """
        p, (i, j) = moments.frequencies, self.coupled_pairs.T
        both = cast(Moments, moments).cov[i, j] + p[i, :, None] * p[j, None, :]
        return float(np.vdot(self.fields, p) + np.vdot(self.couplings[i, j], both))

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, **state)

    def _repr_html_(self) -> str:
        facts = self._rate_facts()
        if f := self.ring_coupling:
            facts["Ring"] = f"f = {f:.3g}"
        else:
            facts["Fields"] = display.span(self.fields)
            facts["Coupled pairs"] = len(self.coupled_pairs)
        picture = display.pair_map(block_norms(self.couplings), "Sizes of the couplings")
        title = f"Model, L = {self.L}, {self.alleles} alleles"
        return display.card(title, display.facts(facts), picture)

    def __repr__(self) -> str:
        mu = "<matrix>" if np.ndim(self.mu) else f"{self.mu:g}"
        return (
            f"potts.Model(L={self.L}, alleles={self.alleles}, mu={mu}, r={self.r:g}, "
            f"rho={self.rho:g}, circular={self.circular})"
        )


def zero_sum(fields: Floats, couplings: Floats) -> tuple[Floats, Floats]:
    """Return fields and couplings in the zero-sum gauge."""
    row_means = couplings.mean(axis=3)
    fields = fields + row_means.sum(axis=1)
    couplings = couplings - row_means[..., None]
    couplings -= couplings.mean(axis=2, keepdims=True)
    return fields - fields.mean(axis=1, keepdims=True), couplings


def checked_genomes(name: str, value: ArrayLike, L: int, alleles: int) -> Ints:
    genomes = np.asarray(value)
    if genomes.shape[-1:] != (L,) or genomes.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be numbers of shape (..., {L}), got {genomes.shape}")
    strays = genomes[~np.isin(genomes, np.arange(alleles))]
    if len(strays):
        raise ValueError(f"{name} must hold alleles from 0 to {alleles - 1}, got {strays[0]}")
    return genomes.astype(np.int64)


def _checked_shape(L: int, alleles: int, *, fewest_loci: int) -> tuple[int, int]:
    L, alleles = checks.integer("L", L, fewest_loci, MAX_LOCI), checked_alleles(alleles)
    check_size(L, alleles)
    return L, alleles


def _generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else checks.integer("seed", seed))


def _ring_couplings(L: int, A: int, f: float) -> Floats:
    forward = np.roll(np.eye(L), 1, axis=1)
    return np.multiply.outer(forward + forward.T, 2 * f * np.eye(A))


def _normal_landscape(
    generator: np.random.Generator,
    L: int,
    A: int,
    pairs: Ints,
    field_sd: float,
    coupling_sd: float,
) -> dict[str, Any]:
    field_sd = checks.number("field_sd", field_sd, 0, MAX_RATE)
    coupling_sd = checks.number("coupling_sd", coupling_sd, 0, MAX_RATE)
    fields, blocks = (generator.standard_normal(shape) for shape in ((L, A), (len(pairs), A, A)))
    # Taking out a mean leaves this share of the variance.
    kept = (A - 1) / A
    fields -= fields.mean(axis=1, keepdims=True)
    for axis in (1, 2):
        blocks -= blocks.mean(axis=axis, keepdims=True)
    blocks *= coupling_sd / kept
    couplings, (i, j) = np.zeros((L, L, A, A)), pairs.T
    couplings[i, j], couplings[j, i] = blocks, blocks.transpose(0, 2, 1)
    return {"fields": fields * (field_sd / np.sqrt(kept)), "couplings": couplings}


def _checked_fields(value: ArrayLike) -> Floats:
    fields = checks.array("fields", value)
    if fields.ndim != 2 or not len(fields) or not 2 <= fields.shape[1] <= MAX_ALLELES:
        raise ValueError(
            f"fields must have shape (L, A) with L at least 1 and A from 2 to {MAX_ALLELES}, "
            f"got {fields.shape}"
        )
    check_size(*fields.shape)
    checks.number("fields", fields.flat[np.abs(fields).argmax()], -MAX_RATE, MAX_RATE)
    return fields


def _checked_couplings(value: ArrayLike, L: int, A: int) -> Floats:
    couplings = checks.array("couplings", value, (L, L, A, A))
    largest = max(couplings.max(), couplings.min(), key=abs)
    checks.number("couplings", largest, -MAX_RATE, MAX_RATE)
    if len(own := np.flatnonzero(couplings[np.diag_indices(L)].any(axis=(1, 2)))):
        raise ValueError(f"couplings must be zero in each block [i, i], but not so at i = {own[0]}")
    mirrored = couplings.transpose(1, 0, 3, 2)
    if np.array_equal(couplings, mirrored):
        return couplings
    mismatch = np.abs(couplings - mirrored)
    if mismatch.max() > 1e-12 * abs(largest):
        i, j, a, b = (int(k) for k in np.unravel_index(mismatch.argmax(), mismatch.shape))
        raise ValueError(
            f"couplings must be symmetric, got {couplings[i, j, a, b]} at [{i}, {j}, {a}, {b}] "
            f"and {couplings[j, i, b, a]} at [{j}, {i}, {b}, {a}]"
        )
    return checks.array("couplings", (couplings + mirrored) / 2)


def _checked_matrix(value: ArrayLike, A: int) -> Floats:
    rates = checks.array("mu", value, (A, A)) * (1 - np.eye(A)) + 0.0
    if rates.min() < 0:
        a, b = divmod(int(rates.argmin()), A)
        raise ValueError(f"mu must hold no negative rate, got {rates[a, b]} at [{a}, {b}]")
    checks.number("the sum of a row of mu", rates.sum(axis=1).max(), 0, MAX_RATE)
    return checks.array("mu", rates)
