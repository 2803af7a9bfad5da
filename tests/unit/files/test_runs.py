import io
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import qlecore as qle
from tests.support.processes import python, wait_for_text

JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@st.composite
def populations(draw):
    L = draw(st.sampled_from([1, 2, 3, 63, 64, 65, 129]))
    circular = draw(st.booleans())
    generator = np.random.default_rng(draw(st.integers(0, 99)))
    upper = np.triu(generator.normal(0, 0.01, (L, L)), draw(st.sampled_from([1, L])))
    model = qle.Model(
        fields=generator.normal(0, 0.01, L),
        couplings=upper + upper.T,
        gaps=generator.uniform(0.5, 2, L - (not circular)) if draw(st.booleans()) else None,
        circular=circular,
        **{name: draw(st.floats(0, 1, allow_subnormal=False)) for name in ("mu", "r", "rho")},
    )
    scheme = draw(st.sampled_from([{}, {"scheme": "discrete"}, {"scheme": "discrete", "dt": 0.1}]))
    seed = draw(st.integers(0, 2**63 - 1))
    population = qle.Population(model, N=draw(st.integers(2, 70)), seed=seed, **scheme)
    population.evolve(draw(st.integers(0, 4)))
    if draw(st.booleans()):
        population.model = model.replace(mu=0.01)
        population.resize(33)
    return population


def small_population():
    return qle.Population(qle.Model.ring(L=5, f=0.03, mu=0.01, r=1, rho=0.5), N=20, seed=1)


def saved_bytes(population, **extras):
    file = io.BytesIO()
    qle.save_run(file, population, **extras)
    return file.getvalue()


@given(populations(), st.dictionaries(st.text(), JSON, max_size=3), st.integers(0, 3))
def test_loaded_run_is_the_saved_one_and_goes_on_bit_for_bit(population, notes, rows):
    means = np.random.default_rng(rows).uniform(-1, 1, (rows, population.model.L))
    history = qle.History(np.arange(rows) / 3, means)
    run = qle.load_run(saved_bytes(population, history=history, notes=notes))
    assert run.notes == notes
    if rows:
        np.testing.assert_equal(vars(run.history), vars(history))
    else:
        assert run.history is None
    for generations in (0, 5):
        population.evolve(generations)
        run.population.evolve(generations)
        np.testing.assert_equal(vars(run.population.snapshot()), vars(population.snapshot()))


def test_file_is_netcdf_and_unpacks_as_documented(tmp_path):
    population = qle.Population(qle.Model.ring(L=70, f=0.03, mu=0.01, r=1, rho=0.5), N=9, seed=1)
    qle.save_run(tmp_path / "run.nc", population, history=qle.History([0], [population.means()]))
    dataset = xr.load_dataset(tmp_path / "run.nc")
    bits = np.unpackbits(dataset.genomes.values.view(np.uint8), axis=1, bitorder="little")
    np.testing.assert_array_equal(2 * bits[:, :70].astype(int) - 1, population.genomes())
    assert dataset.history_means.dims == ("record", "locus")
    assert (dataset.attrs["format"], dataset.attrs["mu"]) == ("qle-run", 0.01)
    provenance = qle.load_run(tmp_path / "run.nc").provenance
    assert provenance["format_version"] == 2  # which earlier releases read
    assert provenance["qlecore_version"] == qle.__version__
    assert {"created", "numba_version", "platform"} < provenance.keys()


@pytest.mark.parametrize("version", [1, 2])
def test_kept_file_of_each_version_opens_whole(version):
    # Each file is from `save_run` as it stood at that version; its attributes say with what.
    run = qle.load_run(Path(__file__).with_name(f"run_v{version}.nc"))
    population = run.population
    assert run.provenance["format_version"] == version
    assert population.model == qle.Model.ring(L=5, f=0.03, mu=0.01, r=1, rho=0.5)
    assert (population.N, population.seed, population.time) == (20, 1, 10)
    assert run.history.times.tolist() == [0, 10]
    np.testing.assert_allclose(run.history.means[-1], population.means(), atol=1e-7)
    assert run.notes == {"title": "μ = 0.01", "genomes": population.genomes().tolist()}
    population.evolve(1)


def test_other_programs_can_read_every_genome_exactly(tmp_path):
    # As one word, this genome is NetCDF's mark for a missing value, and too long for R's numbers.
    model = qle.Model.ring(L=64, f=0.03, mu=0.01, r=1, rho=0.5)
    qle.save_run(tmp_path / "run.nc", qle.Population(model, N=2, start=[-1] + [1] * 63))
    with h5py.File(tmp_path / "run.nc") as file:
        assert file["genomes"][...].tolist() == [[254] + [255] * 7] * 2
        for name in ("genomes", "generator"):
            # NetCDF takes no byte for missing unless the variable declares a fill value.
            declared = file[name].id.get_create_plist().fill_value_defined()
            assert (file[name].dtype, "_FillValue" in file[name].attrs) == (np.uint8, False)
            assert declared != h5py.h5d.FILL_VALUE_USER_DEFINED


def test_existing_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "run.nc"
    qle.save_run(path, small_population(), notes={"number": 1})
    with pytest.raises(FileExistsError):
        qle.save_run(path, small_population(), notes={"number": 2})
    assert qle.load_run(path).notes == {"number": 1}
    qle.save_run(path, small_population(), notes={"number": np.int64(3)}, overwrite=True)
    assert qle.load_run(path).notes == {"number": 3}
    assert list(tmp_path.iterdir()) == [path]


# Saves over its own source, and stalls with half of the new file on disk.
STALLING_SAVE = """
import io, pathlib, sys, time
import qlecore as qle

class Stalling(io.FileIO):
    def write(self, data):
        super().write(data[: len(data) // 2])
        print("half written", flush=True)
        time.sleep(600)

population = qle.load_run(sys.argv[1]).population
opener = pathlib.Path.open
pathlib.Path.open = lambda path, mode="r", *rest, **more: (
    Stalling(path, "w") if mode == "wb" else opener(path, mode, *rest, **more)
)
qle.save_run(sys.argv[1], population, notes={"number": 2}, overwrite=True)
"""


def test_kill_during_a_save_leaves_the_earlier_file_whole(tmp_path):
    path = tmp_path / "run.nc"
    qle.save_run(path, small_population(), notes={"number": 1})
    with python("-c", STALLING_SAVE, path) as process:
        wait_for_text(process.stdout, "half written")
        process.kill()
    assert qle.load_run(path).notes == {"number": 1}
    (remnant,) = set(tmp_path.iterdir()) - {path}
    with pytest.raises(qle.FileFormatError, match="cut off"):
        qle.load_run(remnant)


@pytest.mark.parametrize(
    ("extras", "message"),
    [
        ({"notes": {"a": float("nan")}}, "notes must hold only what JSON can"),
        ({"notes": {"a": object()}}, "notes must hold only what JSON can"),
        ({"notes": ["a"]}, "notes must be a dict"),
        ({"notes": {"a": "x" * 10**7}}, "size of notes"),
        ({"history": qle.History([0], [[0, 0]])}, "the population's 5 loci, got 2"),
        ({"history": ([0], [[0] * 5])}, "history must be a History"),
    ],
)
def test_what_could_not_be_loaded_is_not_saved(extras, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        qle.save_run(tmp_path / "run.nc", small_population(), **extras)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("times", "means", "message"),
    [
        ([0, 1], [[0]], "must have shapes"),
        ([0], [0], "must have shapes"),
        ([1, 0], [[0], [0]], "never decrease"),
        ([0], [[1.5]], "from -1 to 1"),
        ([0], [[np.nan]], "from -1 to 1"),
        ([0], [["a"]], "from -1 to 1"),
    ],
)
def test_bad_history_is_refused(times, means, message):
    with pytest.raises(ValueError, match=message):
        qle.History(times, means)
