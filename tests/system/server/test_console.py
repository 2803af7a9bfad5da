"""The class's QR code can be scanned wherever it is printed."""

import io
import sys

import pytest

from qleapp.server import console
from qleapp.server.addresses import Endpoint
from tests.system.server.printed_qr import light_modules, scan

LINK = "http://192.0.2.20:5006/"


@pytest.fixture
def announced(monkeypatch):
    def announce(encoding, *, terminal):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        stream.isatty = lambda: terminal
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            console.announce(Endpoint("192.0.2.20", 5006), classroom=True)
        return stream.buffer.getvalue().decode()

    return announce


@pytest.mark.parametrize("light_theme", [False, True])
def test_a_terminal_shows_it_dark_on_light_in_any_theme(announced, light_theme):
    printed = announced("utf-8", terminal=True)
    assert scan(printed, light_theme=light_theme) == light_modules(LINK)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp437"])
def test_a_pipe_gets_it_in_utf_8_and_with_no_escape_codes(announced, encoding):
    printed = announced(encoding, terminal=False)
    assert "\x1b" not in printed
    assert scan(printed) == light_modules(LINK)
