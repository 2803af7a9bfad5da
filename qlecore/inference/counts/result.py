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
from qlecore.inference.counts.profile import Z_95, largest_field
from qlecore.inference.fitness import COLUMNS as S_COLUMNS
from qlecore.inference.fitness import Fitness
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
_OPEN = (None, "low", "high", "both")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountInference(Result):
    """What `infer_from_counts` returns.

    Attributes:
        data: The counts, with what was dropped and why.
        fields: The estimates of f_i, per generation, shape (L,).
        low: The lower ends of their 95% intervals. An end that the data leave open is at the
            limit of the search, and `sites` says so.
        high: The upper ends.
        field_z: The evidence against f = 0, as a normal deviate with the sign of the estimate.
        mu: The mutation rate that was given.
        N: The population size behind the errors.
        N_origin: "given", "fitted" or "assumed".
        pool_size: The genomes in a pool, given or fitted; infinite if each read counts in full.
        withheld: Why no test of selection is valid for these data; empty if it is.
        warnings: Doubts about these data. Show them with the result.
        assumptions: What every result rests on. Show them too.
        ploidy: 1 or 2, which decides what `s` means.
        dominance: H for diploids, and else None.
        read_error: The chance that a read shows the wrong allele, given or fitted.
        failed: The sites at which a search failed, so that the estimate or the interval is wrong.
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
    ploidy: int = 1
    dominance: float | None = None
    read_error: float = 0.0
    failed: tuple[int, ...] = ()

    @property
    def fitness(self) -> Fitness:
        """Turns fields into s, and has the `definition` of s in words."""
        return Fitness(self.ploidy, self.dominance)

    @property
    def s(self) -> Floats:
        """The selection coefficients of the + alleles, shape (L,). `sites` has their intervals."""
        return self.fitness.s(self.fields)

    @property
    def is_in_doubt(self) -> bool:
        """Whether the stars are withheld, or the method has `doubts` about them."""
        return bool(self.withheld or self.doubts)

    @property
    def z_threshold(self) -> float:
        """The |z| that chance alone takes any site past in at most about 1 data set of 20."""
        return star_threshold(self.data.L)

    @cached_property
    def field_errors(self) -> Floats:
        """The standard errors that would give intervals as wide, shape (L,).

        Where one end is open, the other alone counts.
        """
        below, above = self.fields - self.low, self.high - self.fields
        return np.select(self._open_ends, (above, below), (below + above) / 2) / Z_95

    @cached_property
    def _open_ends(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        limit = largest_field(self.data.timing)
        return self.low <= -limit, self.high >= limit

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

        It also has `s` with its interval, and `open`: "low", "high" or "both" for the ends that the
        data do not bound, and else None.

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
        write_estimates(
            target,
            (*_COLUMNS, "dropped"),
            rows,
            self.withheld,
            overwrite=overwrite,
            fitness=self.fitness,
            later=(*S_COLUMNS, "open"),
        )

    def tables(self, count: int | None = None) -> list[Table]:
        """Return the table of the strongest fields.

        Args:
            count: How many rows it may have; by default all.
        """
        return [field_table(self.sites(count), count, self.fitness)]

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
            "read_error": self.read_error,
            **self.fitness.as_dict(),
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
        numbers: list[np.ndarray] = [plus / np.maximum(both, 1e-9), self.fields, self.field_errors]
        numbers += [self.low, self.high, self.field_z, self.significant_fields]
        numbers += map(self.fitness.s, (self.fields, self.low, self.high))
        open_ends = self._open_ends[0] + 2 * self._open_ends[1]
        for k in sites.tolist():
            about = (data.names[k], data.chromosomes[k], data.positions[k].item(), *data.alleles[k])
            values = (*about, *(each[k].item() for each in numbers), _OPEN[open_ends[k]])
            yield dict(zip((*_COLUMNS, *S_COLUMNS, "open"), values, strict=True))

    def _repr_html_(self) -> str:
        (table,) = self.tables(SHOWN_ROWS)
        return display.card(
            f"Inference from counts, L = {self.data.L:,}, N = {self.N:,.0f} ({self.N_origin})",
            display.table(table.headers, table.rows),
            notes=(self.headline(), *self.warnings, " ".join(self.assumptions)),
        )

    def __repr__(self) -> str:
        return (
            f"CountInference(L={self.data.L}, samples={len(self.data.counts)}, "
            f"warnings={len(self.warnings)})"
        )
