"""Files and pickles that a release wrote open whole, and give what they gave in that release."""

import pickle
import runpy
import shutil
from pathlib import Path

import pytest
import xarray as xr

import qlecore as qle
from qlecore.sweeps.journal import Journal
from tests.integration.released import examples
from tests.integration.released.examples import described, differences, going_on
from tests.support.processes import wait_until


def assert_as_recorded(found, release, name):
    assert list(differences(found, release.recorded("files.json")[name])) == []


def test_pickled_objects_open_and_go_on(release):
    pickles = pickle.loads((release.folder / "objects.pickle").read_bytes())
    found = {name: described(going_on(pickle.loads(each))) for name, each in pickles.items()}
    assert list(differences(found, release.recorded("objects.json"))) == []


def test_a_lost_or_changed_value_is_a_difference():
    recorded = {"lost": 1, "same": [0.5, "a"], "changed": [0.5], "short": [1, 2]}
    found = {"new": 2, "same": [0.5 + 1e-13, "a"], "changed": [0.50001], "short": [1]}
    places = [text.partition(":")[0] for text in differences(found, recorded)]
    assert places == [".lost", ".changed[0]", ".short"]


def test_a_saved_run_goes_on(release):
    for path in release.files("run*.nc"):
        run = qle.load_run(path)
        going_on(run.population)
        assert_as_recorded(described(run), release, path.name)


def test_a_landscape_opens(release):
    for path in release.files("landscape*"):
        assert_as_recorded(described(qle.read_landscape(path.read_bytes())), release, path.name)


def test_the_file_of_a_class_opens(release_with_a_class, tmp_path):
    from qleapp.classroom.store import Store

    store = Store(Path(shutil.copy(release_with_a_class.folder / "class.sqlite", tmp_path)))
    kept = described([store.instructions(), store.every_answer(), store.every_sample()])
    store.close()
    assert_as_recorded(kept, release_with_a_class, "class.sqlite")


def test_a_link_gives_the_genomes_that_it_gave(release_with_a_class):
    recorded = release_with_a_class.recorded("files.json")["links"]
    assert {link: examples.replayed(link) for link in recorded} == recorded != {}


def test_a_sweep_opens(release):
    sweep = xr.load_dataset(release.folder / "sweep.nc")
    assert_as_recorded(examples.described_dataset(sweep), release, "sweep.nc")


def test_an_unfinished_sweep_resumes(release, tmp_path, monkeypatch):
    shutil.copy(release.folder / "progress.sqlite", tmp_path / "sweep.nc.progress")
    added, add = [], Journal.add
    monkeypatch.setattr(Journal, "add", lambda *cell: added.append(add(*cell)))
    sweep = qle.sweep(**examples.SWEEP, output=tmp_path / "sweep.nc")
    assert len(added) == 2
    assert_as_recorded(examples.described_dataset(sweep), release, "sweep.nc")


@pytest.mark.parametrize("name", ["figure2.nc", "figure3.nc"])
def test_a_figure_is_drawn_from_its_data(release, name):
    from qleapp.figures.gallery import Entry

    figure = Entry(xr.load_dataset(release.folder / name))
    assert figure.plots()
    assert_as_recorded(described(figure.results), release, name)


def test_a_lesson_opens(release):
    from qleapp.dashboard.host import Host

    lesson = Host(lessons_dir=release.folder).lessons["own"]
    assert_as_recorded(described(lesson), release, "own.toml")


def test_the_settings_have_every_link_key(release):
    from qleapp.live.settings import Settings

    settings, keys = Settings(), release.recorded("files.json")["settings"]
    assert [key for key in keys if not hasattr(settings, key)] == []


def test_the_example_of_a_view_runs_unchanged(release):
    from qleapp.dashboard.session import wire

    dashboard, drawings = runpy.run_path(str(release.folder / "spectrum.txt"))["dashboard"], {}

    def is_drawn():
        packet = wire.decode(dashboard.answer('{"id": 1, "requests": []}'))
        drawings.update(packet.get("drawings", {}))
        assert "notices" not in packet
        return "spectrum" in drawings

    dashboard.settings.param.update(start="domains", paused=True)
    dashboard.population()
    wait_until(lambda: is_drawn() and dashboard.handle.is_settled)
    dashboard.close()
    assert drawings["spectrum"]["layers"]["bars"]["loci"].tolist() == [25, *[0] * 8, 25]
