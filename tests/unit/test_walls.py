import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlecore import Model, Population, walls


@pytest.mark.parametrize("x", [0.01, 0.3, 0.95])
@pytest.mark.parametrize("centre", [0.0, 0.37])
def test_the_lattice_wall_is_stationary(x, centre):
    chi = walls.lattice_profile(np.arange(-30, 31) - centre, x)
    inner = chi[1:-1]
    np.testing.assert_allclose((1 - inner**2) * (chi[2:] + chi[:-2]), 2 * x * inner, atol=1e-14)
    assert chi[-1] == pytest.approx(np.sqrt(1 - x), abs=1e-5)


@pytest.mark.parametrize("x", [0.05, 0.3, 0.95])
def test_the_continuum_wall_solves_equation_15(x):
    z, step = np.linspace(-6, 6, 401, retstep=True)
    chi = walls.continuum_profile(z, x)
    inner = chi[1:-1]
    force = 2 * x * inner / (1 - inner**2) - 2 * inner
    np.testing.assert_allclose(np.diff(chi, 2) / step**2, force, atol=2e-3 * np.abs(force).max())
    energy = np.gradient(chi, step)[200] ** 2 / 2
    assert energy == pytest.approx(walls.potential(np.sqrt(1 - x), x), rel=1e-3)


def test_the_two_walls_meet_near_the_transition():
    z = np.linspace(-100, 100, 201)
    lattice, continuum = walls.lattice_profile(z, 0.999), walls.continuum_profile(z, 0.999)
    np.testing.assert_allclose(continuum, lattice, rtol=1e-3)


def test_walls_without_mutation():
    assert walls.lattice_profile([-0.5, 0, 0.5], 0).tolist() == [-1, 0, 1]
    np.testing.assert_allclose(walls.continuum_profile([0.5, 9], 0), [np.sin(0.5**0.5), 1], 1e-6)
    assert walls.potential([1.0], 0) == 1


@pytest.mark.parametrize("profile", [walls.lattice_profile, walls.continuum_profile])
@pytest.mark.parametrize("x", [-0.1, 1, np.nan])
def test_there_is_no_wall_outside_the_ordered_phase(profile, x):
    with pytest.raises(ValueError, match=r"x .*must be"):
        profile([0], x)


def one_domain(rise, fall, x, L=50):
    def wall(centre):
        return walls.lattice_profile(np.arange(L) - centre, x)

    return wall(rise) * wall(fall) / -np.sqrt(1 - x)


@given(shift=st.integers(0, 49), fraction=st.floats(0.01, 0.99))
def test_find_locates_lattice_walls_anywhere_on_the_ring(shift, fraction):
    profile = np.roll(one_domain(12 + fraction, 37.25, 0.3), shift)
    expected = sorted([((12 + fraction + shift) % 50, 1), ((37.25 + shift) % 50, -1)])
    found = [(wall.position, wall.direction) for wall in walls.find(profile, amplitude=0.7**0.5)]
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_noise_that_crosses_zero_adds_no_walls():
    noise = np.random.default_rng(1).normal(0, 0.05, (200, 100))
    profiles = one_domain(25, 75, 0.9, L=100) + noise
    assert (np.diff(np.sign(profiles)) != 0).sum(axis=1).max() > 2
    assert {len(walls.find(profile, amplitude=0.1**0.5)) for profile in profiles} == {2}


def test_a_linear_genome_has_no_wall_across_its_ends():
    profile = [1, 1, -1, -1]
    assert walls.find(profile, amplitude=1, circular=False) == [walls.Wall(1.5, -1)]
    assert walls.find(profile, amplitude=1) == [walls.Wall(1.5, -1), walls.Wall(3.5, 1)]


@pytest.mark.parametrize(
    ("profile", "amplitude"), [([0, 0, 0], 0.8), ([0.8, 0.8, -0.3], 0.8), ([0.1, -0.1, 0.1], 0)]
)
def test_no_domains_no_walls(profile, amplitude):
    assert walls.find(profile, amplitude=amplitude) == []


def ring(x, L=30):
    return Model.ring(L=L, f=0.028, mu=0.028 * x, r=0.85, rho=0.0)


def test_coarsening_ends_in_one_domain():
    population = Population(ring(0.3), N=200, seed=1, start=np.repeat([0.8, -0.8], 15))
    population.evolve(10)
    time = walls.coarsening_time(population, limit=1e6)
    assert time == population.time - 10
    assert time > 200
    assert abs(population.means().mean()) > 0.6


def test_one_sign_is_not_yet_one_domain():
    population = Population(ring(0.5, L=5), N=20_000, seed=1, start=0.1)
    # The mean obeys χ' = 2fχ(1 − x − χ²) at large r, and reaches ⅔ √(1 − x) at this time.
    expected = np.log((0.5 / 0.1**2 - 1) / (9 / 4 - 1)) / (4 * 0.028 * 0.5)
    window = 36
    assert expected < walls.coarsening_time(population, limit=1e4) < expected + 2 * window


def test_coarsening_stops_at_the_limit():
    population = Population(ring(0.3), N=2000, seed=1, start=np.repeat([0.8, -0.8], 15))
    assert walls.coarsening_time(population, limit=300) is None
    assert 250 < population.time <= 300


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ring(1.2), "below 1 for domains to exist, got 1.2"),
        (ring(0.3).replace(fields=np.ones(30)), "must evolve on a ring"),
    ],
)
def test_coarsening_needs_an_ordered_ring(model, message):
    with pytest.raises(ValueError, match=message):
        walls.coarsening_time(Population(model, N=10, seed=1), limit=100)


def test_count_is_the_number_of_walls_found():
    profiles = np.random.default_rng(1).uniform(-1, 1, (200, 7)) * np.linspace(0, 1, 200)[:, None]
    counts = [walls.count(profile, amplitude=0.8) for profile in profiles]
    assert counts == [len(walls.find(profile, amplitude=0.8)) for profile in profiles]
    assert counts == walls.counts(np.array(profiles), amplitude=0.8).tolist()
    assert {0, 2, 4} <= set(counts)
