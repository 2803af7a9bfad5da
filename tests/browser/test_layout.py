from pathlib import Path

import pytest
from playwright.sync_api import TimeoutError as Impatience

from tests.support.processes import wait_until

SIZES = [(1024, 768), (1366, 768), (1920, 1080), (390, 844)]
OVERLAYS = "show_qle=1&show_paper=1&show_window=1&k=3&show_ac=1&show_walls=1"
PLOTS_FILL_THEIR_BOXES = """Object.values(qle.plots).every(({ node, figure }) => {
    if (!figure || !node.checkVisibility()) return true;
    const { bbox, el } = figure.view;
    return Math.hypot(bbox.width - el.clientWidth, bbox.height - el.clientHeight) < 2;
})"""


def faults(tab, patience_ms=20_000, check="layoutFaults()"):
    """Return the faults that remain once the page has had time to settle."""
    tab.drawn()
    tab.page.add_script_tag(path=Path(__file__).with_name("layout_faults.js"))
    try:
        tab.page.wait_for_function(f"{check}.length === 0", timeout=patience_ms, polling=200)
    except Impatience:
        return tab.page.evaluate(check)
    return []


def resize(tab, size):
    tab.resize(size)
    tab.drawn()
    tab.until(PLOTS_FILL_THEIR_BOXES)


def faults_at_every_size(tab):
    found = {}
    for size in SIZES:
        resize(tab, size)
        found[size] = faults(tab)
    return {size: each for size, each in found.items() if each}


@pytest.mark.parametrize("projector", [0, 1])
def test_nothing_overlaps_or_is_cut_off_or_squeezed(open_tab, projector):
    tab = open_tab(f"N=1000000&L=20&paused=1&projector={projector}", terms=None)
    assert faults_at_every_size(tab) == {}
    resize(tab, SIZES[1])
    tab.page.click(".lessons")
    tab.page.wait_for_selector(".lesson .choice")
    assert faults_at_every_size(tab) == {}
    for lesson in ("Crossing the phase transition", "Drift alone"):
        tab.click(f".lesson .choice:has-text('{lesson}')")
        assert faults_at_every_size(tab) == {}
        tab.page.click("text=All lessons")


@pytest.mark.parametrize("query", [OVERLAYS, "landscape=random&L=15", "view=inference"])
def test_other_views_fit_too(open_tab, query):
    tab = open_tab(f"N=200&{query}")
    tab.run_past(60)
    tab.page.click(".more-theory")
    tab.click(".play")
    assert faults_at_every_size(tab) == {}


def test_a_projector_hides_no_axis_label_and_shows_the_opening_sentence(open_tab):
    tab = open_tab("N=100&projector=1", size=SIZES[2], terms=None)
    tab.run_past(60)
    tab.click(".play")
    assert tab.page.get_by_text("A simulated population of").is_visible()
    assert faults(tab, check="hiddenLabels()") == []
    tab.page.click(".lessons")
    tab.click(".lesson .choice:has-text('large enough')")
    for _ in range(2):  # one plot, then one more, then two together
        assert faults(tab, check="hiddenLabels()") == []
        tab.click("text=Next step")
    tab.page.wait_for_selector(".second")
    assert faults(tab, check="hiddenLabels()") == []
    resize(tab, (1920, 580))
    assert faults(tab, patience_ms=1, check="hiddenLabels()") != []


_CHOICES_THAT_ARE_CUT = """(menu) => {
    const pen = document.createElement("canvas").getContext("2d");
    const { font, paddingLeft, paddingRight } = getComputedStyle(menu);
    pen.font = font;
    const ARROW = 16;
    const room = menu.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight) - ARROW;
    const texts = [...menu.options].map(({ text }) => text);
    return texts.filter((text) => pen.measureText(text).width > room);
}"""


def test_a_projector_cuts_neither_a_start_nor_the_axis_of_the_clones(open_tab):
    tab = open_tab("N=100&paused=1&projector=1&start=founders&trace=clones", size=(1280, 800))
    assert tab.page.locator(".start select").evaluate(_CHOICES_THAT_ARE_CUT) == []
    assert faults(tab, check="hiddenLabels().filter((label) => /^clones.*hare/.test(label))") == []


@pytest.mark.slow
def test_the_figures_fit_a_phone(open_tab):
    tab = open_tab("N=100&paused=1&view=figures", size=(390, 844), has_touch=True)
    tab.until("qle.state.facts.figures_done")
    assert faults(tab) == []


def test_the_check_sees_each_kind_of_fault(open_tab):
    tab = open_tab("N=100&paused=1")
    spoilers = {
        ".pin": ("translate: -3em", "overlap"),
        ".mu input[type=text]": ("width: 1em", "text cut"),
        ".view-order .help": ("translate: 5em", "cut off"),
        "[data-plot=phase]": ("width: 200px", "small: phase"),
    }
    for selector, (style, _) in spoilers.items():
        tab.page.locator(selector).evaluate("(node, style) => node.style.cssText += style", style)
    tab.until("qle.plots.phase.figure.view.frame.bbox.width < 200")
    found = faults(tab, patience_ms=1)
    assert [kind for _, kind in spoilers.values() if kind not in " ".join(found)] == []


def test_a_plot_is_enlarged_to_fill_the_page_and_goes_back(open_tab):
    tab = open_tab("N=100")
    size = "qle.plots.history.figure.view.frame.bbox"
    tab.page.click("[data-plot=history] .enlarge")
    tab.until(f"{size}.width > 1100 && {size}.height > 600")
    assert tab.page.is_hidden("[data-plot=profile]")
    tab.page.click(".enlarged .sliders")
    tab.slide("mu", 600)
    tab.page.keyboard.press("Escape")
    tab.until(f"{size}.width < 600 && {size}.height < 250")
    assert tab.page.is_visible("[data-plot=profile]")


def test_a_lesson_gives_its_plot_the_room(open_tab):
    tab = open_tab("N=100&projector=1")
    frame = "qle.plots.correlations.figure.view.frame.bbox"
    area = f"{frame}.width * {frame}.height"
    before = tab.page.evaluate(area)
    tab.page.click(".lessons")
    tab.click("text=Linkage and recombination")
    tab.until(f"{frame}.width > 500 && {area} > {2 * before}")
    wait_until(lambda: tab.page.locator(".pointed").bounding_box()["y"] < 100)


_LABELS_OF_THE_COLOUR_BAR = """() => {
    const { view } = qle.plots.matrices.figure;
    const bar = view.computed_renderer_views.find(({ model }) => model.type === "ColorBar");
    const axis = bar._axis_view;
    const labels = axis.compute_labels(axis.tick_coords.major[1]);
    labels.visuals = axis.visuals.major_label_text.values();
    const end = axis.bbox.left + axis.model.major_label_standoff + labels.max_size().width;
    return [labels.items.map(({ text }) => text), view.bbox.width - end];
}"""


def test_the_colour_bar_can_still_be_read_when_the_correlations_vanish(open_tab):
    tab = open_tab("landscape=one-locus&N=10&L=5&paused=1", terms=None)
    tab.until_plotted("matrices", "simulated_matrix")
    tab.select("start", "All +")
    labels, spare_pixels = tab.page.evaluate(_LABELS_OF_THE_COLOUR_BAR)
    assert (labels, spare_pixels >= 0) == (["−0.0002", "0", "0.0002"], True)
