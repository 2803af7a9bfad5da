import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import fsolve

from qlecore import Population, closure, ring
from tests.unit.plain_closure import ring_model

REFERENCE = json.loads(Path(__file__).with_name("ring_reference.json").read_text())
METHODS = ["closure", "paper", "window"]


@pytest.mark.parametrize("row", REFERENCE["closure"])
def test_closure_reference_values(row):
    assert ring.contour_x(row["y"], row["u"], rho=row["rho"]) == pytest.approx(row["x"], abs=1e-8)
    state = ring.stationary(row["x"], row["y"], rho=row["rho"])
    assert state.overlap == pytest.approx(row["u"], abs=1e-8)
    np.testing.assert_allclose(state.correlations[:5], row["correlations"], atol=1e-8)


def critical_ring_by_modes(L):
    """Return x and χ(d) at y = u = 0, where each Fourier mode of χ obeys a quadratic."""
    cosines = np.cos(2 * np.pi * np.arange(1, L // 2 + 1) / L)

    def correlations(x, chi_1):
        # The constant is fixed by criticality, which puts mode 0 at its double root.
        top = x + 2 * chi_1
        source = top**2 - 2 * chi_1**2 * (1 - cosines)
        modes = source / (top + np.sqrt(top**2 - source * cosines))
        return np.fft.irfft([top, *modes])

    found = fsolve(lambda guess: correlations(*guess)[:2] - [1, guess[1]], [1.44, 0.19], xtol=1e-12)
    return found[0], correlations(*found)


def test_infinite_ring_without_recombination():
    assert ring.critical_x(0) == pytest.approx(critical_ring_by_modes(100_000)[0], abs=1e-8)
    assert ring.critical_x(7, rho=1) == ring.critical_x(0, rho=0.6) == ring.critical_x(0)


def test_finite_ring_without_recombination_takes_the_stable_root_of_every_mode():
    x, chi = critical_ring_by_modes(200)
    assert ring.critical_x(0, L=200) == pytest.approx(x, abs=1e-8)
    np.testing.assert_allclose(ring.stationary(x, 0, L=200).correlations, chi[:101], atol=1e-7)


@pytest.mark.parametrize("L", [3, 4, 11, 40])
@pytest.mark.parametrize(("x", "y", "rho"), [(0.5, 2, 0.6), (1.6, 0.5, 0.95), (0.9, 0, 0)])
def test_finite_ring_is_where_the_full_equations_settle(x, y, rho, L):
    expected = closure.stationary(ring_model(x, y, L=L, rho=rho), start=0.9)
    state = ring.stationary(x, y, rho=rho, L=L)
    assert state.overlap == pytest.approx(expected.overlap, abs=1e-10)
    np.testing.assert_allclose(state.correlations, expected.by_distance(), atol=1e-10)


@pytest.mark.parametrize(("y", "rho"), [(0.01, 0), (0.1, 0.99)])
def test_long_tails_are_extrapolated(y, rho):
    expected = ring.critical_x(y, rho=rho, L=2000)
    assert ring.critical_x(y, rho=rho) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("y", [0, 0.01, 3, 1e8, 1e300])
@pytest.mark.parametrize(
    ("method", "rho"),
    [("paper", 0), *((method, rho) for method in ("closure", "window") for rho in (0, 0.9, 1))],
)
def test_order_falls_with_x_and_ends_on_the_critical_line(method, rho, y):
    options = {"rho": rho, "method": method}
    critical = ring.critical_x(y, **options)
    ordered = [0, 1e-15, 1e-6, 0.1, 0.8, critical - 1e-3]
    states = [ring.stationary(x, y, **options) for x in [*ordered, critical + 1e-4, 5, 1e300]]
    overlaps = [state.overlap for state in states]
    assert overlaps[0] == 1
    assert overlaps == sorted(overlaps, reverse=True)
    assert overlaps[-3:] == [0, 0, 0]
    for x, overlap in zip(ordered, overlaps, strict=False):
        assert ring.contour_x(y, overlap, **options) == pytest.approx(x, abs=2e-5)
    for state in states:
        assert len(state.correlations) >= 25
        assert state.correlations.min() > -1e-9


@pytest.mark.parametrize("method", METHODS)
def test_fast_recombination_gives_the_large_r_limit(method):
    state = ring.stationary(0.4, 1e6, method=method)
    assert state.overlap == pytest.approx(0.6, abs=1e-9)
    assert state.correlations[1] == pytest.approx(0.4**2 / 1e6, rel=1e-4)


def test_arrays_of_y_keep_their_shape():
    assert ring.critical_x([[1, 2]]).tolist() == [[ring.critical_x(1), ring.critical_x(2)]]
    assert isinstance(ring.critical_x(np.float32(1)), float)


class TestPaper:
    def test_critical_a(self):
        assert ring.critical_a() == pytest.approx(REFERENCE["a_c"], abs=1e-8)
        assert ring.generating_function(ring.critical_a()).z_c == pytest.approx(1, abs=1e-12)

    @pytest.mark.parametrize("row", REFERENCE["generating_function"])
    def test_generating_function(self, row):
        G = ring.generating_function(row["a"])
        expected = [row["chi_1"], row["G_at_1"], row["z_c"]]
        np.testing.assert_allclose([G.chi_1, G(1), G.z_c], expected, rtol=0, atol=1e-8)

    @pytest.mark.parametrize("row", REFERENCE["paper"])
    def test_reference_values(self, row):
        x = ring.contour_x(row["y"], row["u"], method="paper")
        assert x == pytest.approx(row["x"], abs=1e-8)
        state = ring.stationary(row["x"], row["y"], method="paper")
        assert state.overlap == pytest.approx(row["u"], abs=1e-8)

    @pytest.mark.parametrize(("a", "u"), [(2.6, 0), (10, 0), (2.2, 0.2), (0, 0.7)])
    def test_series_solves_equation_10_and_has_its_tail(self, a, u):
        G = ring.generating_function(a, overlap=u)
        chi, v = G.correlations(200), 1 - u
        assert chi[1] == pytest.approx(G.chi_1, rel=1e-10)
        assert chi[199] == pytest.approx(G.tail(199), rel=0.02, abs=0)

        z = np.array([0, 0.1, -0.8, 0.3 + 0.6j, 1j * 0.9])
        series = np.polynomial.polynomial.polyval(z, chi)
        np.testing.assert_allclose(G(z), series, atol=1e-9)
        B = 3 * chi[1] + a + 4 * u
        bracket = v**2 - 2 * z * v * (B - chi[1]) - 2 * z**2 * chi[1] * (chi[1] + 2 * u)
        delta = z**2 * B**2 + (1 + z**2) * bracket
        np.testing.assert_allclose(((1 + z**2) * series - z * B) ** 2, delta, atol=1e-8)

    def test_spectrum_is_that_of_equation_12(self):
        x, y, L = 1.2, 4, 64
        chi = ring.generating_function(2 * x + y / 2).correlations(L)
        offset = np.subtract.outer(np.arange(L), np.arange(L))
        after, before = (chi[np.minimum((offset + s) % L, -(offset + s) % L)] for s in (1, -1))
        M = (2 * chi[1] + x) * np.eye(L) - (after + before) / 2
        np.testing.assert_allclose(ring.spectrum(x, y, L=L), np.fft.fft(M[0]).real, atol=1e-10)


class TestWindow:
    @pytest.mark.parametrize(("x", "y"), [(0.3, 0), (0.9, 5), (1.2, 1)])
    def test_pairs_alone_give_one_minus_x(self, x, y):
        state = ring.stationary(x, y, rho=0.6, method="window", k=2)
        assert state.overlap == pytest.approx(max(0, 1 - x), abs=1e-9)

    def test_six_loci_give_the_values_computed_independently(self):
        points = [(0.8, 2), (1.3, 2), (1.05, 0), (0.95, 2), (1.05, 2)]
        states = [ring.stationary(x, y, rho=0.6, method="window", k=6) for x, y in points]
        neighbours = [state.correlations[1] for state in states[:3]]
        np.testing.assert_allclose(neighbours, [0.1342, 0.1706, 0.2557], atol=5e-5)
        overlaps = [state.overlap for state in states]
        np.testing.assert_allclose(overlaps, [0.204, 0, 0, 0.058, 0], atol=5e-4)

    @pytest.mark.parametrize("x", [0.05, 0.5, 0.9, 0.98, 0.99, 0.995, 1, 1.02, 1.3, 3, 30])
    def test_quantum_ising_chain_without_recombination(self, x):
        k = np.pi * (2 * np.arange(4000) + 1) / 4000
        expected = np.sqrt(1 + x**2 - 2 * x * np.cos(k)).mean() - x
        state = ring.stationary(x, 0, method="window")
        assert state.overlap + state.correlations[1] == pytest.approx(expected, rel=0.01)

    @pytest.mark.slow
    @pytest.mark.parametrize("y", [0.5, 2, 20])
    @pytest.mark.parametrize("x", [0.2, 0.5, 0.8, 0.95, 1.05, 1.2, 1.6])
    def test_overlap_of_a_large_population(self, x, y):
        model = ring_model(x, y, L=50, f=0.1)
        population = Population(model, N=200_000, seed=1, start=0.5)
        population.evolve(400)
        overlaps = []
        for _ in range(80):
            population.evolve(5)
            overlaps.append(np.mean(population.means() ** 2))
        expected = ring.stationary(x, y, rho=0.6, method="window").overlap
        assert np.mean(overlaps) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ring.stationary(-1, 1), "x must be a number of at least 0, got -1"),
        (lambda: ring.critical_x([1, -2]), "y must be a number of at least 0, got -2"),
        (lambda: ring.critical_x(1, rho=2), "rho must be a number from 0 to 1"),
        (lambda: ring.critical_x(1, method="exact"), "method must be one of"),
        (lambda: ring.critical_x(1, rho=0.6, method="paper"), "rho must be 0 for method 'paper'"),
        (lambda: ring.critical_x(1, k=4), "k applies only to method 'window'"),
        (lambda: ring.critical_x(1, method="window", k=11), "k must be .* from 2 to 10"),
        (lambda: ring.critical_x(1, method="window", L=9), "L applies only to method 'closure'"),
        (lambda: ring.contour_x(1, 1.5), "overlap must be a number from 0 to 1"),
        (lambda: ring.generating_function(2.5), "a must be a number of at least 2.54497"),
        (lambda: ring.generating_function(3, overlap=1), "overlap must be below 1"),
        (lambda: ring.generating_function(3)(1.3), "modulus of at most z_c = 1.28745"),
        (lambda: ring.generating_function(3).tail(0), "d must be above 0"),
        (lambda: ring.spectrum(1, 1, L=9), r"2x \+ y/2 must be a number of at least 2.54497"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
