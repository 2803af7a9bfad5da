"""The exact likelihood of allele counts, as a hidden Markov model over the N + 1 frequencies."""

import numpy as np
from scipy import special, stats


def transitions(N, f, mu=0.0, dominance=None):
    """One generation: selection, mutation, and the draw of N genomes."""
    p = np.arange(N + 1) / N
    if dominance is None:
        plus, minus = p * np.exp(2 * f), 1 - p
    else:
        s = np.expm1(4 * f)
        mixed = p * (1 - p) * (1 + dominance * s)
        plus, minus = p**2 * (1 + s) + mixed, (1 - p) ** 2 + mixed
    after = plus / (plus + minus)
    return stats.binom.pmf(np.arange(N + 1), N, (after + mu * (1 - 2 * after))[:, None])


def log_likelihood(times, counts, depths, N, f, *, mu=0.0, dominance=None, error=0.0):
    """Of the reads in their order, from a start of Beta(m/2, (1 − m)/2) with m their mean."""
    step, p = transitions(N, f, mu, dominance), np.arange(N + 1) / N
    seen = p + error * (1 - 2 * p)
    mean = np.sum(counts) / np.sum(depths)
    belief, total = stats.betabinom.pmf(np.arange(N + 1), N, mean / 2, (1 - mean) / 2), 0.0
    for gap, count, depth in zip(np.diff(times, prepend=times[0]), counts, depths, strict=True):
        for _ in range(gap):
            belief = belief @ step
        logs = special.xlogy(count, seen) + special.xlogy(depth - count, 1 - seen)
        belief = belief * np.exp(logs - logs.max())
        total += np.log(belief.sum()) + logs.max()
        belief /= belief.sum()
    return total
