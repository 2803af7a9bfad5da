"""`python -m benchmarks.classroom [SCENARIO]...`"""

import sys
from collections.abc import Callable
from pathlib import Path

import click

from benchmarks.classroom import browsers, crowds, teaching
from benchmarks.classroom.findings import Finding
from qleapp.cli.output import print_table

if sys.platform == "win32":
    from asyncio import run
else:
    from uvloop import run  # leaves more of the machine to the server

_SCENARIOS = (
    "start",
    "first-start",
    "single",
    "alleles",
    "class",
    "teacher",
    "throttled",
    "visits",
    "soak",
)


@click.command(context_settings={"show_default": True})
@click.argument("names", nargs=-1, type=click.Choice(_SCENARIOS))
@click.option("--visitors", type=click.IntRange(1, 200), default=30, help="Size of the class.")
@click.option("--spare-pages", type=click.IntRange(0), help="For the class's server.")
@click.option(
    "--visits", type=click.IntRange(10, 2000), default=200, help="Visits that come and go."
)
@click.option("--seconds", type=click.IntRange(1, 300), default=20, help="Length of a measurement.")
@click.option("--soak-seconds", type=click.IntRange(10, 3600), default=600, help="Length of soak.")
@click.option("--starts", type=click.IntRange(1, 20), default=5, help="Starts to time.")
@click.option(
    "--baseline",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="Another checkout, whose starts are timed in turn with this one's.",
)
def main(
    names: tuple[str, ...],
    visitors: int,
    spare_pages: int | None,
    visits: int,
    seconds: int,
    soak_seconds: int,
    starts: int,
    baseline: Path | None,
) -> None:
    """Load a server on loopback in the named scenarios, or in all of them.

    Ends with status 1 if a target is missed.
    """
    scenarios: dict[str, Callable[[], list[Finding]]] = {
        "start": lambda: browsers.start_and_stop(starts, baseline, cold=False),
        "first-start": lambda: browsers.start_and_stop(starts, baseline, cold=True),
        "single": lambda: browsers.one_visitor(seconds),
        "alleles": lambda: browsers.more_alleles(seconds),
        "class": lambda: run(crowds.whole_class(visitors, seconds, spare_pages)),
        "teacher": lambda: run(teaching.led_class(visitors, seconds)),
        "throttled": lambda: browsers.slow_browser(seconds),
        "visits": lambda: run(crowds.come_and_go(visits)),
        "soak": lambda: browsers.soak(soak_seconds),
    }
    all_met = True
    for name in names or _SCENARIOS:
        findings = scenarios[name]()
        print_table([finding.row() for finding in findings], [name, "measured", "target", ""])
        click.echo()
        all_met &= all(finding.met for finding in findings)
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.classroom")
