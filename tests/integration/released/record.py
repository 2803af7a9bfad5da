"""Records what a release promises, in a folder named for its version. The tests read them all.

    python -m tests.integration.released.record [VERSION]

Run it at the commit to be released, since the files must be those that it really writes.
"""

import json
import pickle
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock

import xarray as xr

import qleapp
import qlecore as qle
from qlecore.sweeps.journal import Journal
from tests.integration.released import examples, signatures


def write_json(path, entries):
    """Write one entry a line, so that each can be found."""
    entries = {"source": f"Release {path.parent.name}, by record.py."} | entries
    lines = (json.dumps({key: each}, ensure_ascii=False)[1:-1] for key, each in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def record_names(folder):
    values = {path: signatures.resolved(path) for path in sorted(set(signatures.public_paths()))}
    parameters = {path: signatures.parameters_of(value) for path, value in values.items()}
    write_json(folder / "signatures.json", parameters)
    # A function or a class is pickled as the path at which it is defined.
    references = {
        path: value
        for path, value in values.items()
        if parameters[path] is not None and "." not in path.partition(":")[2]
    }
    library = {path: value for path, value in references.items() if path.startswith("qlecore")}
    (folder / "references.pickle").write_bytes(pickle.dumps(library))


def record_members(folder):
    members = signatures.app_members().items()
    write_json(folder / "members.json", {name: signatures.parameters_of(v) for name, v in members})


def record_objects(folder):
    pickles = {name: pickle.dumps(each) for name, each in examples.objects().items()}
    (folder / "objects.pickle").write_bytes(pickle.dumps(pickles))
    later = {name: examples.going_on(pickle.loads(each)) for name, each in pickles.items()}
    write_json(folder / "objects.json", examples.described(later))


def record_library_files(folder):
    history = qle.History([0, 3], [[0.25] * 4, [0.5] * 4])
    qle.save_run(folder / "run.nc", examples.population(), history=history, notes={"by": "me"})
    dna = examples.with_four_alleles()
    qle.save_run(folder / "run_of_dna.nc", examples.going_on(qle.Population(dna, N=300, seed=1)))
    values = {}
    for path in sorted(folder.glob("run*.nc")):
        examples.going_on((run := qle.load_run(path)).population)
        values[path.name] = examples.described(run)
    for ending in ("csv", "tsv", "npz"):
        qle.write_landscape(folder / f"landscape.{ending}", examples.landscape())
        qle.write_landscape(folder / f"landscape_of_dna.{ending}", qle.Landscape.from_model(dna))
    for path in sorted(folder.glob("landscape*")):
        values[path.name] = examples.described(qle.read_landscape(path.read_bytes()))

    sweep = qle.sweep(**examples.SWEEP, seed=5, output=folder / "sweep.nc")
    values["sweep.nc"] = examples.described_dataset(sweep)
    add = Journal.add

    def add_two(journal, index, record):
        add(journal, index, record)
        if len(journal.cells) == 2:
            raise KeyboardInterrupt

    with mock.patch.object(Journal, "add", add_two), suppress(KeyboardInterrupt):
        qle.sweep(**examples.SWEEP, seed=5, output=folder / "unfinished.nc")
    (folder / "unfinished.nc.progress").rename(folder / "progress.sqlite")  # git ignores the other
    return values


def record_app_files(folder):
    # Here, since pytest imports this module and they are slow to load.
    from qleapp.dashboard.host import Host
    from qleapp.figures.gallery import Entry
    from qleapp.live.settings import Settings

    command = [sys.executable, "-c", "from qleapp.cli import main; main()", "figures", "2", "3"]
    subprocess.run([*command, "--quick", "--data-only", "--output", folder], check=True)
    values = {
        path.name: examples.described(Entry(xr.load_dataset(path)).results)
        for path in sorted(folder.glob("figure*.nc"))
    }
    shutil.copy(next(Path(qleapp.__file__).parent.rglob("*-transition.toml")), folder / "own.toml")
    values["own.toml"] = examples.described(Host(lessons_dir=folder).lessons["own"])
    # Under another ending, so that pytest and ruff leave it as it was.
    shutil.copy(Path(__file__).parents[3] / "examples" / "spectrum.py", folder / "spectrum.txt")
    values["links"] = {link: examples.replayed(link) for link in examples.LINKS}
    return values | {"settings": sorted(Settings().values())}


def record_class(folder):
    """Hold a class of one student, who answers a step and then runs it with the class."""
    from qleapp.classroom.board import Board
    from qleapp.classroom.store import Store
    from tests.integration.classroom.conftest import Class

    path = folder / "class.sqlite"
    room = Class(board=Board(path))
    student = room.join()
    room.send("1-drift/3", student)
    student.pick(2)
    student.until(lambda: (student.facts.get("class_summary") or "").startswith("1 of 1"))
    room.close()
    room.board._store.close()
    store = Store(path)
    kept = examples.described([store.instructions(), store.every_answer(), store.every_sample()])
    store.close()
    return {"class.sqlite": kept}


if __name__ == "__main__":
    folder = Path(__file__).with_name(sys.argv[1] if sys.argv[1:] else qle.__version__)
    folder.mkdir()
    record_names(folder)
    record_members(folder)
    record_objects(folder)
    files = record_library_files(folder) | record_app_files(folder) | record_class(folder)
    write_json(folder / "files.json", files)
