import os
import shutil
import signal
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

import qlecore as qle
from qlecore.sweeps import driver, grid, local
from qlecore.sweeps.journal import Journal, journal_path
from tests.integration.sweeps.conftest import GRID
from tests.support.processes import needs_signals, python, wait_for_text, wait_until


@pytest.fixture
def output(tmp_path):
    return tmp_path / "grid.nc"


@pytest.fixture
def interrupt(output, after_each_cell):
    """Run a sweep up to a Ctrl-C after its fifth cell, and return the cells it finished."""

    def press_ctrl_c(count):
        if count == 5:
            raise KeyboardInterrupt

    def run(**changes):
        stored = after_each_cell(press_ctrl_c)
        with pytest.raises(KeyboardInterrupt):
            qle.sweep(**GRID | changes, output=output, workers=1)
        after_each_cell()
        return stored

    return run


@pytest.fixture
def started_workers(monkeypatch):
    processes = []
    original = local._Worker.__init__

    def start(worker, replies):
        original(worker, replies)
        processes.append(worker._process)

    monkeypatch.setattr(local._Worker, "__init__", start)
    return processes


def test_resume_neither_loses_nor_repeats_a_cell(
    output, interrupt, after_each_cell, unbroken, capsys, monkeypatch
):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)  # Only a terminal gets a bar.
    before = interrupt()
    assert not output.exists()
    after = after_each_cell()
    result = qle.sweep(**GRID | {"progress": True}, output=output, workers=1)
    assert sorted(before + after) == list(range(12))
    xr.testing.assert_identical(result, unbroken)
    assert list(output.parent.iterdir()) == [output]
    shown = capsys.readouterr().err
    assert "5 of 12 cells are done" in shown
    assert "12/12 cells" in shown
    assert "left" in shown


def test_resume_keeps_the_seed_that_was_drawn(output, interrupt):
    interrupt(seed=None)
    result = qle.sweep(**GRID | {"seed": None}, output=output, workers=1)
    again = qle.sweep(**GRID | {"seed": result.attrs["seed"]}, workers=1)
    xr.testing.assert_identical(result, again)


def test_a_later_version_finishes_a_sweep_that_release_0_1_began(
    output, after_each_cell, monkeypatch
):
    for module in (driver, grid):
        monkeypatch.setattr(module, "__version__", "9.0")
    # Left by that release when the sweep below was stopped after two of its four cells.
    shutil.copy(Path(__file__).with_name("journal_v1.sqlite"), journal_path(output))
    stored = after_each_cell()
    run = {"L": 6, "N": 200, "start": "plus", "burn_in": 20, "generations": 30, "workers": 1}
    result = qle.sweep(x=[0.3, 0.8], y=[2, 20], **run, output=output)
    assert (len(stored), result.attrs["begun_by_version"]) == (2, "0.1.0")
    # What that release gives for the unbroken sweep.
    overlaps = [0.6919677777777777, 0.6178227777777778, 0.3021577777777777, 0.3777883333333333]
    errors = [2.7124252293223554, 0.7186445456225133, 0.6756263748642136, 0.10965086623749622]
    assert result.overlap.values.ravel() == pytest.approx(overlaps, rel=1e-12)
    assert result.closure_error.values.ravel() == pytest.approx(errors)
    unbroken = qle.sweep(x=[0.3, 0.8], y=[2, 20], **run)
    assert (result.closure_error_estimate == unbroken.closure_error_estimate).all()


def test_other_settings_leave_the_unfinished_sweep_alone(output, interrupt):
    interrupt()
    kept = journal_path(output).read_bytes()
    with pytest.raises(FileExistsError, match="differs in order"):
        qle.sweep(**GRID, order=3, output=output)
    with pytest.raises(FileExistsError, match="differs in N, y"):
        qle.sweep(**GRID | {"N": 10, "y": [2, 21]}, output=output, overwrite=True)
    assert journal_path(output).read_bytes() == kept


def test_two_sweeps_cannot_share_an_output(output):
    with closing(Journal(journal_path(output))):
        with pytest.raises(OSError, match="another sweep is still running"):
            qle.sweep(**GRID, output=output)
        assert journal_path(output).exists()


def test_foreign_progress_file_is_named_and_kept(output):
    journal_path(output).write_text("my own notes, which are not a database\n" * 20)
    with pytest.raises(qle.FileFormatError, match=r"grid\.nc\.progress is damaged or is not"):
        qle.sweep(**GRID, output=output)
    assert journal_path(output).read_text().startswith("my own notes")


def test_local_worker_that_dies_is_replaced(started_workers, after_each_cell, unbroken):
    stored = after_each_cell(lambda count: count == 1 and started_workers[0].kill())
    xr.testing.assert_identical(qle.sweep(**GRID, workers=2), unbroken)
    assert sorted(stored) == list(range(12))
    assert len(started_workers) == 3
    assert all(process.poll() is not None for process in started_workers)


def test_cell_that_kills_every_worker_ends_the_sweep(monkeypatch):
    monkeypatch.setattr(local._Worker, "send", lambda worker, cell: worker._process.kill())
    with pytest.raises(ChildProcessError, match="3 workers died"):
        qle.sweep(**GRID, workers=2)


def _is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


# No `if __name__ == "__main__"`, as in most people's scripts. It hangs once three cells are stored.
SCRIPT = f"""
import time
import qlecore as qle
from qlecore.sweeps.journal import Journal

def add(journal, *cell, store=Journal.add):
    store(journal, *cell)
    if len(journal.cells) == 3:
        print("three stored", flush=True)
        time.sleep(600)

Journal.add = add
qle.sweep(**{GRID!r}, output="grid.nc", workers=2)
"""


def test_killed_script_leaves_no_worker_and_resumes(output, after_each_cell, unbroken):
    script = output.with_name("script.py")
    script.write_text(SCRIPT)
    with python(script, cwd=output.parent) as parent:
        wait_for_text(parent.stdout, "three stored")
        workers = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert len(workers) >= 2
    wait_until(lambda: not any(map(_is_running, workers)))
    stored = after_each_cell()
    xr.testing.assert_identical(qle.sweep(**GRID, output=output, workers=1), unbroken)
    assert len(stored) == 9


@needs_signals
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_workers_in_mid_cell_end_with_the_command(output, stop):
    endless = ["--x", "0.5,0.6", "--burn-in", "1e8", "--no-closure", "--workers", "2"]
    with python("-m", "qleapp", "sweep", *endless, "--output", output) as parent:
        family = psutil.Process(parent.pid)
        wait_until(lambda: len(family.children()) == 2)
        workers = family.children()
        if stop == "SIGKILL":
            wait_until(lambda: all(worker.cpu_times().user > 1.5 for worker in workers))
        os.kill(parent.pid, getattr(signal, stop))
        _, errors = parent.communicate(timeout=60)
    wait_until(lambda: not any(map(_is_running, workers)))
    assert "Traceback" not in errors
    assert parent.returncode == {"SIGINT": 130, "SIGKILL": -signal.SIGKILL}[stop]
