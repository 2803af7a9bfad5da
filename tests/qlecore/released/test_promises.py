"""What was written against release 0.1, or stored with it, keeps working."""

import importlib
import json
import operator
import pickle
import zlib
from pathlib import Path

import pytest

import qlecore as qle
from qlecore import files
from qlecore.sweeps import averages

HERE = Path(__file__).parent
MODULES = json.loads((HERE / "names.json").read_text("utf-8"))["modules"]


@pytest.mark.parametrize("path", MODULES)
def test_every_import_path_works(path):
    module = importlib.import_module(path)
    for name in MODULES[path].split():
        assert operator.attrgetter(name)(module) is not None


def test_a_former_path_is_the_same_module():
    from qlecore.files import vcf
    from qlecore.files.sequences import vcf as moved

    assert vcf is files.vcf is importlib.import_module("qlecore.files.vcf") is moved
    assert moved.__spec__.name == "qlecore.files.sequences.vcf"
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("qlecore.files.bam")


def test_the_former_averages_take_their_former_arguments():
    model = qle.Model.ring(L=3, f=0.5, mu=0, r=0, rho=0)
    moments = qle.Moments(mean=[1, 1, 1], cov=[[0] * 3] * 3)
    series, average = averages.BatchMeans(10), averages.TimeAverage(model, 10)
    for value in range(10):
        series.add(value)
        average.add(moments)
    assert (series.mean(), average.overlap.mean(), average.overlap.error()) == (4.5, 1, 0)
    assert (averages.mean_fitness(model, moments), averages.is_uniform_ring(model)) == (1.5, True)


def test_pickled_populations_go_on_along_the_same_trajectory():
    # Pickled by release 0.1.0 at generation 10. The checksums are its own, 25 generations later.
    populations = pickle.loads((HERE / "populations.pickle").read_bytes())
    assert [(each.scheme, each.time) for each in populations] == [
        ("continuous", 10),
        ("discrete", 10),
    ]
    for population, checksum in zip(populations, (3702177356, 1923988872), strict=True):
        population.evolve(25)
        assert zlib.crc32(population.genomes()) == checksum
