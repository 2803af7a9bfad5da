"""Run the benchmarks side by side on one thread and print their ratios."""

import importlib
import io
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import click
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from threadpoolctl import threadpool_limits

from benchmarks.rivals.programs import FFPOPSIM, FWDPY11

# Each part, and its module's package.
PARTS = {
    **dict.fromkeys(
        ("simulator", "additive", "moments", "scaling", "events", "extremes", "alleles"),
        "benchmarks.simulation",
    ),
    **dict.fromkeys(
        ("closure", "refined_closures", "error_estimate", "drift", "windows", "closure_alleles"),
        "benchmarks.theory",
    ),
    **dict.fromkeys(("sweep", "inference", "contacts", "startup"), "benchmarks"),
}
# The other programs that a part's `main` takes.
RIVALS = {"simulator": (FFPOPSIM,), "additive": (FFPOPSIM, FWDPY11)}
_PYTHON = click.Path(exists=True, dir_okay=False, path_type=Path)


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
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option(
    "--ffpopsim-python",
    type=_PYTHON,
    help="A Python that has FFPopSim. By default pip installs it into build/ffpopsim.",
)
@click.option(
    "--fwdpy11-python",
    type=_PYTHON,
    help="A Python that has fwdpy11. By default pip installs it into build/fwdpy11.",
)
@click.option(
    "--no-rivals",
    "--no-ffpopsim",
    is_flag=True,
    help="Leave FFPopSim and fwdpy11 out; needs no network.",
)
@click.option("--avx2", is_flag=True, help="Compile for a processor with AVX2 and no AVX-512.")
def main(
    parts: tuple[str, ...],
    ffpopsim_python: Path | None,
    fwdpy11_python: Path | None,
    no_rivals: bool,
    avx2: bool,
) -> None:
    """Run the named benchmarks, or all. Keep the machine otherwise idle."""
    if avx2:
        sys.exit(_rerun_for_avx2())
    parts = parts or tuple(PARTS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows cannot pipe Greek letters otherwise
    given = {FFPOPSIM: ffpopsim_python, FWDPY11: fwdpy11_python}
    wanted = [] if no_rivals else [program for part in parts for program in RIVALS.get(part, ())]
    ready = {program: program.set_up(given[program]) for program in dict.fromkeys(wanted)}
    print(
        f"{platform.system()} on {get_host_cpu_name()}, Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, numba {version('numba')}, "
        f"compiled for {os.environ.get('NUMBA_CPU_NAME', 'this processor')}"
    )
    for part in parts:
        print(f"\n== {part} ==", flush=True)
        module = importlib.import_module(f"{PARTS[part]}.{part}")
        rivals = [rival for program in RIVALS.get(part, ()) if (rival := ready.get(program))]
        with threadpool_limits(1):
            module.main(*rivals)


if __name__ == "__main__":
    main()
