"""Programs written against a release keep working. docs/library.md says which names are public."""

import importlib
import pickle
import re

import pytest

import qlecore as qle
from qlecore import files
from qlecore._compat import former
from tests.integration.released import signatures

# Without rates, the former default misranked real families. Every call that named it still ranks
# by the closure, and so does every call with rates. docs/install.md tells users of the change.
_CORRECTED = {"qlecore:infer_from_alignment": ["the default is no longer method='closure'"]}


@pytest.mark.parametrize("package", ["qlecore", "qleapp"])
def test_every_public_name_takes_the_calls_that_it_took(release, package):
    faults = {}
    promised = release.recorded("signatures.json")
    paths = [path for path in promised if path.startswith(package)]
    for path in paths:
        try:
            value = signatures.resolved(path)
        except (ImportError, AttributeError) as error:
            faults[path] = [str(error)]
            continue
        if promised[path] is not None and (found := signatures.broken_calls(promised[path], value)):
            faults[path] = found
    assert paths
    assert faults == {path: _CORRECTED[path] for path in _CORRECTED.keys() & paths}


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (lambda x, y=1, z=0, *, k=2, more=3: None, None),
        (lambda x, y=1, k=2: None, None),
        (lambda x, y=1: None, "unexpected keyword"),
        (lambda u, y=1, *, k=2: None, "missing|unexpected"),
        (lambda x, y=1, *, k=2, more: None, "missing"),
        (lambda x, *, y=1, k=2: None, "too many positional"),
        (lambda x, z=0, y=1, *, k=2: None, "y has moved"),
        (lambda x, /, y=1, *, k=2: None, "positional.only"),
        (lambda x, y=1, *, k=3: None, "no longer k=2"),
    ],
)
def test_a_changed_signature_is_told_from_a_widened_one(now, fault):
    faults = signatures.broken_calls(["x", "y=1", "*", "k=2"], now)
    assert re.search(fault, " ".join(faults)) if fault else faults == []


def test_pickled_references_find_the_public_functions_and_classes(release):
    stored = pickle.loads((release.folder / "references.pickle").read_bytes())
    assert [path for path, value in stored.items() if value is not signatures.resolved(path)] == []


def test_every_former_name_leads_somewhere():
    for path, present in former.MODULES.items():
        assert importlib.import_module(path).__spec__.name == present
    for module, names in former.NAMES.items():
        for name, place in names.items():
            assert signatures.resolved(f"{module}:{name}") is signatures.resolved(place)


def test_a_former_path_is_the_same_module(monkeypatch):
    from qlecore.files import vcf
    from qlecore.files.sequences.formats import vcf as moved

    monkeypatch.delitem(vars(files), "vcf", raising=False)  # as before any import of it
    assert vcf is files.vcf is importlib.import_module("qlecore.files.vcf") is moved
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("qlecore.files.bam")
    assert not hasattr(files, "bam")
    assert not hasattr(qle, "bam")


def test_the_former_reader_of_fasta_reads():
    from qlecore.files.fasta import read_fasta

    from qlecore.files.source import DEFAULT_LIMITS, load

    calls = read_fasta([load(b">a\nAC\n>b\nAT\n", name=None, limits=DEFAULT_LIMITS)], None)
    assert (calls.kind, calls.snapshots[0].tobytes()) == ("DNA FASTA", b"ACAT")


def test_the_former_averages_take_their_former_arguments():
    from qlecore.sweeps import averages

    model = qle.Model.ring(L=3, f=0.5, mu=0, r=0, rho=0)
    moments = qle.Moments(mean=[1, 1, 1], cov=[[0] * 3] * 3)
    series, average = averages.BatchMeans(10), averages.TimeAverage(model, 10)
    for value in range(10):
        series.add(value)
        average.add(moments)
    assert (series.mean(), average.overlap.mean(), average.overlap.error()) == (4.5, 1, 0)
    assert (averages.mean_fitness(model, moments), averages.is_uniform_ring(model)) == (1.5, True)
