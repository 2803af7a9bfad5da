import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.support.serving import running_server

HOSTILE_LESSON = r"""title = "<img src=x onerror='window.ran=1'>"
[[step]]
title = "<script>window.ran=1</script>"
plot = "order"
set = { N = 100, speed = "max" }
generations = 40
ask = '<img src=x onerror="window.ran=1"> $\href{javascript:window.ran=1}{x}$ and $x^2$'
choices = ["<b>Up</b>", 'Down to $0$']
answer = 2
explain = "[Because](javascript:window.ran=1) of **drift**."
"""


def serious_faults(tab):
    found = Axe().run(tab.page).response["violations"]
    return [
        (fault["id"], node["target"])
        for fault in found
        for node in fault["nodes"]
        # What lies inside a figure is Bokeh's markup.
        if fault["impact"] in ("serious", "critical") and "bk-Figure" not in str(node["target"])
    ]


def test_a_lesson_sets_asks_runs_and_explains(open_tab):
    tab = open_tab()
    page = tab.page
    page.click(".lessons")
    tab.click("text=2. Mutation against selection")
    assert {"mu": 0.01, "start": "plus", "paused": True}.items() <= tab.settings.items()
    page.wait_for_selector(".pointed.view-domains")
    assert page.get_by_text("selection keeps removing").count() == 0
    tab.select("speed", "Fastest")
    page.click("text=They sink to 0")
    page.get_by_text("What happened: They sink a little, then hold").wait_for()
    assert (tab.generation, tab.settings["paused"]) == (300, True)
    assert serious_faults(tab) == []
    tab.click("text=Next step")
    assert (tab.settings["f"], tab.generation) == (0.056, 0)


def test_a_teachers_lesson_runs_and_its_text_stays_text(open_tab, tmp_path):
    (tmp_path / "mine.toml").write_text(HOSTILE_LESSON)
    with running_server("--workers", 1, "--lessons", str(tmp_path)) as server:
        page = open_tab(url=server.url).page
        page.click(".lessons")
        page.click(".choice >> text=<img src=x")
        page.locator(".lesson .katex").nth(1).wait_for()
        page.get_by_role("button", name="<b>Up</b>").click()
        page.get_by_text("What happened: Down").wait_for()
        for place in (".choice", "[role=status]"):
            page.wait_for_selector(f".lesson {place} .katex")
        assert page.locator(".lesson :is(img, script, a)").count() == 0
        assert page.evaluate("window.ran") is None
        page.close()


def test_help_is_typeset(open_tab):
    page = open_tab("N=100").page
    for opener in page.locator(".help:visible").all():
        opener.click()
        page.locator("dialog .katex:visible").first.wait_for()
        assert page.locator(".katex-error").count() == 0
        page.keyboard.press("Escape")


def test_presets_and_figures_load_into_the_live_run(open_tab):
    tab = open_tab("N=100")
    tab.select("presets", "Two walls")
    tab.until_plotted("profile", "profile_walls")
    tab.choose("lower", "Genomes")
    tab.select("trace", "Walls")
    assert tab.plotted("walls", "walls_simulation", "walls")[-1] == 2
    tab.choose("view", "Figures")
    tab.page.locator(".view-figure-6 canvas").first.wait_for(state="attached")
    tab.click(".view-figure-1 .run-live")
    expected = {"view": "live", "landscape": "random", "L": 15, "mu": 0.08}
    assert expected.items() <= tab.settings.items()
    tab.page.wait_for_selector("[data-plot=scatter]")
    assert tab.page.is_hidden("[data-plot=phase]")
    assert tab.page.locator(".notices > :not(:has(.undo))").count() == 0


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_no_serious_accessibility_fault(open_tab, theme):
    tab = open_tab(f"N=100&paused=1&theme={theme}&mistake=1")
    tab.page.click(".more-theory")
    tab.page.wait_for_selector(".show_qle")
    assert serious_faults(tab) == []
    for opener in (".files", ".view-domains .help", ".copy-link"):
        tab.page.click(opener)
        tab.page.wait_for_selector("dialog[open]")
        assert serious_faults(tab) == []
        tab.page.keyboard.press("Escape")
    tab.choose("view", "Inference")
    assert serious_faults(tab) == []


@pytest.mark.parametrize("way", ["system", "menu"])
def test_text_stays_readable_when_the_page_turns_dark_without_a_link(open_tab, way):
    tab = open_tab("N=100&paused=1", color_scheme="dark" if way == "system" else "light")
    if way == "menu":
        tab.select("theme", "Dark")
    tab.page.click(".lessons")
    tab.page.wait_for_selector(".lesson h2")
    tab.page.wait_for_selector(".shell[data-theme=dark]")
    assert serious_faults(tab) == []
