"""The page by keyboard alone."""

import re

import pytest
from playwright.sync_api import TimeoutError as Impatience
from playwright.sync_api import expect

# Names the focused control by what lies around it, since Bokeh replaces the elements themselves.
_FOCUSED = """() => {
    let node = document.activeElement;
    const around = [];
    while (node.shadowRoot?.activeElement) {
        const own = [...node.classList].filter((name) => !/^(bk-|pn-|solid$|default$)/.test(name));
        around.push(own.slice(0, 2).join("."));
        node = node.shadowRoot.activeElement;
    }
    // A notice comes and goes with time, and so is no fixed stop. Undo has a test of its own.
    const isControl = node.matches(":is(button, input, select, summary, a):not(.notices *)");
    if (!isControl) return { name: node.localName };
    const tag = node.matches("input") ? node.type : node.localName;
    const kind = node.matches("[aria-pressed]") ? "toggle" : tag;
    const root = node.getRootNode();
    const place = kind === "radio" ? "" : [...root.querySelectorAll(node.localName)].indexOf(node);
    return { name: `${around.slice(-2).join(" ")} ${kind} ${place}`, kind };
}"""
# The keys for each use of a kind of control. A second use takes the first one back.
_USES = {
    "range": [["ArrowRight"], ["ArrowLeft"]],
    "radio": [["ArrowRight"], ["ArrowLeft"]],
    "select": [["Space", "ArrowDown", "Enter"], ["Space", "ArrowUp", "Enter"]],
    "checkbox": [["Space"]],
}
# Each of these buttons shows more controls, such as this one, some time after its label changes.
_UNFOLDS = {"more-theory": ".show_band input", "more-options": ".option-mu input"}


def focused(tab):
    return tab.page.evaluate(_FOCUSED)


def comes_back_to(tab, control):
    """The page puts the focus back one animation frame after Bokeh has dropped it."""
    try:
        tab.page.wait_for_function(
            f"(name) => ({_FOCUSED})().name === name", arg=control["name"], timeout=20_000
        )
    except Impatience:
        return False
    return True


def press(tab, *keys):
    for key in keys:
        tab.page.keyboard.press(key)


def uses_of(control):
    uses = _USES.get(control["kind"], [["Enter"]])
    if "rewind" in control["name"]:  # it starts at its right end
        return uses[1:]
    return [uses[0], ["Control+z"]] if "presets" in control["name"] else uses


def use(tab, control, keys):
    """Press the keys, wait for their effect, and close what they have opened.

    Widgets and frames travel over different sockets, so a new frame does not show that the server
    has heard a widget. Only the effect itself does.
    """
    name, kind = control["name"], control["kind"]
    if relabelled := re.search(rf" (play|pin|{'|'.join(_UNFOLDS)})\b", name):
        button = tab.page.locator(f".{relabelled[1]} button")
        label = button.inner_text()
        press(tab, *keys)
        expect(button).not_to_have_text(label)
        if unfolded := _UNFOLDS.get(relabelled[1]):
            expect(tab.page.locator(unfolded)).to_be_visible()
    elif " lessons " in name:
        open_and_close_the_lessons(tab)
    elif re.search(r" (step|reset|new-seed|recompute|try-\w+)\b", name) or (
        kind in _USES and not re.match("options|buttons", name)  # an upload's are no commands
    ):
        tab.act(lambda: press(tab, *keys))
    elif kind == "button" and " open-" not in name:  # that one opens the system's own dialog
        opened = tab.page.locator("dialog[open], .enlarged, .tour")
        press(tab, *keys)
        expect(opened).to_have_count(1)
        press(tab, "Escape")
        expect(opened).to_have_count(0)
    else:
        press(tab, *keys)
    tab.drawn()


def open_and_close_the_lessons(tab):
    press(tab, "Enter")
    expect(tab.page.locator(".lessons.pressed")).to_have_count(1)
    expect(tab.page.locator(".lesson h2")).to_be_focused()
    press(tab, "Tab", "Enter")
    expect(tab.page.locator(".lessons.pressed")).to_have_count(0)
    tab.until("!qle.state.facts.lesson_screen")


def tab_stops(tab):
    """Press Tab until the focus leaves the page."""
    while True:
        tab.page.keyboard.press("Tab")
        if focused(tab)["name"] == "body":  # Bokeh may only have dropped it for a moment.
            tab.drawn()
        if (control := focused(tab))["name"] == "body":
            return
        yield control


@pytest.mark.parametrize(
    ("query", "among_them"),
    [
        ("", "play reset alleles landscape more-theory show_band show_forecast pin rewind heat"),
        pytest.param("view=inference", "try-sweep method option-mu ploidy", marks=pytest.mark.slow),
    ],
    ids=["live", "inference"],
)
def test_every_control_can_be_worked_and_keeps_the_focus(open_tab, query, among_them):
    tab = open_tab(f"N=50&L=6&k=3&speed=10&{query}", terms=None)
    tab.run_past(5)
    worked, lost = [], []
    for control in tab_stops(tab):
        if "kind" not in control or control["name"] in worked:
            continue
        worked.append(control["name"])
        print(control["name"])  # which pytest shows after a failure
        for keys in uses_of(control):
            use(tab, control, keys)
            if " try-random" in control["name"]:  # It goes away, and Tab goes on from its place.
                expect(tab.page.locator(".view-inference footer:focus")).to_have_count(1)
            elif not comes_back_to(tab, control):
                lost.append((control["name"], focused(tab)["name"]))
    assert lost == []
    assert [each for each in among_them.split() if each not in " ".join(worked)] == []


def test_the_founders_controls_keep_the_focus(open_tab):
    """The walk above has left this start again before it comes to them."""
    tab = open_tab("N=50&L=6&paused=1&start=founders&trace=clones")
    for field, keys, key, value in (
        (tab.slider("founders"), ["ArrowRight"], "founders", 9),
        (tab.box("founder_seed"), ["End", "2", "Enter"], "founder_seed", 12),
    ):
        field.focus()
        control = focused(tab)
        press(tab, *keys)
        tab.until(f"qle.state.settings.{key} === {value}")
        tab.drawn()
        assert comes_back_to(tab, control)


def test_the_lessons_take_the_focus_each_time_that_they_open(open_tab):
    tab = open_tab("N=50&L=6&paused=1")
    tab.page.focus(".lessons button")
    for _ in range(2):
        open_and_close_the_lessons(tab)
        expect(tab.page.locator(".lessons button")).to_be_focused()


def test_a_lesson_can_be_walked_without_losing_the_focus(open_tab):
    tab = open_tab("lesson=1&step=2")
    tab.until("qle.state.facts.lesson?.stand === 'ready'")
    press(tab, "Tab", "Tab", "Tab", "Enter")
    expect(tab.page.locator(".lesson [role=status]")).to_be_focused()
    tab.page.focus(".lesson .row button >> nth=-1")
    press(tab, "Enter")
    expect(tab.page.locator(".lesson h2")).to_be_focused()


@pytest.mark.parametrize("key", ["ArrowDown", "End", "t"])
def test_a_key_on_a_closed_menu_does_not_wipe_the_run(open_tab, key):
    tab = open_tab("N=50&L=6&paused=1")
    tab.click(".step")
    tab.run_past(0)
    before = tab.settings
    for menu in ("presets", "landscape", "start"):
        tab.page.focus(f".{menu} select")
        press(tab, key, "Escape")
    # The server takes commands in order, so a restart would have come before this step.
    tab.click(".step")
    tab.until("qle.state.status.generation !== 1")
    assert (tab.settings, tab.generation) == (before, 2)


def test_a_restart_is_undone_by_its_button_or_by_ctrl_z(open_tab):
    tab = open_tab("N=50&L=6&speed=200")
    tab.run_past(30)
    tab.click(".play")
    before = tab.generation, tab.means
    for undo in (tab.page.locator(".notices .undo").click, lambda: press(tab, "Control+z")):
        tab.act(lambda: tab.slider("alleles").press("ArrowRight"))
        tab.notice("Alleles: 3. That starts the run afresh.")
        undo()
        tab.until(
            f"qle.state.settings.alleles === 2 && qle.state.status.generation === {before[0]}"
        )
        tab.drawn()
        assert (tab.generation, tab.means) == before
        expect(tab.box("alleles")).to_have_value("2")
        expect(tab.page.locator(".notices .undo")).to_have_count(0)
