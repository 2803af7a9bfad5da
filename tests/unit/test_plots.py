"""The one-call plots draw the numbers that they are given."""

import holoviews as hv
import numpy as np
import pytest

import qlecore as qle
from qleapp import plots
from tests.support.processes import python

RATES = {"mu": 0.05, "r": 1.0, "rho": 0.0}
COV = np.eye(4) + 0.1 * qle.Model.ring(L=4, f=1, **RATES).couplings
SIMULATED = qle.Moments(mean=[0.1, 0.2, 0.3, 0.4], cov=COV)
DOUBLED = qle.Moments(mean=2 * SIMULATED.mean, cov=2 * COV)
PAIR = qle.Model(fields=[0, 0], couplings=[[0, 0.15], [0.15, 0]], **RATES)
DNA = qle.potts.Model.ring(L=3, alleles=4, f=0.1, **RATES)


def drawn(plot):
    """Render a plot, and return the x and y of each layer by its label."""
    hv.render(plot, backend="bokeh")
    return {layer.label: layer.array([0, 1]).T.astype(float) for layer in plot}


def test_means_and_correlations():
    layers = drawn(plots.allele_means(SIMULATED, my_theory=DOUBLED))
    np.testing.assert_allclose(layers["my theory"], [[0, 1, 2, 3], [0.2, 0.4, 0.6, 0.8]])
    layers = drawn(plots.correlations(SIMULATED, closure=DOUBLED))
    np.testing.assert_allclose(layers["simulation"], [[1, 2], [0.1, 0]])
    np.testing.assert_allclose(layers["closure"], [[1, 2], [0.2, 0]])


def test_pairs_give_the_error_relative_to_the_simulation():
    x, y = drawn(plots.pairs(SIMULATED, closure=DOUBLED))["closure, ε = 1"]
    assert len(x) == 6
    np.testing.assert_allclose(y, 2 * x)


def test_maps_put_each_value_at_its_place():
    couplings = np.zeros((3, 3))
    couplings[0, 1] = couplings[1, 0] = 0.2
    image = plots.couplings(qle.Landscape(np.zeros(3), couplings))
    assert (image[0, 1], image[2, 1]) == (0.2, 0)
    mesh = plots.history(qle.History([0, 10, 50], [[0, 0], [0, 0.25], [-0.5, 1]]))
    assert [10, 1, 0.25] in mesh.array([1, 0, 2]).tolist()
    hv.render(image + mesh, backend="bokeh")


def test_order_draws_the_band_beside_runs_and_leaves_the_paths_alone():
    paths = qle.closure.Ensemble(qle.landscapes.model(f=0, mu=0), N=100, seed=1)
    layers = drawn(plots.order(paths, qle.History([0, 50], [[0, 0], [0, 1]])))
    times, mean = layers["closure at N = 100"]
    assert mean == pytest.approx(1 - 0.99 * np.exp(-times / 100), abs=3 * 0.05 / 8)
    assert (layers["90% of paths"][1] < mean).all() and times[-1] == 50 and paths.time == 0
    assert layers["simulation"].tolist() == [[0, 50], [0, 0.5]]
    with pytest.raises(ValueError, match="generations must be a number above 0"):
        plots.order(paths)


def test_the_transition_is_rounded_at_finite_N():
    layers = drawn(plots.transition([0, 1.5], [1, 0.09], y=15, rho=0.6, N=100, f=0.028, L=50))
    assert layers["N = 100"][1][-1] == pytest.approx(0.0879, rel=0.04)  # from long simulations
    with pytest.raises(ValueError, match="N, f and L together"):
        plots.transition([1], [0], y=15, rho=0.6, N=100)


def test_the_transition_tends_to_one_minus_x_with_fast_recombination():
    layers = drawn(plots.transition([0.2, 0.6], [0.8, 0.4], y=1000, rho=0))
    for name in ("simulation", "closure", "window closure"):
        np.testing.assert_allclose(layers[name].sum(axis=0), 1, atol=1e-3)


def test_recovery_and_trajectories():
    genomes = [[1, 1], [-1, -1]] * 300 + [[1, -1], [-1, 1]] * 200
    result = qle.infer_from_genomes(genomes, N=10_000, **RATES)
    layers = drawn(plots.recovery(result, PAIR))
    assert layers["significant"].tolist() == [[0.15], [result.couplings[0, 1]]]
    rising = ([0, 25, 50], [[[1], [-1]]] * 3, [[269, 731], [500, 500], [731, 269]])
    series = qle.infer_from_series([rising], mu=0, r=0, rho=0, N=10_000)
    layers = drawn(plots.trajectories(series))
    np.testing.assert_allclose(layers["site1"], [[0, 25, 50], [0.269, 0.5, 0.731]], rtol=1e-6)


def test_the_contact_map_has_each_method_on_its_side():
    genomes = np.random.default_rng(1).integers(4, size=(500, 8))
    genomes[:200, 6] = genomes[:200, 2]
    result = qle.infer_from_alignment(qle.Alignment.from_array(genomes, alleles=4))
    truth = np.zeros((8, 8), bool)
    truth[0, 4] = True
    layers = drawn(plots.contacts(result, truth, count=1))
    assert (layers["ridge"].tolist(), layers["DCA"].tolist()) == ([[3], [7]], [[7], [3]])
    assert layers["contact"].tolist() == [[1, 5], [5, 1]]
    ring = DNA.ring(L=8, alleles=4, f=0.1, **RATES)
    assert drawn(plots.contacts(result, ring))["contact"].shape == (2, 16)
    for wrong, cause in ((DNA, r"shape \(8, 8\)"), (truth * 7.5, "only True and False")):
        with pytest.raises(ValueError, match=cause):
            plots.contacts(result, wrong)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.allele_means(PAIR), "simulated must be of type Moments, got Model"),
        (lambda: plots.correlations(SIMULATED, mine=qle.Moments([0], [[1]])), "mine must have 4"),
        (lambda: plots.pairs(SIMULATED), "give a theory"),
        (lambda: plots.history(qle.History([0], [[0, 0]])), "at least 2 times"),
        (lambda: plots.transition([0.1, 0.2], [0.9], y=1, rho=0), "overlap"),
        (lambda: plots.couplings(DNA), "two alleles"),
        (lambda: plots.couplings(qle.Landscape.from_model(DNA)), "two alleles"),
        (lambda: plots.history(qle.History([0, 1], np.full((2, 3, 4), 0.25))), "two alleles"),
        (lambda: plots.pairs(SIMULATED, x=qle.potts.Moments.from_two_alleles(DOUBLED)), "two al"),
        (lambda: plots.recovery(PAIR, PAIR), "result must be of type Inference"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_importing_the_package_loads_no_plotting_library():
    code = "import sys, qleapp; print(sorted({'bokeh', 'holoviews', 'panel'} & set(sys.modules)))"
    with python("-c", code) as process:
        assert process.stdout.read().strip() == "[]"


def test_the_scan_shows_the_selected_site_above_the_threshold():
    data = qle.AlleleCounts.from_arrays([0, 20], [[50, 10, 30], [52, 90, 29]], 100)
    result = qle.infer_from_counts(data, N=10_000)
    plot = plots.scan(result)
    (starred,) = (layer for layer in plot if layer.label == "Stands out")
    (line,) = (layer for layer in plot if isinstance(layer, hv.Curve))
    assert starred.array().tolist() == [[2, result.field_z[1]]]
    assert set(line.dimension_values(1)) == {result.z_threshold}
    assert hv.render(plot).yaxis[0].axis_label == "Evidence |z|"
