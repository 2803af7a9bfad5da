"""The manual names every flag, link key and public name."""

import importlib
import re

import pytest

import qlecore as qle
from qleapp.live.settings import KEYS
from tests.integration.cli.running import run
from tests.integration.manual.pages import page


@pytest.mark.parametrize("name", ["simulate", "closure", "sweep"])
def test_every_flag_is_documented(name):
    command = importlib.import_module(f"qleapp.cli.{name}").command
    flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    assert run(f"{name} --help").stdout.isascii()  # Windows pipes cannot carry Greek
    assert flags <= set(re.findall(r"--[\w-]+", page("cli") + page("sweeps")))


def test_every_link_key_and_public_name_is_listed():
    assert [key for key in KEYS if f"`{key}`" not in page("dashboard")] == []
    names = set(qle.__all__) - {"__version__"}
    assert [name for name in names if f"`{name}`" not in page("library")] == []
