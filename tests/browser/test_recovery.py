"""A reload, a broken network or a dead worker loses nothing."""

from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

import qlecore as qle
from qleapp.dashboard.lessons.format import CONTENT, read_lessons
from qleapp.dashboard.lessons.staging import stages
from tests.support.relay import relay_to
from tests.support.serving import running_server

PINNING = read_lessons(CONTENT / "lessons")["3-linkage"]
# With a setter, so that a frame which arrives before the reload does not undo it.
FAR_AHEAD = """() => {
    const status = { ...qle.state.status, destination: 1e9 };
    Object.defineProperty(qle.state, "status", { get: () => status, set() {} });
}"""


@pytest.fixture
def relay(server):
    with relay_to(server.port) as relay:
        yield relay


@contextmanager
def coming_back(tab):
    """The page is reloaded by what happens inside, and has its run back afterwards."""
    tab.page.evaluate("window.isOld = true")
    yield
    tab.until("!window.isOld && window.qle?.state.facts.recovered")
    tab.drawn()
    # The browser itself reports each failed attempt to reach the server.
    tab.complaints[:] = [
        c for c in tab.complaints if "Failed to load" not in c and "onnection" not in c
    ]


def comes_back(tab, mishap):
    with coming_back(tab):
        mishap()


def cut(tab, relay):
    relay.cut()
    tab.shows(".banner", "connection to the server is lost")
    relay.is_down = False


def genomes(tab):
    tab.open_files()
    population = qle.load_run(tab.download(".save-run")).population
    tab.page.keyboard.press("Escape")
    return population.time, population.genomes().tolist()


def with_a_past(open_tab, **options):
    """A paused run that has met a new μ and a new N, and was pinned between the two."""
    tab = open_tab("N=300&L=12&speed=200", **options)
    tab.run_past(30)
    tab.type("mu", 0.02)
    tab.run_past(tab.generation + 30)
    tab.page.click(".pin")
    tab.until_plotted("order", "order_pinned")
    tab.type("N", 120)
    tab.run_past(tab.generation + 30)
    tab.click(".play")
    return tab


def state(tab):
    pinned = tab.plotted("profile", "profile_pinned", "mean")
    until = tab.plotted("order", "order_pinned", "generation")[-1]
    marks = tab.plotted("order", "trace_changes", "generation")
    return tab.generation, tab.settings, pinned, until, marks, genomes(tab)


def test_a_free_run_survives_a_cut_and_a_reload(open_tab, relay):
    tab = with_a_past(open_tab, url=f"http://127.0.0.1:{relay.port}/")
    before = state(tab)
    for mishap in (lambda: cut(tab, relay), tab.page.reload):
        comes_back(tab, mishap)
        assert state(tab) == before
        assert len(tab.plotted("order", "order_simulation", "generation")) > 50

    tab.page.goto("about:blank")
    tab.page.go_back()
    tab.until("window.qle?.state.facts.recovered")
    assert tab.generation == before[0]
    tab.page.goto(tab.page.url.replace("N=120", "N=121"))  # another link is another run
    tab.streaming()
    assert tab.generation == 0


def takes_a_move(tab):
    """Whether a user could get hold of a slider."""
    return tab.slider("mu").evaluate(
        "(track) => (track.focus(), track.getRootNode().activeElement === track)"
    )


def test_while_the_connection_is_lost_the_controls_are_off_and_a_lost_change_is_named(
    open_tab, relay
):
    tab = open_tab("N=100&L=8&paused=1", url=f"http://127.0.0.1:{relay.port}/")
    assert takes_a_move(tab)
    with coming_back(tab):
        relay.is_silent = True
        tab.until("qle.poller.isWaiting !== false")
        tab.page.wait_for_timeout(300)  # for an answer that was already past the relay
        tab.slider("mu").fill("600")
        relay.cut()
        tab.shows(".banner", "connection to the server is lost")
        assert not takes_a_move(tab)
        tab.shows(".banner", "Your last change did not reach it")
        relay.is_down = relay.is_silent = False
    assert takes_a_move(tab) and tab.settings["mu"] == 0.0084


@contextmanager
def stopped(process):
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def test_a_page_waits_for_a_starved_server_and_does_not_reload(open_tab, server):
    tab = open_tab("N=100&L=8", locale="en", wait=False)
    tab.page.clock.install()
    tab.page.reload()
    tab.streaming()
    tab.page.evaluate("window.isTheSame = true")
    with stopped(server.workers()[0]):
        tab.page.wait_for_timeout(300)
        tab.page.clock.run_for(30_000)
        assert "not answering" in tab.page.inner_text(".banner") and not takes_a_move(tab)
    tab.page.locator(".banner").wait_for(state="hidden")
    tab.type("mu", 0.02)
    assert tab.page.evaluate("window.isTheSame") and tab.settings["mu"] == 0.02


def test_a_page_that_was_itself_starved_does_not_blame_the_server(open_tab, server):
    tab = open_tab("N=100&L=8", locale="en", wait=False)
    tab.page.clock.install()
    tab.page.reload()
    tab.streaming()
    with stopped(server.workers()[0]):
        tab.page.wait_for_timeout(300)
        tab.page.clock.fast_forward(120_000)  # each timer fires once, as after a long freeze
        assert "lost" not in tab.page.locator(".banner").text_content()
    tab.run_past(tab.generation + 10)


def test_a_network_that_stays_silent_counts_as_lost(open_tab, relay):
    tab = open_tab("N=100&L=8", url=f"http://127.0.0.1:{relay.port}/", locale="en", wait=False)
    tab.page.clock.install()
    tab.page.reload()
    tab.streaming()
    with coming_back(tab):
        relay.is_silent = True
        tab.page.wait_for_timeout(300)
        tab.page.clock.run_for(62_000)
        tab.shows(".banner", "connection to the server is lost")
        relay.cut()
        relay.is_down = relay.is_silent = False


def test_a_run_in_motion_goes_on_from_where_the_connection_broke(open_tab, relay):
    tab = open_tab("N=300&L=12&seed=5&speed=1000", url=f"http://127.0.0.1:{relay.port}/")
    tab.run_past(1500)
    tab.select("speed", "2 /s")
    last_seen = []
    comes_back(tab, lambda: (cut(tab, relay), last_seen.append(tab.generation)))
    tab.run_past(last_seen[0])
    tab.click(".play")
    time, found = genomes(tab)
    alone = qle.Population(qle.landscapes.model("ring", L=12), N=300, seed=5)
    alone.evolve(time)
    assert np.array_equal(found, alone.genomes())


def test_a_lesson_keeps_its_step_answer_and_run(open_tab, relay):
    stage, step = stages(PINNING)[1], PINNING.steps[1]
    assert step.pin
    wrong = step.answer % len(step.choices)
    tab = open_tab("lesson=3&step=2", url=f"http://127.0.0.1:{relay.port}/")
    tab.until(f"qle.state.status.generation === {stage.start} && qle.state.facts.pinned")
    tab.page.locator(".lesson .choice").nth(wrong).click()
    tab.run_past(stage.start + 5)
    tab.click(".play")
    before = genomes(tab), tab.plotted("profile", "profile_pinned", "mean")

    comes_back(tab, lambda: cut(tab, relay))
    assert (genomes(tab), tab.plotted("profile", "profile_pinned", "mean")) == before
    tab.shows(".lesson .hint", "Step 2 of")
    tab.shows(".lesson .choice[aria-pressed=true]", step.choices[wrong])
    tab.select("speed", "Fastest")
    tab.click(".play")
    tab.shows(".lesson [role=status]", "What happened")

    before = genomes(tab)
    comes_back(tab, tab.page.reload)
    assert genomes(tab) == before and before[0] == stage.end
    tab.shows(".lesson [role=status]", "What happened")
    tab.shows(".lesson .wrong", step.choices[wrong])


def test_a_killed_worker_and_a_restarted_server_give_the_same(open_tab):
    with ExitStack() as servers:
        first = servers.enter_context(running_server("--workers", 1))
        tab = with_a_past(open_tab, url=first.url)
        before = state(tab)
        comes_back(tab, first.workers()[0].kill)
        assert state(tab) == before
        assert "Another takes its place" in first.complaints()
        with coming_back(tab):
            servers.close()
            servers.enter_context(running_server("--workers", 1, "--port", first.port))
        assert state(tab) == before
        tab.page.close()


def test_a_long_replay_shows_progress_survives_a_reload_and_can_be_skipped(open_tab):
    tab = open_tab("N=300&L=12&paused=1")
    tab.page.evaluate(FAR_AHEAD)
    for _ in range(2):
        tab.page.reload()
        tab.shows(".waiting", "up to generation 1,000,000,000")
        assert 0 < tab.page.locator(".waiting progress").evaluate("(bar) => bar.value") < 1
    tab.enter("mu", 0.02)
    tab.notice("still being replayed")
    tab.click(".reset")
    tab.page.locator(".waiting").wait_for(state="hidden")
    assert (tab.generation, tab.settings["mu"]) == (0, 0.0084)
