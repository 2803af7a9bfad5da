"""The label of each genome's clone: 1 to K for the founders, and 0 for a recombinant.

Labels are rows of one word, shape (N, 1), so they move by the same code as genomes. A population
that follows no clones has no rows. Labels draw no random numbers, and so change no trajectory.
"""

from qlecore._compiled.jit import inlined, u64
from qlecore.arrays import Words


@inlined
def outcross(clones: Words, one: int, other: int) -> None:
    """Label the two offspring of a pair. They stay in a clone only if both parents are in it."""
    label = clones[0, one]
    clones[0, one] = clones[0, other] = label * u64(label == clones[0, other])
