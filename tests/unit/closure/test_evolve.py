import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from qlecore import ClosureBreakdown, Model, Moments, Population, closure
from qlecore.moments import independent_loci
from tests.unit.plain_closure import (
    banded_model,
    distance,
    plain_evolve,
    plain_solution,
    ring_model,
    unpacked,
)


def noisy_means(L, size=0.01):
    return np.random.default_rng(L).uniform(-size, size, L)


@pytest.mark.parametrize(
    "model",
    [
        ring_model(0.3, 15, L=90),
        ring_model(1.6, 0, L=31),
        banded_model(8, 4),
        banded_model(70, 3, circular=True),
    ],
    ids=["banded", "no recombination", "dense", "longer range"],
)
def test_evolve_follows_scipy(model):
    start = noisy_means(model.L, 0.3)
    expected = plain_evolve(model, 37.5, independent_loci(start))
    assert distance(closure.evolve(model, 37.5, start=start), expected) < 1e-8


def test_band_makes_room_for_isolated_distant_correlations():
    model, cov = ring_model(0.5, 1, L=120), np.eye(120)
    cov[0, 17] = cov[17, 0] = cov[18, 35] = cov[35, 18] = 0.4
    start = Moments(mean=np.zeros(120), cov=cov)
    expected = plain_evolve(model, 3, start)
    assert expected.cov[0, 35] > 1e-3
    assert distance(closure.evolve(model, 3, start=start), expected) < 1e-8


def test_sweep_without_mutation_is_logistic():
    fields = np.array([0.05, -0.2, 0.0])
    model = Model(fields=fields, couplings=np.zeros((3, 3)), mu=0, r=1, rho=0.5)
    found = closure.evolve(model, 20, start=0.1)
    np.testing.assert_allclose(found.mean, np.tanh(np.arctanh(0.1) + 20 * fields), atol=1e-8)


def test_neutral_correlation_decays_at_its_own_rate():
    model = Model.ring(L=5, f=0, mu=0.02, r=0.7, rho=0.5)
    start = Moments(mean=np.zeros(5), cov=np.full((5, 5), 0.5))
    expected = 0.5 * np.exp(-6 * (0.08 + 0.7 * model.crossover))
    np.fill_diagonal(expected, 1)
    np.testing.assert_allclose(closure.evolve(model, 6, start=start).cov, expected, atol=1e-8)


def test_growth_from_a_tiny_start_keeps_its_digits():
    model = ring_model(0.3, 15, L=10)
    small, tiny = (closure.evolve(model, 100, start=size).mean / size for size in (1e-6, 1e-30))
    assert small[0] > 10
    np.testing.assert_allclose(tiny, small, rtol=1e-5)


@pytest.mark.parametrize(("x", "y"), [(0.3, 15), (1.5, 15), (0.3, 900), (0, 0)])
def test_evolve_skips_the_time_spent_at_rest(x, y):
    model = ring_model(x, y, L=10)
    assert distance(closure.evolve(model, 1e15, start=0.5), closure.stationary(model)) < 1e-9


@pytest.mark.parametrize(("x", "y"), [(0.3, 0.1), (1, 0), (0.1, 1)])
def test_blow_up_is_reported_when_a_pair_frequency_passes_its_limit(x, y):
    model = ring_model(x, y, L=20)

    def rarest_pair(_, packed):
        return (1 - np.abs(np.triu(unpacked(20, packed).cov, 1)).max()) / 4

    rarest_pair.terminal = True
    expected = plain_solution(model, 500, independent_loci(np.zeros(20)), events=rarest_pair).t[-1]
    for run in (lambda: closure.evolve(model, 500), lambda: closure.stationary(model, start=0)):
        with pytest.raises(ClosureBreakdown, match=r"correlation of loci \d+ and \d+") as caught:
            run()
        assert caught.value.time == pytest.approx(expected, abs=0.01)
    assert np.abs(closure.evolve(model, expected - 0.01).cov).max() <= 1


def test_allele_frequency_leaving_its_range_is_reported():
    model = Model(fields=[0, 1], couplings=np.zeros((2, 2)), mu=0, r=0, rho=0)
    start = Moments(mean=[0.999, 0], cov=[[0, 0.02], [0.02, 1]])
    with pytest.raises(ClosureBreakdown, match="allele frequency at locus 0"):
        closure.evolve(model, 5, start=start)


@given(
    st.sampled_from([0, 1e-3, 0.2]), st.sampled_from([0, 0.1, 5]), st.floats(0, 1), st.booleans()
)
@example(0, 0, 1, False)  # breaks down
@example(0.2, 5, 0.1, False)  # does not
def test_breaks_down_just_where_the_plain_equations_leave_the_physical_range(
    mu, r, strength, linked
):
    model = Model.random(
        L=6, field_sd=0.1, coupling_sd=0.2 * strength, mu=mu, r=r, rho=float(linked), seed=2
    )
    start = independent_loci(noisy_means(6, 1))

    def room_left(_, packed):
        moments, (i, j) = unpacked(6, packed), np.triu_indices(6, 1)
        a, b, cov = moments.mean[i], moments.mean[j], moments.cov[i, j]
        pairs = [((1 + s * a) * (1 + t * b) + s * t * cov) / 4 for s in (1, -1) for t in (1, -1)]
        return min(np.min(pairs) + 0.01, 1 + 1e-4 - np.abs(packed).max())

    room_left.terminal = True
    plain = plain_solution(model, 30, start, events=room_left, rtol=1e-9, atol=1e-11)
    if plain.status == 1:
        with pytest.raises(ClosureBreakdown) as caught:
            closure.evolve(model, 30, start=start)
        assert caught.value.time == pytest.approx(plain.t[-1], abs=0.01)
    else:
        # Means are cut back from the slack of 1e-4, which their variances then follow.
        assert distance(closure.evolve(model, 30, start=start), unpacked(6, plain.y[:, -1])) < 2e-4


class TestIntegrator:
    def test_follows_a_change_of_model_however_time_is_cut(self):
        first, second, start = ring_model(0.3, 15), ring_model(0.6, 4), noisy_means(50)
        whole, cut = closure.Integrator(first, start), closure.Integrator(first, start)
        for model in (first, second):
            whole.model = cut.model = model
            whole.advance(100)
            for _ in range(200):
                cut.advance(0.5)
        expected = closure.evolve(second, 100, start=closure.evolve(first, 100, start=start))
        assert distance(cut.moments(), whole.moments()) < 1e-10
        assert distance(cut.moments(), expected) < 1e-4
        np.testing.assert_array_equal(cut.means(), cut.moments().mean)

    def test_wakes_from_rest_when_the_model_changes(self):
        integrator = closure.Integrator(ring_model(0.3, 15), 0.5)
        integrator.advance(1e9)
        integrator.model = ring_model(2, 15)
        integrator.advance(1000)
        assert integrator.moments().overlap < 1e-12

    def test_breaks_down_on_time_keeps_its_state_and_recovers(self):
        model = ring_model(0.1, 1)
        with pytest.raises(ClosureBreakdown) as expected:
            closure.evolve(model, 100)
        integrator = closure.Integrator(model)
        for _ in range(int(expected.value.time)):
            integrator.advance(1)
        for time in (expected.value.time % 1, 0):
            with pytest.raises(ClosureBreakdown) as caught:
                integrator.advance(1)
            assert caught.value.time == pytest.approx(time, abs=0.02)
        assert 0.99 < integrator.moments().by_distance()[1] <= 1
        integrator.restart(0.9)
        integrator.advance(500)
        assert integrator.moments().overlap == pytest.approx(0.9, abs=0.01)

    @pytest.mark.parametrize("mu", [0, 0.0084])
    def test_restarts_from_a_population_of_ten(self, mu):
        model = Model.ring(L=50, f=0.028, mu=mu, r=0.85, rho=0.6)
        population, integrator = Population(model, N=10, seed=1), closure.Integrator(model)
        for _ in range(10):
            population.evolve(10)
            integrator.restart(population.moments())
            assert distance(integrator.moments(), population.moments()) < 1e-12
            integrator.advance(10)
        assert np.abs(population.means()).max() == 1

    def test_reach_drops_only_distant_correlations(self):
        integrator = closure.Integrator(ring_model(1, 1, L=9))
        integrator.restart(Moments(mean=np.zeros(9), cov=np.full((9, 9), 0.2)), reach=2)
        np.testing.assert_allclose(integrator.moments().by_distance(), [1, 0.2, 0.2, 0, 0])

    def test_refuses_another_length(self):
        with pytest.raises(ValueError, match="model must have L = 50, got 51"):
            closure.Integrator(ring_model(1, 1)).model = ring_model(1, 1, L=51)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"generations": -1}, "generations must be a number of at least 0"),
        ({"generations": np.nan}, "generations must be"),
        ({"model": "ring"}, "model must be a Model, got str"),
        ({"start": 1.5}, "start must lie from -1 to 1"),
        ({"start": independent_loci(np.zeros(4))}, "start must have 3 loci, got 4"),
        ({"start": Moments(mean=[0, 2, 0], cov=np.eye(3))}, r"got 2.0 at \[1\]"),
        ({"start": Moments(mean=[0] * 3, cov=np.tri(3) / 2)}, "symmetric"),
        ({"start": Moments(mean=[0.9] * 3, cov=np.full((3, 3), 0.5))}, "a population can have"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        closure.evolve(**{"model": ring_model(1, 1, L=3), "generations": 1} | arguments)
