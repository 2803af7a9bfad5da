"""`qle infer`: from sequence files to selection and a landscape."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

import qlecore as qle
from qleapp.cli.inferred import TOP, Outputs, tell_what_was_read
from qleapp.cli.options import FILE, Value, quiet_option, spell, typed
from qleapp.cli.output import json_option, overwrite_option, tell, warn
from qleapp.inference.analysis import Analysis, MissingOption
from qleapp.inference.methods import FORM
from qleapp.inference.options import FILES
from qleapp.inference.request import File, Request
from qlecore.files.landscapes import check_rows
from qlecore.files.packing import read_at_most
from qlecore.files.sequences.series import files_in_sheet
from qlecore.inference.base import Data

_STANDARD_INPUT = Path("-")
_SLOW_TO_READ = 20_000_000
_WHY_RATES = "Genomes need --mu, --r and --rho; only --all-alleles and allele counts do without."
_INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
_SPECIAL: dict[str, Any] = {
    "times": {"metavar": "A,B,..."},
    "replicates": {"metavar": "A,B,..."},
    "chains": {"metavar": "A,B,..."},
    "reference": {"metavar": "NAME"},
    "columns": {"metavar": "ROLE=HEADING,..."},
}


def _inference_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, option in reversed(FORM.items()):
        number = Value(whole=option.kind == "whole", words=tuple(option.words))
        types = {"number": number, "whole": number, "file": _INPUT}
        how: dict[str, Any] = {"type": types.get(option.kind), "is_flag": option.kind == "switch"}
        if choices := list(filter(None, option.choices.values())):
            how["type"] = click.Choice(choices, case_sensitive=name != "alphabet")
        how |= {"help": option.help, "default": option.default, **_SPECIAL.get(name, {})}
        flags = spell(name) + (f"/--{option.off}" if option.off else "")
        command = click.option(flags, name, **how)(command)
    return command


@click.command(context_settings={"show_default": True})
@click.argument(
    "files",
    nargs=-1,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@_inference_options
@click.option(
    "--top", type=click.IntRange(0), help=f"Rows to print.  [default: {TOP}; all in JSON]"
)
@click.option("--output", "-o", type=FILE, help="Write the landscape, for --landscape.")
@click.option("--pairs", type=FILE, help="Write all the ranked pairs as CSV.")
@click.option("--sites", type=FILE, help="Write every site, kept or dropped, as CSV.")
@click.option("--report", type=FILE, help="Write a self-contained HTML page.")
@overwrite_option
@quiet_option
@json_option
def command(files: tuple[Path, ...], quiet: bool, **options: Any) -> None:
    """Infer a fitness landscape from sequences or allele counts.

    FILES are alignments, haploid or phased VCF, ms, or tables of 0/1 or +1/-1, packed or not;
    - is the standard input. Several files are snapshots of one population. With times they are a
    time series, and the population need not be stationary. Allele counts or frequencies over
    time, as a table, sync, WFABC or a VCF of pools, give fields alone.

    \b
    qle infer sample.fasta --mu 0.08 --r 0.85 --rho 0.6 --output landscape.csv
    qle infer family.a3m --all-alleles --pairs pairs.csv --report report.html
    qle infer a.fasta b.fasta c.fasta --times 0,20,40 --mu 1e-4 --r 0.1 --rho 0.6
    qle infer series.dat --method mpl --gamma 10 --mutation-matrix rates.dat
    qle infer pools.sync --times 0,20,0,20 --replicates a,a,b,b --report report.html
    """
    outputs = Outputs.taken_from(options)
    given = typed(options)
    named_files = {name: given[name] for name in FILES if name in given}
    given |= {name: File(path) for name, path in named_files.items()}
    given |= {
        name: math.inf for name, value in given.items() if value == "inf" and FORM[name].words
    }
    request = Request(given)
    if "sample_sheet" in given and not files:
        sheet = named_files["sample_sheet"]
        files = tuple(
            files_in_sheet(
                sheet, request["generation_days"], request.headings, ages=request["ages"]
            )
        )
    _check_files(files)
    outputs.check(*files, *named_files.values())
    analysis = Analysis(request)
    try:
        _tell_if_large(files, quiet)
        data = _read(analysis, files, outputs)
        tell_what_was_read(data)
        for warning in analysis.warnings:
            warn(warning)
        if outputs.output:
            check_rows(outputs.output, analysis.method.landscape_rows(data))
        with _progress(quiet) as progress:
            result = analysis.infer(data, progress)
        outputs.deliver(analysis.method, result, files)
    except MemoryError:
        can_filter = "min_frequency" in analysis.method.options
        advice = ", or keep fewer sites (--min-frequency)" if can_filter else ""
        raise click.ClickException(
            f"not enough memory; give fewer genomes or a shorter region{advice}"
        ) from None


def _size(files: tuple[Path, ...]) -> int:
    return sum(file.stat().st_size for file in files if file.is_file())


def _tell_if_large(files: tuple[Path, ...], quiet: bool) -> None:
    if (size := _size(files)) > _SLOW_TO_READ and not quiet:
        tell(f"Reading {size / 1e6:,.0f} MB...")


def _check_files(files: tuple[Path, ...]) -> None:
    if not files:
        raise click.MissingParameter(param_hint="'FILES...'", param_type="argument")
    if files.count(_STANDARD_INPUT) > 1:
        raise click.UsageError("- stands for the standard input, which can be read only once")


def _read(analysis: Analysis, files: tuple[Path, ...], outputs: Outputs) -> Data:
    """Check what depends on the method, which the first file may choose, and read the files."""
    first, *others = map(_opened, files)
    first = first.loaded()
    try:
        analysis.look_at(first)
    except MissingOption as missing:
        why = None
        if not analysis.request["method"]:
            why = _WHY_RATES
            # Counts need no rates, so the true fault may be a file that was not recognised.
            if _size(files) <= _SLOW_TO_READ:
                why = f"{analysis.read_regardless([first, *others]).summary()} {_WHY_RATES}"
        hint = list(map(spell, missing.names))
        raise click.MissingParameter(why, param_hint=hint, param_type="option") from None
    outputs.check_against(analysis)
    return analysis.read([first, *others])


def _opened(file: Path) -> File:
    if file != _STANDARD_INPUT:
        return File(file)
    return File(
        read_at_most(sys.stdin.buffer, qle.ReadLimits().file_bytes + 1), "the standard input"
    )


@contextmanager
def _progress(quiet: bool) -> Iterator[Callable[[int, int], None]]:
    with tqdm(
        desc="Inferring",
        unit="step",
        disable=quiet or None,  # None draws it only on a terminal.
        leave=False,
        delay=2,
        mininterval=0.5,
        miniters=0,
    ) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
