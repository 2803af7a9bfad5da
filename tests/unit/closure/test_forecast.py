import math

import numpy as np
import pytest

import qlecore as qle
from qlecore.closure.forecast import Forecast
from qlecore.moments import independent_loci

NEUTRAL = qle.landscapes.model("ring", L=4, f=0, mu=0.01)


def uniform(chi, L=4):
    return independent_loci(np.full(L, chi))


def test_it_predicts_from_the_latest_restart():
    forecast = Forecast(NEUTRAL, uniform(1.0), interval=10)
    forecast.advance(4)
    assert (forecast.generations_to_restart, forecast.last_prediction) == (6, None)
    forecast.advance(6)
    assert forecast.generations_to_restart == 0
    forecast.restart(uniform(0.5))
    forecast.use(NEUTRAL.replace(mu=0.02))
    forecast.advance(2)
    assert not forecast.is_prediction
    # Without selection χ decays as exp(−2μt).
    assert forecast.moments.mean == pytest.approx(0.5 * math.exp(-0.08), rel=1e-4)
    assert forecast.last_prediction.mean == pytest.approx(math.exp(-0.2), rel=1e-4)


def test_a_free_closure_asks_for_a_restart_only_after_a_breakdown():
    diverging = qle.landscapes.model("ring", f=0.028, mu=0.0084, r=0.0056)  # x = 0.3, y = 0.1
    forecast = Forecast(diverging, uniform(0.0, 50), interval=5, free=True)
    now = 1000
    while forecast.moments is not None and now < 5000:
        assert forecast.generations_to_restart is None
        forecast.advance(1, now=now)
        now += 1
    assert now - 1 <= forecast.breakdown.time <= now
    assert forecast.generations_to_restart == 4
    forecast.restart(uniform(0.8, 50))
    forecast.advance(5)
    assert forecast.breakdown is None


@pytest.mark.parametrize(
    ("landscape", "kept"),
    [("ring", False), ("chain", False), ("ring-field", False), ("random", True)],
)
def test_distant_pairs_of_a_long_genome_are_dropped_where_only_neighbours_interact(landscape, kept):
    cov = np.eye(120)
    cov[0, 60] = cov[60, 0] = 0.1
    model = qle.landscapes.model(landscape, L=120)
    forecast = Forecast(model, qle.Moments(mean=np.zeros(120), cov=cov))
    forecast.advance(1)
    assert (forecast.moments.cov[0, 60] > 0.01) == kept
