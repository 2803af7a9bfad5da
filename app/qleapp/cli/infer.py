"""`qle infer`: from sequence files to ranked pairs and a landscape."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

import qlecore as qle
from qleapp.cli.inferred import TOP, Outputs, show_landscape, tell_what_was_read
from qleapp.cli.options import FILE, Value, quiet_option
from qleapp.cli.output import json_option, overwrite_option, tell
from qlecore.files import sequences as reading
from qlecore.files.packing import read_at_most
from qlecore.inference import METHODS
from qlecore.inference.drift import checked_size
from qlecore.inference.from_genomes import RESAMPLES

_STANDARD_INPUT = Path("-")
_SLOW_TO_READ = 20_000_000
_READING = ("min_frequency", "max_missing", "alphabet", "unphased", "plus", "rows", "counts")


@click.command(context_settings={"show_default": True})
@click.argument(
    "files",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@click.option("--mu", type=Value(), required=True, help="Mutations per site and generation.")
@click.option("--r", type=Value(), required=True, help="Outcrossings per genome and generation.")
@click.option(
    "--rho",
    type=Value(),
    required=True,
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
    "--method", type=click.Choice(METHODS), default="closure", help="closure is the full solve."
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
    default=reading.MIN_FREQUENCY,
    help="Drop sites whose minor allele is rarer.",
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
    "--top", type=click.IntRange(0), help=f"Pairs to print.  [default: {TOP}; all in JSON]"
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
    - is the standard input. Several files are snapshots of one population.

    \b
    Example:
      qle infer sample.fasta --mu 0.08 --r 0.85 --rho 0.6 --output landscape.csv
    """
    outputs = Outputs.taken_from(options, files)
    outputs.check()
    # A bad rate should not wait for a large file to be read.
    qle.Model(fields=[0], couplings=[[0]], **{key: options[key] for key in ("mu", "r", "rho")})
    options["N"] = checked_size(float("inf") if options["N"] == "inf" else options["N"])
    size = sum(file.stat().st_size for file in files if file.is_file())
    if size > _SLOW_TO_READ and not quiet:
        tell(f"Reading {size / 1e6:,.0f} MB...")
    try:
        sequences = qle.read_sequences(
            **_sources(files), **{key: options.pop(key) for key in _READING}
        )
        tell_what_was_read(sequences.summary(), sequences.dropped, sequences.notes)
        with _progress(quiet) as progress:
            result = qle.infer_from_genomes(sequences, progress=progress, **options)
        show_landscape(result, outputs, options["seed"])
    except MemoryError:
        raise click.ClickException(
            "not enough memory; give fewer genomes or a shorter region, or keep fewer sites "
            "(--min-frequency)"
        ) from None


def _sources(files: tuple[Path, ...]) -> dict[str, Any]:
    if files.count(_STANDARD_INPUT) > 1:
        raise click.UsageError("- stands for the standard input, which can be read only once")
    most = qle.ReadLimits().file_bytes + 1
    return {
        "sources": [
            read_at_most(sys.stdin.buffer, most) if f == _STANDARD_INPUT else f for f in files
        ],
        "name": ["the standard input" if file == _STANDARD_INPUT else None for file in files],
    }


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

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
