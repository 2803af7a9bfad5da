"""The page on a small screen, under a finger."""

import pytest
from playwright.sync_api import expect

from qleapp.live.declarations import SLIDERS
from tests.browser.tab import PHONE

# Between them these show every slider. The seeds are boxes.
WITH_SLIDERS = ("landscape=ring-field&start=frequency", "landscape=random", "landscape=one-locus")
WITH_SLIDERS += ("landscape=contacts&start=founders",)
_STOP_IN_THE_MIDDLE = """async (node) => {
    const frame = () => new Promise(requestAnimationFrame);
    // The last swipe may still be gliding.
    for (let still = 0; still < 3; ) {
        node.scrollIntoView({ block: "center" });
        const before = scrollY;
        await frame();
        still = scrollY === before ? still + 1 : 0;
    }
    return scrollY;
}"""


def point_on(track, share):
    box = track.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def swipe_up_over(tab, track, share):
    """The finger wanders a little to the side, as fingers do."""
    before = track.evaluate(_STOP_IN_THE_MIDDLE)
    tab.swipe(point_on(track, share), 5, -60 if before < 100 else 60)
    tab.until(f"Math.abs(scrollY - {before}) > 15")


def test_a_swipe_that_starts_on_any_slider_scrolls_and_changes_nothing(open_tab):
    swiped = set()
    for query in WITH_SLIDERS:
        tab = open_tab(f"{query}&N=100&L=8&paused=1", **PHONE)
        tab.click(".step")
        tab.run_past(0)
        before = tab.settings
        tracks = {key: tab.slider(key) for key in SLIDERS if tab.slider(key).is_visible()}
        tracks |= {"rewind": tab.slider("rewind"), "dock": tab.slider("dock")}
        for key in tracks.keys() - swiped:
            position = tracks[key].input_value()
            for share in (0.3, min(max(int(position) / 1000, 0.03), 0.97)):  # the track, the thumb
                swipe_up_over(tab, tracks[key], share)
                assert (key, tracks[key].input_value()) == (key, position)
            swiped.add(key)
        tab.click(".step")
        tab.run_past(1)
        assert (tab.settings, tab.generation) == (before, 2)
        tab.page.close()
    assert SLIDERS.keys() - swiped == {"landscape_seed", "founder_seed"}


def test_a_finger_that_goes_sideways_or_taps_moves_a_slider(open_tab):
    tab = open_tab("N=100&L=8&paused=1", **PHONE)
    track = tab.slider("rho")
    track.evaluate(_STOP_IN_THE_MIDDLE)
    tab.swipe(point_on(track, 0.6), -0.4 * track.bounding_box()["width"], 4)
    tab.until("Math.abs(qle.state.settings.rho - 0.2) < 0.08")
    tab.page.touchscreen.tap(*point_on(track, 0.8))
    tab.until("Math.abs(qle.state.settings.rho - 0.8) < 0.08")


def test_a_swipe_over_the_history_scrolls_and_does_not_rewind(open_tab):
    tab = open_tab("N=100", **PHONE)
    tab.run_past(60)
    tab.swipe(tab.screen_point("history", 25, 50), 0, -120)
    tab.until("scrollY > 50")
    tab.run_past(tab.generation + 30)
    assert (tab.settings["paused"], tab.page.evaluate("qle.state.applied")) == (False, 1)


def test_a_slider_and_the_verdict_are_in_view_with_any_plot(open_tab):
    tab = open_tab("N=100&L=8", **PHONE)
    page = tab.page
    expect(page.locator(".dock")).to_be_visible()
    for plot in ("profile", "history", "order", "correlations", "phase"):
        node = page.locator(f"[data-plot={plot}]")
        node.evaluate(_STOP_IN_THE_MIDDLE)
        for part in (node, tab.slider("dock"), page.locator(".dock .term")):
            expect(part).to_be_in_viewport(ratio=0.99)
        box = node.bounding_box()
        assert box["y"] + box["height"] <= page.locator(".dock").bounding_box()["y"] + 1
    page.select_option(".dock select", label="Linkage ρ")
    page.touchscreen.tap(*point_on(tab.slider("dock"), 0.25))
    tab.until("Math.abs(qle.state.settings.rho - 0.25) < 0.05")
    expect(tab.box("rho")).to_have_value(str(tab.settings["rho"]))
    tab.click(".dock .primary")
    expect(page.locator(".dock .term")).to_have_text(
        page.evaluate("qle.state.facts.status_verdict")
    )


@pytest.mark.parametrize(
    ("size", "projector"), [((360, 560), 0), ((390, 844), 0), ((1280, 800), 1)], ids=str
)
def test_a_question_arrives_with_its_choices_in_view(open_tab, size, projector):
    tab = open_tab(f"lesson=1&step=2&projector={projector}", terms=None, size=size, has_touch=True)
    for step in (2, 3):
        tab.shows(".lesson .hint", f"Step {step} of")
        question = tab.page.locator(".lesson p", has_text="?").last
        for part in (question, *tab.page.locator(".lesson .choice").all()):
            expect(part).to_be_in_viewport(ratio=0.99)
        tab.page.click(".lesson .row button >> nth=-1")


def test_a_box_that_takes_negative_values_gets_a_keypad_with_a_minus(open_tab):
    tab = open_tab("landscape=one-locus&N=100&paused=1")
    assert [tab.box(key).get_attribute("inputmode") for key in ("s", "mu")] == ["text", "decimal"]
