"""`qle compile`: fill numba's cache, so that nothing waits for the compiler later."""

import time

import click
from tqdm import tqdm

from qleapp.compiling.compilers import Compilers, Progress
from qleapp.compiling.stages import STAGES, load_cached


@click.command("compile")
@click.option("--quiet", is_flag=True, help="Show no progress.")
def command(quiet: bool) -> None:
    """Compile all kernels now, for quick starts later."""
    missing = [name for name in STAGES if not load_cached(name)]
    if missing:
        _compile(missing, quiet=quiet)
    for name in missing:
        if not load_cached(name):
            raise ValueError(
                f"{STAGES[name].label} did not reach numba's cache; "
                "if no fault is shown above, set NUMBA_CACHE_DIR to a folder that can be written"
            )
    click.echo("All kernels are compiled.")


def _compile(names: list[str], *, quiet: bool) -> None:
    progress = Progress()
    compilers = Compilers(progress)
    look = {"bar_format": "Compiling {percentage:3.0f}% |{bar}| {elapsed}", "leave": False}
    try:
        compilers.start(names)
        with tqdm(total=len(names), disable=quiet or None, **look) as bar:  # type: ignore[call-overload]
            while compilers.are_at_work:
                time.sleep(0.1)
                bar.update(sum(map(progress.fraction, names)) - bar.n)
    finally:
        compilers.stop()
