"""What the server prints. Links go to standard output, the rest to standard error."""

import io
import logging
import sys

import click
import segno
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from qleapp.server.addresses import Endpoint

COMPILING = "Compiling the simulator for this machine. This can take a minute or two."

_BLACK, _WHITE = "\x1b[40m", "\x1b[107m"
_PLAIN = "\x1b[0m"


def say(message: str) -> None:
    click.echo(message, err=True)


def announce(endpoint: Endpoint, *, classroom: bool) -> None:
    click.echo(f"QLE dashboard: {endpoint.local_link()}")
    if not classroom:
        return
    links = endpoint.shared_links()
    if not links:
        say("Warning: other devices cannot reach this server. Is this machine on a network?")
        return
    click.echo(f"For the class: {links[0]}\n")
    click.echo(qr_code(links[0], encoding=sys.stdout.encoding))
    if links[1:]:
        click.echo(f"If that link does not open, try: {'  '.join(links[1:])}")


def qr_code(text: str, *, encoding: str) -> str:
    """Draw a QR code for a terminal, dark on light whatever the terminal's own colours."""
    code = segno.make(text, micro=False)
    if not encoding.lower().startswith("utf"):
        rows = (
            "".join(f"{_BLACK if dark else _WHITE}  " for dark in row) for row in code.matrix_iter()
        )
        return "".join(f"{row}{_PLAIN}\n" for row in rows)
    blocks = io.StringIO()
    code.terminal(blocks, compact=True)  # draws the light modules
    lines = blocks.getvalue().splitlines()
    return "".join(click.style(line, fg="bright_white", bg="black") + "\n" for line in lines)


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
