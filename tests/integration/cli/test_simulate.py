import shlex
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import qlecore as qle
from qleapp.cli import recording
from tests.integration.cli.running import refusal, run, run_json
from tests.support.processes import needs_signals, python, terminal, wait_for_text

SMALL = "--N 200 --L 70 --seed 4"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same_run(first, second):
    first, second = qle.load_run(first), qle.load_run(second)
    np.testing.assert_equal(vars(first.population.snapshot()), vars(second.population.snapshot()))
    np.testing.assert_equal(vars(first.history), vars(second.history))


def test_defaults_are_the_opening_values_of_the_dashboard():
    shown = run_json("simulate --seed 3 --generations 20")
    model = qle.Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)
    population = qle.Population(model, N=10_000, seed=3)
    population.evolve(20)
    np.testing.assert_array_equal(shown["cov"], population.moments().cov)
    assert (shown["generation"], shown["x"]) == (20, pytest.approx(0.3))


def test_table_shows_the_seed_that_repeats_the_run():
    table = run("simulate --N 1e2 --L 5 --generations 5").stdout
    seed = next(line.split()[1] for line in table.splitlines() if line.startswith("seed"))
    assert run(f"simulate --N 100 --L 5 --generations 5 --seed {seed}").stdout == table
    assert "overlap q" in table


@pytest.mark.parametrize(
    ("start", "means"), [("plus", [1] * 4), ("Domains", [1, 1, -1, -1]), ("-1", [-1] * 4)]
)
def test_starts(start, means):
    assert run_json(f"simulate --L 4 --N 9 --generations 0 --start {start}")["mean"] == means


@pytest.mark.parametrize("scheme", ["", "--scheme discrete --dt 0.3", "--landscape random"])
def test_resumed_run_equals_an_unbroken_one(scheme):
    whole = run_json(f"simulate {SMALL} {scheme} --generations 96 --save whole.nc")
    run(f"simulate {SMALL} {scheme} --generations 33 --save part.nc")
    assert (
        run_json("simulate --resume part.nc --generations 63 --save part.nc --overwrite") == whole
    )
    assert_same_run("part.nc", "whole.nc")
    history = qle.load_run("whole.nc").history
    assert history.times.tolist() == list(range(0, 96, 30 if "dt" in scheme else 10))


def test_notes_and_history_survive_a_resume():
    population = qle.Population(qle.Model.ring(L=3, f=0.1, mu=0.1, r=1, rho=0), N=20, seed=1)
    population.evolve(2.5)
    notes = {"settings": {"speed": "max"}, "events": [[1.5, "μ → 0.1"]], "locus_names": [7]}
    history = qle.History([0, 2.5], [[0, 0.25, 0.5], [1, -1, 0]])
    qle.save_run("from page.nc", population, history=history, notes=notes)
    run("simulate --resume 'from page.nc' --generations 4 --record-every 2 --save later.nc")
    later = qle.load_run("later.nc")
    assert later.notes == notes
    assert later.history.times.tolist() == [0, 2.5, 4.5, 6.5]
    np.testing.assert_array_equal(later.history.means[:2], history.means)
    np.testing.assert_allclose(later.history.means[-1], later.population.means(), atol=1e-7)


@needs_signals
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_stopped_run_is_saved_and_says_how_to_go_on(stop, monkeypatch):
    run(f"simulate {SMALL} --generations 200 --save whole.nc")
    passed = recording.Recorder.passed

    def pass_and_stop(recorder, generations):
        passed(recorder, generations)
        if generations > 1:
            signal.raise_signal(getattr(signal, stop))

    with monkeypatch.context() as patch:
        patch.setattr(recording.Recorder, "passed", pass_and_stop)
        flags = "--generations 200 --save 'my run.nc' --record-every 10 --export-genomes out.fa"
        stopped = run(f"simulate {SMALL} {flags}", status=130)
    assert 0 < qle.load_run("my run.nc").population.time < 200
    run(stopped.stderr.split("To go on: qle ")[1])
    assert_same_run("my run.nc", "whole.nc")
    assert Path("out.fa").read_text().count(">") == 200


_KILLED_WHILE_WRITING = """
import os, signal, sys
from qleapp.cli import main

def replace(*paths):
    signal.raise_signal(getattr(signal, sys.argv[1]))

os.replace = os.link = os.rename = replace
main(sys.argv[2:])
"""


@needs_signals
@pytest.mark.parametrize("stop", ["SIGTERM", "SIGHUP"])
def test_a_polite_kill_during_an_export_leaves_no_scratch_file(stop):
    line = f"simulate {SMALL} --generations 1 --export-genomes out.fa"
    with python("-c", _KILLED_WHILE_WRITING, stop, *line.split()) as process:
        assert "Traceback" not in process.communicate()[1]
    assert list(Path().iterdir()) == []
    assert process.returncode == 128 + getattr(signal, stop)


@pytest.mark.parametrize("file", ["ring.csv", "ring.npz"])
def test_a_rings_landscape_is_simulated_as_a_ring_unless_a_flag_says_otherwise(file):
    qle.write_landscape(file, qle.landscapes.model("ring", L=6))
    for flag, circular in (("", True), ("--linear", False)):
        run(f"simulate --landscape {file} {flag} --N 20 --generations 1 --save a.nc --overwrite")
        assert qle.load_run("a.nc").population.model.circular == circular


@needs_signals
def test_repeated_ctrl_c_stops_within_a_long_generation(monkeypatch):
    def evolve_until_interrupted(population, generations, evolve=qle.Population.evolve):
        evolve(population, 0.25)
        for _ in range(100):
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.01)

    monkeypatch.setattr(recording, "PATIENCE_SECONDS", 0.02)
    monkeypatch.setattr(qle.Population, "evolve", evolve_until_interrupted)
    assert (
        "--generations 7" in run(f"simulate {SMALL} --generations 7 --save a.nc", status=130).stderr
    )
    assert qle.load_run("a.nc").population.time == 0.25


@needs_signals
def test_real_ctrl_c_loses_nothing():
    flags = shlex.split("--N 3000 --seed 1 --generations 1e8 --save run.nc")
    with (
        terminal() as (screen, device),
        python("-m", "qleapp", "simulate", *flags, stderr=device) as process,
    ):
        wait_for_text(screen, "generations/s")
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    saved = qle.load_run("run.nc").population
    again = qle.Population(saved.model, N=3000, seed=1)
    again.evolve(saved.time)
    assert saved.time > 0
    np.testing.assert_array_equal(saved.genomes(), again.genomes())


def test_a_killed_run_goes_on_from_its_checkpoint():
    flags = "--N 3000 --seed 1 --generations 1e8 --record-every 1000 --checkpoint-seconds 0.1"
    with python("-m", "qleapp", "simulate", *flags.split(), "--save", "run.nc") as process:
        for _ in range(2):  # the second replaces the first, without --overwrite
            wait_for_text(process.stderr, "If killed: qle simulate --resume run.nc")
        process.kill()
    reached = int(qle.load_run("run.nc").population.time)
    assert reached > 0
    run("simulate --resume run.nc --generations 5 --record-every 1000 --save run.nc --overwrite")
    run(f"simulate {flags.replace('1e8', str(reached + 5))} --save whole.nc")
    assert_same_run("run.nc", "whole.nc")


def test_a_checkpoint_that_cannot_be_written_does_not_end_the_run(monkeypatch):
    def save_unless_first(*arguments, save=qle.save_run, **options):
        monkeypatch.setattr(qle, "save_run", save)
        raise OSError("No space left on device")

    monkeypatch.setattr(qle, "save_run", save_unless_first)
    result = run(f"simulate {SMALL} --generations 20 --save run.nc --checkpoint-seconds 1e-9")
    assert "without a new checkpoint: No space left" in result.stderr
    assert qle.load_run("run.nc").population.time == 20


def test_exported_landscape_gives_the_same_run():
    rest = "--N 50 --seed 1 --generations 20 --mu 0.08"
    drawn = run_json(f"simulate --landscape random --L 6 {rest} --export-landscape drawn.csv")
    assert run_json(f"simulate --landscape drawn.csv {rest}") == drawn


def test_locus_names_reach_the_exports_of_a_resumed_run():
    Path("own.csv").write_text("i,j,value\nlacZ,recA,0.02\nrecA,gyrB,-0.01\n")
    run("simulate --landscape own.csv --N 30 --generations 5 --save run.nc")
    exports = "--export-genomes genomes.csv --sample 4 --export-landscape again.csv"
    assert "lacZ" in run(f"simulate --resume run.nc --generations 0 {exports}").stdout
    landscape = qle.read_landscape("own.csv")
    assert qle.read_landscape("again.csv") == landscape
    header, *rows = Path("genomes.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header.split(",") == list(landscape.names)
    genomes = qle.load_run("run.nc").population.genomes(4)
    np.testing.assert_array_equal(np.loadtxt(rows, delimiter=","), genomes)


@pytest.mark.parametrize("command", ["simulate --generations 1", "closure", "sweep --N 9"])
def test_every_command_reads_a_landscape_with_its_index_base(command):
    Path("pairs.csv").write_text("i,j,value\n1,2,0.02\n2,3,0.01\n")
    assert "--index-base" in refusal(f"{command} --landscape pairs.csv")
    shown = run_json(f"{command} --landscape pairs.csv --index-base 0")
    assert (shown["dims"]["locus"] if "dims" in shown else shown["L"]) == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mu -1", "mu must be a number from 0"),
        ("--mu 0,01", "'0,01' is not a number such as 0.5"),
        ("--mu nan", "'nan' is not a number"),
        ("--N 10.5", "is not a whole number"),
        ("--N 1e12", "N must be a whole number from 2 to"),
        ("--generations -1", "generations must be a whole number from 0"),
        ("--start 2", "start must be a number from -1 to 1"),
        ("--start minus", "is not random or plus or domains or a number"),
        ("--x 1 --mu 0.1", "give --x or --mu, not both"),
        ("--dt 0.5", "--dt applies only when --scheme is discrete"),
        ("--scheme discrete --dt 0.3", "generations must be a multiple of 3"),
        ("--coupling-sd 0.1", "--coupling-sd does not apply to the ring"),
        ("--landscape additive --coupling-sd 0.1", "does not apply to the additive"),
        ("--landscape kept.csv --L 5", "--L does not apply to a landscape of your own"),
        ("--landscape rng", "'rng' is not ring, random, additive, "),
        ("--index-base 1", "--index-base applies only with --landscape FILE"),
        ("--record-every 5", "--record-every applies only with --save"),
        ("--checkpoint-seconds 5", "--checkpoint-seconds applies only with --save"),
        ("--save run.nc --checkpoint-seconds 0", "--checkpoint-seconds must be a number above 0"),
        ("--sample 5", "--sample applies only with --export-genomes"),
        ("--overwrite", "--overwrite applies only with"),
        ("--export-genomes g.fa --sample 20000", "sample must be a whole number from 1 to 10,000"),
        ("--export-genomes g.xlsx", "genomes are written as"),
        ("--export-landscape g.xlsx", "a landscape is written as"),
        ("--export-genomes g.csv --export-landscape ./g.csv", "a file of its own"),
        ("--save kept.csv --generations 1e9", "already exists"),
        ("--save run.nc.gz --generations 1e9", "not gzipped"),
        ("--save nowhere/run.nc --generations 1e9", "does not exist"),
        ("--save run.nc --generations 1e9 --record-every 1", "raise --record-every"),
        ("--resume run.nc --mu 0.0084", "--mu cannot go with --resume"),
        ("--resume run.nc --linear", "--linear cannot go with --resume"),
        ("--resume run.nc", "run.nc does not exist"),
        ("--resume kept.csv", "kept.csv is not a saved run"),
    ],
)
def test_bad_flags_are_refused_before_the_run(flags, message):
    kept = Path("kept.csv")
    kept.write_text("i,j,value\n0,1,0.1\n")
    assert message in refusal(f"simulate {flags}")
    assert list(Path().iterdir()) == [kept]
    assert kept.read_text() == "i,j,value\n0,1,0.1\n"
