"""The band of the closure with drift on the page, and the verdict that rests on it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from qleapp.dashboard.host import Host
from qleapp.limits import Limits
from qleapp.live.pictures import band_checks, correlations, verdict
from qleapp.live.run.paths import Goal, Paths
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission
from qleapp.live.script import Script
from tests.unit.live.driving import controller_for, followed, play, rewind, with_changes


def caught_up(page, layer="order_band"):
    def has_arrived():
        return page.has(layer) and page.layers[layer]["generation"][-1] == page.status["generation"]

    page.until(has_arrived)
    return page.layers[layer]


def overlaps(paths):
    return {row.generation: row.bands["overlap"] for row in paths.shown}


def test_the_band_is_the_same_for_any_seed_and_any_speed(visit):
    bands, ends = [], set()
    for seed, speed in ((1, "max"), (2, "1000"), (12345, "max")):
        page = visit(f"N=100&L=12&seed={seed}&speed={speed}&paused=1").ready()
        page.play(101)
        page.set(mu=0.03, N=40)
        page.play(150)
        bands.append(caught_up(page))
        ends.add(page.visit.frame.moments.overlap)
    assert len(ends) == 3
    for band in bands[1:]:
        np.testing.assert_equal(band, bands[0])


def test_it_follows_a_change_of_size(visit):
    page = visit("mu=0&f=0&N=1000&speed=max&paused=1").ready()
    page.play(100)
    page.set(N=50)
    page.play(50)
    band = caught_up(page)
    # A sample of 50 from 1,000 loses a share (1/50 − 1/1000) of the variety.
    expected = 1 - 0.999 * math.exp(-0.1) * (1 - 0.019) * math.exp(-1)
    width = float(band["upper"][-1] - band["lower"][-1])
    assert band["overlap"][-1] == approx(expected, abs=3 * width / 3.3 / math.sqrt(64))
    page.until(lambda: "Drift matters here, and the band holds" in page.facts["status_verdict"])


@pytest.mark.parametrize("generation", [0, 100, 130, 261, 430])
def test_after_a_rewind_and_a_new_change_it_is_that_of_the_new_script(generation):
    controller = with_changes()
    paths = followed(controller.run)
    assert max(overlaps(followed(rewind(controller, generation), paths))) > 430
    controller.set({"mu": 0.1})
    old, fresh = overlaps(followed(play(controller, 40), paths)), overlaps(followed(controller.run))
    shared = old.keys() & fresh.keys()
    assert max(old) == generation + 40 and len(shared) > len(old) / 2
    assert [old[at] for at in shared] == [fresh[at] for at in shared]


def test_a_long_run_keeps_few_rows_from_its_start_to_its_end():
    run = play(controller_for("N=500&L=60&f=0&mu=0.001"), 6000, stride=1000)
    generations = [*overlaps(followed(run))]
    assert len(generations) <= 161 and (generations[0], generations[-1]) == (0, 6000)
    assert 0 < np.diff(generations).min() <= np.diff(generations).max() < 6000 / 30


def test_an_opened_run_is_predicted_from_where_it_was_saved():
    run = play(controller_for("N=2000&L=12"), 300)
    opened = Run(Script(run.settings, origin=run.population.snapshot()))
    opened.advance(10)
    band = overlaps(followed(opened))
    assert band[300] == approx([run.observed.overlap] * 3)
    assert band[310].lower < band[310].upper


@pytest.mark.parametrize(
    ("trace", "quantity"), [("fitness", "fitness"), ("walls", "walls"), ("frequencies", "mean")]
)
def test_every_plot_against_time_has_one(visit, trace, quantity):
    page = visit(f"N=100&trace={trace}&speed=max&paused=1").ready()
    page.play(80)
    band = caught_up(page, f"{trace}_band")
    assert band["lower"][-1] < band[quantity][-1] < band["upper"][-1]
    page.until(lambda: page.has("correlation_band"))
    assert page.layers["correlation_band"]["distance"].tolist() == [1, 2, 3]


def test_beside_replicates_its_mean_ends_at_kimuras_probability(visit):
    link = "landscape=one-locus&s=0.1&mu=0&N=100&L=3&start=mutant&trace=replicates&replicates=60"
    page = visit(f"{link}&speed=max&paused=1").ready()
    page.play(300)
    page.until(lambda: page.has("replicates_band") and page.facts["replicates_end"] > 60)
    page.until(lambda: page.layers["replicates_band"]["generation"][-1] > 60)
    chance = qle.fixation.kimura(100, 0.1, 0.01)
    found = (1 + page.layers["replicates_band"]["mean"][-1]) / 2
    assert found == approx(chance, abs=3 * math.sqrt(chance / 512))


def test_the_phase_diagram_shows_the_theory_at_this_N(visit):
    page = visit("N=100&show_finite=1&paused=1").ready()
    page.until(lambda: page.has("phase_finite_contours"))
    lines = page.layers["phase_finite_contours"]
    assert np.isnan(lines["x"][lines["y"] < 0.5]).any()
    at = (lines["overlap"] == 0.4) & np.isclose(lines["y"], 10**1.25)
    model = qle.landscapes.model(mu=0.028 * lines["x"][at].item(), r=0.056 * 10**1.25)
    assert qle.ring.finite(model, N=100).overlap == approx(0.4, abs=0.005)


def test_it_rests_on_a_busy_server_says_so_and_catches_up(visit):
    page = visit("N=50&L=12&speed=max&paused=1", host=Host()).ready()
    page.dashboard.host.crowding.joining = 10
    page.poll()
    page.play(100)
    page.until(lambda: "the band rests while the server is busy" in page.facts["status_verdict"])
    assert "✓" not in page.facts["status_verdict"] and not page.has("order_band")
    page.dashboard.host.crowding.joining = 0
    caught_up(page)


@pytest.mark.parametrize(
    ("link", "why"),
    [("landscape=random&L=201", "is too costly at this size"), ("show_band=0", "is switched off")],
)
def test_without_a_band_the_verdict_says_why(visit, link, why):
    page = visit(f"{link}&N=20&speed=max&paused=1").ready()
    page.play(3)
    page.until(lambda: why in page.facts["status_verdict"])
    assert not page.has("order_band") and not page.notices


def verdict_on(run, band):
    return verdict.verdict(run, band, correlations.picture(run).facts)


@pytest.mark.parametrize(
    ("link", "kind", "vouches"),
    [
        ("start=plus", "closure", True),
        ("", "band", True),
        ("N=20", "band", True),
        ("mu=0&f=0&N=100", "band", True),
        ("mu=0.014&r=0.28&N=500&L=100", "neither", False),
        ("r=0.0056", "broken", False),
    ],
)
def test_the_verdict_tells_four_cases_apart(link, kind, vouches):
    run = play(controller_for(link), 400 if vouches else 75)
    said = verdict_on(run, followed(run).shown)
    assert (said.kind, said.vouches) == (kind, vouches)


def test_drift_is_not_blamed_for_the_closures_own_error(visit):
    page = visit("L=10&mu=0.0224&r=0.392&N=100000&start=plus&speed=max&paused=1").ready()
    page.play(300)
    # At (x, y) = (0.8, 7) equation A1 has q = 0.203, and the Gaussian closure 0.235.
    assert caught_up(page)["overlap"][-1] == approx(0.203, abs=0.005)
    page.until(lambda: page.facts["status_verdict"].endswith("the paper's closure errs here"))
    page.set(show_windows=False)
    page.until(lambda: page.facts["status_verdict"].endswith("errs even without drift"))


def test_a_breakdown_in_the_past_does_not_spoil_the_band():
    controller = controller_for("r=0.0056")
    play(controller, 60)
    controller.set({"r": 0.85})
    run = play(controller, 600)
    said = verdict_on(run, followed(run).shown)
    assert said.vouches and "broke down earlier" in said.words


@pytest.mark.parametrize(
    ("link", "other", "why"),
    [
        ("N=1000&start=plus", {"mu": 0.012}, "this run has left the band"),
        ("mu=0.1&r=3", {"r": 0.85}, "the correlations lie outside the band"),
    ],
)
def test_it_never_vouches_for_a_band_that_the_run_contradicts(link, other, why, monkeypatch):
    monkeypatch.setattr(band_checks, "_FITNESS_SHARE", math.inf)  # which would speak first
    run = play(controller_for(link), 300)
    paths, wrong = Paths(Admission(Limits())), run.settings.changed(other)
    list(paths.steps(Goal(replace(run.script, opening=wrong), 0, 300)))
    said = verdict_on(run, paths.shown)
    assert not said.vouches and said.words.endswith(why)


@pytest.mark.parametrize(("N", "L"), [(10, 3), (10, 100), (300, 12), (20_000, 3), (5000, 50)])
def test_neutral_runs_are_seldom_doubted(N, L):
    runs = [play(controller_for(f"f=0&N={N}&L={L}&seed={seed}"), 60, 6) for seed in range(20)]
    band = followed(runs[0]).shown
    assert sum(not verdict_on(run, band).vouches for run in runs) <= 2
