"""What the server prints. Links go to standard output, the rest to standard error."""

import io
import logging
import sys
from pathlib import Path
from typing import cast

import click
import segno
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from qleapp.server.addresses import Endpoint, is_in_container

COMPILING = "Compiling the simulator for this machine. The page opens meanwhile."

_NO_NETWORK = "Warning: other devices cannot reach this server. Is this machine on a network?"
_NO_HOST_ADDRESS = (
    "Warning: there is no link for the class, since a container cannot see its host's address. "
    "Name it, as in --allow-origin 192.168.1.20:5006"
)


def say(message: str) -> None:
    click.echo(message, err=True)


def announce(endpoint: Endpoint, *, classroom: bool) -> None:
    click.echo(f"QLE dashboard: {endpoint.local_link()}")
    if not classroom:
        return
    links = endpoint.shared_links()
    if not links:
        say(_NO_HOST_ADDRESS if is_in_container() else _NO_NETWORK)
        return
    click.echo(f"For the class: {links[0]}\n")
    _print_qr_code(links[0])
    if links[1:]:
        click.echo(f"If that link does not open, try: {'  '.join(links[1:])}")


def announce_teacher(link: str, class_file: Path | None) -> None:
    click.echo(f"For the teacher alone, not for the projector: {link}")
    say(f"Answers are kept in {class_file}")


def _print_qr_code(text: str) -> None:
    """Draw it dark on light. In a pipe click drops the colours, which takes a dark background."""
    blocks = io.StringIO()
    segno.make(text, micro=False).terminal(blocks, compact=True)  # draws the light modules
    # A pipe on Windows would otherwise have a code page without these characters.
    cast(io.TextIOWrapper, sys.stdout).reconfigure(encoding="utf-8")
    for line in blocks.getvalue().splitlines():
        click.secho(line, fg="bright_white", bg="black")
    click.echo()


_A_VISITOR_LEFT = (
    "Failed sending message as connection was closed",
    # Bokeh was still telling the session of its lost connection; the next sweep discards it.
    "was scheduled to discard but came back to life",
)


def set_up_log() -> None:
    """Show warnings and errors, except those that only mean that a visitor left."""
    handler = logging.StreamHandler()
    handler.addFilter(_is_news)
    logging.getLogger("panel.io.document").addFilter(_is_news)  # Panel has a handler of its own
    logging.basicConfig(
        level=logging.WARNING,
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%H:%M:%S",
        handlers=[handler],
    )


def _is_news(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, WebSocketClosedError | StreamClosedError):
        return False
    return not any(words in str(record.msg) for words in _A_VISITOR_LEFT)
