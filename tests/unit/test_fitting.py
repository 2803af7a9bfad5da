import numpy as np
import pytest

from qlecore import walls
from qlecore.walls.fitting import fit_power_law, wall_stretch


def test_the_error_of_an_exponent_is_its_real_scatter():
    sizes, generator = np.array([100, 200, 400, 800]), np.random.default_rng(1)
    fits = [
        fit_power_law(sizes, sizes[:, None] ** 1.5 * generator.exponential(size=(4, 40)))
        for _ in range(200)
    ]
    exponents = np.array([fit.exponent for fit in fits])
    assert exponents.mean() == pytest.approx(1.5, abs=4 * exponents.std() / 200**0.5)
    assert np.mean([fit.error for fit in fits]) == pytest.approx(exponents.std(), rel=4 / 400**0.5)


def test_the_width_of_stretched_walls_is_recovered():
    loci = np.arange(50)
    rise, fall = (walls.lattice_profile((loci - centre) / 1.3, 0.5) for centre in (12.3, 37.6))
    profiles = np.array([rise * fall / -(0.5**0.5)])
    assert wall_stretch(profiles, 0.5, walls.lattice_profile) == pytest.approx(1.3)


def test_one_domain_has_no_wall_to_fit():
    profiles = 0.5**0.5 + np.random.default_rng(1).normal(0, 0.05, (5, 50))
    assert np.isnan(wall_stretch(profiles, 0.5, walls.lattice_profile))
