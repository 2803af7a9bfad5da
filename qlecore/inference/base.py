"""What every result of inference offers, whichever method found it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from qlecore.data.landscape import Landscape
from qlecore.data.series import Timing
from qlecore.files.target import Target

SHOWN_ROWS = 5  # of a table in a notebook


class Data(Protocol):
    """What every reader of sequences or counts returns."""

    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def dropped(self) -> Mapping[str, Sequence[str]]: ...
    def summary(self) -> str: ...
    def samples_as_read(self) -> list[str]: ...


class Table(NamedTuple):
    """Estimates as text, rounded for reading."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


class Result(ABC):
    """The base of every result of inference. A subclass also has `method` and `data`.

    Attributes:
        method: The name of the method.
        data: What was read, with what was dropped and why.
        landscape: A landscape to simulate, or None if the method gives none.
        assumptions: What every result of the method rests on.
        withheld: Why no test of selection is valid for these data; empty if it is.
        caution: A warning that belongs beside the headline of every result of the method.
    """

    assumptions: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()
    landscape: Landscape | None = None
    caution = ""

    if TYPE_CHECKING:  # some subclasses store these, which a property here would prevent

        @property
        def method(self) -> str: ...
        @property
        def data(self) -> Data: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader assumed or left out."""
        return self.data.notes

    @property
    def doubts(self) -> tuple[str, ...]:
        """The method's own warnings about these data: `warnings` without the reader's `notes`."""
        return tuple(each for each in getattr(self, "warnings", ()) if each not in self.notes)

    @property
    def is_in_doubt(self) -> bool:
        """Whether the `headline` should be read as a warning."""
        return bool(self.withheld)

    @abstractmethod
    def headline(self) -> str:
        """Return the finding in a sentence or two."""

    @abstractmethod
    def tables(self, count: int | None = None) -> list[Table]:
        """Return the strongest estimates of each kind.

        Args:
            count: How many rows each table may have; by default all.
        """

    @abstractmethod
    def to_dict(self, count: int | None = None) -> dict[str, Any]:
        """Return what `qle infer --json` prints, with the same keys.

        Args:
            count: How many of the ranked estimates to include; by default all.
        """

    def write_sites(self, target: Target, *, overwrite: bool = False) -> None:
        """Write a CSV row for each site.

        Args:
            target: A path, or a binary file.
            overwrite: Whether to replace a file that exists.

        Raises:
            ValueError: The method has no table of sites.
        """
        raise ValueError(f"the method {self.method} has no table of sites")

    def write_pairs(self, target: Target, *, overwrite: bool = False) -> None:
        """Write the ranked pairs as CSV.

        Args:
            target: A path, or a binary file.
            overwrite: Whether to replace a file that exists.

        Raises:
            ValueError: The method has no table of pairs.
        """
        raise ValueError(f"the method {self.method} has no table of pairs")


def dropped_counts(data: Data) -> dict[str, int]:
    return {reason: len(names) for reason, names in data.dropped.items()}


def timing_as_dict(timing: Timing) -> dict[str, Any]:
    replicates = [timing.names[k] for k in timing.replicates]
    return {"times": timing.times.tolist(), "replicates": replicates}
