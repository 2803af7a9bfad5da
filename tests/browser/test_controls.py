import numpy as np
import pytest
from playwright.sync_api import expect

from qleapp.live.settings import DEFAULTS, KEYS

ENDS = {"mu": (0, 0.2), "r": (0, 5), "f": (0, 0.2), "rho": (0, 1), "N": (10, 1e6), "L": (3, 512)}


def test_it_opens_running_and_fits_a_laptop(open_tab):
    tab = open_tab()
    tab.run_past(300)
    opening = {"f": 0.028, "mu": 0.0084, "r": 0.85, "rho": 0.6, "N": 10_000, "L": 50}
    assert opening.items() <= tab.settings.items()
    assert np.median(np.abs(tab.means)) == pytest.approx(np.sqrt(0.7), abs=0.05)
    assert len(tab.plotted("profile", "profile_closure", "mean")) == 50
    tab.shows(".status", "ferromagnetic")
    for selector in ("html", ".controls", ".views"):
        overflow = "(e) => Math.max(e.scrollHeight - e.clientHeight, e.scrollWidth - e.clientWidth)"
        assert tab.page.eval_on_selector(selector, overflow) == 0


def test_each_slider_moves_the_plotted_data(open_tab):
    tab = open_tab("start=plus&speed=200")

    def marker(axis):
        return tab.plotted("phase", "phase_marker", axis)[0]

    tab.slide("mu", 600)
    assert marker("x") == pytest.approx(0.043 / 0.028)
    tab.until("qle.state.rows.at(-1).overlap < 0.02")
    tab.slide("r", 500)
    assert marker("y") == pytest.approx(tab.settings["r"] / 0.056) != pytest.approx(0.85 / 0.056)
    tab.slide("f", 1000)
    assert marker("x") == pytest.approx(0.043 / 0.2)
    tab.until("qle.state.rows.at(-1).overlap > 0.5")
    line = tab.plotted("phase", "phase_critical", "x")
    tab.slide("rho", 0)
    tab.until(f"qle.plots.phase.figure.poured.phase_critical.x[12] < {line[12] - 0.02}")
    tab.slide("N", 0)
    fifths = np.multiply(tab.means, 5)  # ten individuals allow no other means
    np.testing.assert_allclose(fifths, np.round(fifths))
    tab.slide("L", 0)
    assert len(tab.means) == 3
    tab.notice("starts the run afresh")


def test_both_ends_of_every_slider_keep_running(open_tab):
    tab = open_tab("N=500")
    for key, ends in ENDS.items():
        for position, value in zip((0, 1000), ends, strict=True):
            tab.slide(key, position)
            assert tab.settings[key] == value
            tab.run_past(tab.generation + 1)
    tab.notice("capped at 64,000,000")
    assert tab.settings["N"] == 125_000
    assert tab.page.is_hidden(".banner")


def test_pause_step_reset_and_seed(open_tab):
    tab = open_tab("N=1000")
    tab.run_past(5)
    tab.click(".play")
    paused_at = tab.generation
    tab.page.wait_for_timeout(300)
    tab.click(".step")
    tab.run_past(paused_at)
    assert tab.generation == paused_at + 1
    tab.click(".reset")
    start = tab.means
    assert tab.generation == 0
    tab.click(".new-seed")
    assert tab.means != start
    tab.type("seed", 1)
    assert tab.means == start
    tab.select("start", "Two domains")
    assert tab.means == [1] * 25 + [-1] * 25


def test_every_switch_and_menu_reaches_the_run(open_tab):
    tab = open_tab("N=100&L=6&k=3&paused=1")
    tab.page.click(".more-theory")
    for key in [key for key in KEYS if key.startswith("show_")] + ["projector"]:
        for is_on in (True, False):
            tab.page.locator(f".{key} input").set_checked(is_on)
            tab.until(f"qle.state.settings.{key} === {str(is_on).lower()}")
    tab.act(tab.page.locator(".show_forecast input").check)
    for key in ("speed", "start", "closure", "theme", "terms", "trace", "landscape"):
        tab.act(lambda key=key: tab.page.select_option(f".{key} select", index=_other(tab, key)))
        assert tab.settings[key] != {**DEFAULTS.values(), "terms": "paper"}[key]


def _other(tab, key):
    return int(tab.page.locator(f".{key} select").evaluate("(menu) => menu.selectedIndex") == 0)


def test_a_click_on_the_phase_diagram_moves_mu_and_r(open_tab):
    tab = open_tab("N=1000")
    point = tab.screen_point("phase", 1.5, 3)
    tab.act(lambda: tab.page.mouse.click(*point))
    assert tab.settings["mu"] == pytest.approx(1.5 * 0.028, rel=0.02)
    assert tab.settings["r"] == pytest.approx(6 * 0.028, rel=0.05)
    expect(tab.box("mu")).to_have_value(str(tab.settings["mu"]))
    tab.shows(".status", "paramagnetic")


def test_typed_values_and_the_keyboard(open_tab):
    tab = open_tab("N=1000&L=4")
    tab.type("mu", "0,02")
    expect(tab.box("mu")).to_have_value("0.02")
    tab.enter("mu", "<b>7")
    tab.notice("mu must be a number from 0 to 0.2, got “<b>7”")
    expect(tab.box("mu")).to_have_value("0.02")
    tab.act(lambda: tab.slider("L").press("ArrowRight"))
    assert tab.settings["L"] == 5
    tab.act(lambda: tab.page.keyboard.press("Space"))
    assert tab.settings["paused"]
    # After a click on a button, space is still the pause key and does not click it again.
    tab.click(".new-seed")
    seed = tab.settings["seed"]
    tab.act(lambda: tab.page.keyboard.press("Space"))
    assert (tab.settings["paused"], tab.settings["seed"]) == (False, seed)


def test_zoom_is_kept_while_streaming(open_tab):
    tab = open_tab("N=1000")
    span = "(({ start, end }) => end - start)(qle.plots.profile.figure.model.x_range)"
    tab.run_past(60)  # by now the legend, and so the frame, has its final size
    tab.drag("profile", (10, -0.5), (30, 0.5))
    tab.run_past(tab.generation + 60)
    assert tab.page.evaluate(span) == pytest.approx(20, abs=1)
    tab.page.mouse.dblclick(*tab.screen_point("profile", 20, 0))
    tab.until(f"{span} === 50")


def test_breakdown_is_said_on_the_plot_and_clears(open_tab):
    tab = open_tab("r=0&N=2000&speed=200")
    trouble = tab.page.locator(".view-domains .warning")
    trouble.get_by_text("The closure broke down").wait_for()
    tab.run_past(tab.generation + 20)
    tab.type("r", 2)
    trouble.wait_for(state="hidden")


def test_rewind_pin_and_marks(open_tab):
    tab = open_tab("N=1000&speed=200")
    tab.run_past(150)
    tab.type("mu", 0.02)
    changed_at = tab.plotted("order", "trace_changes", "generation")[0]
    tab.run_past(changed_at + 50)
    tab.click(".play")
    assert tab.plotted("order", "trace_changes", "change") == ["μ = 0.02"]
    tab.page.click(".pin")
    tab.until_plotted("profile", "profile_pinned")
    pinned = tab.means
    tab.act(lambda: tab.drag("order", (changed_at, 0.5), (80, 0.5)))
    assert 40 < tab.generation < 130
    assert tab.settings["mu"] == 0.0084
    row = f"qle.state.rows.find((row) => row.generation === {tab.generation})"
    recorded = f"Array.from({row}.means)"
    np.testing.assert_allclose(tab.means, tab.page.evaluate(recorded), atol=1e-6)
    tab.act(lambda: tab.slider("rewind").fill("1000"))
    assert tab.means == pinned
    tab.click(".new-seed")
    assert tab.plotted("profile", "profile_pinned", "mean") == pinned != tab.means


def test_a_drag_sends_few_values_and_ends_on_its_last(open_tab):
    tab = open_tab("N=200&paused=1")
    before = tab.page.evaluate("qle.state.applied")
    seconds = tab.slider("rho").evaluate(
        """async (track) => {
            const began = performance.now();
            for (let position = 100; position <= 400; position += 10) {
                track.value = position;
                track.dispatchEvent(new Event("input"));
                await new Promise((done) => setTimeout(done, 20));
            }
            return (performance.now() - began) / 1000;
        }"""
    )
    tab.until("qle.state.settings.rho === 0.4")
    # These tabs poll four times a second.
    assert 2 <= tab.page.evaluate("qle.state.applied") - before <= 2 + 4 * seconds
    expect(tab.box("rho")).to_have_value("0.4")
