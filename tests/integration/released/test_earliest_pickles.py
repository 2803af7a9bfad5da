"""Pickles from before release 0.2.

The source of theory_objects.pickle is commit 2516076. Its integrators ran for 3 generations.
"""

import pickle
import zlib
from pathlib import Path

import pytest

from qlecore import closure, exact, ring
from tests.unit.plain_closure import distance, ring_model


@pytest.fixture
def stored():
    return pickle.loads(Path(__file__).with_name("theory_objects.pickle").read_bytes())


@pytest.mark.parametrize(("name", "theory"), [("closure", closure), ("exact", exact)])
def test_stored_integrators_go_on(stored, name, theory):
    model, integrator = ring_model(0.3, 15, L=4), stored[name]
    fresh = theory.Integrator(model, 0.5)
    fresh.advance(3)
    for each in (integrator, fresh):
        each.advance(5)
        each.model = model.replace(mu=0.02)
        each.advance(5)
        each.restart(each.means())
        each.advance(5)
    assert distance(integrator.moments(), fresh.moments()) < 1e-12


def test_stored_ring_results_open(stored):
    assert stored["G"](1) == pytest.approx(1.17649641, abs=1e-8)
    assert stored["state"].overlap == pytest.approx(ring.stationary(0.3, 15, rho=0.6, L=4).overlap)


def test_pickled_populations_go_on_along_the_same_trajectory():
    # Pickled by release 0.1.0 at generation 10. The checksums are its own, 25 generations later.
    populations = pickle.loads(Path(__file__).with_name("populations.pickle").read_bytes())
    assert [(each.scheme, each.time) for each in populations] == [
        ("continuous", 10),
        ("discrete", 10),
    ]
    for population, checksum in zip(populations, (3702177356, 1923988872), strict=True):
        population.evolve(25)
        assert zlib.crc32(population.genomes()) == checksum
