"""Bookmarks that a browser hands back, good and bad."""

import numpy as np
import pytest

import qlecore as qle
from qleapp.dashboard.host import Host
from qleapp.limits import Limits
from qleapp.live.run.controller import Controller


def recovered(page, bookmark):
    page.poll({"op": "recover", "bookmark": bookmark})
    page.until(lambda: page.facts.get("recovered"))
    return page.ready()


def test_changes_made_after_a_rewind_replace_those_that_were_undone(visit):
    page = visit("N=100&L=8&paused=1&speed=max").ready()
    for mu in (0.01, 0.02, 0.03):
        page.play(20)
        page.set(mu=mu)
    page.ask("rewind", generation=30)
    page.until(lambda: not page.status["seeking"])
    page.set(r=2)
    page.play(15)
    again = recovered(visit("paused=1"), page.bookmark())
    expected = qle.Population(qle.landscapes.model("ring", L=8), N=100, seed=1)
    for generations, rates in ((20, {"mu": 0.01}), (10, {"r": 2}), (15, {})):
        expected.evolve(generations)
        expected.model = expected.model.replace(**rates)
    assert np.array_equal(again.dashboard.population().genomes(), expected.genomes())
    assert again.settings == page.settings and again.notices == []


def test_a_run_from_a_file_says_that_it_cannot_come_back(visit):
    page = visit("N=100&L=8&paused=1").ready()
    page.click("step")
    page.upload("mine.nc", page.download("run"), "run")
    page.until(lambda: page.script["from_file"])
    again = recovered(visit("N=100&L=8&paused=1"), page.bookmark())
    assert again.status["generation"] == 0
    assert "could not be brought back. It came from a file" in again.notices[0]


def test_a_server_with_a_lower_cap_does_not_pass_another_run_off_as_the_same(visit):
    page = visit("N=2000&L=8&paused=1").ready()
    page.click("step")
    again = recovered(
        visit("N=100&L=8&paused=1", host=Host(Limits(max_bits=8000))), page.bookmark()
    )
    assert "could not be brought back. N·L is capped" in again.notices[0]
    assert (again.status["generation"], again.settings["N"]) == (0, 100)


@pytest.mark.parametrize(
    "damage",
    [
        {"generation": -1},
        {"generation": 1.5},
        {"settings": None},
        {"settings": {"mu": "<b>"}},
        {"script": []},
        {"script": {"opening": {"L": 10**6}, "changes": []}},
        {"script": {"opening": {}, "changes": [[5, {"L": 4}]]}},
        {"script": {"opening": {}, "changes": [[5, {"mu": 0}], [4, {"mu": 0}]]}},
        {"script": {"opening": {}, "changes": [[1, {"mu": 0}]] * 5001}},
        {"pinned": "text"},
    ],
)
def test_a_damaged_bookmark_is_named_and_the_page_works(visit, damage):
    bookmark = visit("N=100&L=8&paused=1").ready().bookmark() | damage
    page = recovered(visit("N=100&L=8&paused=1"), bookmark | {"lesson": {"lesson": [], "step": 9}})
    assert len(page.notices) == 1 and "is damaged" in page.notices[0]
    page.play(3)
    assert "fault" not in page.last


def test_a_step_that_was_interrupted_or_not_yet_set_up_comes_back_so(visit):
    page = visit("lesson=1").ready()
    page.dashboard.lessons.act_on({"pick": 2})
    page.until(lambda: page.facts["lesson"]["stand"] == "running")
    page.visit.post(Controller.reset)
    page.until(lambda: page.facts["lesson"]["stand"] == "interrupted")
    bookmark = page.bookmark()
    screen = recovered(visit("lesson=1"), bookmark).dashboard.lessons.screen
    assert (screen["picked"], "cannot test" in screen["interrupted"]) == (2, True)

    bookmark["lesson"] |= {"stand": "unready", "step": 2}
    again = recovered(visit("lesson=1"), bookmark)
    again.until(lambda: again.facts["lesson"]["stand"] == "running")
    assert again.dashboard.lessons.screen["place"].startswith("Step 2")
