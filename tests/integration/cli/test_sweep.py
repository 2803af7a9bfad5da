from pathlib import Path

import pytest
import xarray as xr

import qlecore as qle
from qlecore.sweeps.journal import Journal
from tests.integration.cli.running import refusal, run, run_json

QUICK = "--burn-in 1 --generations 3 --seed 1 --workers 1"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_command_writes_what_the_library_returns():
    result = run(f"sweep --y 1,10 --x 0.5:1.5:3 --L 5 --N 20 --replicates 2 {QUICK}")
    settings = {"burn_in": 1, "generations": 3, "seed": 1, "workers": 1}
    expected = qle.sweep(y=[1, 10], x=[0.5, 1, 1.5], L=5, N=20, replicates=2, **settings)
    xr.testing.assert_identical(xr.load_dataset("sweep.nc"), expected)
    header, _, *rows = result.stdout.splitlines()
    assert header.split()[:4] == ["y", "x", "replicate", "overlap"]
    assert rows[-1].split()[:4] == ["10", "1.5", "1", f"{expected.overlap.values.flat[-1]:.6g}"]
    assert "Wrote 12 cells" in result.stderr
    assert "|" not in result.stderr  # A progress bar is drawn only on a terminal.


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("rho", "0.1:0.7:4", [0.1, 0.3, 0.5, 0.7]),
        ("rho", "0.5,", [0.5]),
        ("f", "-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("mu", "1:1e-3:4:log", [1, 0.1, 0.01, 0.001]),
        ("N", "10:1e3:5:log", [10, 32, 100, 316, 1000]),
        ("N", "2:4:9", [2, 3, 4]),
        ("start", "plus,random", ["plus", "random"]),
    ],
)
def test_lists_and_ranges(name, text, values):
    shown = run_json(f"sweep --{name} {text} --L 3 --no-closure {QUICK}")
    assert shown["coords"][name]["data"] == values


def test_single_cell_prints_one_row_and_no_progress():
    result = run(f"sweep --L 3 --quiet {QUICK}")
    assert len(result.stdout.splitlines()) == 3
    assert "%" not in result.stderr


def test_order_and_classes_pick_the_closure_and_leave_the_estimate():
    line = f"sweep --L 10 --x 0.8 --y 7 --N 10 --overwrite {QUICK}"
    # q is 0.235 and 0.202 at orders 2 and 3, and the true ε of order 2 is 0.108.
    for flag, value, overlap in (("order", 3, 0.202), ("classes", 1, 0.235)):
        result = run(f"{line} --{flag} {value}")
        saved = xr.load_dataset("sweep.nc")
        assert saved.attrs[flag] == value
        assert saved.closure_overlap.item() == pytest.approx(overlap, abs=5e-4)
        assert saved.closure_error_estimate.item() == pytest.approx(0.108, rel=0.1)
        assert "closure_error_estimate" in result.stdout
        assert "in 1 of 1 cells the closure of order 2 expects an error" in result.stderr


def test_drift_adds_the_theory_at_each_cells_N():
    line = "sweep --x 1.5 --y 15,0.1 --N 100 --burn-in 100 --generations 200 --seed 1 --workers 1"
    result = run(f"{line} --drift --no-closure")
    cell = xr.load_dataset("sweep.nc").sel(y=15).squeeze()
    for name in ("drift_overlap", "drift_stationary_overlap"):
        assert cell[name].item() == pytest.approx(0.0879, rel=0.04)  # from long simulations
    assert cell.drift_overlap_lower < cell.overlap < cell.drift_overlap_upper
    assert "in 1 of 2 cells recombination is too rare" in result.stderr
    assert "at most 20,000" in refusal("sweep --landscape random --L 5,300 --drift --output b.nc")


def test_ctrl_c_says_how_to_resume(monkeypatch):
    def add_and_interrupt(journal, *cell, add=Journal.add):
        add(journal, *cell)
        raise KeyboardInterrupt

    line = f"sweep --L 3,4,5 {QUICK}"
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "add", add_and_interrupt)
        assert "same command to resume" in run(line, status=130).stderr
    assert "1 of 3 cells are done" in run(line).stderr
    assert "already exists" in refusal(line)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--x 0:2", "is not FIRST:LAST:COUNT"),
        ("--x 0:2:0.1", "COUNT is how many values"),
        ("--x 0:2:99999999999", "COUNT is how many values"),
        ("--x 0:2:5:log", "a log range must lie above 0"),
        ("--x 1,,2", "'' is not a number"),
        ("--x -1e308:1e308:3", "is not a number"),
        ("--rho 0:2:3", "rho must be a number from 0 to 1, got 2"),
        ("--y 1,2 --r 1", "give --y or --r, not both"),
        ("--dt 0.5,1", "--dt applies only when --scheme is discrete"),
        ("--scheduler ''", "scheduler must be an address like"),
        ("--workers 2 --scheduler unused", "not both"),
        ("--order 3 --L 10,200", "at most 128 for order 3"),
        ("--classes 4 --no-closure", "classes cannot apply without the closure"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    assert message in refusal(f"sweep {flags}")
    assert not list(Path().iterdir())
