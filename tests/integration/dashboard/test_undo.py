"""Whatever starts a run afresh says so, and can be taken back."""

import io

import numpy as np
import pytest

import qlecore as qle


def saved(write, what):
    write(file := io.BytesIO(), what)
    return file.getvalue()


OTHER = qle.landscapes.model("random", L=5)
RESTARTS = {
    "length": lambda page: page.set(L=9),
    "alleles": lambda page: page.set(alleles=3),
    "start": lambda page: page.set(start="plus"),
    "landscape": lambda page: page.set(landscape="chain"),
    "new seed": lambda page: page.click("new-seed"),
    "reset": lambda page: page.click("reset"),
    "preset": lambda page: setattr(page.widget("presets"), "value", "Two walls"),
    "lesson": lambda page: (
        page.dashboard.lessons.toggle(),
        page.dashboard.lessons.act_on({"open": 0}),
    ),
    "landscape file": lambda page: page.upload(
        "a.csv", saved(qle.write_landscape, OTHER), "landscape"
    ),
    "run file": lambda page: page.upload(
        "a.nc", saved(qle.save_run, qle.Population(OTHER, N=20, seed=1)), "run"
    ),
}


def with_a_past(visit):
    page = visit("N=100&L=8&paused=1&speed=max").ready()
    page.play(20)
    page.set(mu=0.02)
    page.play(15)
    return page


def state(page):
    population = page.dashboard.population()
    return page.settings.copy(), population.time, population.genomes().tolist(), page.script


def undo(page):
    page.ask("undo")
    page.until(lambda: page.status["replayed"] is None)


@pytest.mark.parametrize("restart", RESTARTS)
def test_undo_brings_back_the_same_genomes_and_changes(visit, restart):
    page = with_a_past(visit)
    before = state(page)
    assert page.status["undo"] is None
    RESTARTS[restart](page)
    page.until(lambda: page.status["undo"])
    assert state(page) != before
    undo(page)
    assert state(page) == before
    assert page.status["undo"] is None and not page.dashboard.lessons.is_open


def test_the_offer_names_the_control(visit):
    page = with_a_past(visit)
    page.set(alleles=3)
    assert page.status["undo"][1] == "Alleles: 3. That starts the run afresh."


def test_a_key_held_down_on_a_slider_counts_as_one_restart(visit, monkeypatch):
    monkeypatch.setattr("qleapp.live.run.undo.BURST_SECONDS", 600)
    page = with_a_past(visit)
    before = state(page)
    for L in (9, 10, 11):
        page.set(L=L)
    undo(page)
    assert state(page) == before


def test_a_run_from_a_file_comes_back_with_its_past(visit, monkeypatch):
    monkeypatch.setattr("qleapp.live.run.undo.BURST_SECONDS", 0)
    page = with_a_past(visit)
    page.upload("mine.nc", page.download("run"), "run")
    page.until(lambda: page.script["from_file"])
    page.play(5)
    genomes = page.dashboard.population().genomes()
    page.click("reset")
    undo(page)
    np.testing.assert_array_equal(page.dashboard.population().genomes(), genomes)
    assert (page.generations[0], page.status["generation"]) == (0, 40)


def test_with_nothing_to_undo_the_run_stays(visit):
    page = with_a_past(visit)
    page.ask("undo")
    assert (page.notices, page.status["generation"]) == (["There is nothing to undo."], 35)
