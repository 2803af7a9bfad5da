"""How commands print: results on standard output, everything else on standard error."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click
import numpy as np
from tabulate import tabulate

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output files.")


def print_table(rows: Iterable[Sequence[Any]], headers: Sequence[str] = ()) -> None:
    """Print rows in columns. Strings stay as they are, even where they look like numbers."""
    cells = [[_cell(value) for value in row] for row in rows]
    click.echo(tabulate(cells, headers=headers, disable_numparse=True))


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON: arrays as lists, NaN and infinity as null."""
    click.echo(json.dumps(_plain(result), indent=2, allow_nan=False))


def write_all(*writers: Callable[[], object], failed: OSError | None = None) -> None:
    """Call each, so that one file which cannot be written costs no other output.

    failed: an earlier fault, to report with theirs.
    """
    failures = [failed] if failed else []
    for write in writers:
        try:
            write()
        except BrokenPipeError as error:
            failures.append(error)
        except OSError as error:
            unnamed = error.filename is None and error.strerror
            failures.append(OSError(f"cannot print the result: {unnamed}") if unnamed else error)
    if named := [str(error) for error in failures if not isinstance(error, BrokenPipeError)]:
        raise click.ClickException("; ".join(named))
    if failures:
        raise failures[0]


def tell(message: str) -> None:
    click.echo(message, err=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    return "".join(char if char.isprintable() else "\ufffd" for char in str(value))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
