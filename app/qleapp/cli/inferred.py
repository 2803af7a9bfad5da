"""What `qle infer` prints and writes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, Self

import click

import qlecore as qle
from qleapp.cli.output import print_json, print_table, tell, warn, write_all
from qleapp.inference import findings
from qleapp.inference.request import Data, Result, described, samples_as_read
from qlecore.data.series import Timing
from qlecore.files.landscapes import check_landscape_suffix
from qlecore.files.target import check_target, open_target

TOP = 20
_EXAMPLES = 4


@dataclass(frozen=True)
class Outputs:
    """The command's flags of these names, and the files that it reads."""

    inputs: Sequence[Path]
    output: Path | None
    pairs: Path | None
    sites: Path | None
    report: Path | None
    overwrite: bool
    top: int | None
    as_json: bool

    @classmethod
    def taken_from(cls, options: dict[str, Any], inputs: Sequence[Path]) -> Self:
        return cls(inputs, **{field.name: options.pop(field.name) for field in fields(cls)[1:]})

    @property
    def rows(self) -> int:
        return TOP if self.top is None else self.top

    def check(self, *other_inputs: Path | None) -> None:
        taken = {path.resolve() for path in (*self.inputs, *other_inputs) if path}
        for path in filter(None, (self.output, self.pairs, self.sites, self.report)):
            if path.resolve() in taken:
                raise ValueError(f"{path} is named twice; each output needs a file of its own")
            taken.add(path.resolve())
            check_target(path, overwrite=self.overwrite)
        if self.output:
            check_landscape_suffix(self.output)

    def deliver(self, result: Any, print_result: Callable[[], None]) -> None:
        """Print the result and write its files."""

        def write_landscape(path: Path, overwrite: bool) -> None:
            qle.write_landscape(path, result.landscape, overwrite=overwrite)
            tell(f"Wrote the landscape to {path}.")

        def write_report(path: Path, overwrite: bool) -> None:
            from qleapp.inference.reports import html  # Bokeh takes a second to load

            page = html(result, [file.name for file in self.inputs])
            with open_target(path, overwrite=overwrite) as file:
                file.write(page)
            tell(f"Wrote the report to {path}.")

        writers: list[tuple[Path | None, Any]] = [
            (self.output, write_landscape),
            (self.pairs, self.pairs and result.write_pairs),
            (self.sites, self.sites and result.write_sites),
            (self.report, write_report),
        ]
        asked = (partial(write, path, overwrite=self.overwrite) for path, write in writers if path)
        write_all(print_result, *asked)


def tell_what_was_read(data: "Data | qle.Alignment") -> None:
    dropped, notes = described(data)
    tell(data.summary())
    for line in samples_as_read(data):
        tell(f"  {line}")
    for reason, names in dropped.items():
        examples = ", ".join(names[:_EXAMPLES]) + (", ..." if len(names) > _EXAMPLES else "")
        tell(f"  dropped {len(names):,}: {reason} ({examples})")
    for note in notes:
        warn(note)


def tell_doubts(warnings: Sequence[str], assumptions: Sequence[str]) -> None:
    for warning in warnings:
        warn(warning)
    for assumption in assumptions:
        tell(f"Note: {assumption}")


def show(result: Result, outputs: Outputs, seed: int) -> None:
    def print_result() -> None:
        if outputs.as_json:
            print_json(_as_data(result, outputs.top, seed))
        else:
            _print_tables(result, outputs.rows)
            click.echo(_footer(result, outputs.rows) + result.headline())
        if isinstance(result, qle.Selection):
            tell_doubts((), result.assumptions)
            return
        if isinstance(result, qle.CountInference):
            tell_doubts(result.warnings[len(result.data.notes) :], result.assumptions)
            return
        tell_doubts(result.warnings[len(result.sequences.notes) :], result.assumptions)
        if not outputs.output:
            tell("Add --output to save the landscape.")

    outputs.deliver(result, print_result)


def show_contacts(result: "qle.AlignmentInference", outputs: Outputs) -> None:
    def print_result() -> None:
        if outputs.as_json:
            print_json(_alignment_data(result, outputs.top))
        else:
            _print_tables(result, outputs.rows)
            click.echo(f"Method {result.method}. {result.headline()}")
        tell_doubts(result.warnings[len(result.alignment.notes) :], result.assumptions)

    outputs.deliver(result, print_result)


def _print_tables(result: "Result | qle.AlignmentInference", rows: int) -> None:
    for table in findings.tables(result, rows):
        print_table(table.rows, table.headers)
        click.echo()


def _footer(result: Result, rows: int) -> str:
    if isinstance(result, qle.Selection):
        return ""
    size = f"N = {result.N:,.0f} ({result.N_origin})"
    if isinstance(result, qle.CountInference):
        return f"Method counts, {size}.\n"
    if isinstance(result, qle.SeriesInference):
        return (
            f"Method {result.method}, {size}. "
            f"Closeness to quasi-linkage equilibrium {result.closeness:.2f}.\n"
        )
    pairs = math.comb(result.landscape.L, 2)
    return (
        f"{min(rows, pairs):,} of {pairs:,} pairs, method {result.method}, {size}. "
        f"Validity figure {result.moments.validity:.2f}.\n"
    )


def _as_data(result: Result, count: int | None, seed: int) -> dict[str, Any]:
    if isinstance(result, qle.Selection):
        series = result.series
        return {
            "method": "mpl",
            "gamma": result.gamma,
            "format": series.kind,
            "genomes": series.size,
            **_timing(series.timing),
            "names": list(series.names),
            "alleles": series.alleles,
            "selection": result.selection,
            "warnings": series.notes,
            "assumptions": result.assumptions,
        }
    if isinstance(result, qle.CountInference):
        return _count_data(result, count)
    data = _landscape_data(result, count) | {"validity": result.moments.validity}
    if isinstance(result, qle.SeriesInference):
        return (
            data | _timing(result.timing) | {"gamma": result.gamma, "closeness": result.closeness}
        )
    return data | {"resamples": result.resamples, "seed": seed}


def _timing(timing: Timing) -> dict[str, Any]:
    return {"times": timing.times, "replicates": [timing.names[k] for k in timing.replicates]}


def _count_data(result: "qle.CountInference", count: int | None) -> dict[str, Any]:
    data = result.data
    return {
        "method": "counts",
        "mu": result.mu,
        "N": result.N,
        "N_origin": result.N_origin,
        "pool_size": result.pool_size,
        "format": data.kind,
        **_timing(data.timing),
        "sites_read": data.sites_read,
        "sites": result.sites(count),
        "dropped": {reason: len(names) for reason, names in data.dropped.items()},
        "z_threshold": result.z_threshold,
        "significant_sites": result.significant_fields.sum(),
        "withheld": result.withheld,
        "warnings": result.warnings,
        "assumptions": result.assumptions,
    }


def _alignment_data(result: "qle.AlignmentInference", count: int | None) -> dict[str, Any]:
    alignment = result.alignment
    settings = ("N", "N_origin", "identity", "separation", "pseudocount", "damping")
    return {
        "method": result.method,
        **{name: getattr(result.model, name, None) for name in ("mu", "r", "rho")},
        **{name: getattr(result, name) for name in settings},
        "format": alignment.kind,
        "letters": alignment.letters,
        "genomes": alignment.size,
        "effective_genomes": result.weights.sum(),
        "sites_read": alignment.sites_read,
        "names": alignment.names,
        "dropped": {reason: len(names) for reason, names in alignment.dropped.items()},
        "pairs": [pair._asdict() for pair in result.pairs(count)],
        "warnings": result.warnings,
        "assumptions": result.assumptions,
    }


def _landscape_data(result: "qle.Inference", count: int | None) -> dict[str, Any]:
    model, sequences = result.model, result.sequences
    return {
        "method": result.method,
        "mu": model.mu,
        "r": model.r,
        "rho": model.rho,
        "rho_per": sequences.unit,
        "circular": model.circular,
        "N": result.N,
        "N_origin": result.N_origin,
        "format": sequences.kind,
        "genomes": sequences.size,
        "snapshots": len(sequences.snapshots),
        "sites_read": sequences.sites_read,
        "sites": result.sites(),
        "dropped": {reason: len(names) for reason, names in sequences.dropped.items()},
        "z_threshold": result.z_threshold,
        "significant_pairs": result.significant.sum() // 2,
        "withheld": result.withheld,
        "pairs": [
            pair._asdict() | {"significant": result.significant[pair.i, pair.j]}
            for pair in result.pairs(count)
        ],
        "warnings": result.warnings,
        "assumptions": result.assumptions,
    }
