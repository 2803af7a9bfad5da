import _thread
import dataclasses
import os
import pickle
import re
import subprocess
import sys
import threading
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlecore import Model, Population
from qlecore.population import work_per_generation
from tests.unit.engine.landscapes import KINDS, model_of

RING = Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)
SCHEMES = ["continuous", "discrete"]


def assert_same(one, other):
    assert one.time == other.time
    np.testing.assert_array_equal(one.genomes(), other.genomes())
    np.testing.assert_array_equal(one.snapshot().generator, other.snapshot().generator)


@given(
    kind=st.sampled_from(KINDS),
    L=st.sampled_from([3, 16, 63, 64, 65, 129]),
    N=st.sampled_from([2, 3, 257, 16_385]),
    scheme=st.sampled_from(SCHEMES),
    cuts=st.lists(st.integers(0, 2), min_size=2, max_size=3),
)
def test_cuts_reads_and_copies_leave_the_trajectory_alone(kind, L, N, scheme, cuts):
    model = model_of(kind, L)
    whole, cut = (Population(model, N=N, seed=1, scheme=scheme) for _ in range(2))
    whole.evolve(sum(cuts))
    for generations in cuts:
        cut.evolve(generations)
        cut.moments(), cut.means(), cut.genomes(5)
        cut.model = model_of("ring", L, mu=0.1)
        cut.model = model
        cut = pickle.loads(pickle.dumps(cut.copy()))
    assert_same(whole, cut)


def fingerprint():
    checksum = 0
    for scheme in SCHEMES:
        for kind, L, N in [("ring", 50, 20_001), ("ring", 577, 99), *((k, 70, 300) for k in KINDS)]:
            population = Population(model_of(kind, L), N=N, seed=1, start=0.2, scheme=scheme)
            population.evolve(3)
            population.resize(N + 7)
            checksum = zlib.crc32(population.genomes(), checksum)
            checksum = zlib.crc32(population.moments().cov, checksum)
    return checksum


def test_seeds_give_the_trajectories_that_saved_links_count_on():
    # Recorded from this engine, to catch a change of trajectory by an edit or a platform.
    assert fingerprint() == 1214563275


@pytest.mark.slow
def test_a_processor_without_vector_extensions_gives_the_same_trajectories(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}
    script = "from tests.unit.engine.test_population import fingerprint; print(fingerprint())"
    output = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | plain, cwd=Path(__file__).parents[3]
    )
    assert int(output) == fingerprint()


def test_threads_do_not_disturb_each_other():
    def run(seed):
        population = Population(RING, N=2000, seed=seed)
        for _ in range(50):
            population.evolve(4)
        return population

    with ThreadPoolExecutor(4) as pool:
        first, second, _, again = pool.map(run, [1, 2, 3, 1])
    assert_same(first, run(1))
    assert_same(first, again)
    assert (first.genomes() != second.genomes()).any()


def test_threads_that_share_a_population_take_turns():
    shared, alone = (Population(RING, N=2000, seed=1) for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.evolve, [20] * 20))
    alone.evolve(400)
    assert_same(shared, alone)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_ctrl_c_leaves_a_population_that_knows_its_time(scheme):
    population, unbroken = (Population(RING, N=1000, seed=1, scheme=scheme) for _ in range(2))
    population.evolve(1)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        population.evolve(1e12)
    assert population.time > 1
    unbroken.evolve(population.time)
    assert_same(population, unbroken)


def test_a_drawn_seed_replays():
    first = Population(RING, N=100)
    assert_same(first, Population(RING, N=100, seed=first.seed))
    assert first.seed != Population(RING, N=100).seed


@pytest.mark.parametrize(
    ("L", "N"), [(1, 2), (3, 511), (63, 512), (64, 513), (65, 13_300), (129, 70)]
)
def test_moments_are_those_of_the_genomes(L, N):
    model = Model(fields=np.full(L, 0.01), couplings=np.zeros((L, L)), mu=0.1, r=0.5, rho=0.9)
    population = Population(model, N=N, seed=1, start=np.linspace(-1, 1, L))
    population.evolve(2)
    spins, moments = population.genomes(), population.moments()
    assert (spins.shape, spins.dtype) == ((N, L), np.int8)
    assert (abs(spins) == 1).all()
    assert not moments.mean.flags.writeable
    assert not moments.cov.flags.writeable
    np.testing.assert_array_equal(population.means(), moments.mean)
    np.testing.assert_allclose(moments.mean, spins.mean(axis=0), atol=1e-14)
    np.testing.assert_allclose(moments.cov, np.cov(spins.T, bias=True), atol=1e-13)


def test_a_clone_has_no_variance_at_any_size():
    start = np.where(np.arange(50) < 20, 1.0, -1.0)
    moments = Population(RING, N=70_000, start=start).moments()
    np.testing.assert_array_equal(moments.mean, start)
    assert not moments.cov.any()


def test_a_sample_of_genomes_comes_from_the_population():
    population = Population(RING, N=100, seed=1)
    everyone = {bytes(row) for row in population.genomes()}
    assert len({bytes(row) for row in population.genomes(30)} & everyone) == 30
    assert population.genomes(0).shape == (0, 50)
    assert population.genomes(500).shape == (100, 50)


@pytest.mark.parametrize(("N", "copies"), [(2, {1}), (40, {1}), (250, {2, 3}), (20_000, {200})])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_resize_spreads_copies_evenly(N, copies, scheme):
    population = Population(RING, N=100, seed=1, scheme=scheme)
    before = {bytes(row) for row in population.genomes()}
    population.resize(N)
    rows, counts = np.unique(population.genomes(), axis=0, return_counts=True)
    assert {bytes(row) for row in rows} <= before
    assert set(counts) == copies
    population.evolve(2)
    assert population.N == len(population.genomes()) == N


def test_a_new_model_acts_at_once():
    population = Population(RING.replace(mu=0), N=5000, seed=1, start=1)
    population.evolve(5)
    assert (population.means() == 1).all()
    population.model = RING.replace(mu=5)
    population.evolve(1)
    assert abs(population.means().mean()) < 0.01


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", ["ring", "banded", "dense"])
def test_huge_fitness_neither_overflows_nor_loses_individuals(kind, scheme):
    model = model_of(kind, 70, strength=200.0, mu=0, r=0)
    population = Population(model, N=50, seed=1, scheme=scheme)
    best = model.fitness(population.genomes()).max()
    population.evolve(1)
    np.testing.assert_allclose(model.fitness(population.genomes()), np.full(50, best))


@pytest.mark.parametrize(("scheme", "dt"), [("continuous", None), ("discrete", 0.1)])
def test_fractions_add_up_to_whole_generations(scheme, dt):
    population = Population(RING, N=10, scheme=scheme, dt=dt)
    for _ in range(10):
        population.evolve(0.3)
    population.evolve(2.5)
    assert population.time == 5.5


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("kind", "L"), [("ring", 64), ("ring", 500), ("dense", 20)])
def test_memory_stays_within_three_copies_of_the_genomes(kind, L, scheme):
    N, model = 100_000, model_of(kind, L)
    Population(model, N=2, scheme=scheme).evolve(1)
    tracemalloc.start()
    population = Population(model, N=N, scheme=scheme)
    population.evolve(1)
    held = tracemalloc.get_traced_memory()[0]
    population.moments()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert population.nbytes == pytest.approx(held, rel=0.05)
    assert peak < N * (3 * 8 * -(-L // 64) + 24) + 32 * L**2


def test_the_estimate_of_work_grows_with_size_and_rates():
    usual = work_per_generation(RING, 10_000)
    assert 9 * usual < work_per_generation(RING, 100_000) < 12 * usual
    assert work_per_generation(RING.replace(mu=1), 10_000) > 3 * usual


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"N": 1}, "N must be a whole number from 2 to 100,000,000, got 1"),
        ({"N": 1e12}, "N must be"),
        ({"N": 10.5}, "N must be"),
        ({"seed": -1}, "seed must be"),
        ({"start": 1.5}, "start must lie"),
        ({"start": [0, 0]}, "start must be one number or have shape"),
        ({"scheme": "moran"}, "scheme must be one of"),
        ({"dt": 0.5}, "dt must be None unless"),
        ({"scheme": "discrete", "dt": 0}, "dt must be a number"),
        ({"scheme": "discrete", "dt": 2}, "r·dt is a probability.*r = 0.85 with dt = 2"),
        ({"model": "ring"}, "model must be a Model, got str"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Population(**({"model": RING, "N": 10} | arguments))


def test_refused_calls_change_nothing():
    population = Population(RING, N=10, seed=1, scheme="discrete", dt=0.4)
    before = population.copy()
    for generations in (-1, float("nan"), float("inf"), "2", 1):
        with pytest.raises(ValueError, match="generations must be"):
            population.evolve(generations)
    with pytest.raises(ValueError, match="L = 50, got 3"):
        population.model = model_of("ring", 3)
    with pytest.raises(ValueError, match="mu·dt"):
        population.model = RING.replace(mu=3)
    with pytest.raises(ValueError, match="N must be"):
        population.resize(0)
    with pytest.raises(ValueError, match="count must be"):
        population.genomes(-1)
    assert population.model is RING
    assert_same(population, before)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"genomes": np.zeros((10, 2), np.uint64)}, "genomes must be uint64 with shape"),
        ({"genomes": np.zeros((10, 1))}, "genomes must be uint64"),
        ({"genomes": np.zeros((1, 1), np.uint64)}, "N must be"),
        ({"genomes": np.full((10, 1), 2**50, np.uint64)}, "no bit set past"),
        ({"generator": np.zeros(4, np.uint64)}, "generator must be"),
        ({"time": -1.0}, "time must be"),
        ({"time": 1e300}, "time must be"),
        ({"scheme": "other"}, "scheme must be"),
    ],
)
def test_a_damaged_state_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        Population.restore(dataclasses.replace(Population(RING, N=10).snapshot(), **changes))


def test_a_snapshot_does_not_follow_its_population():
    population = Population(RING, N=100, seed=1)
    state = population.snapshot()
    population.evolve(3)
    Population.restore(state).evolve(3)
    assert_same(Population.restore(state), Population(RING, N=100, seed=1))


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("mutation_rate", "population.model = population.model.replace(mu=...)"),
        ("mu", "population.model = population.model.replace(mu=...)"),
        ("r", "replace(r=...)"),
        ("outcrossing_rate", "replace(r=...)"),
        ("crossover_rate", "replace(rho="),
        ("carrying_capacity", "population.resize(N)"),
        ("N", "population.resize(0.1)"),
        ("L", "population.model.L"),
    ],
)
def test_setting_what_would_do_nothing_shows_the_right_way(name, advice):
    population = Population(Model.ring(L=3, f=0.1, mu=0.1, r=1, rho=0), N=2)
    with pytest.raises(AttributeError, match=re.escape(advice)):
        setattr(population, name, 0.1)


def test_refused_names_stay_hidden_and_other_names_stay_free():
    population = Population(Model.ring(L=3, f=0.1, mu=0.1, r=1, rho=0), N=2)
    population.label = "mine"
    assert not hasattr(population, "mu")
    assert {"label", "model", "mu", "mutation_rate"} & set(dir(population)) == {"label", "model"}
