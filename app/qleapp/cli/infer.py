"""`qle infer`: from sequence files to ranked pairs and a landscape."""

from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

import qlecore as qle
from qleapp.cli.options import FILE, Value
from qleapp.cli.output import json_option, overwrite_option, print_json, print_table, tell, warn
from qlecore.files import sequences as reading
from qlecore.files.landscapes import check_landscape_suffix
from qlecore.files.target import check_target
from qlecore.inference import METHODS, Inference
from qlecore.inference.from_genomes import RESAMPLES

_TOP = 20
_EXAMPLES = 4


@click.command(context_settings={"show_default": True})
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option("--mu", type=Value(), required=True, help="Mutations per site and generation.")
@click.option("--r", type=Value(), required=True, help="Outcrossings per genome and generation.")
@click.option(
    "--rho",
    type=Value(),
    required=True,
    help="Linkage per unit of position (a column, or a base pair in VCF): 0 none, 1 complete.",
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
    help="Of FASTA files; by default the letters decide.",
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
    "--top", type=click.IntRange(0), help=f"Pairs to print.  [default: {_TOP}; all in JSON]"
)
@click.option("--output", "-o", type=FILE, help="Write the landscape, for --landscape.")
@click.option("--pairs", type=FILE, help="Write all the ranked pairs as CSV.")
@click.option("--sites", type=FILE, help="Write every site, kept or dropped, as CSV.")
@overwrite_option
@json_option
def command(
    files: tuple[Path, ...],
    top: int | None,
    output: Path | None,
    pairs: Path | None,
    sites: Path | None,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Infer a fitness landscape from sequences.

    FILES are aligned FASTA, haploid or phased VCF, or tables of 0/1 or +1/-1 with a row for each
    genome, gzipped or not. Several files are snapshots of one population.

    \b
    Example:
      qle infer sample.fasta --mu 0.08 --r 0.85 --rho 0.6 --output landscape.csv
    """
    _check_outputs(files, [path for path in (output, pairs, sites) if path], overwrite)
    if output:
        check_landscape_suffix(output)
    # A bad rate should not wait for a large file to be read.
    qle.Model(fields=[0], couplings=[[0]], **{key: options[key] for key in ("mu", "r", "rho")})

    reading_keys = ("min_frequency", "max_missing", "alphabet", "unphased", "plus")
    sequences = qle.read_sequences(files, **{key: options.pop(key) for key in reading_keys})
    _tell_what_was_read(sequences)
    with tqdm(desc="Resampling", unit="group", disable=None, leave=False, delay=0.5) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = qle.infer_from_genomes(sequences, progress=show, **options)

    if output:
        qle.write_landscape(output, result.landscape, overwrite=overwrite)
    if pairs:
        result.write_pairs(pairs, overwrite=overwrite)
    if sites:
        result.write_sites(sites, overwrite=overwrite)
    if as_json:
        print_json(_as_data(result, top) | {"seed": options["seed"]})
    else:
        _print_pairs(result, _TOP if top is None else top)
    for warning in result.warnings[len(sequences.notes) :]:
        warn(warning)
    for assumption in result.assumptions:
        tell(f"Note: {assumption}")
    tell(f"Wrote the landscape to {output}." if output else "Add --output to save the landscape.")


def _check_outputs(files: tuple[Path, ...], outputs: list[Path], overwrite: bool) -> None:
    taken = {path.resolve() for path in files}
    for path in outputs:
        if path.resolve() in taken:
            raise ValueError(f"{path} is named twice; each output needs a file of its own")
        taken.add(path.resolve())
        check_target(path, overwrite=overwrite)


def _tell_what_was_read(sequences: reading.Sequences) -> None:
    tell(sequences.summary())
    for reason, names in sequences.dropped.items():
        examples = ", ".join(names[:_EXAMPLES]) + (", ..." if len(names) > _EXAMPLES else "")
        tell(f"  dropped {len(names):,}: {reason} ({examples})")
    for note in sequences.notes:
        warn(note)


def _print_pairs(result: Inference, count: int) -> None:
    threshold = result.z_threshold
    rows = [
        (
            f"{pair.name_i} ({pair.plus_i})",
            f"{pair.name_j} ({pair.plus_j})",
            f"{pair.coupling:+.3g}",
            f"{pair.error:.2g}",
            f"{pair.low:+.3g} to {pair.high:+.3g}",
            f"{pair.z:+.1f}" + (" *" if abs(pair.z) > threshold else ""),
            f"{pair.regularised:+.3g}",
        )
        for pair in result.pairs(count)
    ]
    site = "site (+ allele)"
    print_table(rows, [site, site, "coupling", "error", "95% interval", "z", "regularised"])
    L = result.landscape.L
    click.echo(
        f"\n{len(rows):,} of {L * (L - 1) // 2:,} pairs, method {result.method}. "
        f"* marks |z| above {threshold:.1f}, which chance rarely gives any pair. "
        f"Validity figure {result.moments.validity:.2f}."
    )


def _as_data(result: Inference, count: int | None) -> dict[str, Any]:
    model, sequences = result.model, result.sequences
    return {
        "method": result.method,
        "mu": model.mu,
        "r": model.r,
        "rho": model.rho,
        "rho_per": sequences.unit,
        "circular": model.circular,
        "format": sequences.kind,
        "genomes": sequences.size,
        "snapshots": len(sequences.snapshots),
        "sites_read": sequences.sites_read,
        "sites": result.sites(),
        "dropped": {reason: len(names) for reason, names in sequences.dropped.items()},
        "validity": result.moments.validity,
        "resamples": result.resamples,
        "z_threshold": result.z_threshold,
        "pairs": [pair._asdict() for pair in result.pairs(count)],
        "warnings": result.warnings,
        "assumptions": result.assumptions,
    }
