"""What the plots show of a run's changes, and of a pinned run."""

import pytest

from qleapp.live.traces import TRACES
from tests.integration.dashboard.test_recovery import recovered


def test_a_change_that_is_still_to_come_after_a_rewind_and_a_reload_is_marked(visit):
    page = visit("N=100&L=8&paused=1&speed=max").ready()
    page.play(400)
    page.set(mu=0.02)
    page.ask("rewind", generation=200)
    page.until(lambda: not page.status["seeking"])
    again = recovered(visit("paused=1"), page.bookmark())
    assert again.has("trace_changes")
    assert list(again.layers["trace_changes"]["generation"]) == [400]
    assert again.drawings["order"]["ranges"][0][1] > 400


@pytest.mark.parametrize(("plot", "layer"), [("order", "trace"), ("history", "history")])
def test_changes_in_one_generation_share_a_mark_and_each_has_a_row_in_csv(visit, plot, layer):
    page = visit("N=100&L=8&paused=1&speed=max").ready()
    page.play(20)
    page.set(mu=0.02)
    page.set(r=2)
    assert list(page.layers[f"{layer}_changes"]["change"]) == ["μ = 0.02, r = 2"]
    rows = page.fetch("table", plot)[f"{layer}_changes"]
    assert (list(rows["generation"]), list(rows["change"])) == ([20, 20], ["μ = 0.02", "r = 2"])


@pytest.mark.parametrize("trace", TRACES)
def test_a_pinned_run_shows_on_every_plot_against_time(visit, trace):
    page = visit(f"N=50&L=8&start=founders&trace={trace}&replicates=4&paused=1&speed=max").ready()
    page.play(20)
    if trace == "replicates":
        page.until(lambda: page.has("replicates_simulation"))
    page.click("pin")
    page.click("new-seed")
    assert page.has(f"{trace}_pinned")


def test_a_pinned_run_shows_among_the_pairs(visit):
    page = visit("landscape=random&N=200&L=6&paused=1&speed=max").ready()
    page.play(30)
    page.until(lambda: page.has("scatter_closure"))
    page.click("pin")
    page.click("new-seed")
    assert len(page.layers["scatter_pinned"]["simulated"]) == 15
