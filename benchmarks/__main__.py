"""Run the benchmarks side by side on one thread and print their ratios."""

import importlib
import io
import platform
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

import click
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_limits

from benchmarks import ffpopsim, simulator

PARTS = (
    "simulator",
    "moments",
    "scaling",
    "events",
    "extremes",
    "closure",
    "refined_closures",
    "error_estimate",
    "sweep",
    "inference",
    "startup",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--ffpopsim-python",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A Python that has FFPopSim. By default pip installs it into build/ffpopsim.",
)
@click.option("--no-ffpopsim", is_flag=True, help="Leave FFPopSim out; needs no network.")
def main(parts: tuple[str, ...], ffpopsim_python: Path | None, no_ffpopsim: bool) -> None:
    """Run the named benchmarks, or all. Keep the machine otherwise idle."""
    parts = parts or PARTS
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows cannot pipe Greek letters otherwise
    if no_ffpopsim:
        ffpopsim_python = None
    elif "simulator" in parts:
        ffpopsim_python = ffpopsim_python or ffpopsim.install()
    print(
        f"{platform.system()} on {get_host_cpu_name()}, Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, numba {version('numba')}"
    )
    for part in parts:
        print(f"\n== {part} ==", flush=True)
        if part == "simulator":
            run = partial(simulator.main, ffpopsim_python)
        else:
            run = importlib.import_module(f"benchmarks.{part}").main
        with threadpool_limits(1):
            run()


if __name__ == "__main__":
    main()
