"""Plain, slow versions of the engine, written from the definitions and sharing no kernel."""

import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp

from qlecore import Moments
from qlecore._engine import continuous


def switch_chances(model):
    return (1 - model.rho**model.gaps) / 2


def draw_mask(model, generator):
    """Return where a child follows its second parent. A circle needs an even number of switches."""
    while True:
        switches = generator.random(len(model.gaps)) < switch_chances(model)
        if not model.circular or switches.sum() % 2 == 0:
            return np.append(0, np.cumsum(switches))[: model.L] % 2 == 1


def cross(model, spins, i, j, generator):
    mask = draw_mask(model, generator)
    spins[i, mask], spins[j, mask] = spins[j, mask], spins[i, mask]


def moran(model, spins, generations, generator):
    """Evolve (N, L) spins in place, one event at a time (Gillespie's method)."""
    N, L = spins.shape
    while True:
        fitness = model.fitness(spins)
        lead = fitness[:, None] - fitness
        replacements = (np.maximum(1, abs(lead)) + lead) / (2 * N)
        rates = np.cumsum([*replacements.ravel(), model.mu * N * L, model.r * N / 2])
        generations -= generator.exponential(1 / rates[-1])
        if generations < 0:
            return
        event = np.searchsorted(rates, generator.random() * rates[-1])
        if event < N * N:
            spins[event % N] = spins[event // N]
        elif event == N * N:
            spins[generator.integers(N), generator.integers(L)] *= -1
        else:
            cross(model, spins, *generator.integers(N, size=2), generator)


def wright_fisher(model, spins, generations, generator, dt):
    """Evolve (N, L) spins in place by steps of dt."""
    N = len(spins)
    for _ in range(round(generations / dt)):
        weights = np.exp(dt * model.fitness(spins))
        children = spins[generator.choice(N, N + N % 2, p=weights / weights.sum())]
        for first in range(0, N, 2):
            if generator.random() < model.r * dt:
                cross(model, children, first, first + 1, generator)
        spins[:] = children[:N] * np.where(generator.random(spins.shape) < model.mu * dt, -1, 1)


class InfinitePopulation:
    """The probabilities of all 2^L genomes, for L up to about 6."""

    def __init__(self, model, start):
        self.model = model
        self.spins = np.array(list(itertools.product((-1, 1), repeat=model.L)))
        self.p = np.prod((1 + self.spins * start) / 2, axis=1)
        self.fitness = model.fitness(self.spins)
        codes = np.arange(2**model.L)
        self._neighbours = codes ^ (1 << np.arange(model.L))[:, None]
        # A mask is written like a genome; these are its two parts of each genome.
        self._parts = [
            (codes & part[:, None]) + len(codes) * codes[:, None] for part in (codes, ~codes)
        ]
        switched = (self.spins != np.roll(self.spins, -1, axis=1))[:, : len(model.gaps)]
        law = np.where(switched, switch_chances(model), 1 - switch_chances(model)).prod(axis=1)
        self._law = law / law.sum()

    def _variation(self, p):
        """Return the rate of change by mutation and recombination."""
        weights = np.tile(p, len(p))
        one, other = (np.bincount(part.ravel(), weights)[part] for part in self._parts)
        mutation = (p[self._neighbours] - p).sum(axis=0)
        return self.model.mu * mutation + self.model.r * (self._law @ (one * other) / p.sum() - p)

    def _flow(self, rate, span):
        solution = solve_ivp(lambda _, p: rate(p), (0, span), self.p, rtol=1e-7, atol=1e-11)
        self.p = solution.y[:, -1] / solution.y[:, -1].sum()

    def master_equation(self, generations):
        """Integrate equation A1."""
        fitness = self.fitness
        self._flow(
            lambda p: p * (fitness - p @ fitness / p.sum()) + self._variation(p), generations
        )

    def in_rounds(self, generations):
        """Take the continuous scheme's rounds, free of noise."""
        decay, flip_cost = continuous.covariance_decay(self.model), continuous.flip_cost(self.model)
        for _ in range(generations):
            left = 1.0
            while left > 0:
                deviation = self.fitness - self.p @ self.fitness
                second, third = self.p @ deviation**2, self.p @ deviation**3
                spread = max(math.sqrt(second), abs(third) / (second + 1e-12))
                rounds = math.ceil(
                    left * continuous.rounds_per_generation(decay, flip_cost, spread)
                )
                span = left / max(rounds, 1)
                left -= span
                edge = continuous.GAUSS_POINT
                for part in (edge, 1 - 2 * edge):
                    self._flow(self._variation, part * span)
                    self.p *= np.exp(self.fitness * span / 2)
                    self.p /= self.p.sum()
                self._flow(self._variation, edge * span)

    def moments(self):
        mean = self.p @ self.spins
        return Moments(mean=mean, cov=(self.spins.T * self.p) @ self.spins - np.outer(mean, mean))
