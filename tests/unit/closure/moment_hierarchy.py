"""A slow twin of the closure of any order, which shares no algebra with it.

Equation A1 is written for the moments of sets of distinct loci, with s² = 1. Larger moments come
from sums over partitions, in which every cumulant that is not tracked counts as zero.
"""

import itertools
import math
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from qlecore import Moments


@cache
def partitions(loci):
    if not loci:
        return [()]
    first, found = loci[:1], []
    for blocks in partitions(loci[1:]):
        found.append((first, *blocks))
        found += [(*blocks[:n], first + b, *blocks[n + 1 :]) for n, b in enumerate(blocks)]
    return found


@cache
def inheritances(model):
    """Return every choice of a parent for each locus, with its probability."""
    parents = np.array(list(itertools.product((0, 1), repeat=model.L)))
    odd = (1 - model.rho**model.gaps) / 2
    switched = (parents != np.roll(parents, -1, axis=1))[:, : len(odd)]
    chances = np.where(switched, odd, 1 - odd).prod(axis=1)
    return parents, chances / chances.sum()


@cache
def splits(model, loci):
    """Return the probability of each (mother's share, father's share) of the loci."""
    found = {}
    for parents, chance in zip(*inheritances(model), strict=True):
        shares = tuple(tuple(i for i in loci if parents[i] == parent) for parent in (0, 1))
        found[shares] = found.get(shares, 0) + chance
    return found


def cumulant_rates(model, cumulants):
    """Return the time derivatives of {sorted tuple of loci: cumulant}."""

    @cache
    def moment(loci):
        return sum(math.prod(cumulants.get(b, 0) for b in blocks) for blocks in partitions(loci))

    fitness = {(i,): model.fields[i] for i in range(model.L)}
    fitness |= {pair: model.couplings[pair] for pair in itertools.combinations(range(model.L), 2)}

    @cache
    def moment_rate(loci):
        selection = sum(
            value * (moment(tuple(sorted({*loci} ^ {*term}))) - moment(loci) * moment(term))
            for term, value in fitness.items()
        )
        offspring = sum(p * moment(a) * moment(b) for (a, b), p in splits(model, loci).items())
        return selection + model.r * offspring - (2 * model.mu * len(loci) + model.r) * moment(loci)

    return {
        loci: sum(
            (-1) ** (len(blocks) - 1)
            * math.factorial(len(blocks) - 1)
            * moment_rate(block)
            * math.prod(moment(other) for other in blocks if other != block)
            for blocks in partitions(loci)
            for block in blocks
        )
        for loci in cumulants
    }


def evolve(model, generations, start, order):
    """Return the moments after `generations` from a Moments with no higher cumulants."""
    sets = [s for n in range(1, order + 1) for s in itertools.combinations(range(model.L), n)]
    first = [(start.mean, start.cov)[len(s) - 1][s] if len(s) < 3 else 0.0 for s in sets]

    def rhs(_, values):
        return list(cumulant_rates(model, dict(zip(sets, values, strict=True))).values())

    last = solve_ivp(rhs, (0, generations), first, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    mean, cov = last[: model.L], np.zeros((model.L, model.L))
    cov[np.triu_indices(model.L, 1)] = last[model.L : model.L * (model.L + 1) // 2]
    return Moments(mean=mean, cov=cov + cov.T + np.diag(1 - mean**2))
