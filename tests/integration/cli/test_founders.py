"""Founders and windows on the command line."""

import math

import pytest
import xarray as xr

import qlecore as qle
from tests.integration.cli.running import refusal, run, run_json


@pytest.fixture(autouse=True)
def two_founders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.fasta").write_text(">even\nAAAAAAAA\n>mixed\nAAAATTTT\n")


@pytest.mark.parametrize("flags", ["", "--window 3"])
def test_the_closure_races_the_founders_of_a_file(flags):
    shown = run_json(
        f"closure --founders two.fasta --shares 1,3 --mu 0 --r 0 --generations 10 {flags}"
    )
    odds = math.exp(10 * 4 * 0.028) / 3
    assert shown["L"] == 8
    assert shown["clone_shares"] == pytest.approx([odds / (1 + odds), 1 / (1 + odds), 0])


def test_a_resumed_run_keeps_its_clones_and_their_names():
    start = "simulate --founders two.fasta --N 500 --r 0.02 --seed 1"
    run(f"{start} --generations 5 --save run.nc")
    resumed = run_json("simulate --resume run.nc --generations 5")["clone_shares"]
    assert resumed == run_json(f"{start} --generations 10")["clone_shares"]
    assert "mixed" in run("simulate --resume run.nc --generations 0").stdout


def test_one_seed_gives_both_commands_the_same_random_founders():
    flags = "--founders 4 --seed 7 --L 9 --generations 0"
    assert run_json(f"simulate {flags}")["mean"] == pytest.approx(
        run_json(f"closure {flags}")["mean"]
    )


def test_the_windows_rest_where_the_infinite_ring_does_in_closure_and_sweep():
    expected = qle.ring.stationary(0.8, 1, rho=0.6, method="window", k=3).overlap
    flags = "--x 0.8 --y 1 --L 40 --window 3"
    assert run_json(f"closure {flags} --no-estimate")["overlap"] == pytest.approx(
        expected, abs=1e-6
    )
    run(f"sweep {flags} --N 50 --burn-in 0 --generations 10 --workers 1 --output sweep.nc")
    sweep = xr.load_dataset("sweep.nc", engine="h5netcdf")
    assert sweep.attrs["window"] == 3
    assert sweep.closure_overlap.item() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate --founders two.fasta --L 9", "has 8 loci, but --L is 9"),
        ("simulate --founders 2 --start plus", "not both"),
        ("simulate --founders gone.fasta", "a file that exists"),
        ("simulate --shares 1,2", "only with --founders"),
        ("closure --founders 2", "only with --generations"),
        ("closure --window 4 --N 100 --generations 5", "only with infinite N"),
        ("closure --window 4 --landscape random", "only neighbours"),
        ("sweep --window 4 --landscape random --output sweep.nc", "only neighbours"),
    ],
)
def test_refusals_name_their_cause(line, cause):
    assert cause in refusal(line)
