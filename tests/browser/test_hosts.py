"""The same Dashboard under `panel serve` and in JupyterLab, and in Firefox."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from marionette_driver.marionette import Marionette
from playwright.sync_api import expect

from tests.browser.tab import Tab
from tests.support.processes import ENVIRONMENT, wait_until
from tests.support.serving import ROOT, free_port


@contextmanager
def announcing(command, pattern, log_file, **options):
    """Run a command, and yield the match of a pattern in its output."""
    with (
        log_file.open("wb") as log,
        subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT, **options) as process,
    ):
        try:
            wait_until(lambda: re.search(pattern, log_file.read_text("utf-8")))
            yield re.search(pattern, log_file.read_text("utf-8"))
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def panel_server(tmp_path_factory):
    log_file = tmp_path_factory.mktemp("panel") / "log"
    command = [sys.executable, "-m", "panel", "serve", "app", "examples/spectrum.py"]
    command += ["--port", "0", "--address", "127.0.0.1", "--allow-websocket-origin", "*"]
    pattern = r"running at: http://[^:]+(:\d+)"
    with announcing(command, pattern, log_file, cwd=ROOT, env=ENVIRONMENT) as found:
        yield f"http://127.0.0.1{found[1]}"
    # Panel logs a message that it was sending while the tab closed.
    raised = re.findall(r"^[\w.]*?(\w*(?:Error|Exception))\b", log_file.read_text("utf-8"), re.M)
    assert set(raised) <= {"StreamClosedError", "WebSocketClosedError"}


def test_panel_serve_app(open_tab, panel_server):
    tab = open_tab("N=300&mu=0.02", url=f"{panel_server}/app")
    tab.run_past(20)
    tab.slide("L", 0)
    assert (len(tab.means), tab.settings["mu"]) == (3, 0.02)
    tab.until("location.search.includes('L=3')")


def test_the_example_adds_a_plot_and_a_control(open_tab, panel_server):
    tab = open_tab("N=300&start=domains&paused=1", url=f"{panel_server}/spectrum")
    assert tab.plotted("spectrum", "bars", "loci") == [25, *[0] * 8, 25]
    tab.enter("bins", 4)
    tab.until("qle.plots.spectrum.figure.poured.bars.loci.length === 4")
    tab.click(".play")
    tab.until("qle.plots.spectrum.figure.poured.bars.loci[0] < 25")


CELLS = [
    "import threading, time\nimport panel as pn\nfrom qleapp import Dashboard\n"
    "pn.extension(inline=True)",
    "dashboard = Dashboard(mu=0.01, N=2000, L=20)\ndashboard",
    "dashboard.settings.mu = 0.03",
    "population = dashboard.population()\n"
    "print('read', population.N, population.model.r, population.model.mu, population.time)",
    "pn.Column('Mine', dashboard.views['domains'], sizing_mode='stretch_width')",
    "def working():\n"
    "    return [t for t in threading.enumerate() if t.name.startswith('qle')]\n"
    "dashboard.population()\n"
    "before = bool(working())\n"
    "dashboard.close()\n"
    "deadline = time.monotonic() + 60\n"
    "while working() and time.monotonic() < deadline:\n"
    "    time.sleep(0.1)\n"
    "print('threads', before, len(working()))",
]


@contextmanager
def jupyter_lab(folder):
    cells = [
        {"cell_type": "code", "id": f"c{index}", "source": source, "metadata": {}}
        | {"outputs": [], "execution_count": None}
        for index, source in enumerate(CELLS)
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}
    (folder / "mine.ipynb").write_text(json.dumps(notebook))
    token, port = secrets.token_hex(), free_port()
    options = {
        "ip": "127.0.0.1",
        "port": port,
        "IdentityProvider.token": token,
        "LabApp.expose_app_in_browser": True,
        # JupyterLab would ask outside hosts for these three.
        "LabApp.news_url": "",
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "LabApp.extension_manager": "readonly",
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += [f"--{key}={value}" for key, value in options.items()]
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = ENVIRONMENT | {name: str(folder / name) for name in homes}
    with announcing(command, "is running at", folder / "log", cwd=folder, env=environment):
        yield f"http://127.0.0.1:{port}/lab/tree/mine.ipynb?token={token}"


def run_cell(tab, index):
    tab.page.evaluate(
        """async (index) => {
            const { content, sessionContext } = jupyterapp.shell.currentWidget;
            await sessionContext.ready;
            content.activeCellIndex = index;
            await content.scrollToItem(index);
            await jupyterapp.commands.execute("notebook:run-cell");
        }""",
        index,
    )


_MOVE_AND_POLL = """(track) => {
    track.value = 250;
    track.dispatchEvent(new Event("change"));
    qle.poller.flush();
}"""


def test_in_jupyter_lab(browser, tmp_path):
    with jupyter_lab(tmp_path) as url:
        tab = Tab(browser, url, size=(1600, 2400), wait=False)
        page = tab.page
        tab.until("window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel")
        run_cell(tab, 0)
        tab.until("window.Bokeh?.Panel")
        run_cell(tab, 1)
        tab.streaming()
        tab.run_past(50)
        assert len(tab.means) == 20

        run_cell(tab, 2)
        expect(tab.box("mu")).to_have_value("0.03")
        tab.until("qle.state.settings.mu === 0.03")
        # A move is not lost when it travels in one batch with a poll.
        tab.act(lambda: tab.slider("rho").evaluate(_MOVE_AND_POLL))
        assert tab.settings["rho"] == 0.25
        tab.slide("r", 1000)
        tab.click(".play")
        run_cell(tab, 3)
        page.get_by_text(f"read 2000 5.0 0.03 {tab.generation}").wait_for()

        run_cell(tab, 4)
        expect(page.locator("[data-plot=profile] canvas").nth(2)).to_be_attached()
        page.click(".view-domains .help")
        page.wait_for_selector("dialog .katex")
        page.click("dialog [aria-label=Close]")
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/notebook.png")

        tab.click(".play")
        page.evaluate("window.earlier = qle")
        run_cell(tab, 1)
        tab.until("qle !== earlier && qle.state.status?.generation > 20")
        page.evaluate("jupyterapp.shell.currentWidget.model.cells.get(4).clearExecution()")
        run_cell(tab, 5)
        printed = page.get_by_text(re.compile(r"threads \w+ \d")).inner_text()
        assert printed.strip() == "threads True 0"
        page.get_by_text("This dashboard has been closed.").first.wait_for()
        page.context.close()
    assert [each for each in tab.complaints if "qle/" in each] == []


FIREFOX = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
_COLOURED_PIXELS = """
    const { view } = window.wrappedJSObject.qle.plots.history.figure;
    const { canvas } = view.export("png");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && Math.abs(red - data[at + 2]) > 60).length;
"""


@pytest.mark.skipif(FIREFOX is None, reason="needs Firefox on PATH")
def test_firefox_streams_and_draws(server, tmp_path):
    # Playwright drives only a Firefox of its own making, so this uses Mozilla's client.
    options = {"bin": FIREFOX, "headless": True, "port": free_port(), "workspace": str(tmp_path)}
    offline = {"network.dns.forceResolve": "127.0.0.1"}
    firefox = Marionette(**options, prefs=offline, gecko_log=str(tmp_path / "log"))
    try:
        firefox.start_session()
        firefox.navigate(f"{server.url}?speed=200")

        def page(expression):
            return firefox.execute_script(f"return window.wrappedJSObject.{expression}")

        wait_until(lambda: (page("qle?.state.status?.generation") or 0) > 400)
        wait_until(lambda: page("qle.plots.history?.figure !== undefined"))
        frames = page("qle.state.frames")
        wait_until(lambda: page("qle.state.frames") > frames + 5)
        assert firefox.execute_script(_COLOURED_PIXELS) > 5000
        if folder := os.environ.get("SCREENSHOTS"):
            with open(f"{folder}/firefox.png", "wb") as file:  # noqa: PTH123
                firefox.save_screenshot(file)
    finally:
        firefox.cleanup()
