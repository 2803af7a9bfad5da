"""`qle serve`: the live dashboard."""

import os
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from qleapp.limits import Limits
from qleapp.server.addresses import (
    EVERY_ADDRESS,
    Endpoint,
    Origin,
    clean_prefix,
    is_in_container,
    listen,
)
from qlecore.cores import available_cores

if TYPE_CHECKING:
    from qleapp.dashboard.host import Host

_DEFAULTS = Limits()
_WORKERS_UNASKED = 2
_MOST_SPARES_UNASKED = 100
_CLASS_FILE, _FOLDER_IN_THE_IMAGE = "qle-class.sqlite", "/class"


def _make_host(limits: Limits, lessons: Path | None) -> "Host":
    from qleapp.dashboard.host import Host
    from qleapp.live.scheduling.lanes import Lanes, LoopLane

    return Host(limits, lessons, Lanes(quick=LoopLane()))


def _usual_class_file() -> Path:
    """A class can be served from a folder that cannot be written."""
    path = Path(_FOLDER_IN_THE_IMAGE if is_in_container() else "", _CLASS_FILE).absolute()
    if path.exists() or os.access(path.parent, os.W_OK):
        return path
    warning = f"Warning: {path.parent} cannot be written, so a restart will not find the answers."
    click.echo(f"{warning} Name a file for them with --class-file.", err=True)
    return Path(tempfile.mkdtemp(prefix="qle-"), _CLASS_FILE)


@click.command("serve", context_settings={"show_default": True})
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=5006,
    help="Port to listen on; 0 picks a free one.",
)
@click.option(
    "--address",
    metavar="ADDRESS",
    help="Address to listen on.  [default: localhost, or every address with --classroom]",
)
@click.option("--no-browser", is_flag=True, help="Do not open the dashboard in a browser.")
@click.option(
    "--classroom",
    is_flag=True,
    help="Serve a class on the local network, and print its link, QR code and teacher's link.",
)
@click.option(
    "--class-file",
    type=click.Path(dir_okay=False, resolve_path=True, path_type=Path),
    help=f"Where --classroom keeps the class's answers.  [default: {_CLASS_FILE}]",
)
@click.option(
    "--lessons",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of your own lessons, shown beside the built-in ones.",
)
@click.option(
    "--max-visitors",
    type=int,
    default=_DEFAULTS.max_visitors,
    show_default="50 a core",
    help="Tabs served at once.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    help="Processes that run the visitors' simulations.  [default: one a core, as they are needed]",
)
@click.option(
    "--spare-pages",
    type=click.IntRange(0, 10_000),
    help="Pages to build before serving, so that many can join at once.  "
    f"[default: 0, or with --classroom one a visitor, up to {_MOST_SPARES_UNASKED}]",
)
@click.option(
    "--memory-mb",
    type=int,
    default=_DEFAULTS.memory_mb,
    help="Memory for all visitors' simulations and files together, in MB.",
)
@click.option(
    "--max-bits",
    type=int,
    default=_DEFAULTS.max_bits,
    help="Largest N times L for one visitor.",
)
@click.option(
    "--allow-origin",
    "origins",
    metavar="ORIGIN",
    multiple=True,
    help="Another address that visitors use, such as https://example.org. May be repeated.",
)
@click.option("--prefix", default="", metavar="PATH", help="Serve under a path, such as /qle.")
def command(
    port: int,
    address: str | None,
    no_browser: bool,
    classroom: bool,
    class_file: Path | None,
    lessons: Path | None,
    origins: tuple[str, ...],
    prefix: str,
    workers: int | None,
    spare_pages: int | None,
    **caps: int,
) -> None:
    """Start the live dashboard."""
    from qleapp.server.process import Server

    if class_file and not classroom:
        raise ValueError("--class-file needs --classroom, without which nothing is stored")
    limits = Limits(**caps)
    prefix = clean_prefix(prefix)
    extra_origins = tuple(Origin.parse(origin) for origin in origins)
    address = address or (EVERY_ADDRESS if classroom else "localhost")
    sockets = listen(address, port)
    endpoint = Endpoint(address, sockets[0].getsockname()[1], prefix, extra_origins)
    most = workers or available_cores()
    first = most if workers or classroom or spare_pages else min(most, _WORKERS_UNASKED)
    make_host = partial(_make_host, limits, lessons)
    if spare_pages is None:
        spare_pages = _MOST_SPARES_UNASKED if classroom else 0
    spare_pages = min(spare_pages, limits.max_visitors)
    server = Server(
        make_host,
        endpoint,
        limits,
        workers=first,
        most_workers=most,
        spare_pages=spare_pages,
        class_file=(class_file or _usual_class_file()) if classroom else None,
    )
    server.run(sockets, classroom=classroom, browser=not no_browser)
