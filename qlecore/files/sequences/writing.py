"""Simulated genomes as FASTA or as a table."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.files.landscapes import checked_names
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
    """Write (N, L) genomes of ±1 to a path or a binary file object.

    format: "fasta", "csv" or "tsv"; by default the path's ending, and FASTA for a file object.
    names: of the L loci, for a table's header.
    FASTA has A for + and T for −, and says so in each title, so that inference keeps the signs.

    >>> import io
    >>> file = io.BytesIO()
    >>> write_genomes(file, [[1, -1, 1]])
    >>> file.getvalue()
    b'>genome1 plus=A\\nATA\\n'
    """
    spins = checked_genomes(genomes)
    format = genome_format(target) if format is None else checks.choice("format", format, FORMATS)
    L = spins.shape[1]
    header = [f"site{k + 1}" for k in range(L)] if names is None else checked_names(names, L)
    delimiter = "\t" if format == "tsv" else ","
    with open_target(target, overwrite=overwrite) as file:
        if format != "fasta":
            file.write(csv_bytes(header, [], delimiter=delimiter))
        step = max(1, _BLOCK_CALLS // L)
        for start in range(0, len(spins), step):
            plus = spins[start : start + step] > 0
            if format == "fasta":
                file.write(b"".join(_fasta_records(plus, start + 1)))
            else:
                file.write(_table_rows(plus, delimiter))


def genome_format(target: Target) -> str:
    """Return the format that a target's name asks for. Call it before long work, too."""
    suffix = suffix_of(target)
    if suffix not in _SUFFIXES:
        raise ValueError(f"genomes are written as .fasta, .csv or .tsv (.gz too), not {suffix}")
    return _SUFFIXES[suffix]


def checked_genomes(genomes: ArrayLike) -> np.ndarray:
    """Return an (N, L) array of ±1, without a copy if it is one already."""
    spins = genomes if isinstance(genomes, np.ndarray) else checks.array("genomes", genomes)
    if spins.ndim != 2 or not spins.size or spins.dtype.kind not in "fiu":
        raise ValueError(
            f"genomes must be numbers of shape (N, L), got {spins.dtype} of shape {spins.shape}"
        )
    step = max(1, _BLOCK_CALLS // spins.shape[1])
    for start in range(0, len(spins), step):
        block = spins[start : start + step]
        if (wrong := np.abs(block) != 1).any():
            raise ValueError(f"genomes must hold only +1 and -1, got {block[wrong][0]}")
    return spins


def _fasta_records(plus: np.ndarray, first_number: int) -> Iterator[bytes]:
    letters = np.where(plus, np.uint8(ord("A")), np.uint8(ord("T")))
    for number, row in enumerate(letters, first_number):
        yield b">genome%d plus=A\n%b\n" % (number, row.tobytes())


def _table_rows(plus: np.ndarray, delimiter: str) -> bytes:
    cells = np.empty((*plus.shape, 3), np.uint8)
    cells[..., 0] = np.where(plus, np.uint8(0), np.uint8(ord("-")))
    cells[..., 1] = ord("1")
    cells[..., 2] = ord(delimiter)
    cells[:, -1, 2] = ord("\n")
    return cells.tobytes().replace(b"\0", b"")
