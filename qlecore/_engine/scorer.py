"""What the five methods of `fitness` share: their tables, and how kernels call them."""

from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from qlecore._compiled.jit import caller
from qlecore._engine.memory import ROWS, SCORES, WORDS
from qlecore.arrays import Ints, Words

Scores = NDArray[np.int32]

RING, LISTED, SPARSE, DENSE, CHAIN = range(5)


class Scorer(NamedTuple):
    """A landscape prepared for one method.

    RING: `table[0]` times the number of unlike neighbours; `bonds` marks all but the closing bond.
    LISTED: `table` holds the score of every genome.
    SPARSE: each of `lookups` (i, j) finds, in its own 256 entries of `table`, the eight loci from
    i on XOR the eight from j on; j = −1 stands for the fields.
    DENSE: `table` and `shift` are those of `dense_fitness`.
    CHAIN: as RING without the closing bond; `table` goes on with what an unlike closing bond adds,
    what each + allele adds, and a constant.

    With more alleles there are only RING and DENSE, which `potts.fitness` describes. There, `shift`
    is the side of each square table.
    """

    method: int
    L: int
    unit: float
    shift: int
    table: Scores
    lookups: Ints
    bonds: Words


SCORER = types.NamedTuple(
    (types.int64, types.int64, types.float64, types.int64, SCORES, types.int64[:, ::1], WORDS),
    Scorer,
)
SCORING = types.void(SCORER, ROWS, types.int64, SCORES, ROWS)
# score(address, scorer, genomes, count, scores, memo) writes the first `count` genomes' scores.
score = caller(SCORING)
