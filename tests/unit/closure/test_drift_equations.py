"""The compiled step of the closure with drift is the plain one, and its noise is as stated."""

import math

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from qlecore._engine import randomness
from qlecore._engine.memory import aligned
from qlecore.closure._drift import equations, kernel, noise
from qlecore.closure._drift.network import masks_of, network_of, rates_of
from qlecore.closure._drift.rhs import scratch_for

N, H = 40, 0.7


def sparse(L):
    model = qle.landscapes.model("random", L=L, coupling_sd=0.05)
    chosen = np.triu(np.random.default_rng(1).random((L, L)) < 0.04)
    return model.replace(couplings=model.couplings * (chosen | chosen.T))


def uniform_of(words):
    return ((words >> np.uint64(12)) + 0.5) / 2**52


def bell_of(words):
    return (words.view(np.uint16).reshape(-1, 4).sum(1, float) - 2 * 0xFFFF) * math.sqrt(3) / 2**16


def plain_step(model, mutant, chi, C, words):
    """`words` are one path's random numbers, in the order in which the kernel draws them."""
    L, network, (kept, felt, near) = model.L, network_of(model, mutant), masks_of(model, mutant)
    rank, pairs = np.argsort(network.order), (network.left[L:], network.right[L:])

    def drifted(chi, C, draft, words):
        draws = {"bell": bell_of(words[::2].copy())[rank], "uniform": uniform_of(words[1::2])[rank]}
        how = {"h": H / 2, "N": N, "draft": draft, **draws}
        return equations.drifted(model, near, network.order, chi, C, **how)

    chi, C = drifted(chi, C, 0, words[: 2 * L])
    draft = equations.draft(model, felt, chi, C, N=N, age=30 + H)
    step = equations.step_of(4 * model.mu + model.r * model.crossover, H, N)
    chi, C = equations.selected(model, kept, felt, chi, C, step)
    uniform = np.zeros((L, L))
    uniform[pairs] = uniform_of(words[2 * L : -2 * L])
    C = equations.jolted(kept, chi, C, step, uniform + uniform.T)
    chi, C = drifted(chi, C, draft, words[-2 * L :])
    return np.concatenate((chi, C[pairs])), draft


@pytest.mark.parametrize(
    ("model", "mutant"),
    [
        (qle.landscapes.model("ring-field", L=30), None),
        (qle.landscapes.model("random", L=11, coupling_sd=0.03), None),
        (qle.landscapes.model("chain", L=2), None),
        (qle.landscapes.model("additive", L=30), 7),
        (sparse(40), 3),
    ],
)
def test_the_kernel_takes_the_plain_step(model, mutant):
    L, network, kept = model.L, network_of(model, mutant), masks_of(model, mutant)[0]
    starts = [qle.Population(model, N=N, seed=seed, start=0.6).moments() for seed in range(8)]
    blocks = np.array([[*m.mean, *m.cov[network.left[L:], network.right[L:]]] for m in starts])
    blocks, reports = blocks.T[None].copy(), np.zeros((1, kernel.REPORT_ROWS, 8))
    rates, words = rates_of(model, network), aligned((3 * L + len(network.left), 8))
    randomness.fill(randomness.new_generator(1), words.reshape(-1), words.size)
    step, generator = equations.step_of(rates.decay, H, N), randomness.new_generator(1)
    kernel.advance(
        blocks,
        reports,
        network,
        rates,
        step,
        1,
        float(N),
        30.0,
        1.0,
        generator,
        scratch_for(network),
    )
    for path, start in enumerate(starts):
        C = start.cov * kept * (1 - np.eye(L))
        rows, draft = plain_step(model, mutant, start.mean, C, words[:, path])
        assert blocks[0, :, path] == approx(rows, abs=1e-7)
        assert reports[0, kernel.DRAFT, path] == approx(draft, rel=1e-6)


@pytest.mark.parametrize("u", [0, 0.5, -0.9, 0.99, -0.9999])
def test_a_resampled_locus_keeps_its_mean_and_gains_the_variance_asked(u):
    generator, count, share = np.random.default_rng(1), 400_000, 0.02
    bell = (generator.random((4, count)).sum(axis=0) - 2) * math.sqrt(3)
    change = noise.resampled(np.full(count, u), share, bell, generator.random(count)) - u
    assert np.abs(change + u).max() <= 1
    for found, expected in ((change, 0), (change**2, share * (1 - u * u))):
        assert found.mean() == approx(expected, abs=3.5 * found.std() / math.sqrt(count))


def test_a_pair_keeps_its_odds_ratio_when_its_means_move():
    def odds(c, u, v):
        return (
            ((1 + u) * (1 + v) + c)
            * ((1 - u) * (1 - v) + c)
            / (((1 + u) * (1 - v) - c) * ((1 - u) * (1 + v) - c))
        )

    u, v, new_u, new_v, share = np.random.default_rng(1).uniform(-0.95, 0.95, (5, 200))
    c = np.where(share > 0, share * noise.highest(u, v), -share * noise.lowest(u, v))
    new = noise.at_same_odds(c, u, v, new_u, new_v, 1)
    assert odds(new, new_u, new_v) == approx(odds(c, u, v))
