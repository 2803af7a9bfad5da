"""`qle sweep`: simulation and closure over a grid of parameters."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from qleapp.cli import options, output
from qleapp.cli.interrupts import immediate_stop
from qleapp.cli.options import Flag, Value
from qlecore import sweeps
from qlecore.sweeps.journal import journal_path
from qlecore.sweeps.parameters import AVERAGING, POPULATION, with_defaults

if TYPE_CHECKING:
    import xarray as xr

MAX_ROWS = 50

_AVERAGING_FLAGS = {
    "burn_in": Flag(Value(whole=True), "Generations before averaging.", AVERAGING["burn_in"]),
    "generations": Flag(Value(whole=True), "Generations to average.", AVERAGING["generations"]),
}
_COLUMNS = (
    "overlap",
    "overlap_error",
    "closure_overlap",
    "closure_error",
    "closure_error_estimate",
    "drift_overlap",
)


@click.command("sweep")
@options.landscape_options
@options.flags(options.MODEL_FLAGS | options.POPULATION_FLAGS | _AVERAGING_FLAGS, many=True)
@click.option(
    "--replicates",
    type=Value(whole=True),
    default=1,
    show_default=True,
    help="Independent runs of each combination.",
)
@options.seed_option
@click.option("--no-closure", is_flag=True, help="Simulate only.")
@options.order_option
@options.classes_option
@options.window_option
@click.option("--drift", is_flag=True, help="Add the closure with drift, at each cell's N.")
@click.option(
    "--output",
    "path",
    type=options.FILE,
    default="sweep.nc",
    show_default=True,
    help="The NetCDF file to write.",
)
@output.overwrite_option
@click.option("--workers", type=Value(whole=True), help="Processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@options.quiet_option
@output.json_option
def command(
    landscape: str,
    index_base: int | None,
    replicates: int,
    seed: int | None,
    no_closure: bool,
    order: int,
    classes: int | None,
    window: int | None,
    drift: bool,
    path: Path,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    quiet: bool,
    as_json: bool,
    **parameters: Any,
) -> None:
    """Simulate a grid of parameters and save it as NetCDF.

    Any flag from --mu to --generations takes a list (0.1,0.2,0.5) or a range (FIRST:LAST:COUNT,
    with :log for even steps in the logarithm), and is then a dimension of the result. If a sweep
    is interrupted, the same command resumes it.

    \b
    qle sweep --x 0.2:1.6:8 --y 1:100:3:log --start plus --output map.nc
    """
    given = options.typed(parameters)
    chosen, _ = options.choose_landscape(landscape, index_base, parameters["circular"])
    with_defaults(chosen, given, POPULATION | AVERAGING, spell=options.spell)
    options.announce_compiling()
    if scheduler:
        # Dask logs a traceback for each lost connection; the error below says it in a line.
        logging.disable(logging.ERROR)
        click.get_current_context().call_on_close(lambda: logging.disable(logging.NOTSET))
    try:
        with immediate_stop():
            dataset = sweeps.sweep(
                landscape=chosen,
                replicates=replicates,
                seed=seed,
                closure=not no_closure,
                order=order,
                classes=classes,
                window=window,
                drift=drift,
                output=path,
                overwrite=overwrite,
                workers=workers,
                scheduler=scheduler,
                progress=not quiet,
                **given,
            )
    except (KeyboardInterrupt, ChildProcessError, ConnectionError) as error:
        if journal_path(path).exists():
            output.tell(f"Finished cells are kept in {journal_path(path)}.")
            output.tell("Run the same command to resume.")
        if isinstance(error, KeyboardInterrupt):
            raise click.exceptions.Exit(130) from None
        raise
    output.tell(f"Wrote {dataset.overlap.size:,} cells to {path} (seed {dataset.attrs['seed']}).")
    if as_json:
        output.print_json({"file": str(path), **dataset.to_dict(data="array")})
    else:
        _print_cells(dataset)


def _print_cells(dataset: "xr.Dataset") -> None:
    from qlecore.closure import TRUST_BELOW  # here, so that --help does not load numba

    if dataset.sizes["replicate"] == 1:
        dataset = dataset.squeeze("replicate")
    cells = dataset.overlap
    columns = [name for name in _COLUMNS if name in dataset]
    rows = []
    for flat in range(min(cells.size, MAX_ROWS)):
        index = np.unravel_index(flat, cells.shape)
        labels = [dataset[name].values[at] for name, at in zip(cells.dims, index, strict=True)]
        rows.append([*labels, *(dataset[name].values[index] for name in columns)])
    output.print_table(rows, [*map(str, cells.dims), *columns])
    if cells.size > MAX_ROWS:
        output.tell(f"The file has {cells.size - MAX_ROWS:,} more.")
    if "closure_overlap" in dataset and (broken := int(dataset.closure_overlap.isnull().sum())):
        output.warn(f"the closure broke down in {broken:,} of {cells.size:,} cells, shown as nan")
    estimates = dataset.get("closure_error_estimate")
    if estimates is not None and (doubtful := int((estimates > TRUST_BELOW).sum())):
        output.warn(
            f"in {doubtful:,} of {cells.size:,} cells the closure of order 2 expects an error over "
            f"{TRUST_BELOW}; qle closure gives the reason for one set of parameters"
        )
    if "drift_doubt" in dataset and (doubtful := int((dataset.drift_doubt > 1).sum())):
        output.warn(
            f"in {doubtful:,} of {cells.size:,} cells recombination is too rare for the closure "
            "with drift: drift_doubt is over 1"
        )
