import dataclasses
import itertools

import numpy as np
import pytest
import xarray as xr

import qlecore as qle
from qlecore.sweeps.cells import run_cell
from qlecore.sweeps.grid import Grid
from tests.integration.sweeps.conftest import GRID

SMALL = {"N": 50, "burn_in": 2, "generations": 4, "seed": 1, "workers": 1, "progress": False}


def test_result_records_dimensions_parameters_seeds_and_versions(unbroken):
    assert unbroken.overlap.dims == ("x", "y", "replicate")
    assert unbroken.correlation.shape == (3, 2, 2, 7)
    assert unbroken.allele_mean.shape == (3, 2, 2, 12)
    np.testing.assert_allclose(unbroken.mu, [0.0084, 0.0224, 0.042])
    np.testing.assert_allclose(unbroken.r, [0.112, 1.12])
    assert len(np.unique(unbroken.cell_seed)) == 12
    expected = {
        "format": "qle-sweep",
        "format_version": 1,
        "qlecore_version": qle.__version__,
        "numpy_version": np.__version__,
        "landscape": "ring",
        "f": 0.028,
        "rho": 0.6,
        "N": 3000,
        "start": "plus",
        "burn_in": 300,
        "seed": 7,
    }
    assert expected.items() <= unbroken.attrs.items()
    assert "mu" not in unbroken.attrs


def test_a_cell_is_the_run_that_its_labels_and_seed_describe(unbroken):
    cell = unbroken.sel(x=0.8, y=20, replicate=1)
    model = qle.Model.ring(L=12, f=0.028, mu=float(cell.mu), r=float(cell.r), rho=0.6)
    population = qle.Population(model, N=3000, seed=int(cell.cell_seed), start=1.0)
    population.evolve(GRID["burn_in"])
    readings = []
    for _ in range(GRID["generations"]):
        population.evolve(1)
        readings.append(population.genomes().mean(axis=0))
    np.testing.assert_allclose(cell.allele_mean, np.mean(readings, axis=0), atol=1e-12)
    assert float(cell.overlap) == pytest.approx(np.mean(np.square(readings)))


@pytest.mark.parametrize(
    "axes",
    [
        {"L": [4, 7], "N": np.array([10, 1e2])},
        {"f": (0.01, 0.02), "rho": np.linspace(0, 1, 3), "x": 0.5},
        {"start": ["plus", "domains", 0.5], "circular": [False, True], "L": 5},
        {"scheme": ["continuous", "discrete"], "dt": [0.5, 1.0], "L": 5},
        {"landscape": "random", "coupling_sd": [0, 0.01], "landscape_seed": range(2), "L": 5},
        {"landscape": "additive", "field_sd": [0.01], "generations": [1, 3], "L": 5},
        {"landscape": qle.Landscape([0.1, 0], np.zeros((2, 2)), positions=[3, 9]), "rho": [0, 1]},
        {"L": 5},
    ],
)
def test_any_parameters_sweep_and_the_file_holds_the_result(axes, tmp_path):
    rest = {name: value for name, value in SMALL.items() if name not in axes}
    result = qle.sweep(**axes, **rest, output=tmp_path / "out.nc")
    swept = [name for name, value in axes.items() if np.ndim(value)]
    assert result.overlap.dims == (*swept, "replicate")
    assert result.overlap.notnull().all()
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), result)


def test_shorter_genomes_are_padded_with_nan():
    result = qle.sweep(L=[4, 7], closure=False, **SMALL).squeeze()
    assert result.allele_mean.count("locus").values.tolist() == [4, 7]
    assert result.correlation.count("distance").values.tolist() == [3, 4]
    assert not [name for name in result if "closure" in name]


def test_own_landscape_supplies_the_defaults_and_is_stored(tmp_path):
    model = qle.Model.random(L=4, field_sd=0.1, coupling_sd=0.1, mu=0.3, r=2, rho=0.1, seed=1)
    result = qle.sweep(landscape=model, r=[1, 3], **SMALL)
    assert (result.attrs["landscape"], result.attrs["mu"]) == ("custom", 0.3)
    np.testing.assert_array_equal(result.couplings, model.couplings)
    expected = qle.closure.stationary(model.replace(r=3), start=0.0).overlap
    assert result.closure_overlap.sel(r=3).item() == pytest.approx(expected)


def test_existing_file_is_replaced_only_when_asked(tmp_path, after_each_cell):
    output = tmp_path / "out.nc"
    output.write_text("precious")
    stored = after_each_cell()
    with pytest.raises(FileExistsError):
        qle.sweep(L=4, output=output, **SMALL)
    assert (output.read_text(), stored) == ("precious", [])
    qle.sweep(L=4, output=output, overwrite=True, **SMALL)
    assert xr.load_dataset(output).attrs["L"] == 4


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"rho": [0.5, 1.5]}, "rho must be a number from 0 to 1, got 1.5"),
        ({"x": [1, -1]}, "x must be a number from 0 to"),
        ({"N": [100, 0]}, "N must be a whole number from"),
        ({"N": [100, 1e15]}, "N must be a whole number from"),
        ({"N": [100, -1]}, "N must be a whole number from"),
        ({"L": [4, 4.5]}, "L must be a whole number"),
        ({"generations": [5, 0]}, "generations must be a whole number from 1"),
        ({"start": ["plus", "minus"]}, "start must be one of"),
        ({"scheme": ["continuous", "euler"]}, "scheme must be one of"),
        ({"scheme": "discrete", "r": [0.5, 2.0]}, "dt"),
        ({"x": 1, "f": [0.1, 0]}, "with x given, f must be a number above 0"),
        ({"x": 1, "mu": 0.1}, "give x or mu, not both"),
        ({"landscape": "random", "y": 1}, "y does not apply to the random landscape"),
        ({"field_sd": 0.1}, "field_sd does not apply to the ring landscape"),
        ({"landscape": "ring.csv"}, "landscape must be one of"),
        ({"dt": 0.5}, "dt applies only when scheme is discrete"),
        ({"mew": 0.1}, "mew is not a parameter"),
        ({"mu": []}, "mu must have from 1 to 100,000 values"),
        ({"mu": itertools.count()}, "mu must have from 1 to 100,000 values"),
        ({"mu": [0.1, 0.1]}, "mu repeats a value"),
        ({"mu": [[0.1, 0.2]]}, "mu must be a number"),
        ({"mu": range(1000), "r": range(1000)}, "at most 100,000 cells, got 1,000,000"),
        ({"replicates": 0}, "replicates must be"),
        ({"workers": 0}, "workers must be"),
        ({"scheduler": object()}, "give workers or scheduler, not both"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_input_is_refused_before_any_cell_runs(bad, message, tmp_path, after_each_cell):
    stored = after_each_cell()
    with pytest.raises(ValueError, match=message):
        qle.sweep(**SMALL | bad, output=tmp_path / "out.nc")
    assert not stored
    assert not list(tmp_path.iterdir())


def test_worker_of_another_version_refuses_a_cell():
    cell = Grid("ring", {}, replicates=1, closure=False).cell(0, seed=1)
    with pytest.raises(ValueError, match="install the same version everywhere"):
        run_cell(dataclasses.replace(cell, version="0.0.1"))
