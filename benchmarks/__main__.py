"""Run the benchmarks side by side on one thread and print their ratios."""

import importlib
import io
import os
import platform
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

import click
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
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


def _rerun_for_avx2() -> int:
    """Repeat the command in a new process, since numba reads its target on import."""
    if not get_host_cpu_features().get("avx2"):
        raise click.UsageError("--avx2 needs a processor that has AVX2")
    target = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(Path(__file__).parents[1] / "build" / "numba-avx2"),
    }
    arguments = [argument for argument in sys.argv[1:] if argument != "--avx2"]
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.call(command, env=os.environ | target)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--ffpopsim-python",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A Python that has FFPopSim. By default pip installs it into build/ffpopsim.",
)
@click.option("--no-ffpopsim", is_flag=True, help="Leave FFPopSim out; needs no network.")
@click.option("--avx2", is_flag=True, help="Compile for a processor with AVX2 and no AVX-512.")
def main(
    parts: tuple[str, ...], ffpopsim_python: Path | None, no_ffpopsim: bool, avx2: bool
) -> None:
    """Run the named benchmarks, or all. Keep the machine otherwise idle."""
    if avx2:
        sys.exit(_rerun_for_avx2())
    parts = parts or PARTS
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows cannot pipe Greek letters otherwise
    if no_ffpopsim:
        ffpopsim_python = None
    elif "simulator" in parts:
        ffpopsim_python = ffpopsim_python or ffpopsim.install()
    print(
        f"{platform.system()} on {get_host_cpu_name()}, Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, numba {version('numba')}, "
        f"compiled for {os.environ.get('NUMBA_CPU_NAME', 'this processor')}"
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
