"""Simulated genomes as FASTA or as a table."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.data.alignment import checked_allele_numbers
from qlecore.data.landscape import checked_names
from qlecore.data.sequences import checked_genomes, genome_blocks
from qlecore.files.tables.spreadsheet import csv_bytes
from qlecore.files.target import Target, open_target, suffix_of

if TYPE_CHECKING:
    from qlecore.population import Population

FORMATS = ("fasta", "csv", "tsv")
_SUFFIXES = dict.fromkeys((".fasta", ".fa", ".fas", ".fna", ".faa", ""), "fasta") | {
    ".csv": "csv",
    ".tsv": "tsv",
}
_BLOCK_CALLS = 1 << 22


def write_genomes(
    target: Target,
    genomes: "ArrayLike | Population[Any]",
    *,
    alleles: int | None = None,
    names: Sequence[str] | None = None,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    r"""Write genomes as FASTA or as a table.

    FASTA has A for + and T for −, and says so in each title, so that inference keeps the signs.
    Numbered alleles are written only as FASTA, in the letters of `potts.alphabet`, which each title
    states. `read_alignment` gives the numbers back.

    Args:
        target: A path, or a binary file object.
        genomes: A `Population`; or alleles as ±1, or as 0 to A − 1, shape (N, L).
        alleles: A, for an array of numbered alleles.
        names: Of the L loci, for a table's header.
        format: "fasta", "csv" or "tsv"; by default the path's ending, or FASTA for a file object.
        overwrite: Whether to replace an existing file.

    Raises:
        FileExistsError: The file exists, and `overwrite` is not set.

    >>> import io
    >>> file = io.BytesIO()
    >>> write_genomes(file, [[1, -1, 1]])
    >>> file.getvalue()
    b'>genome1 plus=A\nATA\n'
    """
    array, alleles = _array_of(genomes, alleles)
    if alleles is None:
        _write(target, [(None, checked_genomes(array))], names, format, overwrite)
        return
    alphabet = potts.alphabet(alleles).encode()
    numbers = checked_allele_numbers(array, len(alphabet))
    genome_format(target, format, numbered=True)
    letters = np.frombuffer(alphabet, np.uint8)
    rows = (row for block in genome_blocks(numbers) for row in letters[block])
    with open_target(target, overwrite=overwrite) as file:
        for record in _fasta_records(rows, 1, b"alphabet=" + alphabet):
            file.write(record)


def _array_of(genomes: Any, alleles: int | None) -> tuple[ArrayLike, int | None]:
    # Importing Population to ask would load numba for those who write an array.
    if not hasattr(genomes, "snapshot"):
        return genomes, alleles
    if alleles not in (None, genomes.model.alleles):
        raise ValueError(f"alleles must be the population's {genomes.model.alleles}, got {alleles}")
    return genomes.genomes(), genomes.model.alphabet.keywords.get("alleles")


def write_series(
    target: Target,
    times: ArrayLike,
    samples: Sequence[ArrayLike],
    *,
    names: Sequence[str] | None = None,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a sample of ±1 for each time, as `write_genomes` does, for `read_series`.

    FASTA has the time in each title, and a table has it in a first column.

    Args:
        target: A path, or a binary file object.
        times: In generations, shape (T,).
        samples: For each time, alleles as ±1, shape (genomes, L).
        names: Of the L loci, for a table's header.
        format: "fasta", "csv" or "tsv"; by default the path's ending, or FASTA for a file object.
        overwrite: Whether to replace an existing file.

    Raises:
        FileExistsError: The file exists, and `overwrite` is not set.
    """
    spins = [checked_genomes(sample) for sample in samples]
    if len(widths := sorted({sample.shape[1] for sample in spins})) != 1:
        raise ValueError(f"samples must be one or more with the same loci, got {widths} loci")
    labels = [
        repr(t).removesuffix(".0") for t in checks.array("times", times, (len(spins),)).tolist()
    ]
    _write(target, list(zip(labels, spins, strict=True)), names, format, overwrite)


def _write(
    target: Target,
    samples: list[tuple[str | None, np.ndarray]],
    names: Sequence[str] | None,
    format: str | None,
    overwrite: bool,
) -> None:
    format = genome_format(target, format)
    L = samples[0][1].shape[1]
    header = [f"site{k + 1}" for k in range(L)] if names is None else checked_names(names, L)
    delimiter = "\t" if format == "tsv" else ","
    step, written = max(1, _BLOCK_CALLS // L), 0
    with open_target(target, overwrite=overwrite) as file:
        if format != "fasta":
            file.write(
                csv_bytes(["time", *header] if samples[0][0] else header, [], delimiter=delimiter)
            )
        for time, spins in samples:
            for start in range(0, len(spins), step):
                plus = spins[start : start + step] > 0
                if format == "fasta":
                    mark = "plus=A" + (f" time={time}" if time else "")
                    letters = np.where(plus, np.uint8(ord("A")), np.uint8(ord("T")))
                    file.write(b"".join(_fasta_records(letters, written + 1, mark.encode())))
                else:
                    rows = _table_rows(plus, delimiter).splitlines(keepends=True)
                    file.write((time + delimiter if time else "").encode().join([b"", *rows]))
                written += len(plus)


def genome_format(target: Target, asked: str | None = None, *, numbered: bool = False) -> str:
    """Return the format asked for, or else that of the target's name. Call it before long work too.

    numbered: the alleles are those of a `potts.Model`.
    """
    suffix = suffix_of(target)
    if asked is None and suffix not in _SUFFIXES:
        raise ValueError(f"genomes are written as .fasta, .csv or .tsv (.gz too), not {suffix}")
    format = _SUFFIXES[suffix] if asked is None else checks.choice("format", asked, FORMATS)
    if numbered and format != "fasta":
        raise ValueError(f"a {format} table holds two alleles as ±1; write more alleles as FASTA")
    return format


def _fasta_records(rows: Iterable[np.ndarray], first_number: int, mark: bytes) -> Iterator[bytes]:
    for number, row in enumerate(rows, first_number):
        yield b">genome%d %b\n%b\n" % (number, mark, row.tobytes())


def _table_rows(plus: np.ndarray, delimiter: str) -> bytes:
    cells = np.empty((*plus.shape, 3), np.uint8)
    cells[..., 0] = np.where(plus, np.uint8(0), np.uint8(ord("-")))
    cells[..., 1] = ord("1")
    cells[..., 2] = ord(delimiter)
    cells[:, -1, 2] = ord("\n")
    return cells.tobytes().replace(b"\0", b"")
