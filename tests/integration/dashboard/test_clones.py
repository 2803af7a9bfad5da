"""Founders, clones and the window closure on the page, and the verdicts that rest on them."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qlecore as qle
from qleapp.live.links import write_query
from qleapp.live.pictures import correlations, rarity, verdict, windows
from qleapp.live.run.windows import Windows
from tests.unit.live.driving import controller_for, followed, new_follower, play, rewind

RACE = "start=founders&founders=4&L=12&N=2000&r=0.02&trace=clones"
ADDITIVE = "landscape=additive&field_sd=0.02&L=24&start=founders"
FASTA = b">=wild\nAAAAAAAAAA\n>mutant\nAATTTTTAAA\n"


def clones_of(page):
    return page.visit.frame.rows[-1].clones


def said_of(link, generations):
    run = play(controller_for(link), generations)
    band, theory = followed(run), followed(run, new_follower(Windows))
    shown = windows.worth_showing(run, theory.shown)
    return verdict.verdict(run, band.shown, correlations.picture(run).facts, shown)


@pytest.mark.parametrize("start", ["founders", "opposite&p0=0.3", "opposite&alleles=3"])
def test_clones_survive_resizing_rewinding_links_and_snippets(start, visit):
    controller = controller_for(f"start={start}&L=12&N=400&r=0.02")
    play(controller, 10)
    controller.set({"N": 150})
    shares = play(controller, 10).population.clone_shares()
    link = write_query(controller.run.script, controller.settings)[0]
    assert_array_equal(play(controller_for(link), 20).population.clone_shares(), shares)
    rewind(controller, 4)
    assert_array_equal(play(controller, 16).population.clone_shares(), shares)

    page = visit(f"{link}&paused=1").ready()
    page.play(20)
    exec(page.download("snippet").decode(), program := {})
    assert_array_equal(program["population"].clone_shares(), shares)


def test_a_saved_run_keeps_its_muller_plot_and_goes_on(visit):
    page = visit(f"{RACE}&paused=1&speed=max").ready()
    page.play(20)
    past, file = [row.clones for row in page.visit.frame.rows], page.download("run")
    page.play(10)
    other = visit("paused=1").ready()
    other.upload("race.nc", file, "run")
    other.until(lambda: other.script["from_file"])
    assert_array_equal([row.clones for row in other.visit.frame.rows], past)
    other.play(10)
    assert_array_equal(clones_of(other), clones_of(page))


def test_a_run_with_too_many_clones_opens_whole(visit):
    population = qle.Population(qle.landscapes.model(L=6), N=100, seed=1, track_clones=True)
    qle.save_run(file := io.BytesIO(), population)
    page = visit("paused=1").ready()
    page.upload("many.nc", file.getvalue(), "run")
    page.until(lambda: page.script["from_file"])
    kept = qle.load_run(page.download("run")).population
    assert_array_equal(kept.clone_shares(), population.clone_shares())


def test_uploaded_founders_race_by_the_closed_form_and_give_a_table_for_ggmuller(visit):
    page = visit("mu=0&r=0&N=1000&paused=1").ready()
    page.upload("two.fasta", FASTA, "founders")
    page.until(lambda: page.script["from_file"] and page.status["generation"] >= 10)
    page.set(paused=True)
    now = page.status["generation"]
    page.until(lambda: page.visit.frame.windows and page.visit.frame.windows[-1].generation == now)
    table = page.fetch("table", "clones")["clones_simulation"]
    assert list(table["Identity"][-4:]) == ["ancestor", "'=wild", "mutant", "recombinants"]
    assert list(table["Parent"][-4:]) == ["", *["ancestor"] * 3]
    assert_allclose(table["Population"][-3:], clones_of(page), atol=1e-6)
    assert table["Theory"][-3] == pytest.approx(1 / (1 + np.exp(-0.112 * now)), abs=1e-3)
    page.click("reset")
    page.until(lambda: page.visit.frame.rows[0].clones.tolist() == [0.5, 0.5, 0])


def test_a_start_from_a_file_needs_one_that_fits(visit):
    controller = controller_for("start=file")
    assert controller.settings.start == "random" and "needs an upload" in controller.told[0]
    with pytest.raises(ValueError, match="Open a file of founders first"):
        controller.set({"start": "file"})
    page = visit("paused=1").ready()
    page.upload("short.fasta", b">a\nAC\n>b\nTT\n", "founders")
    page.until(lambda: any("3 loci or more" in notice for notice in page.notices))


def test_choosing_founders_shows_their_clones():
    controller = controller_for("N=100")
    controller.set({"start": "opposite"})
    assert controller.settings.trace == "clones"
    controller.set({"start": "plus"})
    assert controller.settings.trace == "order"


def test_the_windows_appear_only_once_the_closure_errs(visit):
    page = visit("mu=0.0294&start=plus&N=50000&speed=max&paused=1").ready()
    page.play(20)
    assert page.facts["windows_absence"] == "adds nothing here"
    page.set(r=0)
    page.play(60)
    page.until(lambda: page.has("order_windows") and page.has("profile_windows"))
    page.until(lambda: "The windows for N = ∞ hold; the paper's" in page.facts["status_verdict"])


def test_from_a_random_start_the_windows_show_the_correlations_that_the_closure_misses(visit):
    page = visit("mu=0.0294&r=0.112&speed=max&paused=1").ready()
    page.play(600)
    page.until(lambda: page.has("correlation_windows"))
    simulated, by_windows, by_closure = (
        page.layers[f"correlation_{whose}"]["correlation"][0]
        for whose in ("simulation", "windows", "closure")
    )
    assert abs(by_windows - simulated) < abs(by_closure - simulated) / 3


def test_windows_that_stay_even_are_not_drawn_beside_a_run_with_domains():
    run = play(controller_for("r=0.3"), 300)
    theory = followed(run, new_follower(Windows))
    assert run.unaided is None and run.observed.overlap > 0.5 and theory.shown[-1].overlap == 0
    assert windows.worth_showing(run, theory.shown, were_shown=True) == ()


@pytest.mark.parametrize(
    ("link", "generations", "kind", "words"),
    [
        (f"{ADDITIVE}&mu=0&r=0&N=20000", 100, "windows", "windows for N = ∞ hold"),
        (f"{ADDITIVE}&mu=0.00002&r=0&N=20000", 150, "neither", "a few rare genomes"),
        ("mu=0.014&r=0.056&N=10000", 800, "partly", "The band holds for diversity"),
        ("mu=0&f=0&r=0&N=100", 400, "neither", "too rare for this much drift"),
    ],
)
def test_the_verdict_where_recombination_is_slow(link, generations, kind, words):
    said = said_of(link, generations)
    assert said.kind == kind and words in said.words


def test_the_share_of_ancestors_is_that_of_the_winning_founder():
    model, times = qle.landscapes.model("additive", mu=0, r=0), np.linspace(0, 400, 2001)
    winner = 1 / (1 + 99 * np.exp(-0.1 * times))
    assert rarity.share_of_ancestors(model, times, 0.1 * winner) == pytest.approx(0.01, rel=1e-3)
    assert rarity.share_of_ancestors(model, times, 0 * times) == 1


@pytest.mark.parametrize(("r", "is_doubted"), [(0, True), (0.01, True), (0.85, False)])
def test_the_band_is_doubted_where_its_neutral_heterozygosity_is_too_high(r, is_doubted):
    paths = qle.closure.Ensemble(qle.landscapes.model(f=0, mu=0, r=r), N=100, paths=512, seed=1)
    paths.evolve(100)
    left = (1 - paths.overlaps) / (0.99 / np.e)
    assert (paths.doubt > 1) == is_doubted == (left.mean() > 1 + 4 * left.std() / np.sqrt(512))
