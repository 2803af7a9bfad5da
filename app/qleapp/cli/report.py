"""How `simulate` and `closure` print the state they reach."""

from collections.abc import Mapping, Sequence
from typing import Any

import click
import numpy as np

from qleapp.cli import output
from qlecore.potts.kinds import AnyModel, AnyMoments

MAX_DISTANCE = 10
MAX_LOCI = 20

_LABELS = {
    "overlap": "overlap q",
    "fitness": "mean fitness",
    "validity": "validity figure",
    "sign_changes": "sign changes",
    "effective_size": "effective size",
    "broken_paths": "broken paths",
}


def print_state(
    model: AnyModel,
    moments: AnyMoments,
    run: Mapping[str, Any],
    *,
    names: Sequence[str] | None,
    as_json: bool,
) -> None:
    """Print the model's parameters, the entries of `run` and the moments."""
    summary = {
        **run,
        "overlap": moments.overlap,
        "fitness": model.mean_fitness(moments),
        "validity": moments.validity,
    }
    if as_json:
        arrays = {"mean": moments.mean, "correlation": moments.by_distance(), "cov": moments.cov}
        print_summary(model, summary | ({"names": names} if names else {}) | arrays, as_json=True)
        return
    print_summary(model, summary, as_json=False)
    click.echo()
    if model.ring_coupling is not None:
        output.print_table(enumerate(moments.by_distance()[: MAX_DISTANCE + 1]), ("d", "chi(d)"))
    else:
        rows = zip(names or range(model.L), moments.mean.reshape(model.L, -1), strict=True)
        columns = model.alphabet.headings
        output.print_table([(name, *row) for name, row in rows][:MAX_LOCI], ("locus", *columns))
        if model.L > MAX_LOCI:
            output.tell(f"--json lists all {model.L:,} loci.")


def print_summary(model: AnyModel, entries: Mapping[str, Any], *, as_json: bool) -> None:
    """Print the model's parameters, and then the entries."""
    summary = _parameters(model) | dict(entries)
    if as_json:
        output.print_json(summary)
    else:
        output.print_table((_LABELS.get(key, key), _shown(each)) for key, each in summary.items())


def _parameters(model: AnyModel) -> dict[str, Any]:
    values = {name: getattr(model, name) for name in ("L", "mu", "r", "rho", "circular")}
    values |= model.alphabet.keywords
    if (f := model.ring_coupling) is not None:
        values["f"] = f
        if f > 0 and not np.ndim(model.mu):
            values |= {"x": model.mu / f, "y": model.r / (2 * f)}
    return values


def _shown(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return "a matrix"
    if isinstance(value, bool):
        return "yes" if value else "no"
    # A generation count must not be cut to six digits.
    return int(value) if isinstance(value, float) and value.is_integer() else value
