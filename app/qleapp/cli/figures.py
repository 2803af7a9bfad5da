"""`qle figures`: the paper's six figures recomputed, and two that go beyond it."""

from contextlib import ExitStack, closing
from pathlib import Path

import click

from qleapp.cli import options, output
from qleapp.cli.interrupts import deferred_stop, immediate_stop
from qleapp.cli.options import Value
from qlecore import checks
from qlecore.files.target import atomic_path, check_target

PAGE = "index.html"
NUMBERS = range(1, 9)


@click.command("figures")
@click.argument("numbers", metavar="[NUMBER]...", nargs=-1, type=click.IntRange(1, len(NUMBERS)))
@click.option("--quick", is_flag=True, help="Fewer runs and a coarser phase diagram.")
@click.option(
    "--seed", type=Value(whole=True), default=1, show_default=True, help="Seed of the simulations."
)
@click.option(
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="figures",
    show_default=True,
    help="The folder to write.",
)
@click.option("--data-only", is_flag=True, help="Write no page.")
@output.overwrite_option
@click.option("--workers", type=Value(whole=True), help="Processes.  [default: one for each core]")
@options.quiet_option
@output.json_option
def command(
    numbers: tuple[int, ...],
    quick: bool,
    seed: int,
    folder: Path,
    data_only: bool,
    overwrite: bool,
    workers: int | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Recompute the paper's figures into one HTML page.

    All by default, or those whose numbers are given: 1 to 6 are the paper's, 7 shows the
    closure's error, and 8 competing clones. Each one's data go beside the page, as NetCDF. If it
    is interrupted, the same command resumes it.

    \b
    qle figures --quick
    qle figures 3 5 --seed 7 --output other-seed
    """
    # Imported here so that `qle --help` does not wait for them.
    from qleapp.figures import gallery, page
    from qleapp.figures.trial_runner import TrialRunner
    from qlecore.files.netcdf import write_dataset
    from qlecore.sweeps.driver import MAX_WORKERS
    from qlecore.sweeps.journal import Journal, journal_path
    from qlecore.sweeps.local import available_cores

    seed = checks.integer("seed", seed, 0, 2**63 - 1)
    cores = available_cores() if workers is None else workers
    cores = checks.integer("workers", cores, 1, MAX_WORKERS)
    files = {number: folder / gallery.file_name(number) for number in sorted(numbers or NUMBERS)}
    folder.mkdir(parents=True, exist_ok=True)
    for path in [*([] if data_only else [folder / PAGE]), *files.values()]:
        check_target(path, overwrite=overwrite)

    if not quiet:
        options.announce_compiling()
    with ExitStack() as stack:
        journals = {}
        for number, path in files.items():
            journal = stack.enter_context(closing(Journal(journal_path(path), noun="figure")))
            journal.begin({"seed": seed, "quick": quick})
            journals[number] = journal
        entries = []
        try:
            with immediate_stop():
                for number, journal in journals.items():
                    if not quiet:
                        output.tell(f"Figure {number}: {gallery.title(number)}")
                    runner = TrialRunner(seed, quick, cores, not quiet, journal)
                    entries.append(gallery.compute(number, runner))
                html = None if data_only else page.render(entries)
        except KeyboardInterrupt:
            output.tell("Stopped. Finished runs are kept; run the same command to resume.")
            raise click.exceptions.Exit(130) from None

        with deferred_stop():
            for entry in entries:
                write_dataset(files[entry.number], entry.data, overwrite=overwrite)
            if html is not None:
                with atomic_path(folder / PAGE, overwrite=overwrite) as scratch:
                    scratch.write_text(html, "utf-8")
            for journal in journals.values():
                journal.discard()

    for entry in entries:
        if capped := entry.results.get("capped"):
            output.warn(f"in Figure {entry.number}, {capped} of the runs hit their time cap")
    if as_json:
        figures = [
            {
                "number": e.number,
                "title": e.title,
                "file": str(files[e.number]),
                "results": e.results,
            }
            for e in entries
        ]
        output.print_json({"page": None if data_only else str(folder / PAGE), "figures": figures})
    else:
        rows = [(entry.number, entry.title, files[entry.number]) for entry in entries]
        output.print_table(rows, ("figure", "title", "data"))
    if not data_only:
        output.tell(f"Open {(folder / PAGE).resolve().as_uri()}")
