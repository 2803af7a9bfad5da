"""The class's QR code can be scanned wherever it is printed."""

import io
import sys

import pytest

from qleapp.server import console
from qleapp.server.addresses import Endpoint
from tests.app.server.printed_qr import light_modules, scan

LINK = "http://192.0.2.20:5006/"


@pytest.fixture
def announced(monkeypatch):
    def announce(platform, encoding, *, terminal):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        stream.isatty = lambda: terminal
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "platform", platform)
            console.announce(Endpoint("192.0.2.20", 5006), classroom=True)
        return stream.buffer.getvalue().decode(encoding)

    monkeypatch.delenv("WT_SESSION", raising=False)
    return announce


@pytest.mark.parametrize("light_theme", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_terminal_shows_it_dark_on_light_in_any_theme(announced, encoding, light_theme):
    printed = announced("darwin", encoding, terminal=True)
    assert scan(printed, light_theme=light_theme) == light_modules(LINK)


def test_windows_terminal_gets_the_colours_too(announced, monkeypatch):
    monkeypatch.setenv("WT_SESSION", "1")
    printed = announced("win32", "utf-8", terminal=True)
    assert scan(printed, light_theme=True) == light_modules(LINK)


@pytest.mark.parametrize(
    ("platform", "encoding", "terminal"),
    [
        pytest.param("win32", "utf-8", True, id="classic console"),
        pytest.param("win32", "cp1252", False, id="pipe on Windows"),
        pytest.param("win32", "cp437", False, id="pipe in the console's code page"),
        pytest.param("linux", "utf-8", False, id="log"),
    ],
)
def test_elsewhere_it_needs_no_escape_codes(announced, platform, encoding, terminal):
    printed = announced(platform, encoding, terminal=terminal)
    assert "\x1b" not in printed
    assert scan(printed) == light_modules(LINK)
    assert ("█" in printed) == (encoding != "cp1252")
