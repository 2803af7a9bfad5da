"""Drawing with replacement in proportion to whole-number weights, by a guide table."""

import numpy as np
from numpy.typing import NDArray

from qlecore._engine.lanes import high_product
from qlecore._jit import i64, inlined, inner, u64
from qlecore.arrays import Words

Guide = NDArray[np.uint32]


@inner
def open_lottery(tickets: Words, guide: Guide) -> int:
    """Turn weights into their running total, and fill `guide`, of at least three entries.

    Return the shift for which guide[t >> shift] is at or before the owner of ticket t.
    """
    sold = u64(0)
    for n in range(len(tickets)):
        sold += tickets[n]
        tickets[n] = sold
    shift = u64(0)
    while i64(sold >> shift) > len(guide) - 2:
        shift += u64(1)
    slots = i64(sold >> shift) + 2
    for slot in range(slots):
        guide[slot] = 0
    for n in range(len(tickets)):
        guide[(tickets[n] >> shift) + u64(1)] = n + 1
    owner = guide[0]
    for slot in range(slots):
        owner = max(owner, guide[slot])
        guide[slot] = owner
    return shift


@inlined
def owner_of(tickets: Words, guide: Guide, shift: int, bits: int, likely_steps: int) -> int:
    """Return the winner that 64 random bits pick. The first steps of the search take no branch."""
    ticket = high_product(bits, tickets[u64(len(tickets) - 1)])
    owner = u64(guide[ticket >> shift])
    for _ in range(likely_steps):
        owner += u64(tickets[owner] <= ticket)
    while tickets[owner] <= ticket:
        owner += u64(1)
    return owner
