"""Files that are not, or are no longer, what `save_run` wrote."""

import gzip
import io
import pickle
from contextlib import closing, contextmanager

import h5py
import numpy as np
import pytest
import xarray as xr

import qlecore as qle
from qlecore.files import netcdf, runs
from tests.unit.files.test_runs import saved_bytes, small_population


@pytest.fixture(scope="module")
def good():
    history = qle.History([0, 1], np.zeros((2, 5)))
    return saved_bytes(small_population(), history=history, notes={"a": 1})


@pytest.fixture
def no_array_is_read(monkeypatch):
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *_: pytest.fail("an array was read"))


def message(data, **options):
    with pytest.raises(qle.FileFormatError, match=r"^upload\.nc ") as refusal:
        qle.load_run(data, name="upload.nc", **options)
    return str(refusal.value)


@contextmanager
def edited(data):
    buffer = io.BytesIO(data)
    with h5py.File(buffer, "r+") as file:
        yield file, buffer


def rewritten(data, **changes):
    """Return the file with some arrays or attributes changed, and a checksum to match."""
    with closing(netcdf.Reader(io.BytesIO(data), "", runs.FORMAT)) as reader:
        contents = reader.arrays() | reader.attributes | changes | {"checksum": None}
    arrays = {name: value for name, value in contents.items() if isinstance(value, np.ndarray)}
    attributes = {k: v for k, v in contents.items() if k not in arrays and v is not None}
    variables = {k: (tuple(f"{k}{n}" for n in range(v.ndim)), v) for k, v in arrays.items()}
    buffer = io.BytesIO()
    netcdf.write_arrays(buffer, variables, attributes, overwrite=False)
    return buffer.getvalue()


def test_cut_off_file(good):
    assert "is empty" in message(b"")
    for length in (1, 8, 40, 100, *range(500, len(good), 997), len(good) - 1):
        assert "is cut off" in message(good[:length])


def test_foreign_files(good, tmp_path):
    assert "not a saved run" in message(b">genome1\nATTA\n")
    assert "not a saved run" in message(pickle.dumps(small_population()))
    assert "unpack it first" in message(gzip.compress(good))
    weather = xr.Dataset({"rain": ("day", [1.0, 2.0])}, attrs={"format_version": 1})
    for engine in ("h5netcdf", "scipy"):
        assert "not a saved run" in message(bytes(weather.to_netcdf(engine=engine)))
    qle.sweep(L=3, N=2, burn_in=0, generations=1, closure=False, output=tmp_path / "sweep.nc")
    assert "not a saved run" in message(tmp_path / "sweep.nc")


@pytest.mark.parametrize(("version", "verdict"), [(0, "is too old"), (5, "is too new")])
def test_other_versions(good, version, verdict, no_array_is_read):
    with edited(good) as (file, buffer):
        file.attrs["format_version"] = version
        file.create_group("unknown today")
    assert f"{verdict}: it has format version {version}" in message(buffer.getvalue())


def test_copy_made_by_xarray(good):
    copy = xr.load_dataset(io.BytesIO(good))
    assert "another program has rewritten it" in message(bytes(copy.to_netcdf(engine="h5netcdf")))
    copy.attrs["format_version"] = 99
    assert "is too new" in message(bytes(copy.to_netcdf(engine="h5netcdf")))


def test_flipped_bit_is_refused_or_harmless(good):
    expected = qle.load_run(good)
    generator = np.random.default_rng(1)
    refused = 0
    for position in generator.choice(len(good), 150, replace=False):
        data = bytearray(good)
        data[position] ^= 1 << int(generator.integers(8))
        try:
            run = qle.load_run(data)
        except qle.FileFormatError:
            refused += 1
            continue
        np.testing.assert_equal(
            (vars(run.population.snapshot()), vars(run.history), run.notes),
            (vars(expected.population.snapshot()), vars(expected.history), expected.notes),
        )
    assert refused > 30


def test_changed_genome_or_rate_fails_the_checksum(good):
    with edited(good) as (file, genome_changed):
        file["genomes"][0, 0] ^= np.uint8(1)
    with edited(good) as (file, rate_changed):
        file.attrs["mu"] = 0.02
    for buffer in (genome_changed, rate_changed):
        assert "do not match its checksum" in message(buffer.getvalue())


def test_large_population_is_refused_unread(good, no_array_is_read):
    assert "100 for N·L (N = 20, L = 5), where the limit is 99" in message(good, max_bits=99)


def test_population_at_the_limit_loads(good):
    assert qle.load_run(good, max_bits=100).population.N == 20


@pytest.mark.parametrize("limit", ["MAX_LOCI", "MAX_HISTORY_VALUES", "MAX_NOTES_BYTES"])
def test_other_limits_are_checked_unread(good, limit, monkeypatch, no_array_is_read):
    monkeypatch.setattr(runs, limit, 4)
    assert "is too large" in message(good)


@pytest.mark.parametrize("kind", ["external link", "soft link", "external storage", "virtual"])
def test_data_elsewhere_is_never_read(good, kind, tmp_path, no_array_is_read):
    other = tmp_path / "other.nc"
    other.write_bytes(good)
    with edited(good) as (file, buffer):
        del file["fields"]
        if kind == "external link":
            file["fields"] = h5py.ExternalLink(other, "fields")
        elif kind == "soft link":
            file["fields"] = h5py.SoftLink("gaps")
        elif kind == "external storage":
            file.create_dataset("fields", (5,), "f8", external=[(other, 0, 40)])
        else:
            layout = h5py.VirtualLayout((5,), "f8")
            layout[:] = h5py.VirtualSource(other, "fields", (5,))
            file.create_virtual_dataset("fields", layout)
    assert "links to data elsewhere" in message(buffer.getvalue())


@pytest.mark.parametrize(
    ("replacement", "verdict"),
    [
        ({"data": np.zeros((10**6, 1), "u8"), "compression": "gzip"}, "was compressed"),
        ({"shape": (10**12, 1), "dtype": "u8"}, "it lacks 'genomes'"),
        ({"data": ["text"] * 20}, "not a saved run"),
        ({"data": np.zeros((20, 1))}, "'genomes' is not as a saved run has it"),
        ({"data": np.zeros(20, "u1")}, "'genomes' is not as a saved run has it"),
        ({"data": np.zeros((20, 1), "u8")}, "'genomes' is not as a saved run has it"),
    ],
)
def test_odd_arrays_are_refused_unread(good, replacement, verdict, no_array_is_read):
    with edited(good) as (file, buffer):
        del file["genomes"]
        file.create_dataset("genomes", **replacement)
    assert verdict in message(buffer.getvalue())


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"mu": -1.0}, "mu must be"),
        ({"mu": "fast"}, "mu must be"),
        ({"time": None}, "it lacks 'time'"),
        ({"scheme": "euler"}, "scheme must be"),
        ({"circular": 2}, "circular must be"),
        ({"history_times": None}, "it lacks 'history_times'"),
        ({"history_means": np.zeros((2, 4), "f4")}, "does not fit the other arrays"),
        ({"history_means": np.full((2, 5), np.nan, "f4")}, "means must be"),
        ({"genomes": np.full((20, 1), 32, "<u8").view("u1")}, "no bit set past"),
        ({"genomes": np.zeros((20, 1), "u1")}, "genomes must have a multiple of 8 bytes"),
        ({"generator": np.zeros(24, "u1")}, "generator must be"),
        ({"notes": np.frombuffer(b"[" * 100_000, "u1")}, "notes are not a JSON object"),
        ({"notes": np.frombuffer(b'{"a": 1e999}', "u1")}, "notes are not a JSON object"),
        ({"notes": np.frombuffer(b"\xff", "u1")}, "notes are not a JSON object"),
    ],
)
def test_bad_values_under_a_valid_checksum(good, changes, verdict):
    assert verdict in message(rewritten(good, **changes))
