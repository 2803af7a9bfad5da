"""`qle simulate`: one run, from the start or from a saved one."""

import dataclasses
import os
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import qlecore as qle
from qleapp.cli import options, output
from qleapp.cli.exports import Exports
from qleapp.cli.founders import chosen_founders, founder_options, listed, print_clones
from qleapp.cli.interrupts import deferred_stop
from qleapp.cli.options import Value
from qleapp.cli.recording import (
    CHECKPOINT_SECONDS,
    SAMPLE_EVERY,
    SAMPLE_SIZE,
    PeriodicSaver,
    Recorder,
    SeriesSampler,
    advance,
)
from qleapp.cli.report import print_state
from qlecore import checks
from qlecore.sweeps.parameters import (
    POPULATION,
    checked_duration,
    start_for,
    with_defaults,
)

# Where a saved run's notes keep the loci's names.
NAMES_KEY = "locus_names"


@click.command("simulate")
@options.landscape_options
@options.flags(options.MODEL_FLAGS | options.POPULATION_FLAGS)
@options.mutation_matrix_option
@founder_options
@click.option("--track-clones", is_flag=True, help="Follow each first individual's clone.")
@options.seed_option
@click.option(
    "--generations",
    type=Value(whole=True),
    default=1000,
    show_default=True,
    help="Generations to simulate; with --resume, how many more.",
)
@click.option("--resume", type=options.FILE, help="Continue this saved run.")
@click.option("--save", type=options.FILE, help="Save the run as NetCDF, after Ctrl-C too.")
@click.option(
    "--checkpoint-seconds",
    type=Value(),
    default=CHECKPOINT_SECONDS,
    show_default=True,
    help="Time between saves of the unfinished run; longer if saving is slow.",
)
@click.option(
    "--record-every",
    type=Value(whole=True),
    help="Generations between rows of the saved history.  [default: 10, or more in a long run]",
)
@click.option("--export-genomes", type=options.FILE, help="Write genomes: .fasta, .csv or .tsv.")
@click.option("--export-series", type=options.FILE, help="Write samples over time, likewise.")
@click.option(
    "--sample",
    type=Value(whole=True),
    help=f"Genomes to export.  [default: all; {SAMPLE_SIZE} at each time of a series]",
)
@click.option(
    "--sample-every",
    type=Value(whole=True),
    help=f"Generations between the samples of a series.  [default: {SAMPLE_EVERY}]",
)
@click.option("--export-landscape", type=options.FILE, help="Write it as .csv, .tsv or .npz.")
@output.overwrite_option
@options.quiet_option
@output.json_option
def command(
    generations: int,
    resume: Path | None,
    save: Path | None,
    checkpoint_seconds: float,
    record_every: int | None,
    export_genomes: Path | None,
    export_series: Path | None,
    sample: int | None,
    sample_every: int | None,
    export_landscape: Path | None,
    overwrite: bool,
    quiet: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Simulate one population and print its final state.

    \b
    qle simulate --x 0.5 --y 10 --seed 1 --save run.nc
    qle simulate --founders 6 --r 0.02 --generations 80
    qle simulate --resume run.nc --generations 500 --export-genomes genomes.fasta
    """
    exports = Exports(save, export_genomes, export_landscape, sample, overwrite, export_series)
    exports.check()
    if not export_series:
        options.refuse_without("--export-series", sample_every=sample_every)
    if not save:
        options.refuse_without(
            "--save", record_every=record_every, checkpoint_seconds=checkpoint_seconds
        )
    checks.number("--checkpoint-seconds", checkpoint_seconds, 0, above=True)
    options.announce_compiling()
    run, landscape = _resumed(resume, settings) if resume else _fresh(**settings)
    population = run.population
    generations = checked_duration("generations", generations, population.dt)
    exports.check_population(population)
    recorder = Recorder(population, run.history, generations, record_every) if save else None
    sampler = (
        SeriesSampler(population, generations, sample_every, sample) if export_series else None
    )

    def write_run() -> None:
        assert recorder
        exports.write_run(dataclasses.replace(run, history=recorder.history()))

    def checkpoint(left: int) -> None:
        assert recorder
        try:
            write_run()
        except OSError as error:
            output.warn(f"the run goes on without a new checkpoint: {error}")
            return
        if not quiet:
            go_on = _command_to_go_on(exports, recorder.every, left)
            output.tell(f"Saved generation {population.time:,.15g}. If killed: {go_on}")

    with deferred_stop():
        checkpoints = PeriodicSaver(checkpoint, checkpoint_seconds) if recorder else None
        left = advance(population, generations, recorder, checkpoints, quiet=quiet, sampler=sampler)
        unsaved = None
        if recorder:
            try:
                write_run()
                output.tell(f"Saved the run to {save}.")
            except OSError as error:
                if left:
                    raise
                unsaved = error
    if left:
        output.tell(f"Stopped at generation {population.time:,.15g}.")
        if recorder:
            output.tell(f"To go on: {_command_to_go_on(exports, recorder.every, left)}")
        exports.write_series(sampler, landscape)
        raise click.exceptions.Exit(130)
    output.write_all(
        lambda: exports.write_genomes(population, landscape),
        lambda: exports.write_series(sampler, landscape),
        lambda: exports.write_landscape(landscape),
        lambda: _print_result(population, landscape, as_json),
        failed=unsaved,
    )


def _print_result(population: "qle.Population", landscape: "qle.Landscape", as_json: bool) -> None:
    summary = {name: getattr(population, name) for name in ("N", "scheme", "seed")}
    if population.scheme == "discrete":
        summary["dt"] = population.dt
    summary["generation"] = population.time
    if population.tracks_clones and as_json:
        summary["clone_shares"] = population.clone_shares()
    moments = population.moments()
    print_state(population.model, moments, summary, names=landscape.names, as_json=as_json)
    if population.tracks_clones and not as_json:
        print_clones(population.clone_shares(), population.founders)


def _command_to_go_on(exports: Exports, record_every: int, generations: int) -> str:
    flags = {
        "resume": exports.run,
        "generations": generations,
        "save": exports.run,
        "record_every": record_every,
        "export_genomes": exports.genomes,
        "sample": exports.sample if exports.genomes else None,
        "export_landscape": exports.landscape,
    }
    words = ["qle", "simulate"]
    for name, value in flags.items():
        if value is not None:
            words += [options.spell(name), str(value)]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join([*words, "--overwrite"])


def _fresh(
    landscape: str,
    index_base: int | None,
    seed: int | None,
    mutation_matrix: Path | None,
    founders: str | None,
    shares: Any,
    track_clones: bool,
    **parameters: Any,
) -> tuple["qle.SavedRun", "qle.Landscape"]:
    source, loaded = options.choose_landscape(landscape, index_base, parameters["circular"])
    given = options.typed(parameters)
    chosen = chosen_founders(founders, shares, source, given)
    values = with_defaults(source, given, POPULATION, spell=options.spell)
    model = options.chosen_model(source, values, mutation_matrix)
    population = qle.Population(
        model,
        N=values["N"],
        seed=seed,
        start=start_for(model, values["start"]) if chosen is None else 0,
        founders=chosen,
        shares=listed(shares),
        track_clones=track_clones,
        scheme=values["scheme"],
        dt=values.get("dt"),
    )
    notes = {NAMES_KEY: loaded.names} if loaded and loaded.names else {}
    return qle.SavedRun(population, None, notes, {}), loaded or qle.Landscape.from_model(model)


def _resumed(path: Path, settings: dict[str, Any]) -> tuple["qle.SavedRun", "qle.Landscape"]:
    for name, value in options.typed(settings).items():
        flag = "--linear" if value is False else options.spell(name)
        raise click.UsageError(f"{flag} cannot go with --resume, which takes it from the saved run")
    run = qle.load_run(path)
    landscape = qle.Landscape.from_model(run.population.model)
    if isinstance(names := run.notes.get(NAMES_KEY), list):
        with suppress(ValueError):  # notes can hold anything
            landscape = dataclasses.replace(landscape, names=names)
    return run, landscape
