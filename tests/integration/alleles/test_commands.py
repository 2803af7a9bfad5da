import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm

import qlecore as qle
from tests.integration.cli.running import refusal, run, run_json

TRANSITIONS = ",A,C,G,T\nA,0,.01,.04,.01\nC,.01,0,.01,.04\nG,.04,.01,0,.01\nT,.01,.04,.01,0\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rates.csv").write_text(TRANSITIONS)


def test_a_run_its_genomes_and_its_landscape_go_out_and_come_back():
    common = "--mutation-matrix rates.csv --N 300 --seed 2"
    named = f"simulate --alleles 4 --landscape contacts --L 12 {common}"
    whole = run_json(f"{named} --generations 30 --export-landscape l.csv --export-genomes g.fasta")
    run(f"{named} --generations 20 --save run.nc")
    resumed = run_json("simulate --resume run.nc --generations 10 --save run.nc --overwrite")
    assert resumed == whole == run_json(f"simulate --landscape l.csv {common} --generations 30")
    saved = qle.load_run("run.nc")
    assert saved.history.means.shape == (4, 12, 4)
    assert np.array_equal(qle.read_alignment("g.fasta").genomes, saved.population.genomes())
    assert (whole["alleles"], whole["mu"][0][2]) == (4, 0.04)


def test_two_alleles_can_be_spelled_out():
    line = "simulate --L 8 --N 100 --seed 1 --generations 5"
    assert run_json(f"{line} --alleles 2") == run_json(line)


def test_the_closure_follows_a_matrix_of_rates():
    line = (
        "closure --alleles 4 --f 0 --L 3 --start plus --generations 9 --mutation-matrix rates.csv"
    )
    rates = np.loadtxt("rates.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    expected = expm(9 * (rates - np.diag(rates.sum(axis=1))))[0]
    assert run_json(line)["mean"][1] == pytest.approx(expected, abs=1e-7)
    assert "a matrix" in run(line).stdout


def test_the_start_picks_the_closures_state():
    line = "closure --alleles 8 --L 6 --x 0.84 --y 10000 --start"
    # At infinite r the leading allele has the frequency (1 + √(1 − x))/2.
    assert run_json(f"{line} plus")["mean"][0][0] == pytest.approx(0.7, abs=1e-3)
    assert run_json(f"{line} 0.05")["overlap"] < 1e-12


def test_a_sweep_over_the_number_of_alleles():
    grid = "--alleles 2,8 --start plus,random --x 0.8 --y 15 --f 0.1 --rho 0 --L 8 --N 5000"
    run(f"sweep {grid} --burn-in 200 --generations 100 --seed 1 --workers 1 --quiet")
    cells = xr.load_dataset("sweep.nc").squeeze()
    eight = cells.sel(alleles=8)
    assert eight.closure_overlap.values == pytest.approx([0.485, 0], abs=0.01)
    assert eight.overlap.values == pytest.approx(eight.closure_overlap.values, abs=0.03)
    assert cells.allele_frequency.sum("allele").values == pytest.approx(1)
    assert cells.allele_frequency.count("allele").max(("locus", "start")).values.tolist() == [2, 8]
    lead = (8 * eight.allele_frequency.sel(allele=0) - 1) / 7
    assert eight.allele_mean.values == pytest.approx(lead.values)
    assert eight.closure_error_estimate.isnull().all()


def test_a_sweep_keeps_a_landscape_of_ones_own():
    model = qle.landscapes.model("random", alleles=3, L=4, mu=0.08)
    cell = qle.sweep(landscape=model, N=20_000, burn_in=100, seed=1, workers=1, progress=False)
    assert np.array_equal(cell.couplings, model.couplings)
    assert cell.closure_error.item() < 2 * cell.closure_error_noise.item() < 0.5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --alleles 33", "alleles must be a whole number from 2 to 32, got 33"),
        ("simulate --alleles 21 --L 4000", "at most 8,192, got 84,000, which would need 169 GB"),
        ("closure --alleles 21 --L 200", "at most 4,096, got 4,200, which would need 3.39 GB"),
        ("sweep --alleles 4,21 --L 200", "at most 4,096, got 4,200"),
        ("simulate --alleles 3 --scheme discrete", "must be 'continuous'"),
        ("simulate --alleles 3 --export-genomes g.csv", "as FASTA"),
        ("simulate --alleles 3 --export-series s.fasta", "only for two alleles"),
        ("simulate --alleles 3 --mutation-matrix rates.csv", "rates.csv"),
        ("simulate --alleles 4 --mutation-matrix none.csv", "none.csv"),
        ("simulate --alleles 4 --x 1 --mutation-matrix rates.csv", "--x or --mutation-matrix"),
        ("closure --alleles 3 --order 3", "--order applies only with two alleles"),
        ("closure --alleles 3 --N 100", "--N applies only with two alleles"),
        ("sweep --alleles 3 --drift", "only for two alleles"),
        ("sweep --alleles 3 --classes 4", "only for two alleles"),
    ],
)
def test_refusals_name_the_cause(line, message):
    assert message in refusal(line)
