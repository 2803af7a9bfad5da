"""A user's own fields and couplings, and the files that hold them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.files.landscapes.numpy_files import is_numpy, read_landscape_numpy
from qlecore.files.landscapes.text import read_landscape_text
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, load, printable, quoted
from qlecore.files.tables.delimited import keyword
from qlecore.files.tables.spreadsheet import write_csv
from qlecore.files.target import Target, open_target, suffix_of
from qlecore.model import Model
from qlecore.positions import checked_positions, gaps_between

MAX_NAME_LENGTH = 200
_SUMMARY_WORDS = {"total", "totals", "subtotal", "grandtotal", "sum", "mean", "average", "all"}
_CONTENTS = ("fields", "couplings", "names", "positions", "length")


@dataclass(frozen=True, eq=False, repr=False)
class Landscape:
    """The fitness of equation 2 with no rates attached. Immutable.

    Args:
        fields: f_i, per generation, shape (L,).
        couplings: f_ij, per generation, shape (L, L), symmetric with a zero diagonal.
        names: L different strings.
        positions: Of the loci, shape (L,), increasing. ρ is per unit of them.
        length: Of the whole chromosome, which a circular one needs if there are positions.
        notes: What a reader assumed or skipped.
        caution: Why an inferred landscape is in doubt. Files keep it, and a reader adds it to
            `notes`.

    Raises:
        ValueError: An argument has the wrong shape or is out of range.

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
    notes: tuple[str, ...] = ()
    caution: str | None = None

    def __post_init__(self) -> None:
        model = Model(fields=self.fields, couplings=self.couplings, mu=0, r=0, rho=0)
        vars(self).update(fields=model.fields, couplings=model.couplings)
        if self.names is not None:
            vars(self).update(names=checked_names(self.names, self.L))
        if self.positions is not None:
            positions, length = checked_positions(self.positions, self.length, self.L)
            vars(self).update(positions=positions, length=length)
        elif self.length is not None:
            raise ValueError(f"length needs positions, got {self.length!r} without them")

    @classmethod
    def from_model(cls, model: Model) -> Self:
        """Return a model's landscape. Gaps other than 1 become positions.

        Args:
            model: The landscape and the rates.
        """
        if (model.gaps == 1).all():
            return cls(model.fields, model.couplings)
        positions = np.concatenate(([0.0], np.cumsum(model.gaps)))
        length = positions[-1] if model.circular else None
        return cls(model.fields, model.couplings, None, positions[: model.L], length=length)

    @property
    def L(self) -> int:
        """The number of loci."""
        return len(self.fields)

    def model(self, *, mu: float, r: float, rho: float, circular: bool = False) -> Model:
        """Return the Model with these rates; the positions become its gaps.

        Args:
            mu: Flips per locus and generation.
            r: Outcrossings per individual and generation.
            rho: Linkage, 0 to 1, per unit of position.
            circular: Whether the chromosome is a circle, for recombination.

        Raises:
            ValueError: An argument has the wrong shape or is out of range.
        """
        return Model(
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
        return all(np.array_equal(getattr(self, key), getattr(other, key)) for key in _CONTENTS)

    def __repr__(self) -> str:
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


def read_landscape(
    source: PathOrBytes,
    *,
    name: str | None = None,
    index_base: int | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Landscape:
    r"""Read a matrix or a list of `i, j, value` from CSV, TSV, .xlsx, .npy or .npz, packed or not.

    Args:
        source: A path, or the file's bytes.
        name: What messages call the file.
        index_base: Whether a list counts loci from 0 or 1, where the file leaves that open.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: The file is not clearly a landscape, or is past the limits.

    >>> read_landscape(b"i;j;value\n0;1;0,25\n").couplings
    array([[0.  , 0.25],
           [0.25, 0.  ]])
    """
    if index_base is not None:
        index_base = checks.integer("index_base", index_base, 0, 1)
    file = load(source, name=name, limits=limits)
    read = read_landscape_numpy if is_numpy(file.data) else read_landscape_text
    arguments = read(file, index_base)
    if arguments.get("caution"):
        file.note(f"the file carries a caution. {arguments['caution']}")
    for locus in arguments.get("names") or ():
        if isinstance(locus, str) and keyword(locus) in _SUMMARY_WORDS:
            file.note(f"{quoted(locus)} counts as a locus; if it sums up the others, delete it")
    try:
        return Landscape(**arguments, notes=tuple(file.notes))
    except ValueError as error:
        raise file.error(str(error)) from None


def write_landscape(
    target: Target, landscape: Landscape | Model, *, overwrite: bool = False
) -> None:
    """Write a file that `read_landscape` reads back the same.

    Args:
        target: A binary file object, which gets CSV, or a path: .csv, .tsv or .npz.
        landscape: A Landscape, or a Model, whose rates are left out.
        overwrite: Whether to replace an existing file.

    Raises:
        ValueError: The path has another ending.
        FileExistsError: The file exists, and `overwrite` is not set.
    """
    if isinstance(landscape, Model):
        landscape = Landscape.from_model(landscape)
    if not isinstance(landscape, Landscape):
        raise ValueError(f"landscape must be a Landscape or Model, got {type(landscape).__name__}")
    check_landscape_suffix(target)
    if suffix_of(target) == ".npz":
        arrays = {key: getattr(landscape, key) for key in (*_CONTENTS, "caution")}
        with open_target(target, overwrite=overwrite) as file:
            np.savez(file, **{key: value for key, value in arrays.items() if value is not None})
        return
    details = {
        "name": landscape.names,
        "position": landscape.positions,
        "length": None if landscape.length is None else [landscape.length] * landscape.L,
        "caution": [landscape.caution] + [None] * landscape.L if landscape.caution else None,
    }
    columns = {key: column for key, column in details.items() if column is not None}
    rows = _rows(landscape, list(columns.values()))
    write_csv(target, ["i", "j", "value", *columns], rows, overwrite=overwrite)


def check_landscape_suffix(target: Target) -> None:
    """Refuse a name that promises a format which `write_landscape` does not write."""
    if (suffix := suffix_of(target)) in (".npy", ".xls", ".xlsx", ".nc", ".json"):
        raise ValueError(f"a landscape is written as .csv, .tsv or .npz, not {suffix}")


def _rows(landscape: Landscape, details: list[Any]) -> Iterator[tuple[Any, ...]]:
    for i, field in enumerate(landscape.fields.tolist()):
        yield (i, None, field, *(column[i] for column in details))
    blanks = (None,) * len(details)
    for i, row in enumerate(landscape.couplings):
        for j in (np.flatnonzero(row[i:]) + i).tolist():
            yield (i, j, float(row[j]), *blanks)
