"""The layout of a sweep's result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from qlecore.files import netcdf
from qlecore.potts.kinds import AnyModel
from qlecore.sweeps.cells import Record, cell_seed
from qlecore.sweeps.grid import Grid

FORMAT = netcdf.Format(name="qle-sweep", noun="sweep", version=1)

# Each result's own dimension, if it has one, and its meaning.
_VARIABLES = {
    "overlap": (None, "q, averaged over time"),
    "overlap_error": (None, "standard error of q, allowing for autocorrelation"),
    "fitness": (None, "mean fitness, averaged over time"),
    "validity": (None, "largest row sum of the averaged |covariance| between loci"),
    "allele_mean": ("locus", "chi_i, averaged over time"),
    "correlation": ("distance", "chi(d), averaged over time"),
    "closure_overlap": (None, "q of the stationary closure"),
    "closure_correlation": ("distance", "chi(d) of the stationary closure"),
    "closure_error": (None, "error epsilon of the closure against the averaged simulation"),
    "closure_error_noise": (None, "epsilon expected from sampling noise alone"),
    "closure_error_estimate": (None, "epsilon that the closure of order 2 expects of itself"),
    "drift_overlap": (None, "q of the closure with drift, averaged over the same time"),
    "drift_overlap_lower": (None, "5% point of that average among its paths"),
    "drift_overlap_upper": (None, "95% point of that average among its paths"),
    "drift_doubt": (None, "largest doubt of those paths while averaging; 1 is the limit"),
    "drift_broken": (None, "share of those paths that broke down"),
    "drift_stationary_overlap": (None, "q of the stationary ring at this N"),
}


def assemble(grid: Grid, seed: int, records: Mapping[int, Record]) -> xr.Dataset:
    dimensions = (*grid.axes, "replicate")
    dataset = xr.Dataset(coords=_coordinates(grid), attrs=_attributes(grid, seed))
    is_wanted = {"closure": grid.closure, "drift": grid.drift}
    for name, (inner, meaning) in _VARIABLES.items():
        if not is_wanted.get(name.partition("_")[0], True):
            continue
        values = [records[index][name] for index in range(grid.size)]
        if inner is None:
            dataset[name] = (dimensions, np.reshape(values, grid.shape))
        else:
            table = _padded(values)
            dataset.coords[inner] = np.arange(table.shape[1])
            dataset[name] = ((*dimensions, inner), table.reshape(*grid.shape, -1))
        dataset[name].attrs["long_name"] = meaning
    seeds = np.array([cell_seed(seed, index) for index in range(grid.size)], dtype=np.int64)
    dataset["cell_seed"] = (dimensions, seeds.reshape(grid.shape))
    dataset["cell_seed"].attrs["long_name"] = "seed of the cell's population"
    if any("allele_frequency" in record for record in records.values()):
        table = _frequencies([records[index] for index in range(grid.size)])
        dataset.coords["allele"] = np.arange(table.shape[2])
        table = table.reshape(*grid.shape, *table.shape[1:])
        dataset["allele_frequency"] = ((*dimensions, "locus", "allele"), table)
        dataset["allele_frequency"].attrs["long_name"] = "p_i(a), averaged over time"
    if isinstance(grid.landscape, AnyModel):
        fields, couplings = grid.landscape.fields, grid.landscape.couplings
        dataset["fields"] = (("locus", "allele")[: fields.ndim], fields)
        of_pairs = ("locus", "other_locus", "allele", "other_allele")
        dataset["couplings"] = (of_pairs[: couplings.ndim], couplings)
        dataset["gaps"] = ("gap", grid.landscape.gaps)
    return dataset


def _coordinates(grid: Grid) -> dict[str, Any]:
    # NumPy turns an axis that mixes names and numbers, as `start` may, into text.
    coordinates: dict[str, Any] = {name: np.array(axis) for name, axis in grid.axes.items()}
    coordinates["replicate"] = np.arange(grid.replicates)
    rates = np.reshape(grid.rates, (*grid.shape[:-1], 2))
    for column, (ratio, rate) in enumerate((("x", "mu"), ("y", "r"))):
        if ratio in grid.points[0]:
            everywhere = xr.DataArray(rates[..., column], dims=list(grid.axes))
            others = [name for name in grid.axes if name not in (ratio, "f")]
            coordinates[rate] = everywhere.isel(dict.fromkeys(others, 0))
    return coordinates


def _attributes(grid: Grid, seed: int) -> dict[str, Any]:
    # NetCDF has no boolean attributes.
    fixed = {name: int(v) if isinstance(v, bool) else v for name, v in grid.fixed.items()}
    landscape = "custom" if isinstance(grid.landscape, AnyModel) else grid.landscape
    return {**FORMAT.header(), "landscape": landscape, **fixed, **grid.refinement, "seed": seed}


def _frequencies(records: list[Record]) -> np.ndarray:
    """Return (cells, L, A), with NaN where a cell has fewer loci or alleles than the largest."""
    cells = [
        np.array(
            record.get("allele_frequency") or (1 + np.outer(record["allele_mean"], [1, -1])) / 2
        )
        for record in records
    ]
    table = np.full((len(cells), *np.max([cell.shape for cell in cells], axis=0)), np.nan)
    for target, cell in zip(table, cells, strict=True):
        target[: len(cell), : cell.shape[1]] = cell
    return table


def _padded(rows: list[list[float]]) -> np.ndarray:
    """Stack rows whose lengths differ, as they do when L is swept."""
    table = np.full((len(rows), max(map(len, rows))), np.nan)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table
