"""A link, a snippet, a rewind and a saved run must each give the very same genomes."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlecore as qle
from qleapp.dashboard.transfers.uploads import own_landscape
from qleapp.live.links import read_query, write_query
from qleapp.live.run import saving
from qleapp.live.run.snippet import python_snippet
from qleapp.live.script import Change, Script
from qleapp.live.settings import DEFAULTS
from tests.unit.live.driving import controller_for, play, rewind, with_changes

QUERIES = [
    "N=300&L=20&seed=4",
    "N=300&L=65&start=domains",
    "N=300&L=9&landscape=random&landscape_seed=7&start=plus",
    "N=300&L=9&landscape=additive",
]


def genomes(controller):
    return controller.run.population.genomes()


def snippet_genomes(run):
    names = {}
    exec(python_snippet(run.script, run.changes_made, run.generation), names)
    return names["population"].genomes()


def reopened(data):
    controller = controller_for()
    controller.start(*saving.read_run(data, "run.nc", DEFAULTS, 10**8))
    return controller


def saved(controller):
    return saving.run_file(saving.RunSnapshot.of(controller.run))


@pytest.mark.parametrize("query", QUERIES)
def test_link_replays_the_run(query):
    first = with_changes(query)
    link, caveat = write_query(first.run.script, first.settings)
    second = controller_for(link)
    play(second, first.run.generation, stride=50)
    assert (caveat, second.told) == (None, [])
    assert second.settings.values() == first.settings.values()
    np.testing.assert_array_equal(genomes(second), genomes(first))


@pytest.mark.parametrize("query", QUERIES)
def test_snippet_replays_the_run(query):
    controller = with_changes(query)
    np.testing.assert_array_equal(snippet_genomes(controller.run), genomes(controller))


@given(
    mu=st.floats(0, 0.2),
    changes=st.lists(st.tuples(st.integers(0, 10**9), st.floats(0, 0.1), st.integers(10, 10**6))),
)
def test_links_round_trip(mu, changes):
    timeline = tuple(Change(at, {"field_sd": sd, "N": N}) for at, sd, N in sorted(changes))
    opening = DEFAULTS.changed({"mu": mu, "show_qle": True, "theme": "dark", "speed": "max"})
    script, problems = read_query(write_query(Script(opening, timeline), opening)[0])
    assert (script.opening.values(), script.changes, problems) == (opening.values(), timeline, [])


def test_a_link_too_long_to_replay_says_so():
    changes = tuple(Change(at, {"mu": at / 1e4}) for at in range(1000))
    query, caveat = write_query(Script(DEFAULTS, changes), DEFAULTS.changed({"mu": 0.0999}))
    assert "too many changes" in caveat
    assert read_query(query)[0].opening.mu == 0.0999


def test_bad_changes_in_a_link_are_named():
    script, problems = read_query("changes=5:L:9_7:mu:3_9:mu:0,1_11")
    assert script.changes == (Change(9, {"mu": 0.1}),)
    assert ["5:L:9" in problems[0], "7:mu:3" in problems[1], "“11”" in problems[2]] == [True] * 3


@pytest.mark.parametrize("generation", [0, 57, 130, 300, 390])
def test_rewind_goes_back_and_forth_exactly(generation):
    controller = with_changes()
    end, at_end = controller.run.generation, genomes(controller)
    fresh = controller_for(write_query(controller.run.script, controller.settings)[0])
    play(fresh, generation)
    rewind(controller, generation)
    np.testing.assert_array_equal(genomes(controller), genomes(fresh))
    assert (controller.settings.N, controller.settings.mu) == (fresh.settings.N, fresh.settings.mu)
    rewind(controller, end)
    np.testing.assert_array_equal(genomes(controller), at_end)


def test_a_change_after_a_rewind_replaces_the_future():
    controller = with_changes()
    rewind(controller, 150)
    controller.set({"r": 0.1})
    run = play(controller, 300)
    assert [change.generation for change in run.script.changes] == [0, 130, 150]
    assert np.all(np.diff([row.generation for row in run.rows]) > 0)
    rewind(controller, 420)
    np.testing.assert_array_equal(genomes(controller), snippet_genomes(run))


@pytest.mark.parametrize("query", QUERIES)
def test_saved_run_goes_on_like_the_unbroken_one(query, tmp_path, monkeypatch):
    unbroken = with_changes(query)
    data = saved(unbroken)
    resumed = reopened(data)
    assert resumed.settings.values() == unbroken.settings.values() | {"paused": True}
    assert resumed.run.script.marks == unbroken.run.script.changes
    for old, new in zip(unbroken.run.rows[:-1], resumed.run.rows[:-1], strict=True):
        np.testing.assert_array_equal(new.means, old.means)
        np.testing.assert_equal((new[0], *new[3:]), (old[0], *old[3:]))
    for controller in (unbroken, resumed):
        play(controller, 20)
        controller.set({"mu": 0.03})
        play(controller, 20)
    np.testing.assert_array_equal(genomes(resumed), genomes(unbroken))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.nc").write_bytes(data)
    np.testing.assert_array_equal(snippet_genomes(resumed.run), genomes(unbroken))


def test_own_landscape_survives_snippet_and_saving(tmp_path, monkeypatch):
    couplings = 0.02 * (1 - np.eye(3))
    landscape = qle.Landscape([0.1, 0, 0], couplings, ["=a", "b", "c"], [1, 2, 7])
    controller = controller_for("N=200")
    controller.use_landscape(own_landscape(landscape, "mine.csv", circular=False))
    play(controller, 10)
    controller.set({"rho": 0.9})
    run = play(controller, 10)
    monkeypatch.chdir(tmp_path)
    qle.write_landscape("landscape.csv", saving.RunSnapshot.of(run).landscape)
    np.testing.assert_array_equal(snippet_genomes(run), genomes(controller))
    again = reopened(saved(controller)).run
    assert again.model == run.model
    assert again.script.own.landscape.names == ("=a", "b", "c")
    assert "cannot hold a file" in write_query(run.script, run.settings)[1]


def library_run(notes=None, *, mu=0.01, **options):
    population = qle.Population(
        qle.Model.ring(L=8, f=0.05, mu=mu, r=0.5, rho=0.2), N=50, seed=2**40, **options
    )
    population.evolve(3)
    file = io.BytesIO()
    qle.save_run(file, population, notes=notes)
    return population, file.getvalue()


@pytest.mark.parametrize(
    "notes", [None, {"dashboard": 7}, {"dashboard": {"settings": {"f": 0.1}, "changes": [1, []]}}]
)
def test_a_run_from_the_library_opens_whatever_its_notes(notes):
    population, data = library_run(notes, scheme="discrete", dt=0.5)
    controller = reopened(data)
    assert (controller.settings.landscape, controller.settings.f) == ("ring", 0.05)
    with pytest.raises(ValueError, match="dt"):
        controller.set({"r": 5})
    assert (controller.settings.r, controller.run.script.changes) == (0.5, ())
    play(controller, 4)
    population.evolve(4)
    np.testing.assert_array_equal(genomes(controller), population.genomes())


def test_a_run_past_the_sliders_is_refused():
    with pytest.raises(ValueError, match=r"outside the dashboard's ranges: mu .*0\.5"):
        reopened(library_run(mu=0.5)[1])
