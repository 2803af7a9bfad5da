"""One test for each undocumented use of BokehJS, all of which are in bokehjs.js."""

import json
import re

import pytest

from qleapp.dashboard import BROWSER
from qleapp.dashboard.plotting.chart import Chart
from tests.browser.tab import Tab

SOURCE = (BROWSER / "plotting" / "bokehjs.js").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def shared_tab(shared_server, browser):
    tab = Tab(browser, shared_server.url, "N=100&paused=1")
    yield tab
    tab.page.context.close()


@pytest.fixture
def run(shared_tab, server):
    """Runs a script with the module as `bokehjs`, and a new figure's `figure`, `models`, `view`."""
    chart = Chart("Across", "Up", min_border=100)
    chart.figure.update(min_border_left=100, min_border_right=100, min_border_top=100)
    chart.draw("line", "mine", x="x", y="y")
    item = json.loads(chart.packed().tobytes())["item"]
    return lambda script: shared_tab.page.evaluate(
        f"""async (item) => {{
            const bokehjs = await import("qle/bokehjs");
            const box = document.body.appendChild(document.createElement("div"));
            box.style.cssText = "position: fixed; top: 0; z-index: 99; width: 500px; height: 400px";
            const {{ figure, models, view }} = await bokehjs.embed(item, box);
            await new Promise((done) => setTimeout(done, 100));
            try {{ {script} }} finally {{ box.remove(); }}
        }}""",
        item,
    )


def test_open_session(shared_tab, run):
    assert shared_tab.page.locator("#dashboard .shell").count() == 1
    assert run("return await bokehjs.openSession(btoa('{}'), 'dashboard')") is False


def test_embed(run):
    found = run("return [figure.x_range.end, models.find((m) => m.name === 'mine').type]")
    assert found == [1, "ColumnDataSource"]


def test_skip_css_lookups(run):
    script = """const asks = async () => {
            const usual = getComputedStyle;
            let count = 0;
            window.getComputedStyle = (node) => (count++, usual(node));
            const painted = await bokehjs.embed(item, box);
            await painted.view.ready;
            window.getComputedStyle = usual;
            return count;
        };
        const before = await asks();
        bokehjs.skipCssLookups(item);
        return [before, await asks()]"""
    before, after = run(script)
    assert after < before / 2


def test_skip_idle_restyling(run):
    script = """const renderers = view.computed_renderer_views;
        const sheets = () => renderers.map(({ position }) => position.el.firstChild);
        const rewritten = async () => {
            const before = sheets();
            view.request_repaint();
            await view.ready;
            return sheets().filter((text, index) => text !== before[index]).length;
        };
        const usually = await rewritten();
        bokehjs.skipIdleRestyling(view);
        const idle = await rewritten();
        box.style.width = "600px";
        await new Promise((done) => setTimeout(done, 300));
        const widths = renderers.map(({ position }) => position.css).join();
        return [usually > 0, idle, /width: +400px/.test(widths)]"""
    assert run(script) == [True, 0, True]


def test_remove(run):
    script = """const count = () => [Bokeh.documents.length, [...Bokeh.index].length];
        const before = count();
        bokehjs.remove(view);
        return [before.map((n, i) => n - count()[i]), box.children.length]"""
    assert run(script) == [[1, 1], 0]


def test_plot_area(run):
    script = "const area = bokehjs.plotArea(view); return [area.width, area.height]"
    assert run(script) == [300, 200]


def test_picture(run):
    script = """const png = await bokehjs.picture(view, "png");
        const svg = await bokehjs.picture(view, "svg");
        return [(await createImageBitmap(png)).width, await svg.text()]"""
    width, svg = run(script)
    assert width == 500 and "Across" in svg


def test_matrix(run):
    script = "const m = bokehjs.matrix([1, 2, 3, 4, 5, 6], [2, 3]); return [m.shape, m.dtype, m[5]]"
    assert run(script) == [[2, 3], "float32", 6]


def test_listen(run):
    script = """let heard = 0;
        bokehjs.listen(figure, "reset", () => heard++);
        view.reset();
        return heard"""
    assert run(script) == 1


def test_has_drag_tool(run):
    script = """const before = bokehjs.hasDragTool(figure);
        figure.toolbar.active_drag = null;
        return [before, bokehjs.hasDragTool(figure)]"""
    assert run(script) == [True, False]


def test_each_use_is_tested_and_no_other_script_reaches_into_bokeh():
    exported = re.findall(r"export (?:async )?(?:function|const) (\w+)", SOURCE)
    tests = ["test_" + re.sub("[A-Z]", lambda m: f"_{m[0].lower()}", name) for name in exported]
    assert [name for name in tests if name not in globals()] == []
    reaching = re.compile(r"\bBokeh\.\w|\bview\.\w|\.on_event\(")
    scripts = BROWSER.parents[1].rglob("*.js")
    assert [s.name for s in scripts if reaching.search(s.read_text("utf-8"))] == ["bokehjs.js"]
