"""The allele means of a run over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qlecore import checks
from qlecore.alphabet import Alphabet
from qlecore.arrays import Floats
from qlecore.potts.numbered import alphabet_of_locus

MAX_HISTORY_VALUES = 100_000_000


@dataclass(frozen=True, eq=False)
class History:
    """The allele means of a run through time. Immutable.

    Args:
        times: In generations and in order, shape (T,).
        means: χ_i at each time, shape (T, L), kept as float32. For a `potts.Model` they are the
            frequencies, shape (T, L, A).
    """

    times: Floats
    means: NDArray[np.float32]

    def __post_init__(self) -> None:
        times = checks.array("times", self.times)
        means = np.asarray(self.means)
        if times.ndim != 1 or means.ndim not in (2, 3) or len(means) != len(times):
            raise ValueError(
                "times and means must have shapes (T,) and (T, L), or (T, L, A) for frequencies, "
                f"got {times.shape} and {means.shape}"
            )
        checks.integer("the size of a history", means.size, 0, MAX_HISTORY_VALUES)
        if (times[1:] < times[:-1]).any():
            raise ValueError("times must never decrease")
        if means.dtype.kind not in "fiu" or not ((means >= -1) & (means <= 1)).all():
            raise ValueError("means must be numbers from -1 to 1")
        if means.ndim == 3 and ((means < 0).any() or (abs(means.sum(axis=2) - 1) > 1e-4).any()):
            raise ValueError("means of shape (T, L, A) must be frequencies that add up to 1")
        means = means.astype(np.float32, order="C")
        means.flags.writeable = False
        vars(self).update(times=times, means=means)

    @property
    def alphabet(self) -> Alphabet:
        """How the alleles are written, which says what `means` are."""
        return alphabet_of_locus(self.means.shape[2:])
