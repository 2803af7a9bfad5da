import itertools

import numpy as np
import pytest

import qlecore as qle
from qlecore.landscapes import LANDSCAPES, PARAMETERS, STARTS, model, start_means

GENOMES = np.array(list(itertools.product([-1, 1], repeat=5)))
BONDS = (GENOMES[:, 1:] * GENOMES[:, :-1]).sum(axis=1)
CLOSING_BOND = GENOMES[:, 0] * GENOMES[:, -1]
RATES = {"mu": 0.02, "r": 0.5, "rho": 0.3}


@pytest.mark.parametrize(
    ("name", "values", "fitness", "circular"),
    [
        ("ring", {"f": 0.1}, 0.1 * (BONDS + CLOSING_BOND), True),
        ("chain", {"f": 0.1}, 0.1 * BONDS, False),
        (
            "ring-field",
            {"f": 0.1, "h": -0.3},
            0.1 * (BONDS + CLOSING_BOND) - 0.3 * GENOMES.sum(1),
            True,
        ),
    ],
)
def test_fitness_is_what_the_name_says(name, values, fitness, circular):
    built = model(name, L=5, **values, **RATES)
    np.testing.assert_allclose(built.fitness(GENOMES), fitness, atol=1e-15)
    assert (built.mu, built.r, built.rho, built.circular) == (*RATES.values(), circular)


def test_random_and_additive_are_one_draw():
    drawn = qle.Model.random(L=5, field_sd=0.2, coupling_sd=0.3, seed=4, **RATES)
    values = {"L": 5, "field_sd": 0.2, "landscape_seed": 4, **RATES}
    assert model("random", coupling_sd=0.3, **values) == drawn
    assert model("additive", **values) == drawn.replace(couplings=np.zeros((5, 5)))


def test_the_default_is_the_ring_that_the_manual_describes():
    assert model() == qle.Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6)


@pytest.mark.parametrize("name", ["chain", "ring-field"])
def test_a_sweep_agrees_with_the_master_equation(name):
    values = {"L": 6, "f": 0.03, "mu": 0.05} | ({"h": 0.02} if name == "ring-field" else {})
    cell = qle.sweep(
        landscape=name, N=20_000, burn_in=200, seed=1, workers=1, progress=False, **values
    ).squeeze()
    exact = qle.exact.stationary(model(name, **values))
    # Drift adds about 1/(4Nμ) of the variance to q.
    assert abs(cell.overlap - exact.overlap) < 4 * cell.overlap_error + 1 / 4000
    assert cell.closure_error < 4 * cell.closure_error_noise < 1


@pytest.mark.parametrize("name", LANDSCAPES)
def test_every_entry_builds_at_both_ends_of_its_sliders(name):
    for end in (0, 1):
        values = {key: PARAMETERS[key].slider[end] for key in LANDSCAPES[name].names}
        assert values["L"] == model(name, **values).L


def test_parameters_are_told_apart_by_name_and_default_within_their_ranges():
    assert all(PARAMETERS[p.name] is p for each in LANDSCAPES.values() for p in each.parameters)
    assert len({name.casefold() for name in PARAMETERS}) == len(PARAMETERS)  # links ignore case
    for each in PARAMETERS.values():
        assert each.limits[0] <= each.slider[0] <= each.default <= each.slider[1] <= each.limits[1]


def test_starts():
    means = {name: start_means(name, 3).tolist() for name in STARTS}
    assert means == {"random": [0, 0, 0], "plus": [1, 1, 1], "domains": [1, -1, -1]}


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("rign", {}, "landscape must be one of 'ring', .*got 'rign'"),
        ("chain", {"h": 0.1}, "h does not apply to the chain landscape, which takes L, f,"),
        ("ring-field", {"h": float("nan")}, "h must be a number from -1000 to 1000, got nan"),
        ("ring-field", {"L": 2}, "L must be a whole number from 3 to 4,096, got 2"),
        ("chain", {"L": 10**9}, "L must be a whole number from 2 to 4,096"),
        ("chain", {"mu": -1}, "mu must be a number from 0"),
        ("additive", {"landscape_seed": 0.5}, "landscape_seed must be a whole number"),
    ],
)
def test_bad_values_are_named(name, values, message):
    with pytest.raises(ValueError, match=message):
        model(name, **values)
