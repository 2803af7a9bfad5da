"""The flags that start `simulate` and `closure` from founders, and the table of their clones."""

from pathlib import Path
from typing import Any

import click

import qlecore as qle
from qleapp.cli import options, output
from qleapp.cli.options import Command, Value, Values
from qlecore.arrays import Floats
from qlecore.potts.kinds import AnyModel

_MOST_ROWS = 20


def founder_options(command: Command) -> Command:
    command = click.option(
        "--shares",
        type=Values(Value()),
        metavar="A,B,...",
        help="The founders' shares.  [default: equal, or as FILE counts them]",
    )(command)
    return click.option(
        "--founders",
        metavar="[INTEGER|FILE]",
        help="Start from this many random genomes, or from those in a FASTA or VCF file, "
        "and follow their clones.",
    )(command)


def chosen_founders(
    text: str | None, shares: Any, source: str | AnyModel, given: dict[str, Any]
) -> "qle.Founders | int | None":
    """Return what --founders stands for. A file's length becomes L in `given`, if that is open."""
    if text is None:
        options.refuse_without("--founders", shares=shares)
        return None
    if options.typed({"start": None}):
        raise click.UsageError("give --start or --founders, not both")
    if text.strip().isdecimal():
        return int(text)
    if not Path(text).exists():
        raise click.BadParameter(
            f"{text!r} is not a whole number or a file that exists", param_hint="--founders"
        )
    is_named = isinstance(source, str)
    alleles = given.get("alleles", 2) if isinstance(source, str) else source.alleles
    founders = qle.read_founders(text, alleles=alleles)
    for note in founders.notes:
        output.warn(note)
    L = founders.genomes.shape[1]
    wanted = given.setdefault("L", L) if isinstance(source, str) else source.L
    if wanted != L:
        what = "--L is" if is_named else "the landscape has"
        raise click.UsageError(f"{text} has {L:,} loci, but {what} {wanted:,}")
    return founders


def listed(shares: float | list[float] | None) -> list[float] | None:
    """Return --shares as a list, since one value comes bare."""
    return [shares] if isinstance(shares, float) else shares


def print_clones(shares: Floats, founders: "qle.Founders | None") -> None:
    """Print the largest clones in the founders' order, and the recombinants."""
    count = len(shares) - 1
    largest = sorted((-shares[:-1]).argsort(kind="stable")[:_MOST_ROWS].tolist())
    names = founders.names if founders else ()
    rows = [(names[k] if names else str(k + 1), shares[k]) for k in largest]
    click.echo()
    output.print_table([*rows, ("recombinants", shares[-1])], ("clone", "share"))
    if count > _MOST_ROWS:
        output.tell(f"--json lists all {count:,} clones.")
