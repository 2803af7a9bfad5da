"""A page opens with few curves, and raises no alarm about noise."""

import itertools
import json

import numpy as np
import pytest

from benchmarks.theory import verdicts
from qleapp.dashboard.host import Host
from qleapp.live.links import read_query, write_query
from tests.unit.live.driving import controller_for, play


def legend(page, plot):
    """Return the entries that the browser would list, which are those of layers with data."""
    drawing = page.drawings[plot]
    entries = json.loads(drawing["chart"].tobytes())["legend"]
    from_history = json.loads(drawing["chart"].tobytes())["layers"]
    return [
        entry
        for entry in entries
        if drawing["layers"].get(entry["layer"]) or "history" in from_history[entry["layer"]]
    ]


def theories(page, plot):
    others = ("simulation", "level")  # the second is a reference line in the colour of the text
    return [entry for entry in legend(page, plot) if not entry["layer"].endswith(others)]


def rgb(colour):
    return np.array(list(bytes.fromhex(colour[1:])))


def test_each_plot_opens_with_two_theories_at_most_in_colours_far_apart(visit):
    page = visit("N=1000&speed=max&paused=1").ready()
    for _ in range(6):
        page.play(50)
    page.until(lambda: page.has("order_band") and page.has("correlation_band"))
    for plot in ("profile", "order", "correlations"):
        assert 1 <= len(theories(page, plot)) <= 2
        colours = [entry["colour"] for entry in legend(page, plot) if entry["colour"][0] == "#"]
        for one, other in itertools.combinations(colours, 2):
            assert np.linalg.norm(rgb(one) - rgb(other)) > 75


def test_slow_recombination_brings_no_word_of_a_forecast_unless_it_is_on_show():
    troubles = {}
    for link in ("", "&show_forecast=1"):
        run = controller_for(f"r=0&N=2000&start=random{link}").run
        troubles[link] = set()
        for _ in range(40):
            run.advance(5)
            troubles[link].add(str(run.trouble))
    assert not any("forecast" in words for words in troubles[""])
    assert any("forecast" in words for words in troubles["&show_forecast=1"])


@pytest.mark.parametrize(
    ("link", "curve"),
    [
        ("closure=free", "forecast"),
        ("closure=forecast", "forecast"),
        ("interval=20", "forecast"),
        ("show_forecast=1", "forecast"),
        ("show_guided=1", "guided"),
    ],
)
def test_a_link_that_names_a_curve_shows_it(visit, link, curve):
    page = visit(f"N=100&L=6&paused=1&{link}").ready()
    layers = {entry["layer"] for entry in theories(page, "order")} - {"order_band"}
    assert layers == {"order_closure", f"order_{curve}"}


def test_a_copied_link_keeps_a_forecast_that_was_switched_off():
    controller = controller_for("closure=free")
    controller.set({"show_forecast": False})
    query, _ = write_query(controller.run.script, controller.settings)
    assert read_query(query)[0].opening.values() == controller.settings.values()


def test_a_lesson_that_speaks_of_the_forecast_shows_it(visit, tmp_path):
    step = '[[step]]\ntitle = "T"\nplot = "order"\nexplain = "."\nask = '
    (tmp_path / "mine.toml").write_text(f'title = "T"\n{step}"The Forecast?"\n{step}"And now?"')
    host = Host(lessons_dir=tmp_path)
    pages = [visit(f"lesson=mine&step={number}", host=host).ready() for number in (1, 2)]
    assert [page.settings["show_forecast"] for page in pages] == [True, False]


def test_a_forecast_that_is_switched_on_joins_the_same_run():
    plain, switched = (controller_for("N=300&L=12") for _ in range(2))
    assert play(switched, 100).forecast is None
    switched.set({"show_forecast": True})
    assert play(switched, 100).forecast is not None
    np.testing.assert_array_equal(
        *(run.population.genomes() for run in (switched.run, play(plain, 200)))
    )


@pytest.mark.parametrize("link", ["alleles=4&start=plus&mu=0.002", "start=plus&mu=0.001"])
def test_the_verdict_stands_still_while_the_curves_overlap(visit, link):
    page = visit(f"{link}&speed=200&paused=1&terms=paper").ready()
    for _ in range(8):
        page.play(25)
        page.until(lambda: page.facts["verdict_kind"] != "open" and not page.facts["assessing"])
        assert page.facts["status_verdict"] == "✓ The closure for N = ∞ holds"
    assert page.facts["correlations_footnote"] == "Error ε: within noise at N = ∞"


@pytest.mark.parametrize(
    "link", ["mu=0.0294&r=0.112&start=plus", "N=200&L=20", "alleles=3&N=200&L=20&show_band=0"]
)
def test_noise_is_no_excuse_for_a_large_gap(link):
    assert verdicts.verdicts(link)[-1].kind != "closure"


@pytest.mark.slow
def test_few_verdicts_raise_an_alarm_where_theory_and_runs_agree():
    alarms, large_gaps = [], []
    for case in itertools.takewhile(lambda _: len(alarms) < 100, verdicts.cases(seed=2)):
        if case.agrees:
            alarms.append(list(map(verdicts.is_alarm, verdicts.verdicts(case.link))))
        elif case.has_large_gap:
            large_gaps.append(verdicts.verdicts(case.link)[-1].kind)
    assert np.mean(alarms) <= 0.05
    assert len(large_gaps) > 10 and "closure" not in large_gaps
