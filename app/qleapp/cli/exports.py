"""The files that `qle simulate` writes, all checked before the run begins."""

from dataclasses import dataclass, field
from pathlib import Path

import click

import qlecore as qle
from qleapp.cli import options, output
from qleapp.cli.recording import SeriesSampler
from qlecore import checks
from qlecore.files.landscapes import check_landscape_suffix, check_rows, rows_of
from qlecore.files.netcdf import check_name
from qlecore.files.sequences.writing import genome_format
from qlecore.files.target import check_target


@dataclass
class Exports:
    run: Path | None
    genomes: Path | None
    landscape: Path | None
    sample: int | None
    overwrite: bool
    series: Path | None = None
    _run_is_ours: bool = field(default=False, init=False)

    def check(self) -> None:
        paths = [path for path in (self.run, self.genomes, self.landscape, self.series) if path]
        if len({path.resolve() for path in paths}) < len(paths):
            raise click.UsageError("each output needs a file of its own")
        for path in paths:
            check_target(path, overwrite=self.overwrite)
        if not paths:
            options.refuse_without("a file to write", overwrite=self.overwrite)
        if self.run:
            check_name(self.run)
        for path in filter(None, (self.genomes, self.series)):
            genome_format(path)
        if not (self.genomes or self.series):
            options.refuse_without("--export-genomes or --export-series", sample=self.sample)
        if self.landscape:
            check_landscape_suffix(self.landscape)

    def check_population(self, population: "qle.Population") -> None:
        if self.sample is not None:
            checks.integer("sample", self.sample, 1, population.N)
        model = population.model
        if self.series and not options.has_signs(model):
            raise click.UsageError("--export-series is only for two alleles with one rate")
        if self.genomes:
            genome_format(self.genomes, numbered=not options.has_signs(model))
        if self.landscape:
            check_rows(self.landscape, rows_of(model))

    def write_run(self, run: "qle.SavedRun") -> None:
        if self.run:
            qle.save_run(
                self.run,
                run.population,
                history=run.history,
                notes=run.notes,
                overwrite=self.overwrite or self._run_is_ours,
            )
            self._run_is_ours = True

    def write_genomes(self, population: "qle.Population", landscape: "qle.Landscape") -> None:
        if self.genomes:
            sample = population.genomes(self.sample)
            qle.write_genomes(
                self.genomes,
                sample,
                alleles=population.model.alphabet.keywords.get("alleles"),
                names=landscape.names,
                overwrite=self.overwrite,
            )
            output.tell(f"Wrote {len(sample):,} genomes to {self.genomes}.")

    def write_series(self, sampler: SeriesSampler | None, landscape: "qle.Landscape") -> None:
        if self.series and sampler:
            times, samples = sampler.times, sampler.samples
            qle.write_series(
                self.series, times, samples, names=landscape.names, overwrite=self.overwrite
            )
            output.tell(
                f"Wrote {len(times):,} samples of {len(samples[0]):,} genomes to {self.series}."
            )

    def write_landscape(self, landscape: "qle.Landscape") -> None:
        if self.landscape:
            qle.write_landscape(self.landscape, landscape, overwrite=self.overwrite)
            output.tell(f"Wrote the landscape to {self.landscape}.")
