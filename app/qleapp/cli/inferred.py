"""What `qle infer` prints and writes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, Self

import click

import qlecore as qle
from qleapp.cli.output import print_json, print_table, tell, warn, write_all
from qleapp.inference.analysis import Analysis
from qleapp.inference.methods import Method
from qlecore.files.landscapes import check_landscape_suffix
from qlecore.files.target import check_target, open_target
from qlecore.inference.base import Data

TOP = 20
_EXAMPLES = 4
_FLAGS = {"landscape": "output", "pairs": "pairs", "sites": "sites"}  # by `Method.outputs`


@dataclass(frozen=True)
class Outputs:
    """The command's flags of these names."""

    output: Path | None
    pairs: Path | None
    sites: Path | None
    report: Path | None
    overwrite: bool
    top: int | None
    as_json: bool

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        return cls(**{field.name: options.pop(field.name) for field in fields(cls)})

    def check(self, *inputs: Path) -> None:
        taken = {path.resolve() for path in inputs}
        for path in filter(None, (self.output, self.pairs, self.sites, self.report)):
            if path.resolve() in taken:
                raise ValueError(f"{path} is named twice; each output needs a file of its own")
            taken.add(path.resolve())
            check_target(path, overwrite=self.overwrite)
        if self.output:
            check_landscape_suffix(self.output)

    def check_against(self, analysis: Analysis) -> None:
        """Refuse a file that the method cannot write."""
        gives = analysis.method.outputs
        for what, flag in _FLAGS.items():
            if getattr(self, flag) and what not in gives:
                others = " or ".join(f"--{_FLAGS.get(each, each)}" for each in gives or ["report"])
                raise click.UsageError(
                    f"{analysis.name} gives no {what}; write its result with {others}"
                )
        if self.output and analysis.request["r"] is None:
            raise click.UsageError("a landscape (--output) needs the rates --mu, --r and --rho")

    def deliver(
        self, method: Method[Any, Any], result: "qle.Result", inputs: Sequence[Path]
    ) -> None:
        """Print the result and write its files."""

        def write_landscape(path: Path, overwrite: bool) -> None:
            assert result.landscape
            qle.write_landscape(path, result.landscape, overwrite=overwrite)
            tell(f"Wrote the landscape to {path}.")

        def write_report(path: Path, overwrite: bool) -> None:
            from qleapp.inference.reports import html  # Bokeh takes a second to load

            page = html(method, result, [file.name for file in inputs])
            with open_target(path, overwrite=overwrite) as file:
                file.write(page)
            tell(f"Wrote the report to {path}.")

        writers: list[tuple[Path | None, Any]] = [
            (self.output, write_landscape),
            (self.pairs, result.write_pairs),
            (self.sites, result.write_sites),
            (self.report, write_report),
        ]
        asked = (partial(write, path, overwrite=self.overwrite) for path, write in writers if path)
        write_all(partial(self._print, method, result), *asked)

    def _print(self, method: Method[Any, Any], result: "qle.Result") -> None:
        if self.as_json:
            print_json(result.to_dict(self.top))
        else:
            rows = TOP if self.top is None else self.top
            for table in result.tables(rows):
                print_table(table.rows, table.headers)
                click.echo()
            click.echo(method.footer(result, rows) + result.headline())
        for doubt in result.doubts:
            warn(doubt)
        for assumption in result.assumptions:
            tell(f"Note: {assumption}")
        if result.landscape and not self.output:
            tell("Add --output to save the landscape.")


def tell_what_was_read(data: Data) -> None:
    tell(data.summary())
    for line in data.samples_as_read():
        tell(f"  {line}")
    for reason, names in data.dropped.items():
        examples = ", ".join(names[:_EXAMPLES]) + (", ..." if len(names) > _EXAMPLES else "")
        tell(f"  dropped {len(names):,}: {reason} ({examples})")
    for note in data.notes:
        warn(note)
