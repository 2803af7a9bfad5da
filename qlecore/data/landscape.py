"""A user's own fields and couplings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.alphabet import Alphabet
from qlecore.arrays import Floats
from qlecore.chromosome.positions import checked_positions, gaps_between
from qlecore.data.text import printable, quoted
from qlecore.model import Model
from qlecore.potts.numbered import alphabet_of_locus

MAX_NAME_LENGTH = 200
CONTENTS = ("fields", "couplings", "names", "positions", "length")


@dataclass(frozen=True, eq=False, repr=False)
class Landscape:
    """The fitness of equation 2 with no rates attached. Immutable.

    With fields of shape (L, A) it is the landscape of a `potts.Model`.

    Args:
        fields: f_i, per generation, shape (L,); or h_i(a), shape (L, A).
        couplings: f_ij, per generation, shape (L, L), symmetric with a zero diagonal; or
            J_ij(a, b), shape (L, L, A, A).
        names: L different strings.
        positions: Of the loci, shape (L,), increasing. ρ is per unit of them.
        length: Of the whole chromosome, which a circular one needs if there are positions.
        circular: Whether the chromosome is known to be a circle. Files keep it, and the command
            line and the dashboard follow it. `model` takes the shape as an argument.
        notes: What a reader assumed or skipped.
        caution: Why an inferred landscape is in doubt. Files keep it, and a reader adds it to
            `notes`.

    >>> landscape = Landscape([0, 0], [[0, 0.1], [0.1, 0]], positions=[10, 12])
    >>> float(landscape.model(mu=0.01, r=1.0, rho=0.5).crossover[0, 1])
    0.375
    """

    fields: Floats
    couplings: Floats
    names: Sequence[str] | None = None
    positions: Floats | None = None
    _: KW_ONLY
    length: float | None = None
    circular: bool = False
    notes: tuple[str, ...] = ()
    caution: str | None = None

    def __post_init__(self) -> None:
        vars(self).update(fields=checks.array("fields", self.fields))
        model = self._model_type(fields=self.fields, couplings=self.couplings, mu=0, r=0, rho=0)
        vars(self).update(fields=model.fields, couplings=model.couplings)
        vars(self).update(circular=checks.flag("circular", self.circular))
        if self.names is not None:
            vars(self).update(names=checked_names(self.names, self.L))
        if self.positions is not None:
            positions, length = checked_positions(self.positions, self.length, self.L)
            vars(self).update(positions=positions, length=length)
        elif self.length is not None:
            raise ValueError(f"length needs positions, got {self.length!r} without them")

    @classmethod
    def from_model(cls, model: Model | potts.Model) -> Self:
        """Return a model's landscape. Gaps other than 1 become positions.

        Args:
            model: The landscape and the rates.
        """
        if (model.gaps == 1).all():
            return cls(model.fields, model.couplings, circular=model.circular)
        ends = np.concatenate(([0.0], np.cumsum(model.gaps)))
        positions, length = ends[: model.L], ends[-1] if model.circular else None
        return cls(
            model.fields, model.couplings, None, positions, length=length, circular=model.circular
        )

    @property
    def L(self) -> int:
        """The number of loci."""
        return len(self.fields)

    @property
    def alleles(self) -> int:
        """The number of alleles at each locus."""
        return self.alphabet.size

    @property
    def alphabet(self) -> Alphabet:
        """How its models write their alleles."""
        return alphabet_of_locus(self.fields.shape[1:])

    @property
    def is_potts(self) -> bool:
        """Whether each allele has its own field, so that `model` gives a `potts.Model`."""
        return self.fields.ndim == 2

    @property
    def _model_type(self) -> type[Any]:
        # Fields that are rows by mistake should hear of the two-allele shapes.
        return potts.Model if self.is_potts and np.ndim(self.couplings) != 2 else Model

    def model(self, *, mu: float | ArrayLike, r: float, rho: float, circular: bool = False) -> Any:
        """Return the `Model` or `potts.Model` with these rates; the positions become its gaps.

        Args:
            mu: Flips per locus and generation, or whatever a `potts.Model` takes.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1, per unit of position.
            circular: Whether the chromosome is a circle, for recombination.
        """
        return self._model_type(
            fields=self.fields,
            couplings=self.couplings,
            mu=mu,
            r=r,
            rho=rho,
            circular=circular,
            gaps=gaps_between(self.positions, self.length, circular),
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Landscape):
            return NotImplemented
        return all(np.array_equal(getattr(self, key), getattr(other, key)) for key in CONTENTS)

    def __repr__(self) -> str:
        if self.is_potts:
            pairs = np.count_nonzero(self.couplings.any(axis=(2, 3))) // 2
            return f"Landscape(L={self.L}, alleles={self.alleles}, pairs={pairs})"
        return f"Landscape(L={self.L}, pairs={np.count_nonzero(self.couplings) // 2})"


def checked_names(names: Sequence[str], L: int) -> tuple[str, ...]:
    """Return L different names, each on one line."""
    if isinstance(names, str) or len(names) != L or not all(isinstance(n, str) for n in names):
        raise ValueError(f"names must be {L} strings, got {quoted(str(names))}")
    cleaned = tuple(printable(name) for name in names)
    for name, count in Counter(cleaned).items():
        if not 1 <= len(name) <= MAX_NAME_LENGTH:
            raise ValueError(f"names must have 1 to {MAX_NAME_LENGTH} letters, got {quoted(name)}")
        if count > 1:
            raise ValueError(f"names must all differ, got {quoted(name)} {count} times")
    return cleaned
