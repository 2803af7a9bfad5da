"""All that inference from allele counts found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlecore import checks
from qlecore._interactive import display
from qlecore.arrays import Floats, Ints
from qlecore.data.counts import AlleleCounts
from qlecore.files.target import Target
from qlecore.inference.base import SHOWN_ROWS, Result, Table, dropped_counts, timing_as_dict
from qlecore.inference.counts.profile import Z_95
from qlecore.inference.stars import (
    field_table,
    star_threshold,
    verdict,
    with_dropped,
    write_estimates,
)

_COLUMNS = (
    *("name", "chromosome", "position", "plus", "minus", "plus_frequency"),
    *("field", "error", "low", "high", "z", "significant"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountInference(Result):
    """What `infer_from_counts` returns.

    Attributes:
        data: The counts, with what was dropped and why.
        fields: The estimates of f_i, per generation, shape (L,).
        low: The lower ends of their 95% intervals.
        high: The upper ends.
        field_z: The evidence against f = 0, as a normal deviate with the sign of the estimate.
        mu: The mutation rate that was given.
        N: The population size behind the errors.
        N_origin: "given", "fitted" or "assumed".
        pool_size: The genomes in a pool, given or fitted; infinite if each read counts in full.
        withheld: Why no test of selection is valid for these data; empty if it is.
        warnings: Doubts about these data. Show them with the result.
        assumptions: What every result rests on. Show them too.
    """

    method = "counts"

    data: AlleleCounts
    fields: Floats
    low: Floats
    high: Floats
    field_z: Floats
    mu: float
    N: float
    N_origin: str
    pool_size: float
    withheld: tuple[str, ...] = field()  # unlike in the base class, it is required
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = field()

    @property
    def z_threshold(self) -> float:
        """The |z| that chance alone takes any site past in at most about 1 data set of 20."""
        return star_threshold(self.data.L)

    @cached_property
    def field_errors(self) -> Floats:
        """The standard errors that would give intervals as wide, shape (L,)."""
        return (self.high - self.low) / (2 * Z_95)

    @cached_property
    def significant_fields(self) -> NDArray[np.bool_]:
        """Which fields earn a star, shape (L,)."""
        return (np.abs(self.field_z) > self.z_threshold) & (not self.withheld)

    def headline(self) -> str:
        """Return one sentence on how many sites stand out, or on why none is tested."""
        return verdict(self.withheld) or (
            f"Selection at or near {self.significant_fields.sum():,} of the {self.data.L:,} sites "
            f"stands out from sampling and drift (|z| above {self.z_threshold:.1f})."
        )

    def sites(self, count: int | None = None) -> list[dict[str, Any]]:
        """Return each site's name, place, alleles, frequency of +, field, interval, z and star.

        Args:
            count: Return only so many, those with the largest |z| first. By default all, in order.

        Raises:
            ValueError: The count is no whole number from 0 on.
        """
        if count is None:
            return list(self._sites(np.arange(self.data.L)))
        order = np.argsort(-np.abs(self.field_z), kind="stable")
        return list(self._sites(order[: checks.integer("count", count)]))

    def write_sites(self, target: Target, *, overwrite: bool = False) -> None:
        """Write a CSV row for each site read: as in `sites`, or why it was dropped.

        Args:
            target: A path, or a binary file object.
            overwrite: Whether to replace an existing file.

        Raises:
            FileExistsError: The file exists, and `overwrite` is not set.
        """
        rows = with_dropped(self._sites(np.arange(self.data.L)), self.data)
        write_estimates(target, (*_COLUMNS, "dropped"), rows, self.withheld, overwrite=overwrite)

    def tables(self, count: int | None = None) -> list[Table]:
        """Return the table of the strongest fields.

        Args:
            count: How many rows it may have; by default all.
        """
        return [field_table(self.sites(count), count)]

    def to_dict(self, count: int | None = None) -> dict[str, Any]:
        """Return what `qle infer --json` prints, with the same keys.

        Args:
            count: As for `sites`.
        """
        return {
            "method": self.method,
            "mu": self.mu,
            "N": self.N,
            "N_origin": self.N_origin,
            "pool_size": self.pool_size,
            "format": self.data.kind,
            **timing_as_dict(self.data.timing),
            "sites_read": self.data.sites_read,
            "sites": self.sites(count),
            "dropped": dropped_counts(self.data),
            "z_threshold": self.z_threshold,
            "significant_sites": int(self.significant_fields.sum()),
            "withheld": self.withheld,
            "warnings": self.warnings,
            "assumptions": self.assumptions,
        }

    def _sites(self, sites: Ints) -> Iterator[dict[str, Any]]:
        data = self.data
        plus, both = (each.sum(axis=0, dtype=float) for each in (data.counts, data.depths))
        numbers = (plus / np.maximum(both, 1e-9), self.fields, self.field_errors, self.low)
        numbers += (self.high, self.field_z, self.significant_fields)  # type: ignore[assignment]
        for k in sites.tolist():
            about = (data.names[k], data.chromosomes[k], data.positions[k].item(), *data.alleles[k])
            yield dict(zip(_COLUMNS, (*about, *(each[k].item() for each in numbers)), strict=True))

    def _repr_html_(self) -> str:
        rows = [
            (site["name"], site["field"], site["error"], site["z"], "*" * site["significant"])
            for site in self.sites(SHOWN_ROWS)
        ]
        return display.card(
            f"Inference from counts, L = {self.data.L:,}, N = {self.N:,.0f} ({self.N_origin})",
            display.table(("site", "field", "error", "z", ""), rows),
            notes=(self.headline(), *self.warnings, " ".join(self.assumptions)),
        )

    def __repr__(self) -> str:
        return (
            f"CountInference(L={self.data.L}, samples={len(self.data.counts)}, "
            f"warnings={len(self.warnings)})"
        )
