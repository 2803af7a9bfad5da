"""The first start on a machine, when numba's cache is empty."""

import numpy as np
import pytest
from click.testing import CliRunner

import qlecore as qle
from qleapp.cli import main
from qleapp.compiling.stages import CHAINS, STAGES
from tests.browser.tab import Tab
from tests.support.processes import python
from tests.system.server.faulty_server import faulty_server

# All that a visitor's run and the work beside it call, with a listener that names what compiles.
_A_VISIT = """
from qleapp.compiling.stages import STAGES, OF_THE_DASHBOARD
from qleapp.dashboard.host import Host
from tests.integration.dashboard.visiting import Page
import numba.core.dispatcher as dispatcher

late, awaited = [], list(OF_THE_DASHBOARD)
compile_or_load = dispatcher.Dispatcher.compile
def noted(self, signature):
    late.append(self.py_func.__name__)
    return compile_or_load(self, signature)

host = Host()
host.readiness.has = lambda stage: stage not in awaited
while awaited:
    dispatcher.Dispatcher.compile = compile_or_load
    STAGES[awaited.pop(0)].call_kernels()
    dispatcher.Dispatcher.compile = noted
    for query in ("N=300&L=20&show_order3=1", "N=20000&L=9&landscape=random"):
        page = Page(host, f"{query}&speed=max&paused=1").ready()
        page.set(N=200, mu=0.01)
        if "simulator" not in awaited:
            page.play(120)
        if not awaited:
            page.until(lambda: "draft" in page.facts and not page.facts["assessing"])
        page.dashboard.close()
print(late)
"""


def test_a_run_calls_no_kernel_before_its_stage_is_ready():
    with python("-c", _A_VISIT) as process:
        printed, errors = process.communicate()
    assert printed.strip() == "[]", errors


def test_each_stage_is_in_one_chain():
    assert sorted(name for chain in CHAINS for name in chain) == sorted(STAGES)


def test_qle_compile_fails_if_the_cache_does_not_take_the_kernels(tmp_path, monkeypatch):
    import numba

    uncached = STAGES["exact"]._replace(call_kernels=lambda: numba.njit(lambda x: x)(1))
    monkeypatch.setitem(STAGES, "exact", uncached)
    result = CliRunner().invoke(main, ["compile", "--quiet"])
    assert result.exit_code == 1 and "NUMBA_CACHE_DIR" in result.output
    monkeypatch.undo()
    assert CliRunner().invoke(main, ["compile"]).output == "All kernels are compiled.\n"


def test_the_page_opens_first_and_each_part_starts_when_it_is_compiled(browser, tmp_path):
    env = {"SWITCHES": str(tmp_path), "UNCOMPILED": "simulator closure"}
    with faulty_server("--workers", 1, ready=False, env=env) as server:
        server.wait_for("Compiling")
        tab = Tab(browser, server.url, "N=300&L=12&speed=200&terms=paper")
        tab.shows(".waiting", "Compiling the simulator")
        tab.shows(".intro", "haploid")
        tab.until_plotted("phase", "phase_critical")
        assert tab.page.locator(".waiting progress").evaluate("(bar) => bar.value") > 0
        assert (tab.generation, server.health()["status"]) == (0, "compiling")

        (tmp_path / "simulator").touch()
        tab.shows(".waiting", "Compiling the theory")
        tab.run_past(100)
        tab.click(".play")
        generation, means = tab.generation, tab.means
        assert not tab.page.evaluate("qle.state.drawings.profile.layers.profile_closure")

        (tmp_path / "closure").touch()
        tab.page.locator(".waiting").wait_for(state="hidden")
        tab.until_plotted("profile", "profile_closure")
        tab.until("qle.state.status.replayed === null")
        tab.drawn()
        assert (tab.generation, tab.means) == (generation, means)
        assert np.isfinite(tab.plotted("order", "order_closure", "overlap")).all()
        alone = qle.Population(qle.landscapes.model("ring", L=12), N=300, seed=1)
        alone.evolve(generation)
        assert means == pytest.approx(alone.means())
        server.wait_for("Ready")
        tab.page.context.close()
        assert [each for each in tab.complaints if "503" not in each] == []
        assert "Traceback" not in server.log()
