"""The page by keyboard alone."""

import re

import pytest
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
    if (!node.matches("button, input, select, summary, a")) return { name: node.localName };
    const kind = node.matches("input") ? node.type : node.localName;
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


def focused(tab):
    return tab.page.evaluate(_FOCUSED)


def press(tab, *keys):
    """Press keys, and wait until the server has answered and the page has been redrawn."""
    for key in keys:
        tab.page.keyboard.press(key)
    tab.page.evaluate("qle.send({ op: 'subtitle', plot: 'profile' })")
    tab.drawn()


def uses_of(control):
    uses = _USES.get(control["kind"], [["Enter"]])
    if "rewind" in control["name"]:  # it starts at its right end
        return uses[1:]
    return [uses[0], ["Control+z"]] if "presets" in control["name"] else uses


def use(tab, control, keys):
    """Press the keys, and wait for their effect where the control is known to have one."""
    if relabelled := re.search(r" (play|pin|more-theory|more-options)\b", control["name"]):
        button = tab.page.locator(f".{relabelled[1]} button")
        label = button.inner_text()
        press(tab, *keys)
        expect(button).not_to_have_text(label)
        tab.drawn()
    elif control["kind"] in _USES and "option-" not in control["name"]:
        tab.act(lambda: press(tab, *keys))
    else:
        press(tab, *keys)


def tab_stops(tab):
    """Press Tab until the focus leaves the page."""
    while True:
        tab.page.keyboard.press("Tab")
        if (control := focused(tab))["name"] == "body":
            return
        yield control


def close_what_has_opened(tab):
    if tab.page.locator("dialog[open], .enlarged, .tour").count():
        press(tab, "Escape")
    elif tab.page.locator(".lesson h2:focus").count():
        press(tab, "Tab", "Enter")


@pytest.mark.parametrize(
    ("query", "among_them"),
    [
        ("", "play reset alleles landscape more-theory show_band show_forecast pin rewind heat"),
        pytest.param("view=inference", "option-method more-options", marks=pytest.mark.slow),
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
            close_what_has_opened(tab)
            if focused(tab) != control:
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
        assert focused(tab) == control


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
        press(tab, key)
        assert (tab.settings, tab.generation) == (before, 1)
        press(tab, "Escape")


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
        expect(tab.page.locator(".notices .undo")).to_have_count(0)
