"""What the dashboard calls the closure is the theory's own prediction."""

import io
import math

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from tests.unit.live.driving import controller_for, play, rewind

FALSE_ORDER = "mu=0.0294&r=0.112"


def assessed(page):
    page.until(lambda: page.facts.get("verdict") and not page.facts["assessing"])
    return page.facts


def test_where_the_closure_is_wrong_the_page_says_so_and_the_forecast_does_not(visit):
    page = visit(f"{FALSE_ORDER}&show_forecast=1&terms=paper&speed=max&paused=1").ready()
    page.play(1500)
    facts = assessed(page)
    assert 0.2 < facts["error"] < 0.4
    page.until(lambda: "trust no theory for the rest" in facts["status_verdict"])
    assert "neighbouring loci matter" in facts["verdict_figures"]
    assert facts["forecast_error"] < 0.1
    assert np.mean(page.layers["profile_closure"]["mean"] ** 2) == approx(0.102, abs=0.005)


def test_with_one_domain_at_the_defaults_it_is_trusted_until_a_slider_moves(visit):
    page = visit("start=plus&terms=paper&paused=1").ready()
    page.set(speed="max")
    page.play(500)
    page.until(lambda: page.facts["status_verdict"] == "✓ The closure for N = ∞ holds")
    page.set(mu=0.0294, r=0.112)
    assert "✓" not in page.facts["status_verdict"]
    assert assessed(page)["verdict"] == "distrust"


@pytest.mark.parametrize(("start", "q"), [("random", 0), ("plus", 1), ("frequency&p0=0.8", 0.36)])
def test_under_drift_alone_the_closure_stays_where_it_began(start, q):
    run = play(controller_for(f"mu=0&f=0&N=100&start={start}"), 500)
    assert run.observed.overlap > 0.9
    assert [row.closure_overlap for row in run.rows] == approx([q] * len(run.rows))


def test_the_curve_for_infinite_N_never_takes_the_domains_and_the_one_that_does_says_so(visit):
    page = visit("N=500&speed=max&paused=1").ready()
    assert page.facts["given_domains"] == ""
    for _ in range(8):
        page.play(50)
    rows = page.visit.frame.rows
    assert {row.closure_overlap for row in rows} == {0}
    guided = [row.guided_overlap for row in rows]
    assert math.isnan(guided[0]) and np.nanmin(guided) > 0.4
    assert page.facts["given_domains"] == ", given domains"


def test_the_closure_is_the_same_beside_any_population_with_the_same_domains():
    runs = [
        play(controller_for(f"start=domains&N={N}&seed={N}&show_forecast=1"), 100)
        for N in (5000, 20_000)
    ]
    np.testing.assert_array_equal(runs[0].predicted.cov, runs[1].predicted.cov)
    assert not np.array_equal(runs[0].forecast.cov, runs[1].forecast.cov)


def test_the_forecast_is_never_the_population_just_after_a_restart():
    controller = controller_for("mu=0.05&N=200&show_forecast=1")
    run = controller.run
    noise = []
    for _ in range(160):
        run.advance(1)
        assert (run.forecast is None) == (run.generation < 25)
        if run.forecast:
            noise.append(np.abs(run.forecast.cov[0, 10:40]).max())
    assert max(noise) < 0.1 * np.abs(run.observed.cov[0, 10:40]).max()


def test_a_rewind_brings_back_the_closure_of_that_time():
    controller = controller_for("start=plus&N=500&L=10")
    play(controller, 130)
    controller.set({"mu": 0.02})
    recorded = {row.generation: row.closure_overlap for row in play(controller, 200).rows}
    for generation in (250, 20, 150):
        assert rewind(controller, generation).predicted.overlap == approx(
            recorded[generation], abs=1e-3
        )


def test_order_3_and_the_mixture_are_overlays(visit):
    page = visit("L=10&mu=0.0224&r=0.392&start=plus&paused=1&show_order3=1&show_mixture=1").ready()
    page.until(
        lambda: all(
            "long-run" in (page.facts.get(f"{n}_note") or "") for n in ("order3", "mixture")
        )
    )
    # At (x, y) = (0.8, 7) equation A1 has q = 0.203, and the Gaussian closure 0.235.
    assert page.layers["order_order3"]["overlap"][0] == approx(0.202, abs=1e-3)
    assert page.has("correlation_order3") and page.has("correlation_mixture")
    page.set(L=200)
    page.until(lambda: "needs L ≤ 64" in (page.facts["order3_note"] or ""))
    assert not page.has("correlation_order3")


def test_the_closure_of_a_released_run_file_opens_as_the_forecast(visit):
    population = qle.Population(qle.landscapes.model(L=5), N=50, seed=1)
    population.evolve(2)
    history = qle.History(np.array([0.0, 1.0]), np.zeros((2, 5)))
    notes = {"dashboard": {"closure_overlap": [0.25, 0.5], "walls": [2, None]}}
    notes["dashboard"] |= {"own_closure_overlap": [0.125], "closure_fitness": [3]}
    qle.save_run(file := io.BytesIO(), population, history=history, notes=notes)
    page = visit().ready()
    page.upload("old.nc", file.getvalue(), "run")
    page.until(lambda: page.settings["L"] == 5)
    first, second, _ = page.visit.frame.rows
    assert (first.forecast_overlap, second.forecast_overlap, first.walls) == (0.25, 0.5, 2)
    assert (first.guided_overlap, first.guided_fitness) == (0.125, 3)
    assert math.isnan(first.closure_overlap)
