"""The manual names every flag."""

import importlib
import re
from pathlib import Path

import pytest

from tests.app.cli.running import run

DOCS = Path(__file__).parents[3] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["simulate", "closure", "sweep"])
def test_every_flag_is_documented(name):
    command = importlib.import_module(f"qleapp.cli.{name}").command
    flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    assert run(f"{name} --help").stdout.isascii()  # Windows pipes cannot carry Greek
    assert flags <= set(re.findall(r"--[\w-]+", page("cli") + page("sweeps")))
