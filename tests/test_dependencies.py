"""The image's lock file and the conda environment agree with pyproject.toml."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_the_lock_file_pins_every_dependency_within_its_range():
    lock = (ROOT / "requirements.lock").read_text("utf-8")
    pins = dict(re.findall(r"^([\w-]+)==(\S+)$", lock, re.MULTILINE))
    for needed in map(Requirement, PROJECT["dependencies"]):
        if not needed.marker or needed.marker.evaluate({"sys_platform": "linux"}):
            assert pins[canonicalize_name(needed.name)] in needed.specifier, "run `make lock`"


def test_conda_has_the_same_floors():
    listed = set(
        re.findall(r"- (\w+>=[\d.]+)$", (ROOT / "environment.yml").read_text("utf-8"), re.M)
    )
    assert listed
    assert listed <= set(PROJECT["dependencies"])
