import gc
import itertools
import json
import time
import weakref

import numpy as np
import pytest

from qleapp.dashboard.session import wire
from qleapp.dashboard.transfers.downloads import Downloads
from qleapp.dashboard.transfers.sequences import SequenceInference
from qleapp.live.run.controller import Controller
from qleapp.live.run.run import Run


def run_of(page):
    return page.visit.runner.controller.run


def test_visitors_share_no_state(visit):
    first, second = visit("N=200&paused=1").ready(), visit("N=200&paused=1").ready()
    first.play(30)
    before = first.layers["profile_simulation"]["mean"]
    first.set(mu=0.2, N=50)
    second.play(30)
    assert (second.settings["mu"], second.settings["N"]) == (0.0084, 200)
    np.testing.assert_array_equal(second.layers["profile_simulation"]["mean"], before)


def test_the_pages_history_mirrors_the_runs(visit):
    page = visit("N=10&L=3&paused=1&speed=max").ready()
    for _ in range(3):
        for _ in range(20):
            page.visit.post(Controller.step)
        page.play(5000)
    page.ask("rewind", generation=7000)
    page.until(lambda: not page.status["seeking"])
    page.play(10)
    assert page.generations == [row.generation for row in run_of(page).rows]
    assert page.generations[-1] == 7010
    page.click("reset")
    assert page.generations == [0]


def test_a_page_that_stops_asking_stops_the_run(visit):
    page = visit("N=200&speed=max").ready()
    readings = []
    for _ in range(60):
        time.sleep(0.5)
        readings.append(run_of(page).generation)
        if readings[-3:] == readings[-1:] * 3:
            break
    else:
        pytest.fail("the run went on unwatched")
    page.until(lambda: page.status["generation"] > readings[-1])


def test_past_the_cap_a_visitor_waits_for_a_place(visit):
    pages = [visit().ready() for _ in range(3)]
    late = visit("N=77")
    assert "all the visitors it can take" in late.last["refused"]
    pages[0].poll({"op": "leave"})
    assert late.ready().settings["N"] == 77


def test_leaving_frees_the_population(visit):
    page = visit("N=200&L=8&speed=max&show_exact=1&show_window=1").ready()
    page.click("recompute")
    population = weakref.ref(run_of(page).population)
    page.poll({"op": "leave"})
    page.until(lambda: gc.collect() >= 0 and population() is None)
    page.poll()
    assert "closed" in page.last["refused"]


def test_a_fault_is_shown_to_its_visitor_only(visit, monkeypatch):
    broken, sound = visit("N=13").ready(), visit("N=200").ready()
    advance = Run.advance

    def failing(run, generations):
        if run.settings.N == 13:
            raise MemoryError("no room")
        advance(run, generations)

    monkeypatch.setattr(Run, "advance", failing)
    assert "MemoryError: no room" in broken.until(lambda: broken.last.get("fault"))
    sound.play(10)
    assert "fault" not in sound.last
    monkeypatch.undo()
    broken.click("reset")
    broken.play(5)
    assert "fault" not in broken.last


@pytest.mark.parametrize(
    "command",
    [
        None,
        {"op": "explode"},
        {"op": "rewind", "generation": float("nan")},
        {"op": "rewind", "generation": 10**400},
        {"op": "tap", "plot": "phase", "x": "a", "y": 1},
        {"op": "tap", "plot": "../secrets", "x": 1, "y": 1},
        {"op": "export", "plot": ["phase"]},
    ],
)
def test_nonsense_gets_a_notice_and_harms_nothing(visit, command):
    page = visit().ready()
    run = run_of(page)
    page.poll(command)
    page.until(lambda: page.notices)
    page.play(3)
    assert run_of(page) is run


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda dashboard: setattr(dashboard.settings, "landscape", "file"), "Open a landscape"),
        (lambda dashboard: dashboard.handle.job(Downloads).send("pairs"), "from sequences first"),
        (
            lambda dashboard: dashboard.handle.job(SequenceInference).simulate(),
            "from sequences first",
        ),
    ],
)
def test_a_step_taken_too_early_gets_a_notice(visit, action, message):
    page = visit().ready()
    action(page.dashboard)
    assert message in page.until(lambda: page.notices)[0]
    assert page.ready().dashboard.settings.landscape == "ring"


def test_a_busy_server_says_so(visit):
    page = visit().ready()
    assert "busy" not in page.last
    page.dashboard.host.crowding.joining = 10
    page.poll()
    assert page.last["busy"] and page.last["interval"] == 500


@pytest.mark.parametrize("text", [None, 5, "", "[" * 100_000, json.dumps({"id": "x"})])
def test_unreadable_messages_are_answered(visit, text):
    assert "did not understand" in wire.decode(visit().ready().dashboard.answer(text))["notices"][0]


EVERYTHING = "show_qle=1&show_paper=1&show_window=1&k=4&show_exact=1&show_walls=1&show_ac=1"


@pytest.mark.parametrize("landscape", ["ring", "random", "additive"])
def test_no_corner_of_the_sliders_fails(visit, landscape, caplog):
    page = visit(f"N=10&L=3&speed=max&lower=genomes&landscape={landscape}&{EVERYTHING}").ready()
    corners = itertools.product([0, 0.2], [0, 5], [0, 0.2], [0, 1], ["live", "inference"])
    for mu, r, f, rho, view in corners:
        page.set(mu=mu, r=r, f=f, rho=rho, field_sd=f / 2, coupling_sd=f / 2, view=view)
        page.play(60)
    assert (page.notices, caplog.records) == ([], [])


def test_overlays_on_the_ring(visit):
    page = visit(f"L=10&N=2000&mu=0.0224&r=0.112&paused=1&{EVERYTHING}").ready()
    lines = ["phase_critical", "phase_paper", "phase_window", "phase_ac"]
    curves = [f"correlation_{name}" for name in ("qle", "paper", "window", "exact")]
    page.until(lambda: all(map(page.has, lines + curves)))
    # At (x, y) = (0.8, 2) equation A1 has q = 0.203, and the Gaussian closure 0.268.
    assert page.facts["exact_order"] == pytest.approx(0.203, abs=1e-3)
    assert page.layers["profile_level"]["mean"][0] ** 2 == pytest.approx(0.268, abs=1e-3)
    assert "assumes ρ = 0" in page.facts["paper_note"]
    page.set(show_exact=False, show_ac=False)
    assert not any(map(page.has, ["correlation_exact", "phase_ac"]))


def test_analytic_walls_lie_on_the_simulated_ones(visit):
    page = visit("start=domains&r=5&rho=0&show_walls=1&speed=max&paused=1").ready()
    page.play(200)
    walls, means = page.layers["profile_walls"], page.layers["profile_simulation"]["mean"]
    inside = (walls["locus"] > 15) & (walls["locus"] < 35)
    drawn = np.interp(range(22, 28), walls["locus"][inside], walls["mean"][inside])
    np.testing.assert_allclose(drawn, means[22:28], atol=0.1)


def test_recomputed_map_fills_in_and_cancels(visit):
    page = visit("N=10&L=4&rho=0.1").ready()
    shipped = page.facts["map_caption"]
    page.click("recompute")
    page.until(
        lambda: "N = 10," in page.facts["map_caption"] and len(page.layers["phase_map"]["x"])
    )
    generation = page.status["generation"]
    page.until(lambda: page.status["generation"] > generation)
    page.click("recompute")
    assert (page.facts["map_caption"], page.facts["recomputing"]) == (shipped, False)


def test_live_inference_ranks_the_methods(visit):
    page = visit("landscape=random&L=9&mu=0.08&coupling_sd=0.03&speed=max&paused=1").ready()
    page.play(3000)
    page.set(view="inference")
    page.until(lambda: page.has("convergence_kns"))
    closure, first_order, kns = (
        page.layers[f"convergence_{method}"]["error"][-1]
        for method in ("closure", "first-order", "kns")
    )
    assert closure < 0.1 < min(first_order, kns)


@pytest.mark.parametrize(
    ("what", "data", "message"),
    [
        ("landscape", b"0,.1,0\n.2,0,0\n0,0,0\n", "bad <b>.csv"),
        ("landscape", b"i,j,value\n0,1,0.1\n", "runs 3 to 512 loci"),
        ("landscape", b"0" * 1_000_001, "may hold 1 MB"),
        ("landscape", b"", "empty"),
        ("run", b"not a run", "bad <b>.csv"),
    ],
    ids=["asymmetric", "short", "large", "empty", "foreign"],
)
def test_a_bad_upload_leaves_the_run_untouched(visit, what, data, message):
    page = visit().ready()
    run = run_of(page)
    page.upload("bad <b>.csv", data, what)
    assert message in page.until(lambda: page.notices)[0]
    page.play(3)
    assert run_of(page) is run


def test_a_landscape_too_slow_to_share_a_server_is_refused(visit):
    page = visit("N=1e6&L=3&paused=1").ready()
    pairs = "".join(f"{i},{j},1000\n" for i in range(60) for j in range(i))
    page.upload("steep.csv", f"i,j,value\n{pairs}".encode(), "landscape")
    assert "One generation would take" in page.until(lambda: page.notices)[0]
    assert page.settings["landscape"] == "ring"


def test_a_pause_does_not_end_a_lessons_run_early(visit):
    page = visit("N=200&paused=1&speed=2").ready()
    page.start_playing(500)
    page.set(paused=True)
    assert page.status["stop_at"] == 500
    page.set(paused=False, speed="max")
    page.until(lambda: page.settings["paused"])
    assert page.status["generation"] == 500


def test_a_links_changes_move_the_controls_as_they_come(visit):
    page = visit("N=200&L=8&speed=max&paused=1&changes=10:mu:0.1_11:N:600000_13:N:20").ready()
    page.play(40)
    assert (page.settings["mu"], page.settings["N"], page.status["generation"]) == (0.1, 20, 40)
