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
from qleapp.cli.inferred import TOP, Outputs, show, show_contacts, tell_what_was_read
from qleapp.cli.options import FILE, Value, quiet_option, refuse_without, spell, typed
from qleapp.cli.output import json_option, overwrite_option, tell
from qleapp.inference.alignment import AlignmentRequest
from qleapp.inference.options import OPTIONS
from qleapp.inference.request import Data, File, Request
from qlecore.files.landscapes import check_rows
from qlecore.files.packing import read_at_most
from qlecore.files.sequences.series import files_in_sheet

_STANDARD_INPUT = Path("-")
_SLOW_TO_READ = 20_000_000
_INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
_SPECIAL: dict[str, Any] = {
    "N": {"type": Value(words=("inf",))},
    "pool_size": {"type": Value(words=("inf",))},
    "times": {"metavar": "A,B,..."},
    "replicates": {"metavar": "A,B,..."},
    "columns": {"metavar": "ROLE=HEADING,..."},
}


def _inference_options(command: Callable[..., None]) -> Callable[..., None]:
    types = {"number": Value(), "whole": Value(whole=True), "file": _INPUT}
    for name, option in reversed(OPTIONS.items()):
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
    "--all-alleles",
    is_flag=True,
    help="Keep every letter of an alignment, and rank the pairs of sites beside DCA. The rates are "
    "then optional, --mutation-matrix may replace --mu, and --max-missing defaults to 0.5.",
)
@click.option(
    "--identity",
    type=Value(words=("auto", "none")),
    help="With --all-alleles: sequences this alike share one weight.  [default: auto, which is "
    "0.8 unless unrelated sequences would be that alike]",
)
@click.option(
    "--separation",
    type=click.IntRange(1),
    help="With --all-alleles: rank only sites this many columns apart.  [default: 5 for a "
    "protein, else 1]",
)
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
def command(files: tuple[Path, ...], all_alleles: bool, quiet: bool, **options: Any) -> None:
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
    ranking = {name: options.pop(name) for name in ("identity", "separation")}
    if not all_alleles:
        refuse_without("--all-alleles", **ranking)
    sheet, matrix = options.pop("sample_sheet"), options.pop("mutation_matrix")
    if sheet and not files:
        headings = Request(columns=options["columns"]).headings
        files = tuple(files_in_sheet(sheet, options["generation_days"], headings))
    _require(files, options, has_matrix=matrix is not None, all_alleles=all_alleles)
    outputs = Outputs.taken_from(options, files)
    outputs.check(sheet, matrix)
    options |= {size: math.inf for size in ("N", "pool_size") if options[size] == "inf"}
    request = Request(
        sample_sheet=sheet and File(sheet), mutation_matrix=matrix and File(matrix), **options
    )
    try:
        if all_alleles:
            _rank_pairs(request, files, outputs, quiet=quiet, **ranking)
            return
        request.check()
        _tell_if_large(files, quiet)
        data = _read(request, files, outputs)
        tell_what_was_read(data)
        with _progress(quiet) as progress:
            result = request.infer(data, progress)
        show(result, outputs, request.seed)
    except MemoryError:
        raise click.ClickException(
            "not enough memory; give fewer genomes or a shorter region"
            + ", or keep fewer sites (--min-frequency)" * (not all_alleles)
        ) from None


def _rank_pairs(
    options: Request,
    files: tuple[Path, ...],
    outputs: Outputs,
    *,
    quiet: bool,
    identity: float | str | None,
    separation: int | None,
) -> None:
    if identity in (None, "none"):
        identity = None if identity else "auto"
    request = AlignmentRequest(
        options, list(typed(vars(options))), identity=identity, separation=separation
    )
    request.check()
    if outputs.sites:
        raise click.UsageError("--sites has no use with --all-alleles; --output has the fields")
    if outputs.output and options.r is None:
        raise click.UsageError("a landscape (--output) needs the rates --mu, --r and --rho")
    _tell_if_large(files, quiet)
    alignment = request.read([_opened(file) for file in files])
    tell_what_was_read(alignment)
    if outputs.output:
        L, A = alignment.L, alignment.alleles
        check_rows(outputs.output, L * A + math.comb(L, 2) * A**2)
    with _progress(quiet) as progress:
        result = request.infer(alignment, progress)
    show_contacts(result, outputs)


def _tell_if_large(files: tuple[Path, ...], quiet: bool) -> None:
    size = sum(file.stat().st_size for file in files if file.is_file())
    if size > _SLOW_TO_READ and not quiet:
        tell(f"Reading {size / 1e6:,.0f} MB...")


def _require(
    files: tuple[Path, ...], options: dict[str, Any], *, has_matrix: bool, all_alleles: bool
) -> None:
    if not files:
        raise click.MissingParameter(param_hint="'FILES...'", param_type="argument")
    if files.count(_STANDARD_INPUT) > 1:
        raise click.UsageError("- stands for the standard input, which can be read only once")
    if options["method"] == "mpl" and not all_alleles and has_matrix == (options["mu"] is not None):
        raise click.UsageError("mpl takes either --mu or --mutation-matrix")


def _read(request: Request, files: tuple[Path, ...], outputs: Outputs) -> Data:
    """Check what depends on the method, which the first file may choose, and read the files."""
    opened = [_opened(file) for file in files]
    missing = [name for name in ("mu", "r", "rho") if getattr(request, name) is None]
    if missing or outputs.output or outputs.pairs:
        opened[0] = opened[0].loaded()
        method = "counts" if request.finds_counts(opened[0]) else request.method
        if method in ("mpl", "counts") and (outputs.output or outputs.pairs):
            raise click.UsageError(
                f"{method} gives no landscape and no pairs; write its result with --sites"
            )
        if missing and method not in ("mpl", "counts"):
            raise click.MissingParameter(param_hint=f"'--{missing[0]}'", param_type="option")
    return request.read(opened)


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
        disable=quiet,
        leave=False,
        delay=2,
        mininterval=0.5,
        miniters=0,
    ) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
