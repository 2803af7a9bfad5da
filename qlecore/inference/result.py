"""All that one inference found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore import checks
from qlecore._interactive import display
from qlecore.arrays import Floats
from qlecore.data.landscape import Landscape
from qlecore.data.sequences import Sequences
from qlecore.files.target import Target
from qlecore.inference.base import SHOWN_ROWS, Data, Result, Table, dropped_counts
from qlecore.inference.stars import (
    SITE_HEADER,
    estimate_cells,
    exceeded,
    star_threshold,
    verdict,
    with_dropped,
    write_estimates,
)
from qlecore.model import Model
from qlecore.moments import Moments

_FIRST_SITE_COLUMNS = 7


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inference(Result):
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
        seed: The seed with which the genomes were split into groups for the errors.
    """

    method: str
    landscape: Landscape = field()  # unlike in the base class, it is required
    model: Model
    couplings: Floats
    coupling_errors: Floats
    fields: Floats
    field_errors: Floats
    resamples: int
    sequences: Sequences
    moments: Moments
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = field()
    N: float = math.inf
    N_origin: str = "given"
    withheld: tuple[str, ...] = ()
    freedom: float = math.inf
    explained: NDArray[np.bool_] | None = None
    seed: int | None = None

    @property
    def data(self) -> Data:
        """The `sequences`."""
        return self.sequences

    @property
    def z_threshold(self) -> float:
        """The |z| that chance alone takes any pair past in about 1 sample of 20."""
        return star_threshold(math.comb(self.landscape.L, 2), self.freedom)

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

    def pairs(self, count: int | None = None) -> list[Pair]:
        """Return the pairs with the largest |z|, in that order.

        Args:
            count: How many; by default all.
        """
        first, second = np.triu_indices(self.landscape.L, 1)
        coupling, error = self.couplings[first, second], self.coupling_errors[first, second]
        z, margin = self.z[first, second], exceeded(0.025, self.freedom) * error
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
        header = [*Pair._fields, "significant"]
        write_estimates(target, header, self._pair_rows(None), self.withheld, overwrite=overwrite)

    def _pair_rows(self, count: int | None) -> Iterator[dict[str, Any]]:
        for pair in self.pairs(count):
            yield pair._asdict() | {"significant": bool(self.significant[pair.i, pair.j])}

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
        own = self._own_site_columns()
        header += [k for k in list(sites[0])[_FIRST_SITE_COLUMNS:] if k not in own.get("later", ())]
        rows = with_dropped(sites, self.sequences)
        write_estimates(target, header, rows, self.withheld, overwrite=overwrite, **own)

    def _own_site_columns(self) -> dict[str, Any]:
        """Return the keywords of `write_estimates` by which a subclass adds columns."""
        return {}

    def tables(self, count: int | None = None) -> list[Table]:
        """Return the table of the strongest pairs.

        Args:
            count: How many rows it may have; by default all.
        """
        headers = (SITE_HEADER, SITE_HEADER, "coupling", "error", "95% interval", "z")
        rows = [
            (
                f"{p.name_i} ({p.plus_i})",
                f"{p.name_j} ({p.plus_j})",
                *estimate_cells(
                    p.coupling, p.error, p.low, p.high, p.z, self.significant[p.i, p.j]
                ),
                f"{p.regularised:+.3g}",
            )
            for p in self.pairs(count)
        ]
        return [Table("The strongest pairs", (*headers, "regularised"), rows)]

    def to_dict(self, count: int | None = None) -> dict[str, Any]:
        """Return what `qle infer --json` prints, with the same keys.

        Args:
            count: How many of the ranked pairs to include; by default all.
        """
        model, sequences = self.model, self.sequences
        return {
            "method": self.method,
            "mu": model.mu,
            "r": model.r,
            "rho": model.rho,
            "rho_per": sequences.unit,
            "circular": model.circular,
            "N": self.N,
            "N_origin": self.N_origin,
            "format": sequences.kind,
            "genomes": sequences.size,
            "snapshots": len(sequences.snapshots),
            "sites_read": sequences.sites_read,
            "sites": self.sites(),
            "dropped": dropped_counts(sequences),
            "z_threshold": self.z_threshold,
            "significant_pairs": int(self.significant.sum()) // 2,
            "withheld": self.withheld,
            "pairs": list(self._pair_rows(count)),
            "warnings": self.warnings,
            "assumptions": self.assumptions,
            "validity": self.moments.validity,
            **self._own_entries(),
        }

    def _own_entries(self) -> dict[str, Any]:
        return {"resamples": self.resamples, "seed": self.seed}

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
