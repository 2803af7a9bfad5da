"""Running a whole sweep."""

import os
import secrets
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qlecore import checks
from qlecore._version import __version__
from qlecore.data.landscape import Landscape
from qlecore.files import netcdf
from qlecore.files.target import check_target
from qlecore.landscapes import DEFAULT_LANDSCAPE
from qlecore.population import MAX_SEED
from qlecore.potts.kinds import AnyModel
from qlecore.sweeps.cluster import run_on_cluster
from qlecore.sweeps.grid import Grid
from qlecore.sweeps.journal import Journal, journal_path
from qlecore.sweeps.local import available_cores, run_locally
from qlecore.sweeps.parameters import RATES
from qlecore.sweeps.progress import progress_bar

if TYPE_CHECKING:
    import xarray as xr

MAX_WORKERS = 1024


def sweep(
    *,
    landscape: str | Landscape | AnyModel = DEFAULT_LANDSCAPE,
    replicates: int = 1,
    seed: int | None = None,
    closure: bool = True,
    order: int = 2,
    classes: int | None = None,
    window: int | None = None,
    drift: bool = False,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **parameters: Any,
) -> "xr.Dataset":
    """Simulate every combination of some parameters, and set the closure beside each.

    A parameter given as a sequence becomes a dimension of the result, and `replicate` follows.
    One given as a single value, or left at its default, becomes an attribute.

    Args:
        landscape: A name from `landscapes.LANDSCAPES`, a Landscape, or a Model, whose rates become
            the defaults.
        replicates: Independent runs of each combination.
        seed: Fixes every run; by default one is drawn, and stored.
        closure: False leaves the closure out.
        order: 2 or 3, as for `closure.evolve`.
        classes: The Gaussians in a mixture, as for `closure.evolve`.
        window: The loci in a window, as for `closure.evolve`.
        drift: True adds the closure with drift, at each cell's N.
        output: A NetCDF file to write. With it, the same call resumes an interrupted sweep.
        overwrite: Whether to replace an existing file.
        workers: Processes on this machine; one for each core by default.
        scheduler: The address of a Dask scheduler, or a Dask Client, to run there instead.
        progress: Whether to show a progress bar.
        **parameters: mu, r, rho, circular, N, start, scheme, dt, burn_in, generations, and a named
            landscape's L, alleles and own parameters. One that has f also takes x or y in place of
            mu or r.

    Raises:
        ValueError: A value is out of range. All are checked before the first run.
        FileExistsError: The file exists, and `overwrite` is not set.

    >>> result = sweep(x=[0.2, 0.5], y=20, L=8, N=2000, start="plus", seed=1, workers=1)
    >>> result.overlap.dims, result.overlap.values.round(1).tolist()
    (('x', 'replicate'), [[0.8], [0.5]])
    """
    if workers is not None and scheduler is not None:
        raise ValueError("give workers or scheduler, not both")
    cores = available_cores() if workers is None else workers
    cores = checks.integer("workers", cores, 1, MAX_WORKERS)
    seed = None if seed is None else checks.integer("seed", seed, 0, MAX_SEED)
    path = None if output is None else Path(output)
    if path:
        netcdf.check_name(path)
        check_target(path, overwrite=overwrite)
    if isinstance(landscape, Landscape):
        landscape = landscape.model(circular=parameters.get("circular") is True, **RATES)
    grid = Grid(
        landscape,
        parameters,
        replicates=replicates,
        closure=closure,
        order=order,
        classes=classes,
        window=window,
        drift=drift,
    )

    with closing(Journal(journal_path(path) if path else None)) as journal:
        if seed is None:
            seed = journal.settings.get("seed", secrets.randbits(32))
        journal.begin(grid.settings(seed))
        # Longest first, so that no worker is left alone with a long cell at the end.
        waiting = [index for index in range(grid.size) if index not in journal.cells]
        waiting.sort(key=grid.work_of, reverse=True)
        cells = [grid.cell(index, seed) for index in waiting]
        results = (
            run_locally(cells, cores) if scheduler is None else run_on_cluster(cells, scheduler)
        )
        weights = [1 + int(1e6 * grid.work_of(index)) for index in range(grid.size)]
        bar = progress_bar(weights, waiting, noun="cells", shown=progress)
        with closing(results), bar as count:
            for index, record in results:
                journal.add(index, record)
                count(index)
        dataset = _finish(grid, seed, journal, path, overwrite)
        journal.discard()
    return dataset


def _finish(
    grid: Grid, seed: int, journal: Journal, path: Path | None, overwrite: bool
) -> "xr.Dataset":
    from qlecore.sweeps.dataset import assemble  # after the work, since xarray is slow to load

    for index, record in journal.cells.items():
        # Version 0.1.0 stored no estimate, and it needs no simulation.
        if grid.closure and "closure_error_estimate" not in record:
            record["closure_error_estimate"] = grid.error_estimate(index)
    dataset = assemble(grid, seed, journal.cells)
    if (begun_by := journal.settings.get("version", __version__)) != __version__:
        dataset.attrs["begun_by_version"] = begun_by
    if path:
        netcdf.write_dataset(path, dataset, overwrite=overwrite)
    return dataset
