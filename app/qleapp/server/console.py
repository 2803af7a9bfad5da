"""What the server prints. Links go to standard output, the rest to standard error."""

import io
import logging
import os
import sys
from pathlib import Path

import click
import segno
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from qleapp.server.addresses import Endpoint, is_in_container

COMPILING = "Compiling the simulator for this machine. The page opens meanwhile."

_BLACK, _WHITE = "\x1b[40m", "\x1b[107m"
_PLAIN = "\x1b[0m"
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
    click.echo(qr_code(links[0], encoding=sys.stdout.encoding, colours=_shows_colours()))
    if links[1:]:
        click.echo(f"If that link does not open, try: {'  '.join(links[1:])}")


def announce_teacher(link: str, class_file: Path | None) -> None:
    click.echo(f"For the teacher alone, not for the projector: {link}")
    say(f"Answers are kept in {class_file}")


def qr_code(text: str, *, encoding: str, colours: bool) -> str:
    """Draw a QR code, dark on light. Without colours, that takes a dark background."""
    code = segno.make(text, micro=False)
    if _has_blocks(encoding):
        blocks = io.StringIO()
        code.terminal(blocks, compact=True)  # draws the light modules
        lines = blocks.getvalue().splitlines()
        if colours:
            lines = [click.style(line, fg="bright_white", bg="black") for line in lines]
    else:
        light, dark, end = (f"{_WHITE}  ", f"{_BLACK}  ", _PLAIN) if colours else ("MM", "  ", "")
        lines = ["".join(dark if bit else light for bit in row) + end for row in code.matrix_iter()]
    return "".join(f"{line}\n" for line in lines)


def _has_blocks(encoding: str) -> bool:
    return all(block.encode(encoding, errors="ignore").decode(encoding) for block in "▀▄█")


def _shows_colours() -> bool:
    # The classic console of Windows prints escape codes as text. Windows Terminal obeys them.
    return sys.stdout.isatty() and (sys.platform != "win32" or "WT_SESSION" in os.environ)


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
