"""The conda environment, made from `environment.yml` and started as the manual says."""

import shutil
import subprocess

import pytest

from tests.browser.tab import Tab
from tests.support.chromium import running_chromium
from tests.support.serving import ROOT, running_server

CONDA = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)


@pytest.mark.skipif(CONDA is None, reason="needs micromamba, mamba or conda on PATH")
def test_the_environment_serves_a_page_that_streams(tmp_path):
    prefix = tmp_path / "qle"
    create = [CONDA, "env", "create", "--yes", "--quiet", "--prefix", prefix]
    subprocess.run([*create, "--file", "environment.yml"], cwd=ROOT, check=True)
    with (
        running_server("--workers", 1, program=[prefix / "bin" / "qle"]) as server,
        running_chromium() as browser,
    ):
        assert server.workers()[0].exe().startswith(str(prefix))
        tab = Tab(browser, server.url)
        tab.run_past(100)
        tab.until_plotted("profile", "profile_closure")
        assert (tab.complaints, server.complaints()) == ([], "")
