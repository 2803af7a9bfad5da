"""Additive MPL as published, for any number of alleles at a site."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore._interactive import display
from qlecore.arrays import Floats
from qlecore.data.sequences import numbered_site
from qlecore.data.series import MOST_STATES, AlleleSeries
from qlecore.files.tables.spreadsheet import plain_number, write_csv
from qlecore.files.target import Target
from qlecore.inference.base import Result, Table, timing_as_dict
from qlecore.inference.from_genomes import Progress
from qlecore.inference.series import ridge
from qlecore.inference.series.samples import Replicate, Samples, from_arrays

GAMMA = 1.0
MAX_FREQUENCIES = 20_000_000  # samples × sites × alleles


class Allele(NamedTuple):
    """One allele's selection coefficient, and that less the one of the site's first consensus."""

    site: int
    name: str
    allele: str
    selection: float
    reference: str
    relative: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection(Result):
    """What `infer_mpl` returns.

    selection: (L, alleles); a genome's fitness is 1 plus the sum over its alleles. Only
    differences within a site have a meaning. frequencies: (samples, L, alleles), as observed.
    """

    method = "mpl"

    selection: Floats
    frequencies: Floats
    gamma: float
    series: AlleleSeries
    assumptions: tuple[str, ...] = field()  # unlike in the base class, it is required

    @property
    def data(self) -> AlleleSeries:
        """The `series`."""
        return self.series

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reader's `notes`, since the method has no checks of its own."""
        return self.notes

    def headline(self) -> str:
        """Return one sentence on what the estimates are."""
        L, count = self.selection.shape
        return (
            f"Selection coefficients of {count} alleles at {L:,} sites, by MPL with gamma = "
            f"{self.gamma:g}. This method has no test of significance."
        )

    def ranked(self, count: int | None = None) -> list[Allele]:
        """Return the alleles seen besides each site's first consensus, the most selected first.

        Args:
            count: How many; by default all.
        """
        sites = np.arange(len(self.selection))
        reference = self.frequencies[0].argmax(axis=1)
        relative = self.selection - self.selection[sites, reference, None]
        seen = self.frequencies.max(axis=0) > 0
        seen[sites, reference] = False
        site, allele = seen.nonzero()
        order = np.argsort(-np.abs(relative[site, allele]), kind="stable")
        names, alleles = self.series.names, self.series.alleles
        return [
            Allele(
                i,
                names[i],
                alleles[a],
                float(self.selection[i, a]),
                alleles[reference[i]],
                float(relative[i, a]),
            )
            for k in order[: None if count is None else checks.integer("count", count)]
            for i, a in [(int(site[k]), int(allele[k]))]
        ]

    def tables(self, count: int | None = None) -> list[Table]:
        """Return the table of the most selected alleles.

        Args:
            count: How many rows it may have; by default all.
        """
        rows = [
            (a.name, a.allele, a.reference, f"{a.relative:+.3g}", f"{a.selection:+.3g}")
            for a in self.ranked(count)
        ]
        headers = ("site", "allele", "against", "advantage", "selection")
        return [Table("The most selected alleles", headers, rows)]

    def to_dict(self, count: int | None = None) -> dict[str, Any]:
        """Return what `qle infer --method mpl --json` prints, with the same keys.

        Args:
            count: Has no effect, since the coefficients are given as a whole matrix.
        """
        series = self.series
        return {
            "method": self.method,
            "gamma": self.gamma,
            "format": series.kind,
            "genomes": series.size,
            **timing_as_dict(series.timing),
            "names": list(series.names),
            "alleles": series.alleles,
            "selection": self.selection.tolist(),
            "warnings": self.warnings,
            "assumptions": self.assumptions,
        }

    def write_sites(self, target: Target, *, overwrite: bool = False) -> None:
        """Write `selection` as CSV: a row for each site, and a column for each allele.

        Args:
            target: A path, or a binary file object.
            overwrite: Whether to replace an existing file.

        Raises:
            FileExistsError: The file exists, and `overwrite` is not set.
        """
        header: list[Any] = ["name", *map(plain_number, self.series.alleles)]
        rows = ((name, *row) for name, row in zip(self.series.names, self.selection, strict=True))
        write_csv(target, header, rows, overwrite=overwrite)

    def _repr_html_(self) -> str:
        rows = (allele[1:] for allele in self.ranked(10))
        table = display.table(Allele._fields[1:], rows)
        return display.card(self.headline(), table, notes=self.assumptions)

    def __repr__(self) -> str:
        return f"Selection(L={len(self.selection)}, alleles={self.selection.shape[1]})"


def infer_mpl(
    series: AlleleSeries | Sequence[Replicate],
    *,
    mutation: float | ArrayLike,
    gamma: float = GAMMA,
    progress: Progress | None = None,
) -> Selection:
    """Infer each allele's selection coefficient by marginal path likelihood, with no couplings.

    Args:
        series: From `read_allele_series`, or as for `infer_from_series` but with alleles numbered
            from 0, and −1 for a missing call.
        mutation: The rates per generation from each allele (a row) to each other, or one rate for
            them all.
        gamma: The ridge, 1/(Nσ²) for coefficients of prior width σ.
        progress: Called with (done, total) as the work goes on; what it raises ends the work.

    Raises:
        ValueError: The series is malformed or too large, or a value is out of range.

    >>> rising = ([0, 100], [[[0], [1]]] * 2, [[90, 10], [10, 90]])
    >>> infer_mpl([rising], mutation=0).selection.round(4)
    array([[-0.0198,  0.0198]])
    """
    gamma = checks.number("gamma", gamma, 1e-6, 1e12)
    if not isinstance(series, AlleleSeries):
        series = _from_arrays(series)
    series, rates = _with_rates(series, mutation)
    L, count = len(series.names), len(series.alleles)
    if len(series.samples) * L * count > MAX_FREQUENCIES:
        raise ValueError(
            f"{len(series.samples):,} samples of {L:,} sites and {count} alleles are more than the "
            f"limit of {MAX_FREQUENCIES:,} frequencies; take a shorter region"
        )
    samples = Samples(series.samples, series.timing)
    rows = len(samples.genomes) + len(samples.steps)
    frequencies = np.empty((len(series.samples), L, count))
    integral, change = np.empty((2, L, count))
    for part in ridge.blocks(rows, L):
        codes = samples.genomes[:, part]
        for allele in range(count):
            frequencies[:, part, allele] = samples.average(codes == allele + 1, codes > 0).means
        gaps = samples.gaps(samples.totals(codes > 0) > 0)
        integral[part] = np.einsum("ks,ksa->sa", gaps.quadrature, frequencies[:, part])
        change[part] = np.einsum("ks,ksa->sa", gaps.ends, frequencies[:, part])
    b = change - integral @ (rates - np.diag(rates.sum(axis=1)))

    # An allele that is absent or fixed throughout has no covariance with any other.
    site, allele_at = np.nonzero((frequencies.max(axis=0) > 0) & (frequencies.min(axis=0) < 1))
    ridge.check_size(rows, len(site), "take a shorter region or fewer genomes")

    def columns(part: slice) -> Floats:
        if progress:
            progress(part.start, len(site))
        codes = samples.genomes[:, site[part]]
        has_allele, called = codes == allele_at[part] + 1, codes > 0
        return samples.root_of_integral(has_allele, called, samples.average(has_allele, called))

    selection = b / gamma
    if len(site):
        selection[site, allele_at] = ridge.solve(columns, rows, b[site, allele_at], gamma)[0]
    assumptions = (
        f"The method is marginal path likelihood (Sohail, Louie, McKay and Barton, 2021) with "
        f"gamma = {gamma:g}. The mutation rates are inputs, not findings.",
        "Fitness is taken to be additive and constant, and the sampled frequencies to be exact. "
        "So there are no errors. The selection coefficient is haploid: what an allele adds to a "
        "genome's fitness per generation.",
    )
    return Selection(
        selection=selection,
        frequencies=frequencies,
        gamma=gamma,
        series=series,
        assumptions=assumptions,
    )


def _with_rates(series: AlleleSeries, mutation: float | ArrayLike) -> tuple[AlleleSeries, Floats]:
    """Return the rates as a matrix, and the series with as many numbered alleles as that has."""
    rates = np.array(checks.array("mutation", mutation))
    count = len(series.alleles)
    if rates.ndim == 0:
        rates = np.full((count, count), rates)
    elif rates.ndim == 2 and len(rates) > count and series.alleles == _numbered(count):
        count = len(rates)
        series = replace(series, alleles=_numbered(count))
    if rates.shape != (count, count):
        raise ValueError(
            f"mutation must be one rate or have shape ({count}, {count}), got {rates.shape}"
        )
    np.fill_diagonal(rates, 0.0)
    for extreme in (rates.min(), rates.max()):
        checks.number("mutation", extreme, 0, 1)
    return series, rates


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def _from_arrays(series: Sequence[Replicate]) -> AlleleSeries:
    snapshots, timing = from_arrays(series)
    for snapshot in snapshots:
        if (wrong := ~np.isin(snapshot, np.arange(-1, MOST_STATES))).any():
            raise ValueError(
                f"samples must hold alleles from 0 to {MOST_STATES - 1}, or -1, "
                f"got {snapshot[wrong][0]}"
            )
    samples = tuple((snapshot + 1).astype(np.uint8) for snapshot in snapshots)
    return AlleleSeries(
        samples=samples,
        timing=timing,
        alleles=_numbered(max(2, *(int(sample.max()) for sample in samples))),
        names=tuple(map(numbered_site, range(samples[0].shape[1]))),
        kind="array",
    )
