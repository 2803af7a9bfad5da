"""All that one inference found."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qlecore import checks
from qlecore._interactive import display
from qlecore.arrays import Floats
from qlecore.data.landscape import Landscape
from qlecore.data.sequences import Sequences
from qlecore.files.tables.spreadsheet import plain_number, write_csv
from qlecore.files.target import Target
from qlecore.model import Model
from qlecore.moments import Moments

_FIRST_SITE_COLUMNS = 7
SHOWN_ROWS = 5
_ALLELE_COLUMNS = ("plus", "minus", "plus_i", "plus_j")


class Pair(NamedTuple):
    """One row of the ranked table. `i` and `j` count the loci kept, from 0.

    plus_i, plus_j: the alleles coded +; a positive coupling favours having both or neither.
    low, high: the 95% interval of `coupling`. z: the coupling over its standard error.
    regularised: the value in the landscape.
    """

    i: int
    j: int
    name_i: str
    name_j: str
    plus_i: str
    plus_j: str
    coupling: float
    error: float
    low: float
    high: float
    z: float
    regularised: float


def _with_plain_numbers(row: dict[str, Any]) -> list[Any]:
    """Return a row's cells, with alleles such as 1 and -1 as the numbers that they are."""
    return [
        plain_number(cell) if key in _ALLELE_COLUMNS and cell else cell for key, cell in row.items()
    ]


def verdict(withheld: tuple[str, ...]) -> str | None:
    """Return the reasons for giving no stars as one sentence, if there are any."""
    return f"Nothing is marked significant: {'; and '.join(withheld)}." if withheld else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inference:
    """What `infer_from_genomes` returns.

    Attributes:
        method: The method's name.
        landscape: The best guess to simulate, with noisy couplings drawn towards zero.
        model: That landscape with the rates that were given.
        couplings: The estimates of f_ij before that, per generation, shape (L, L).
        coupling_errors: Their standard errors.
        fields: The estimates of f_i, per generation, shape (L,).
        field_errors: Their standard errors.
        sequences: The data, with what was dropped and why.
        moments: χ_i and χ_ij of the data.
        warnings: Doubts about this sample. Show them with the result.
        assumptions: What every result rests on. Show them too.
        N: The population size behind the errors.
        N_origin: "given", "fitted" or "assumed".
        withheld: Why no test of selection is valid for this sample; empty if it is.
        freedom: The degrees of freedom of the t law that z follows without selection.
        explained: Which pairs pass the threshold but get no star, since a failed assumption would
            account for them, shape (L, L). `warnings` names it. None stands for no pair.
    """

    method: str
    landscape: Landscape
    model: Model
    couplings: Floats
    coupling_errors: Floats
    fields: Floats
    field_errors: Floats
    resamples: int
    sequences: Sequences
    moments: Moments
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    N: float = math.inf
    N_origin: str = "given"
    withheld: tuple[str, ...] = ()
    freedom: float = math.inf
    explained: NDArray[np.bool_] | None = None

    @property
    def z_threshold(self) -> float:
        """The |z| that chance alone takes any pair past in about 1 sample of 20."""
        return self._exceeded(0.025 / math.comb(self.landscape.L, 2))

    @cached_property
    def z(self) -> Floats:
        """Each coupling over its standard error, shape (L, L)."""
        errors = self.coupling_errors
        return np.divide(self.couplings, errors, out=np.zeros_like(errors), where=errors > 0)

    @cached_property
    def significant(self) -> NDArray[np.bool_]:
        """Which pairs earn a star, shape (L, L): none if the test is `withheld`."""
        return self._stars(self.z, self.explained)

    def _stars(self, z: Floats, explained: NDArray[np.bool_] | None) -> NDArray[np.bool_]:
        stars = (np.abs(z) > self.z_threshold) & (not self.withheld)
        return stars if explained is None else stars & ~explained

    def _about_explained(self, fields: NDArray[np.bool_] | None = None) -> str:
        count = sum(
            each.sum() // n for each, n in ((self.explained, 2), (fields, 1)) if each is not None
        )
        estimates = "estimate passes that but gets" if count == 1 else "estimates pass that but get"
        return f" {count:,} other {estimates} no star; a warning says why." if count else ""

    def headline(self) -> str:
        """Return one sentence on how many pairs stand out, or on why none is tested."""
        count, pairs = self.significant.sum() // 2, math.comb(self.landscape.L, 2)
        stand = "stands" if count == 1 else "stand"
        return verdict(self.withheld) or (
            f"{count:,} of the {pairs:,} pairs {stand} out from sampling and drift "
            f"(|z| above {self.z_threshold:.1f})." + self._about_explained()
        )

    def _exceeded(self, chance: float) -> float:
        """Return the z that noise exceeds with this chance."""
        return float(-special.stdtrit(self.freedom, chance))

    def pairs(self, count: int | None = None) -> list[Pair]:
        """Return the pairs with the largest |z|, in that order.

        Args:
            count: How many; by default all.

        Raises:
            ValueError: An argument has the wrong shape or is out of range.
        """
        first, second = np.triu_indices(self.landscape.L, 1)
        coupling, error = self.couplings[first, second], self.coupling_errors[first, second]
        z, margin = self.z[first, second], self._exceeded(0.025) * error
        count = None if count is None else checks.integer("count", count)
        order = np.argsort(-np.abs(z), kind="stable")[:count]
        regularised = self.landscape.couplings[first, second]
        values = np.array([coupling, error, coupling - margin, coupling + margin, z, regularised])
        names, alleles = self.sequences.names, self.sequences.alleles
        rows = zip(
            first[order].tolist(), second[order].tolist(), values.T[order].tolist(), strict=True
        )
        return [
            Pair(i, j, names[i], names[j], alleles[i][0], alleles[j][0], *v) for i, j, v in rows
        ]

    def write_pairs(self, target: Target, *, overwrite: bool = False) -> None:
        """Write all the ranked pairs as CSV.

        Args:
            target: A path, or a binary file object.
            overwrite: Whether to replace an existing file.

        Raises:
            FileExistsError: The file exists, and `overwrite` is not set.
        """
        rows = (
            (*_with_plain_numbers(pair._asdict()), self.significant[pair.i, pair.j])
            for pair in self.pairs()
        )
        self._write(target, [*Pair._fields, "significant"], rows, overwrite)

    def write_sites(self, target: Target, *, overwrite: bool = False) -> None:
        """Write a CSV row for each site read: its alleles and field, or why it was dropped.

        Args:
            target: A path, or a binary file object.
            overwrite: Whether to replace an existing file.

        Raises:
            FileExistsError: The file exists, and `overwrite` is not set.
        """
        sites = self.sites()
        # Columns that were added later stand after `dropped`.
        header = [*list(sites[0])[:_FIRST_SITE_COLUMNS], "dropped"]
        header += list(sites[0])[_FIRST_SITE_COLUMNS:]
        dropped: Iterable[dict[str, str | float]] = (
            {"name": name, "dropped": reason}
            for reason, names in self.sequences.dropped.items()
            for name in names
        )
        rows = (
            _with_plain_numbers({key: site.get(key) for key in header})
            for site in chain(sites, dropped)
        )
        self._write(target, header, rows, overwrite)

    def _write(
        self, target: Target, header: list[str], rows: Iterable[Sequence[Any]], overwrite: bool
    ) -> None:
        cautions = chain([verdict(self.withheld)], repeat(None))
        rows = ((*row, caution) for row, caution in zip(rows, cautions, strict=False))
        write_csv(target, [*header, "caution"], rows, overwrite=overwrite)

    def sites(self) -> list[dict[str, str | float]]:
        """Return each locus's name, position, alleles, frequency of +, field and its error."""
        data = self.sequences
        return [
            {
                "name": data.names[k],
                "position": float(data.positions[k]),
                "plus": data.alleles[k][0],
                "minus": data.alleles[k][1],
                "plus_frequency": float(1 + self.moments.mean[k]) / 2,
                "field": float(self.fields[k]),
                "error": float(self.field_errors[k]),
            }
            for k in range(data.L)
        ]

    def _shown_tables(self) -> list[str]:
        rows = [
            (p.name_i, p.name_j, p.coupling, p.error, p.z, "*" * bool(self.significant[p.i, p.j]))
            for p in self.pairs(SHOWN_ROWS)
        ]
        return [display.table(("site", "site", "coupling", "error", "z", ""), rows)] * bool(rows)

    def _repr_html_(self) -> str:
        return display.card(
            f"Inference by {self.method}, L = {self.landscape.L}, "
            f"N = {self.N:,.0f} ({self.N_origin})",
            *self._shown_tables(),
            display.pair_map(self.couplings, "Couplings"),
            notes=(self.headline(), *self.warnings, " ".join(self.assumptions)),
        )

    def __repr__(self) -> str:
        return (
            f"Inference(method={self.method!r}, L={self.landscape.L}, "
            f"genomes={self.sequences.size}, warnings={len(self.warnings)})"
        )
