"""Equation A1 on the probabilities of all 2^L genomes. Bit i of an index is set where s_i = −1."""

from typing import NamedTuple

import numpy as np

from qlecore._compiled.jit import kernel, kernel_with
from qlecore.arrays import Floats
from qlecore.model import Model


class Terms(NamedTuple):
    """A model in the form that the kernels read."""

    fitness: Floats  # (2^L,)
    mu: float
    r: float
    switch: Floats  # (L, L): the chance of an odd number of switches from locus i up to j > i
    closing: Floats  # (L, L, 2): the weight of closing the ring, if i and j agree or differ
    reachable: Floats  # (2^L,): 1 for genomes that can ever appear, else 0
    longest_step: float


def fitness_of(model: Model) -> Floats:
    """F of every genome. The transform keeps F(s) = F(−s) to the last bit if there is no field."""
    bits = 1 << np.arange(model.L)
    fitness = np.zeros(1 << model.L)
    fitness[bits[:, None] ^ bits] = model.couplings
    fitness[bits] = model.fields
    walsh(fitness)
    return fitness


def longest_step(model: Model, fitness: Floats) -> float:
    """A step at which even the fastest mode decays, so that a stationary state does not jitter."""
    fastest = float(np.ptp(fitness)) + 2 * model.mu * model.L + model.r
    return 3 / max(fastest, 1e-12)


def terms_of(model: Model, p: Floats) -> Terms:
    positions = np.concatenate(([0.0], np.cumsum(model.gaps)))
    distance = np.abs(positions[: model.L, None] - positions[: model.L])
    closing = np.ones((model.L, model.L, 2))
    with np.errstate(under="ignore"):
        switch = (1 - model.rho**distance) / 2
        if model.circular:
            # The way round the back must make the number of switches even.
            back, whole = model.rho ** (positions[-1] - distance), model.rho ** positions[-1]
            closing = np.stack((1 + back, 1 - back), axis=-1) / (1 + whole)

    genomes = np.arange(len(p))
    reachable = np.ones(len(p))
    if model.mu == 0:
        present = genomes[p > 0]
        fixed = ~np.bitwise_or.reduce(present ^ present[0])
        reachable[(genomes ^ present[0]) & fixed != 0] = 0
    fitness = fitness_of(model)
    r = model.r if model.rho < 1 else 0.0
    return Terms(fitness, model.mu, r, switch, closing, reachable, longest_step(model, fitness))


@kernel
def walsh(values: Floats) -> None:
    """Turn probabilities into the moments ⟨Π_{i∈S} s_i⟩ in place. Twice over it gives 2^L times."""
    width = 1
    while width < len(values):
        for block in range(0, len(values), 2 * width):
            for k in range(block, block + width):
                low, high = np.uint64(k), np.uint64(k + width)
                plus, minus = values[low], values[high]
                values[low], values[high] = plus + minus, plus - minus
        width *= 2


@kernel_with(fastmath={"reassoc", "contract"})
def _offspring_moments(moments: Floats, switch: Floats, closing: Floats, out: Floats) -> None:
    """For each set S of loci, sum moments[A] · moments[S − A] over the ways to inherit S.

    The highest locus of S comes from the mother, which halves the 3^L terms. The ways to inherit
    S extend those of S without its lowest locus, which counting upwards has left in the tables:
    a set of n loci keeps its 2^(n−1) ways from offset 2^(n−1), the lowest locus's mother first.
    """
    size = len(moments)
    paternal = np.zeros(size, np.uint32)
    chance = np.ones(size)
    loci = np.zeros(len(switch) + 1, np.int64)
    out[0] = moments[0]
    count = 0
    for subset in range(1, size):
        lowest = 0
        while not subset >> lowest & 1:
            lowest += 1
        count += 1 - lowest
        loci[count] = lowest
        if count == 1:
            out[subset] = moments[subset]
            continue
        ways = 1 << (count - 2)
        odd = switch[lowest, loci[count - 1]]
        bit, whole = np.uint32(1 << lowest), np.uint32(subset)
        from_mother = from_father = 0.0
        for k in range(ways):
            # Unsigned indices spare numba's test for negative ones.
            old, first, second = (
                np.uint64(ways + k),
                np.uint64(2 * ways + k),
                np.uint64(3 * ways + k),
            )
            change = odd if 2 * k < ways else 1 - odd
            share = paternal[old]
            to_father = chance[old] * change
            to_mother = chance[old] - to_father
            paternal[first], paternal[second] = share, share | bit
            chance[first], chance[second] = to_mother, to_father
            from_mother += to_mother * moments[share] * moments[whole ^ share]
            from_father += to_father * moments[share | bit] * moments[whole ^ share ^ bit]
        ends = closing[lowest, loci[1]]
        out[subset] = (from_mother * ends[0] + from_father * ends[1]) / moments[0]


@kernel
def rhs(p: Floats, terms: Terms, out: Floats) -> None:
    """Write the right-hand side of equation A1 into `out`."""
    size, L = len(p), len(terms.switch)
    out[:] = 0.0
    if terms.r > 0:
        moments = p.copy()
        walsh(moments)
        _offspring_moments(moments, terms.switch, terms.closing, out)
        walsh(out)
    loss = (terms.fitness * p).sum() / p.sum() + terms.mu * L + terms.r
    for genome in range(size):
        neighbours = 0.0
        for locus in range(L):
            neighbours += p[np.uint64(genome ^ (1 << locus))]
        # Selection would amplify the transform's rounding errors into genomes that cannot exist.
        offspring = max(out[genome], 0.0) * terms.reachable[genome] / size
        out[genome] = (
            (terms.fitness[genome] - loss) * p[genome] + terms.mu * neighbours + terms.r * offspring
        )
