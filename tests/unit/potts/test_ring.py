import numpy as np
import pytest

import qlecore as qle
from qlecore import potts
from qlecore.landscapes import LANDSCAPES, STARTS, model, start_means

# Both lines on a ring of 20, solved apart from this project, by (y, ρ).
LINES = {
    3: {(15, 0): (0.9295, 1.0359), (15, 0.6): (0.9783, 1.0787), (2, 0.6): (1.1901, 1.2922)},
    4: {(15, 0): (0.7995, 1.0445), (15, 0.6): (0.8612, 1.0963), (2, 0.6): (1.0926, 1.3281)},
    8: {(15, 0): (0.4828, 1.0550), (15, 0.6): (0.5503, 1.1195), (2, 0.6): (0.8355, 1.3928)},
}


@pytest.mark.parametrize("alleles", LINES)
def test_the_lines_meet_the_reference(alleles):
    for (y, rho), expected in LINES[alleles].items():
        lines = qle.ring.phase_lines(y, alleles=alleles, rho=rho, L=20)
        assert lines[:2] == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize("A", [3, 4, 8, 21, 32])
def test_the_lines_at_infinite_r(A):
    lines = qle.ring.phase_lines(1e300, alleles=A, overlaps=[0, 0.64, 1])
    assert lines[:2] == pytest.approx((4 * (A - 1) / A**2, 1), abs=1e-6)
    assert lines.overlap == pytest.approx(((A / 2 - 1) / (A - 1)) ** 2, abs=1e-4)
    major = (1 + 0.8 * (A - 1)) / A
    assert lines.contours == pytest.approx([np.nan, 4 * major * (1 - major), 0], nan_ok=True)


def test_with_two_alleles_both_are_the_critical_line():
    ys = np.array([[0.5, 2], [15, 100]])
    lines, critical = qle.ring.phase_lines(ys, alleles=2, rho=0.6), qle.ring.critical_x(ys, rho=0.6)
    assert lines.lower == pytest.approx(critical, abs=1e-6)
    assert lines.upper == pytest.approx(critical, abs=1e-6)


@pytest.mark.parametrize(("L", "y"), [(8, 0.3), (7, 2)])
def test_the_general_solver_changes_its_state_at_the_lines(L, y):
    lines = qle.ring.phase_lines(y, alleles=4, rho=0.3, L=L)

    def overlap(x, start):
        ring = potts.Model.ring(L=L, alleles=4, f=0.1, mu=0.1 * x, r=0.2 * y, rho=0.3)
        return qle.closure.stationary(ring, start=start).overlap

    assert (
        overlap(lines.upper - 0.005, 0.9) > lines.overlap > 1e-9 > overlap(lines.upper + 0.005, 0.9)
    )
    assert (
        overlap(lines.lower - 0.005, 1e-4)
        > lines.overlap
        > 1e-9
        > overlap(lines.lower + 0.005, 1e-4)
    )


def test_a_line_without_a_state_is_nan():
    lines = qle.ring.phase_lines(0.5, alleles=32, rho=0.6)
    assert np.isnan(lines.lower)
    assert 1 < lines.upper < 2


@pytest.mark.parametrize("name", ["ring", "chain", "ring-field", "one-locus", "contacts"])
def test_a_named_landscape_is_its_namesake_at_two_alleles(name):
    named, spins = LANDSCAPES[name], model(name, L=8)
    built = named.build_potts(alleles=2, **named.defaults | qle.landscapes.RATES | {"L": 8})
    assert built.to_two_alleles().fields == pytest.approx(spins.fields)
    assert built.to_two_alleles().couplings == pytest.approx(spins.couplings)
    assert model(name, L=8, alleles=5).fields.shape == (8, 5)


def test_named_starts_with_more_alleles():
    starts = {name: start_means(name, 2, alleles=4).tolist() for name in STARTS}
    first, second = np.eye(4)[:2].tolist()
    assert starts == {"random": [[0.25] * 4] * 2, "plus": [first] * 2, "domains": [first, second]}
