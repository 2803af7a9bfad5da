"""`qle infer`: from sequence files to selection and a landscape."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

import qlecore as qle
from qleapp.cli.inferred import TOP, Outputs, show, tell_what_was_read
from qleapp.cli.options import FILE, Value, quiet_option
from qleapp.cli.output import json_option, overwrite_option, tell
from qleapp.inference.request import METHODS, File, Request, described
from qlecore.files import sequences as reading
from qlecore.files.packing import read_at_most
from qlecore.files.sequences.series import files_in_sheet
from qlecore.inference.from_genomes import RESAMPLES

_STANDARD_INPUT = Path("-")
_SLOW_TO_READ = 20_000_000
_INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument(
    "files",
    nargs=-1,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@click.option("--mu", type=Value(), help="Mutations per site and generation.")
@click.option("--r", type=Value(), help="Outcrossings per genome and generation.")
@click.option(
    "--rho",
    type=Value(),
    help="Linkage per unit of position (a column, or a base pair in VCF): 0 none, 1 complete.",
)
@click.option(
    "--N",
    "N",
    type=Value(words=("inf",)),
    help="The effective population size, for drift.  [default: fitted]",
)
@click.option("--circular/--linear", default=False, help="The shape of the chromosome.")
@click.option(
    "--length", type=Value(), help="Of a circular chromosome, if the files do not give it."
)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    help="The first three take a stationary population, series and mpl a time series; mpl takes "
    "any number of alleles.  [default: series if there are times, else closure]",
)
@click.option("--times", metavar="A,B,...", help="The time or date of each file.")
@click.option(
    "--sample-sheet",
    type=_INPUT,
    help="A table with the columns sample or file, time or date, and maybe replicate.",
)
@click.option(
    "--generation-days", type=Value(), help="Days in a generation; times are then days or dates."
)
@click.option("--fields-only", is_flag=True, help="Fit no couplings to a series.")
@click.option(
    "--gamma",
    type=Value(),
    help="The ridge of plain MPL.  [default: 1 for mpl; else a fitted prior]",
)
@click.option(
    "--mutation-matrix", type=_INPUT, help="For mpl: rates from each allele (a row) to each other."
)
@click.option(
    "--regularise/--no-regularise",
    default=True,
    help="Steady the solve, and draw noisy couplings in the landscape towards zero.",
)
@click.option(
    "--resamples",
    type=Value(whole=True),
    default=RESAMPLES,
    help="Groups of genomes for the errors.",
)
@click.option(
    "--seed", type=Value(whole=True), default=0, help="For splitting the genomes into groups."
)
@click.option(
    "--min-frequency",
    type=Value(),
    help=f"Drop sites with a rarer minor allele.  [default: {reading.MIN_FREQUENCY}, series 0]",
)
@click.option(
    "--max-missing",
    type=Value(),
    default=reading.MAX_MISSING,
    help="Drop sites with a larger share of gaps and unknown calls.",
)
@click.option(
    "--alphabet",
    type=click.Choice(reading.ALPHABETS, case_sensitive=False),
    help="Of an alignment; by default the letters decide.",
)
@click.option(
    "--unphased",
    type=click.Choice(reading.UNPHASED),
    default="refuse",
    help="What to do with an unphased heterozygous call in a VCF.",
)
@click.option(
    "--plus",
    type=click.Choice(reading.PLUS),
    default="auto",
    help="Which allele is +: the major one, or (auto) the file's own where it has signs.",
)
@click.option(
    "--rows",
    type=click.Choice(reading.ROWS),
    default="auto",
    help="What a table's rows are; auto refuses a table that is in doubt.",
)
@click.option(
    "--counts/--no-counts",
    default=True,
    help="Let a record with a count, such as size=12 in its title, stand for that many genomes.",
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
def command(files: tuple[Path, ...], quiet: bool, **options: Any) -> None:
    """Infer a fitness landscape from sequences.

    FILES are alignments, haploid or phased VCF, ms, or tables of 0/1 or +1/-1, packed or not;
    - is the standard input. Several files are snapshots of one population. With times they are a
    time series, and the population need not be stationary.

    \b
    qle infer sample.fasta --mu 0.08 --r 0.85 --rho 0.6 --output landscape.csv
    qle infer a.fasta b.fasta c.fasta --times 0,20,40 --mu 1e-4 --r 0.1 --rho 0.6
    qle infer series.dat --method mpl --gamma 10 --mutation-matrix rates.dat
    """
    sheet, matrix = options.pop("sample_sheet"), options.pop("mutation_matrix")
    if sheet and not files:
        files = tuple(files_in_sheet(sheet, options["generation_days"]))
    _require(files, options, has_matrix=matrix is not None)
    outputs = Outputs.taken_from(options, files)
    outputs.check(sheet, matrix)
    if options["method"] == "mpl" and (outputs.output or outputs.pairs):
        raise click.UsageError("mpl gives no landscape and no pairs; write its result with --sites")
    options["N"] = float("inf") if options["N"] == "inf" else options["N"]
    request = Request(
        sample_sheet=sheet and File(sheet), mutation_matrix=matrix and File(matrix), **options
    )
    request.check()
    size = sum(file.stat().st_size for file in files if file.is_file())
    if size > _SLOW_TO_READ and not quiet:
        tell(f"Reading {size / 1e6:,.0f} MB...")
    try:
        data = request.read([_opened(file) for file in files])
        tell_what_was_read(data.summary(), *described(data))
        with _progress(quiet) as progress:
            result = request.infer(data, progress)
        show(result, outputs, request.seed)
    except MemoryError:
        raise click.ClickException(
            "not enough memory; give fewer genomes or a shorter region, or keep fewer sites "
            "(--min-frequency)"
        ) from None


def _require(files: tuple[Path, ...], options: dict[str, Any], *, has_matrix: bool) -> None:
    if not files:
        raise click.MissingParameter(param_hint="'FILES...'", param_type="argument")
    if files.count(_STANDARD_INPUT) > 1:
        raise click.UsageError("- stands for the standard input, which can be read only once")
    if options["method"] == "mpl":
        if has_matrix == (options["mu"] is not None):
            raise click.UsageError("mpl takes either --mu or --mutation-matrix")
        return
    for name in ("mu", "r", "rho"):
        if options[name] is None:
            raise click.MissingParameter(param_hint=f"'--{name}'", param_type="option")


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
