"""The closure with drift, compiled for eight paths at a time. `equations.py` has the plain form.

Every array here has one column for each of those paths.
"""

import numpy as np

from qlecore._compiled.jit import fixed_entry, inlined, inner
from qlecore._engine.randomness import Streams, close_streams, draw, open_streams
from qlecore.arrays import Floats, Words
from qlecore.closure._drift import noise
from qlecore.closure._drift.equations import Step
from qlecore.closure._drift.network import Network, Rates
from qlecore.closure._drift.rhs import Scratch, entries, write_rates
from qlecore.closure._drift.vectors import Numbers, as_numbers, constant, get, put

# The rows of a path's report.
DRAFT, BROKE_AT, REPORT_ROWS = range(3)


@fixed_entry
def advance(
    paths: Floats,
    reports: Floats,
    network: Network,
    rates: Rates,
    step: Step,
    steps: int,
    N: float,
    time: float,
    most_excess: float,
    generator: Words,
    scratch: Scratch,
) -> None:
    """Take `steps` steps. paths: (blocks, rows, 8). reports: (blocks, 2, 8)."""
    for block in range(len(paths)):
        path, report = paths[block], reports[block]
        for number in range(steps + 1):
            # Half a step of drift at each end makes the splitting symmetric.
            span = step.h if 0 < number < steps else step.h / 2
            _drift(path, report, network, rates.mu, span, N, generator, scratch)
            if number < steps:
                age = time + (number + 1) * step.h
                _select(path, report, network, rates, step, N, age, scratch)
                excess = _jolt(path, network, step.variance, generator)
                put(report, BROKE_AT, np.where(excess < most_excess, get(report, BROKE_AT), age))


@inner
def _select(
    path: Floats,
    report: Floats,
    network: Network,
    rates: Rates,
    step: Step,
    N: float,
    age: float,
    scratch: Scratch,
) -> None:
    guess, rate, later_rate = scratch.guess, scratch.rate, scratch.later_rate
    write_rates(path, network, rates.mu, scratch, rate)
    put(report, DRAFT, _draft(path, network, rates, N, age, scratch))
    for row in range(len(path)):
        put(guess, row, step.left[row] * get(path, row) + step.first[row] * get(rate, row))
    write_rates(guess, network, rates.mu, scratch, later_rate)
    for row in range(len(path)):
        put(path, row, get(guess, row) + step.second[row] * (get(later_rate, row) - get(rate, row)))
    for i in range(len(network.fields)):
        put(path, i, noise.clipped(get(path, i), -1, 1))


@inlined
def _draft(
    path: Floats, network: Network, rates: Rates, N: float, age: float, scratch: Scratch
) -> Numbers:
    L, cov, coupled = len(network.fields), scratch.cov, network.coupled
    additive = epistatic = selection = draft = constant(0.0)
    for i in range(L):
        additive += get(scratch.g, i) * get(scratch.g, i) * get(cov, i)
        selection += np.abs(get(scratch.b, i)) * (1 / L)
        for at in entries(coupled, i):
            epistatic += coupled.coupling[at] ** 2 / 2 * get(cov, i) * get(cov, coupled.locus[at])
    for decay in rates.additive_decay:
        rate = np.maximum(decay + 1 / N + 4 * selection, 1 / age)
        draft += additive * noise.persistence(rate) * (1 / L)
    for decay in rates.epistatic_decay:
        rate = np.maximum(decay + 1 / N + 6 * selection, 1 / age)
        draft += epistatic * noise.persistence(rate) * (1 / len(rates.epistatic_decay))
    return draft


@inlined
def _uniform(streams: Streams) -> tuple[Streams, Numbers]:
    streams, bits = draw(streams)
    return streams, (as_numbers(bits >> 12) + 0.5) * 2.0**-52


@inlined
def _bell(streams: Streams) -> tuple[Streams, Numbers]:
    streams, bits = draw(streams)
    total = (bits & 0xFFFF) + ((bits >> 16) & 0xFFFF) + ((bits >> 32) & 0xFFFF) + (bits >> 48)
    return streams, (as_numbers(total) - 2 * 0xFFFF) * (3**0.5 / 0x10000)


@inlined
def _jolt(path: Floats, network: Network, variance: Floats, generator: Words) -> Numbers:
    """Return how far any χ_ij lay outside its bounds."""
    streams, excess = open_streams(generator), constant(0.0)
    for row in range(len(network.fields), len(path)):
        c, u, v = get(path, row), get(path, network.left[row]), get(path, network.right[row])
        excess = np.maximum(excess, np.maximum(c - noise.highest(u, v), noise.lowest(u, v) - c))
        streams, uniform = _uniform(streams)
        put(path, row, noise.jolted(c, u, v, variance[row], uniform))
    close_streams(generator, streams)
    return excess


@inner
def _drift(
    path: Floats,
    report: Floats,
    network: Network,
    mu: float,
    span: float,
    N: float,
    generator: Words,
    scratch: Scratch,
) -> None:
    L, carriers = len(network.fields), network.carriers
    before, inverse, pull = scratch.g, scratch.b, scratch.columns
    streams, drift = open_streams(generator), (1 + get(report, DRAFT)) * (span / N)
    for i in network.order:
        u = get(path, i)
        put(before, i, u)
        put(inverse, i, 1 / (1 - u * u + noise.LEAST_VARIANCE))
        carried = shared = constant(0.0)
        for at in entries(carriers, i):
            c, k = get(path, carriers.row[at]), carriers.locus[at]
            carried += c * get(pull, k)
            shared += c * c * get(inverse, k)
        streams, bell = _bell(streams)
        streams, uniform = _uniform(streams)
        shared *= get(inverse, i)
        u, own = noise.drifted(u, carried, shared, drift, 4 * mu * span, N, bell, uniform)
        put(path, i, u)
        put(pull, i, own * get(inverse, i))
    close_streams(generator, streams)
    for row in range(L, len(path)):
        i, j = network.left[row], network.right[row]
        old, new = (get(before, i), get(before, j)), (get(path, i), get(path, j))
        put(path, row, noise.at_same_odds(get(path, row), *old, *new, 1 + span / N))
