"""Simulated genomes as FASTA or as a table."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.data.landscape import checked_names
from qlecore.data.sequences import checked_genomes
from qlecore.files.tables.spreadsheet import csv_bytes
from qlecore.files.target import Target, open_target, suffix_of

FORMATS = ("fasta", "csv", "tsv")
_SUFFIXES = dict.fromkeys((".fasta", ".fa", ".fas", ".fna", ""), "fasta") | {
    ".csv": "csv",
    ".tsv": "tsv",
}
_BLOCK_CALLS = 1 << 22


def write_genomes(
    target: Target,
    genomes: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    r"""Write genomes as FASTA or as a table.

    FASTA has A for + and T for −, and says so in each title, so that inference keeps the signs.

    Args:
        target: A path, or a binary file object.
        genomes: Alleles as ±1, shape (N, L).
        names: Of the L loci, for a table's header.
        format: "fasta", "csv" or "tsv"; by default the path's ending, or FASTA for a file object.
        overwrite: Whether to replace an existing file.

    Raises:
        ValueError: An argument has the wrong shape or is out of range.
        FileExistsError: The file exists, and `overwrite` is not set.

    >>> import io
    >>> file = io.BytesIO()
    >>> write_genomes(file, [[1, -1, 1]])
    >>> file.getvalue()
    b'>genome1 plus=A\nATA\n'
    """
    _write(target, [(None, checked_genomes(genomes))], names, format, overwrite)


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
        ValueError: An argument has the wrong shape or is out of range.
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
    format = genome_format(target) if format is None else checks.choice("format", format, FORMATS)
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
                    mark = f" time={time}" if time else ""
                    file.write(b"".join(_fasta_records(plus, written + 1, mark.encode())))
                else:
                    rows = _table_rows(plus, delimiter).splitlines(keepends=True)
                    file.write((time + delimiter if time else "").encode().join([b"", *rows]))
                written += len(plus)


def genome_format(target: Target) -> str:
    """Return the format that a target's name asks for. Call it before long work, too."""
    suffix = suffix_of(target)
    if suffix not in _SUFFIXES:
        raise ValueError(f"genomes are written as .fasta, .csv or .tsv (.gz too), not {suffix}")
    return _SUFFIXES[suffix]


def _fasta_records(plus: np.ndarray, first_number: int, mark: bytes) -> Iterator[bytes]:
    letters = np.where(plus, np.uint8(ord("A")), np.uint8(ord("T")))
    for number, row in enumerate(letters, first_number):
        yield b">genome%d plus=A%b\n%b\n" % (number, mark, row.tobytes())


def _table_rows(plus: np.ndarray, delimiter: str) -> bytes:
    cells = np.empty((*plus.shape, 3), np.uint8)
    cells[..., 0] = np.where(plus, np.uint8(0), np.uint8(ord("-")))
    cells[..., 1] = ord("1")
    cells[..., 2] = ord(delimiter)
    cells[:, -1, 2] = ord("\n")
    return cells.tobytes().replace(b"\0", b"")
