"""The right-hand side of equations 4 and 5, compiled. `equations.py` holds the plain form.

A state is an (L // 2 + 1, L) array. Row 0 holds χ_i and row d holds χ_{i,i+d}, indices taken
around the ring whatever the chromosome. Rows past `width` count as zero, so correlations that
fade with distance cost O(L width²) and not O(L³). For even L, row L/2 holds each pair twice.
"""

import numpy as np
from numba import types

from qlecore._compiled.jit import caller, entry, part
from qlecore._compiled.rows import (
    FAST,
    add_product,
    clear,
    copy,
    cut_matrix,
    inner,
    never_inline,
    pasted,
    times_transposed,
)
from qlecore.arrays import Floats
from qlecore.closure._solvers.path import TINY
from qlecore.model import Model

# fields (L,), couplings (L, L), their rows up to the longest range of a coupling,
# and decay rates laid out like a state.
System = tuple[Floats, Floats, Floats, Floats]

# Banded couplings beat a matrix product while their range is under this share of L.
_SHORT_RANGE = 1 / 24
_BLOCK = 64


_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_SYSTEM = types.Tuple((_VECTOR, _MATRIX, _MATRIX, _MATRIX))
_RHS = types.void(_SYSTEM, _VECTOR, _MATRIX, types.int64, _MATRIX)
# In a kernel, call_rhs(*prepared(system), state, width, out) does what `banded_rhs` does.
call_rhs = caller(_RHS)
# The address of the compiled right-hand side, the system, and room for intermediate results.
Prepared = tuple[int, System, Floats]


def system_of(model: Model) -> System:
    """Return the model laid out for `banded_rhs`."""
    bands, decay = np.zeros((2, model.L // 2 + 1, model.L))
    couplings = np.where(np.abs(model.couplings) < TINY, 0.0, model.couplings)
    reach = to_rows(_read_only(couplings), bands)
    to_rows(_read_only(model.crossover), decay)
    decay = 4 * model.mu + model.r * decay
    decay[0] = 2 * model.mu
    return model.fields.copy(), couplings, bands[: reach + 1].copy(), decay


def _read_only(array: Floats) -> Floats:
    """Return a view like the arrays of `Moments`, so that one compiled `to_rows` serves all."""
    view = array.view()
    view.flags.writeable = False
    return view


@entry
def to_rows(matrix: Floats, rows: Floats) -> int:
    """Copy a symmetric matrix into rows 1 and up; return the last row that is not all zero."""
    L = len(matrix)
    last = 0
    for first in range(0, L, 8):
        for d in range(1, len(rows)):
            for i in range(first, min(first + 8, L)):
                value = matrix[i, i + d if i + d < L else i + d - L]
                rows[d, i] = value
                if value != 0:
                    last = max(last, d)
    return last


@entry
def to_matrix(state: Floats, width: int, cov: Floats) -> None:
    """Fill the (L, L) covariance matrix, with χ_ii = 1 − χ_i²."""
    L = len(cov)
    if width < L // 2:
        for i in range(L):
            clear(cov[i])
    # Eight loci at a time, so that each cache line of the state is fetched once.
    for first in range(0, L, 8):
        for d in range(1, width + 1):
            for i in range(first, min(first + 8, L)):
                after = np.uintp(i + d if i + d < L else i + d - L)
                before = np.uintp(i - d if i >= d else i - d + L)
                cov[np.uintp(i), after] = state[d, np.uintp(i)]
                cov[np.uintp(i), before] = state[d, before]
    for i in range(L):
        cov[i, i] = 1 - state[0, i] * state[0, i]


@inner
def is_narrow(width: int, reach: int, L: int) -> bool:
    """Whether the banded product applies: it must not meet itself around the ring."""
    return 3 * width + reach < L


def prepared(system: System) -> Prepared:
    L = len(system[1])
    # Enough for either product, since a narrow one has 3·width + reach < L.
    return _rhs.address, system, np.empty(L * (3 * L + 2 * _BLOCK + 16))


def banded_rhs(system: System, state: Floats, width: int, out: Floats) -> None:
    """Write the time derivative of rows 0 to `width`, which must cover the couplings' range."""
    _call_from_python(*prepared(system), state, width, out)


@entry
def _call_from_python(
    address: int, system: System, room: Floats, state: Floats, width: int, out: Floats
) -> None:
    call_rhs(address, system, room, state, width, out)


@part(_RHS, **FAST)
def _rhs(system: System, room: Floats, state: Floats, width: int, out: Floats) -> None:
    fields, couplings, bands, decay = system
    L, reach = len(fields), len(bands) - 1
    scratch, room = cut_matrix(room, 5, 2 * L)
    if reach == 0:
        for d in range(1, width + 1):
            clear(out[d])
    elif is_narrow(width, reach, L):
        J, room = cut_matrix(room, 2 * reach + 1, 2 * L)
        C, room = cut_matrix(room, 2 * width + 1, L + width)
        CJ, room = cut_matrix(room, 2 * (width + reach) + 1, L)
        _both_sides(bands, J)
        _both_sides(state, C)
        _banded_product(J, C, CJ, state, out)
    else:
        # The upper triangle of CJC by BLAS, a block of rows at a time.
        short_range = reach <= _SHORT_RANGE * L
        J, room = cut_matrix(room, 2 * reach * short_range + 1, L)
        C, room = cut_matrix(room, L, L)
        _both_sides(bands, J)
        to_matrix(state, width, C)
        for first in range(0, L, _BLOCK):
            block = C[first : first + _BLOCK]
            CJ, rest = cut_matrix(room, len(block), L)
            upper, rest = cut_matrix(rest, len(block), L - first)
            if short_range:
                _times_bands(block, J, CJ)
            else:
                times_transposed(block, couplings, CJ)
            times_transposed(CJ, C[first:], upper)
            _take_upper(upper, first, width, out)
    _add_local_terms(fields, bands, decay, state, width, scratch, out)


@pasted
def _add_local_terms(
    fields: Floats,
    bands: Floats,
    decay: Floats,
    state: Floats,
    width: int,
    scratch: Floats,
    out: Floats,
) -> None:
    """Add all but CJC, with g = f + Jχ, w_i = Σ_k J_ik χ_ik and b = χg + w."""
    L, reach = len(fields), len(bands) - 1
    # These vectors go twice around the ring, so that no index wraps.
    mean, g, w, b, pull = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for row in range(len(scratch)):
        clear(scratch[row])
    for i in range(L):
        mean[i] = mean[L + i] = state[0, i]
    _add_symmetric_product(bands, reach, mean, g)
    for d in range(1, reach + 1):
        add_product(w, bands[d], state[d], L)
        if 2 * d < L:
            add_product(w[d:], bands[d], state[d], L)
    for i in range(L):
        g[i] = g[L + i] = fields[i] + (g[i] + g[L + i])
        w[i] += w[L + i]
        b[i] = b[L + i] = mean[i] * g[i] + w[i]

    _add_symmetric_product(state, width, g, pull)
    for i in range(L):
        own = (1 - mean[i] * mean[i]) * g[i] - (2 * w[i] + decay[0, i]) * mean[i]
        out[0, i] = own + (pull[i] + pull[L + i])

    for d in range(1, width + 1):
        b_far = b[d:]
        for i in range(L):
            out[d, i] -= (2 * (b[i] + b_far[i]) + decay[d, i]) * state[d, i]
    for d in range(1, reach + 1):
        mean_far = mean[d:]
        for i in range(L):
            out[d, i] += 2 * bands[d, i] * state[d, i] * (state[d, i] + 2 * mean[i] * mean_far[i])
    if 2 * width == L:
        copy(out[width, width:], out[width], width)


@inner
def _add_symmetric_product(rows: Floats, width: int, vector: Floats, total: Floats) -> None:
    """Add the off-diagonal part of matrix × vector; entry i is total[i] + total[L + i]."""
    never_inline()
    L = rows.shape[1]
    for d in range(1, width + 1):
        add_product(total, rows[d], vector[d:], L)
        if 2 * d < L:
            add_product(total[d:], rows[d], vector, L)


@inner
def _both_sides(rows: Floats, out: Floats) -> None:
    """Write out[width + e, i] = matrix[i, i + e] for 0 < |e| ≤ width, in L to 2L columns."""
    never_inline()
    L, width, columns = rows.shape[1], len(out) // 2, out.shape[1]
    for d in range(1, width + 1):
        row, ahead, behind = rows[d], out[width + d], out[width - d]
        copy(ahead, row, L)
        copy(ahead[L:], row, columns - L)
        copy(behind, row[L - d :], d)
        copy(behind[d:], ahead, columns - d)


@pasted
def _banded_product(J: Floats, C: Floats, CJ: Floats, state: Floats, out: Floats) -> None:
    """Write CJC diagonal by diagonal, from J and C laid out by `_both_sides`."""
    L, reach, width = state.shape[1], len(J) // 2, len(C) // 2
    for i in range(L):
        C[width, i] = 1 - state[0, i] * state[0, i]
    copy(C[width, L:], C[width], width)

    for m in range(len(CJ)):
        clear(CJ[m])
    for m in range(len(C)):
        shift = m - width if m >= width else m - width + L
        for s in range(len(J)):
            if s != reach:
                add_product(CJ[m + s], C[m], J[s, shift:], L)

    for d in range(1, width + 1):
        total, left = out[d], CJ[reach + d :]
        clear(total)
        terms = min(len(left), len(C))
        # Four terms a pass, because storing the sum costs more than a product does.
        for m in range(0, terms - 3, 4):
            r0, r1, r2, r3 = C[m, d:], C[m + 1, d:], C[m + 2, d:], C[m + 3, d:]
            l0, l1, l2, l3 = left[m], left[m + 1], left[m + 2], left[m + 3]
            for i in range(L):
                total[i] += l0[i] * r0[i] + l1[i] * r1[i] + l2[i] * r2[i] + l3[i] * r3[i]
        for m in range(terms - terms % 4, terms):
            add_product(total, left[m], C[m, d:], L)


@pasted
def _times_bands(block: Floats, J: Floats, out: Floats) -> None:
    """Write block × couplings, for couplings laid out by `_both_sides`."""
    L, reach = block.shape[1], len(J) // 2
    for i in range(len(block)):
        clear(out[i])
        for s in range(len(J)):
            if s != reach:
                shift = s - reach if s > reach else s - reach + L
                add_product(out[i], block[i, shift:], J[s], L - shift)
                add_product(out[i, L - shift :], block[i], J[s, L - shift :], shift)


@pasted
def _take_upper(upper: Floats, first: int, width: int, out: Floats) -> None:
    """Copy into rows the block of a symmetric matrix whose corner is at [first, first]."""
    L = out.shape[1]
    for d in range(1, width + 1):
        near, around = out[d, first:], out[d, first + L - d :]
        for i in range(min(len(upper), L - first - d)):
            near[i] = upper[i, np.uintp(i + d)]
        for i in range(min(len(upper), d - first)):
            around[i] = upper[i, np.uintp(i + L - d)]
