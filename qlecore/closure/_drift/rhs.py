"""Equations 4 and 5 on the kept pairs, compiled for eight paths at a time."""

from typing import NamedTuple

from qlecore._compiled.jit import inlined, inner, u64
from qlecore._engine.memory import aligned
from qlecore._engine.simd import WIDTH
from qlecore.arrays import Floats
from qlecore.closure._drift.network import Network, Partners
from qlecore.closure._drift.vectors import Numbers, constant, get, put

_COLUMNS = 4  # of a dense product, taken at once


class Scratch(NamedTuple):
    guess: Floats  # these four are laid out like a path
    rate: Floats
    later_rate: Floats
    cov: Floats
    g: Floats  # these two have one row a locus
    b: Floats
    columns: Floats  # of JC
    matrix: Floats  # all of χ_ij, if every pair is kept


def scratch_for(network: Network) -> Scratch:
    L, rows = len(network.fields), len(network.left)
    matrix = (L + _COLUMNS) * L if len(network.kept.row) == L * L else 0
    sizes = (rows, rows, rows, rows, L, L, _COLUMNS * L, matrix)
    return Scratch(*(aligned((size, WIDTH), float) for size in sizes))


@inlined
def entries(partners: Partners, i: int) -> range:
    return range(u64(partners.first[i]), u64(partners.first[i + 1]))


@inlined
def _row_sum(partners: Partners, i: int, cov: Floats, values: Floats) -> Numbers:
    """Return Σ_k χ_ik values[k], over the partners k of locus i."""
    total = constant(0.0)
    for at in entries(partners, i):
        total += get(cov, partners.row[at]) * get(values, partners.locus[at])
    return total


@inner
def write_rates(path: Floats, network: Network, mu: float, scratch: Scratch, out: Floats) -> None:
    """Leave out the pairs' decay. Leave g = f + Jχ, b = χg + w and the covariances in `scratch`."""
    L, coupled = len(network.fields), network.coupled
    cov, g, b = scratch.cov, scratch.g, scratch.b
    for row in range(L, len(path)):
        put(cov, row, get(path, row))
    for i in range(L):
        u, field, w = get(path, i), constant(network.fields[i]), constant(0.0)
        for at in entries(coupled, i):
            field += coupled.coupling[at] * get(path, coupled.locus[at])
            w += coupled.coupling[at] * get(path, coupled.row[at])
        put(cov, i, 1 - u * u)
        put(g, i, field)
        put(b, i, u * field + w)
        put(out, i, -2 * u * (w + mu))
    for i in range(L):
        put(out, i, get(out, i) + _row_sum(network.felt, i, cov, g))
    if len(scratch.matrix):
        _dense_product(network.kept, L, cov, scratch.matrix, scratch.columns, out)
    else:
        _sparse_product(network, cov, scratch.columns, out)
    for row in range(L, len(path)):
        i, j, c = network.left[row], network.right[row], get(path, row)
        local = network.coupling[row] * (c + 2 * get(path, i) * get(path, j))
        put(out, row, get(out, row) + 2 * c * (local - get(b, i) - get(b, j)))


@inlined
def _sparse_product(network: Network, cov: Floats, column: Floats, out: Floats) -> None:
    """Write CJC, with the pairs that are not kept at zero."""
    L, kept, coupled, owned = len(network.fields), network.kept, network.coupled, network.owned
    for k in range(L):
        put(column, k, constant(0.0))
    for j in range(L):
        for at in entries(kept, j):
            value = get(cov, kept.row[at])
            for on in entries(coupled, kept.locus[at]):
                k = coupled.locus[on]
                put(column, k, get(column, k) + coupled.coupling[on] * value)
        for at in entries(owned, j):
            put(out, owned.row[at], _row_sum(kept, owned.locus[at], cov, column))
        for at in entries(kept, j):
            for on in entries(coupled, kept.locus[at]):
                put(column, coupled.locus[on], constant(0.0))


@inlined
def _dense_product(
    kept: Partners, L: int, cov: Floats, matrix: Floats, columns: Floats, out: Floats
) -> None:
    """Write CJC, four columns at a time, so that each number loaded serves four sums."""
    for at in range(L * L):
        put(matrix, at, get(cov, kept.row[at]))
    for j in range(0, L, _COLUMNS):
        for k in range(L):
            a = b = c = d = constant(0.0)
            for m in range(L):
                coupling, at = constant(kept.coupling[u64(k * L + m)]), j * L + m
                a += coupling * get(matrix, at)
                b += coupling * get(matrix, at + L)
                c += coupling * get(matrix, at + 2 * L)
                d += coupling * get(matrix, at + 3 * L)
            for offset, total in enumerate((a, b, c, d)):
                put(columns, _COLUMNS * k + offset, total)
        for i in range(j + 1, L):
            a = b = c = d = constant(0.0)
            for k in range(L):
                value, at = get(matrix, i * L + k), _COLUMNS * k
                a += value * get(columns, at)
                b += value * get(columns, at + 1)
                c += value * get(columns, at + 2)
                d += value * get(columns, at + 3)
            for offset, total in enumerate((a, b, c, d)):
                if j + offset < i:
                    put(out, kept.row[u64(i * L + j + offset)], total)
