import numba
import numpy as np
import pytest
from scipy import stats

from qlecore._engine import cache_blocks, randomness, weighted_sampling
from qlecore._engine.memory import aligned, unpack

UNLIKELY = 1e-4


@numba.njit
def poisson_draws(generator, mean, counts):
    for k in range(len(counts)):
        counts[k] = randomness.poisson(generator, mean)


@numba.njit
def uniform_draws(generator, values):
    for k in range(len(values)):
        values[k] = randomness.uniform(generator)


@numba.njit
def weighted_draws(generator, weights, guide, winners):
    shift = weighted_sampling.build_guide(weights, guide)
    randomness.fill(generator, winners, len(winners))
    for k in range(len(winners)):
        winners[k] = weighted_sampling.sample_index(weights, guide, shift, winners[k], k % 3)


@numba.njit
def shuffles(generator, orders):
    for k in range(len(orders)):
        cache_blocks.shuffle(generator, orders[k])


def test_the_nine_streams_are_numpys_sfc64():
    generator, words, values = randomness.new_generator(7), aligned((800,)), np.zeros(100)
    randomness.fill(generator, words, 400)
    uniform_draws(generator, values)
    randomness.fill(generator, words[400:], 400)
    *lanes, single = (np.random.SFC64(s) for s in np.random.SeedSequence(7).spawn(9))
    np.testing.assert_array_equal(words.reshape(-1, 8).T, [lane.random_raw(100) for lane in lanes])
    np.testing.assert_allclose(values, single.random_raw(100) / 2.0**64, atol=2.0**-52, rtol=0)


@pytest.mark.parametrize("mean", [0.02, 1.0, 9.99, 10.0, 37.5, 4e3, 1e9])
def test_poisson_draws_follow_the_law(mean):
    counts = np.zeros(200_000, np.int64)
    poisson_draws(randomness.new_generator(1), mean, counts)
    law = stats.poisson(mean)
    edges = np.unique(law.ppf([0.001, *np.linspace(0.02, 0.98, 25), 0.999]))
    seen = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    expected = len(counts) * np.diff([0, *law.cdf(edges), 1])
    assert stats.chisquare(seen, expected).pvalue > UNLIKELY


def test_biased_bits_are_independent_and_have_their_own_chances():
    chances = np.concatenate(([0, 1, 0.5, 1e-4, 1 - 1e-4], np.linspace(0.01, 0.99, 65)))
    N = 200_001
    genomes, planes = aligned((N, 2)), randomness.bit_planes(chances)
    randomness.fill_genomes(randomness.new_generator(2), genomes, planes, aligned((8,)))
    bits = unpack(genomes, len(chances)) > 0
    assert (abs(bits.mean(axis=0) - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / N)).all()
    assert abs(np.triu(np.corrcoef(bits[:, 5:].T), 1)).max() < 5 / np.sqrt(N)


@pytest.mark.parametrize(
    "weights", [[1, 1], [0, 0, 3, 0], [1, 2, 3, 0, 4], [2**36, *[2**28] * 40, 0, 2**35]]
)
def test_the_weighted_draws_in_proportion(weights):
    weights = np.array(weights, np.uint64)
    winners, guide = aligned((200_000,)), aligned((len(weights) + 2,), np.uint32)
    weighted_draws(randomness.new_generator(3), weights.copy(), guide, winners)
    shares = weights / weights.sum()
    seen = np.bincount(winners.astype(int), minlength=len(weights)) / len(winners)
    assert (abs(seen - shares) <= 4.5 * np.sqrt(shares * (1 - shares) / len(winners))).all()


def test_every_order_of_blocks_is_as_likely():
    orders = np.zeros((24_000, 4), np.int64)
    shuffles(randomness.new_generator(4), orders)
    assert (np.sort(orders) == np.arange(4)).all()
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > UNLIKELY
