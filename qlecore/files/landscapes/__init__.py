"""Files of fields and couplings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qlecore import checks, potts
from qlecore.data.landscape import CONTENTS, Landscape
from qlecore.data.text import quoted
from qlecore.files.landscapes.allele_columns import allele_labels
from qlecore.files.landscapes.numpy_files import is_numpy, read_landscape_numpy
from qlecore.files.landscapes.text import read_landscape_text
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, load
from qlecore.files.tables.delimited import keyword
from qlecore.files.tables.spreadsheet import write_csv
from qlecore.files.target import Target, open_target, suffix_of
from qlecore.model import MAX_LOCI, Model
from qlecore.potts.kinds import AnyModel

_SUMMARY_WORDS = {"total", "totals", "subtotal", "grandtotal", "sum", "mean", "average", "all"}
# The most that a list of two-allele pairs can have, and so the most that is read.
MOST_ROWS = MAX_LOCI * (MAX_LOCI + 1) // 2


def read_landscape(
    source: PathOrBytes,
    *,
    name: str | None = None,
    index_base: int | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Landscape:
    r"""Read a matrix or a list of `i, j, value` from CSV, TSV, .xlsx, .npy or .npz, packed or not.

    Rows of `i, j, a, b, value`, or couplings of shape (L, L, A, A), have A alleles at each locus.

    Args:
        source: A path, or the file's bytes.
        name: What messages call the file.
        index_base: Whether a list counts loci from 0 or 1, where the file leaves that open.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: The file is not clearly a landscape, or is past the limits.

    >>> read_landscape(b"i;j;value\n0;1;0,25\n").couplings
    array([[0.  , 0.25],
           [0.25, 0.  ]])
    """
    if index_base is not None:
        index_base = checks.integer("index_base", index_base, 0, 1)
    file = load(source, name=name, limits=limits)
    read = read_landscape_numpy if is_numpy(file.data) else read_landscape_text
    arguments = read(file, index_base)
    if arguments.get("caution"):
        file.note(f"the file carries a caution. {arguments['caution']}")
    for locus in arguments.get("names") or ():
        if isinstance(locus, str) and keyword(locus) in _SUMMARY_WORDS:
            file.note(f"{quoted(locus)} counts as a locus; if it sums up the others, delete it")
    try:
        return Landscape(**arguments, notes=tuple(file.notes))
    except ValueError as error:
        raise file.error(str(error)) from None


def write_landscape(
    target: Target, landscape: Landscape | Model | potts.Model, *, overwrite: bool = False
) -> None:
    """Write a file that `read_landscape` reads back the same.

    Args:
        target: A binary file object, which gets CSV, or a path: .csv, .tsv or .npz.
        landscape: A Landscape, or a Model of either kind, whose rates are left out.
        overwrite: Whether to replace an existing file.

    Raises:
        ValueError: The path has another ending, or the landscape is too large for a table.
        FileExistsError: The file exists, and `overwrite` is not set.
    """
    if isinstance(landscape, Model | potts.Model):
        landscape = Landscape.from_model(landscape)
    if not isinstance(landscape, Landscape):
        raise ValueError(f"landscape must be a Landscape or Model, got {type(landscape).__name__}")
    check_landscape_suffix(target)
    shape = "circular" if landscape.circular else None
    if suffix_of(target) == ".npz":
        arrays = {key: getattr(landscape, key) for key in (*CONTENTS, "caution")}
        arrays["chromosome_shape"] = shape
        with open_target(target, overwrite=overwrite) as file:
            np.savez(file, **{key: value for key, value in arrays.items() if value is not None})
        return
    details = {
        "name": landscape.names,
        "position": landscape.positions,
        "length": None if landscape.length is None else [landscape.length] * landscape.L,
        "chromosome_shape": shape and [shape] * landscape.L,
        "caution": [landscape.caution] + [None] * landscape.L if landscape.caution else None,
    }
    columns = {key: column for key, column in details.items() if column is not None}
    if landscape.is_potts:
        check_rows(target, landscape.fields.size + int(np.count_nonzero(landscape.couplings)) // 2)
        header, rows = ["i", "j", "a", "b"], _potts_rows(landscape, list(columns.values()))
    else:
        header, rows = ["i", "j"], _rows(landscape, list(columns.values()))
    write_csv(target, [*header, "value", *columns], rows, overwrite=overwrite)


def check_rows(target: Target, rows: int) -> None:
    """Refuse a table that would be too long to read back. Call it before long work, too."""
    if suffix_of(target) != ".npz" and rows > MOST_ROWS:
        raise ValueError(
            f"a landscape's table has at most {MOST_ROWS:,} rows, and this one would have "
            f"{rows:,}; write it as .npz"
        )


def check_landscape_suffix(target: Target) -> None:
    """Refuse a name that promises a format which `write_landscape` does not write."""
    if (suffix := suffix_of(target)) in (".npy", ".xls", ".xlsx", ".nc", ".json"):
        raise ValueError(f"a landscape is written as .csv, .tsv or .npz, not {suffix}")


def _rows(landscape: Landscape, details: list[Any]) -> Iterator[tuple[Any, ...]]:
    for i, field in enumerate(landscape.fields.tolist()):
        yield (i, None, field, *(column[i] for column in details))
    blanks = (None,) * len(details)
    for i, row in enumerate(landscape.couplings):
        for j in (np.flatnonzero(row[i:]) + i).tolist():
            yield (i, j, float(row[j]), *blanks)


def _potts_rows(landscape: Landscape, details: list[Any]) -> Iterator[tuple[Any, ...]]:
    labels, blanks = allele_labels(landscape.alleles), (None,) * len(details)
    for (i, a), field in np.ndenumerate(landscape.fields):
        described = blanks if a else (column[i] for column in details)
        yield (i, None, labels[a], None, float(field), *described)
    for i, row in enumerate(landscape.couplings):
        later = row[i:]
        for (j, a, b), value in zip(
            np.argwhere(later).tolist(), later[later != 0].tolist(), strict=True
        ):
            yield (i, i + j, labels[a], labels[b], value, *blanks)


def rows_of(model: AnyModel) -> int:
    """Return how many rows the model's landscape takes as a list of pairs."""
    is_coupled = model.couplings.reshape(model.L, model.L, -1).any(axis=2)
    return model.fields.size + np.count_nonzero(is_coupled) // 2 * model.couplings[0, 0].size
