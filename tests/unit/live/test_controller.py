import numpy as np
import pytest

import qlecore as qle
from qleapp.live import history
from qleapp.live.pictures import correlations
from tests.unit.live.driving import controller_for, play


def test_rates_act_on_the_running_population():
    controller = controller_for("N=100")
    before = play(controller, 20).population.genomes()
    controller.set({"mu": "0,05", "r": 2, "f": 0.1, "rho": 0})
    run = controller.run
    assert run.model == qle.Model.ring(L=50, f=0.1, mu=0.05, r=2, rho=0)
    assert (run.generation, run.averages.by_distance.generations) == (20, 0)
    np.testing.assert_array_equal(run.population.genomes(), before)


def test_new_size_resamples_and_new_length_starts_afresh():
    controller = controller_for("N=100")
    parents = {row.tobytes() for row in play(controller, 20).population.genomes()}
    controller.set({"N": 1000})
    genomes = controller.run.population.genomes()
    assert len(genomes) == 1000
    assert {row.tobytes() for row in genomes} <= parents
    controller.set({"L": 7})
    assert (controller.run.generation, controller.run.model.L) == (0, 7)
    assert "afresh" in controller.undoing.words


@pytest.mark.parametrize("query", ["N=5000&L=100", "N=10&L=100&changes=1:N:5000"])
def test_links_cannot_pass_the_cap(query):
    controller = controller_for(query, max_bits=100_000)
    assert play(controller, 2).population.N == 1000
    assert "capped at 100,000" in controller.told[0]


def test_sliders_cannot_pass_the_cap():
    controller = controller_for("N=100&L=10", max_bits=100_000)
    controller.set({"N": 1e6})
    assert controller.run.population.N == 10_000
    controller.set({"L": 500})
    assert controller.run.population.N == 200


def test_memory_cap_refuses_and_changes_nothing():
    controller = controller_for("N=1e6&mu=0.1", memory_mb=20)
    assert (controller.settings.N, controller.settings.mu) == (10_000, 0.1)
    run = controller.run
    for values in ({"N": 1e6}, {"L": 512}):
        with pytest.raises(ValueError, match="20 MB are shared out"):
            controller.set(values)
    assert controller.run is run
    assert (run.settings.N, run.settings.L) == (10_000, 50)


def test_a_click_on_the_map_moves_mu_and_r():
    controller = controller_for("N=10&f=0.1")
    controller.place(1.5, 4)
    assert (controller.settings.mu, controller.settings.r) == (0.15, 0.8)
    controller.place(1, 100)
    assert controller.settings.r == 5
    assert "needs r = 20" in controller.told[0]


def test_free_closure_is_the_librarys_and_the_forecast_restarts():
    controller = controller_for("N=500&L=12&closure=free")
    start = controller.run.observed
    run = play(controller, 120, stride=7)
    expected = qle.closure.evolve(run.model, 120, start=start)
    np.testing.assert_allclose(run.forecast.mean, expected.mean, atol=1e-4)
    controller.set({"closure": "forecast", "interval": 30})
    restart = play(controller, 30).observed
    expected = qle.closure.evolve(run.model, 20, start=restart)
    np.testing.assert_allclose(play(controller, 20).forecast.cov, expected.cov, atol=1e-5)


@pytest.mark.parametrize("mode", ["free", "forecast"])
def test_breakdown_is_told_and_recovered_from(mode):
    controller = controller_for(f"r=0&N=2000&closure={mode}")
    run = play(controller, 45)
    assert run.predicted is None
    assert "broke down" in run.trouble
    assert "error" not in correlations.picture(run).facts
    controller.set({"r": 2})
    play(controller, 200)
    assert run.trouble is None
    assert run.predicted.overlap == pytest.approx(run.observed.overlap, abs=0.1)


def test_averaged_correlations_match_the_exact_value():
    # 0.07643 is χ(1) of equation A1 on a ring of 10, at infinite N.
    controller = controller_for("L=10&mu=0.05&N=20000")
    picture = correlations.picture(play(controller, 2000))
    points = picture.layers["correlation_simulation"]
    assert abs(points["correlation"][0] - 0.07643) < 4 * points["standard_error"][0] < 0.003
    assert picture.facts["error"] < 0.05


def test_history_stays_bounded_and_covers_the_whole_run():
    rows = ()
    for generation in range(20_000):
        rows = history.appended(rows, history.Row(generation, None, ()))
    times = np.array([row.generation for row in rows])
    assert len(rows) <= history.MOST_ROWS
    assert times[0] == 0
    assert np.diff(times).max() <= 100
    assert np.all(np.diff(times[-history.RECENT_ROWS :]) == 1)
