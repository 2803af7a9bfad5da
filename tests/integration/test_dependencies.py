"""The files that install and start the product agree with pyproject.toml and the manual."""

import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_the_lock_file_pins_every_dependency_within_its_range():
    lock = (ROOT / "requirements.lock").read_text("utf-8")
    pins = dict(re.findall(r"^([\w-]+)==(\S+)$", lock, re.MULTILINE))
    for needed in map(Requirement, PROJECT["dependencies"]):
        if not needed.marker or needed.marker.evaluate({"sys_platform": "linux"}):
            assert pins[canonicalize_name(needed.name)] in needed.specifier, "run `make lock`"


def test_conda_takes_nothing_that_pyproject_rules_out_on_an_intel_mac():
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    assert from_pip == {"pip": ["--editable ."]}
    intel_mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    ranges = {listed.name: set(listed.specifier) for listed in map(Requirement, from_conda)}
    for needed in map(Requirement, PROJECT["dependencies"]):
        if needed.name in ranges and (not needed.marker or needed.marker.evaluate(intel_mac)):
            assert set(needed.specifier) <= ranges[needed.name]


def test_every_volume_is_mounted_by_a_service_that_needs_no_profile():
    """Compose 5 leaves any other volume behind at `down --volumes`, and the answers in it."""
    project = yaml.safe_load((ROOT / "compose.yaml").read_bytes())
    always_on = [each for each in project["services"].values() if "profiles" not in each]
    mounted = {mount.split(":")[0] for each in always_on for mount in each.get("volumes", ())}
    assert mounted == project["volumes"].keys() == {"class"}
