"""What models share, whatever their number of alleles: a chromosome, rates, and immutability."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.alphabet import Alphabet
from qlecore.arrays import Floats
from qlecore.chromosome.linkage import crossover_matrix
from qlecore.moments import MomentsBase

MAX_LOCI = 4096
# Work per generation grows with every rate, so larger values would look like a hang.
MAX_RATE = 1000.0

_ARGUMENTS = ("fields", "couplings", "mu", "r", "rho", "circular", "gaps")
_HIGHEST_RATES = {"mu": MAX_RATE, "r": MAX_RATE, "rho": 1}


class ModelBase(ABC):
    """A model with any number of alleles. Its `alphabet` decides the shapes of its arrays."""

    fields: Floats
    couplings: Floats
    mu: float | Floats
    r: float
    rho: float
    circular: bool
    gaps: Floats

    def _set(
        self,
        fields: Floats,
        couplings: Floats,
        *,
        circular: bool,
        gaps: ArrayLike | None,
        **rates: Any,
    ) -> None:
        """Store a landscape that the subclass has checked, with the other arguments."""
        circular = checks.flag("circular", circular)
        vars(self).update(fields=fields, couplings=couplings, circular=circular)
        vars(self).update(
            self._checked_rates(**rates),
            gaps=_checked_gaps(gaps, len(fields) if circular else len(fields) - 1),
        )

    def _checked_rates(self, **rates: Any) -> dict[str, Any]:
        return {
            name: checks.number(name, rate, 0, _HIGHEST_RATES[name]) for name, rate in rates.items()
        }

    @property
    def L(self) -> int:
        """The number of loci."""
        return len(self.fields)

    @property
    @abstractmethod
    def alphabet(self) -> Alphabet:
        """How the alleles are written."""

    @property
    def alleles(self) -> int:
        """The number of alleles at each locus."""
        return self.alphabet.size

    @abstractmethod
    def fitness(self, genomes: ArrayLike) -> Floats:
        """Return the fitness F of genomes that are written in this model's alphabet."""

    @abstractmethod
    def mean_fitness(self, moments: MomentsBase) -> float:
        """Return ⟨F⟩ in a population whose moments have this model's alphabet."""

    @cached_property
    def crossover(self) -> Floats:
        """c_ij, shape (L, L): the chance that loci i and j come from different parents."""
        matrix = crossover_matrix(self.gaps, self.rho, self.circular)
        matrix.flags.writeable = False
        return matrix

    @cached_property
    @abstractmethod
    def ring_coupling(self) -> float | None:
        """f if the landscape is the ring, else None."""

    @cached_property
    def is_uniform_ring(self) -> bool:
        """Whether the landscape is the ring, with all loci alike in recombination too."""
        return self.ring_coupling is not None and self.circular and bool((self.gaps == 1).all())

    @cached_property
    def couples_only_neighbours(self) -> bool:
        """Whether every coupling joins two neighbours, the last locus and the first included."""
        i, j = self.couplings.nonzero()[:2]
        return bool(np.isin(np.abs(i - j), (1, self.L - 1)).all())

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments changed.

        Args:
            **changes: Keywords of `Model`, such as `mu=0.05`.
        """
        # A user's subclass may hold more that follows from the rates.
        if ModelBase in type(self).__bases__ and changes.keys() <= _HIGHEST_RATES.keys():
            # The arrays are read-only, so the copy shares them and all that follows from them.
            other = object.__new__(type(self))
            vars(other).update(vars(self) | self._checked_rates(**changes))
            if other.rho != self.rho:
                vars(other).pop("crossover", None)
            return other
        arguments = self.__getstate__()
        if (self.gaps == 1).all():
            arguments["gaps"] = None  # so that L or `circular` can change alone
        return type(self)(**(arguments | changes))

    def _rate_facts(self) -> dict[str, object]:
        return {
            "Mutation μ": "a matrix" if np.ndim(self.mu) else self.mu,
            "Recombination r": self.r,
            "Linkage ρ": self.rho,
            "Chromosome": "circular" if self.circular else "linear",
        }

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Model is immutable; use model.replace({name}=...)")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Model is immutable")

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ModelBase):
            return NotImplemented
        # The rates first, which are quick to compare.
        return all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in _ARGUMENTS[::-1]
        )

    def __hash__(self) -> int:
        return hash((self.L, float(np.max(self.mu)), self.r, self.rho, self.circular))


def _checked_gaps(value: ArrayLike | None, count: int) -> Floats:
    gaps = checks.array("gaps", np.ones(count) if value is None else value, (count,))
    if (gaps <= 0).any():
        raise ValueError(f"gaps must be above 0, got {gaps.min()}")
    return gaps
