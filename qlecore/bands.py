"""One summary for any set of replicates or paths: their mean, and where 90% of them lie."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks

__all__ = ["Band"]


class Band(NamedTuple):
    """Three numbers, or three arrays in the shape of one member.

    Args:
        mean: The members' mean.
        lower: Their 5% point.
        upper: Their 95% point.

    >>> Band.of(range(1, 100))
    Band(mean=50.0, lower=5.0, upper=95.0)
    """

    mean: Any
    lower: Any
    upper: Any

    @classmethod
    def of(cls, members: ArrayLike) -> Self:
        """Return the band in which one more member would lie with a chance of 90%.

        With fewer than 19 members it spans them all, and that chance is lower.

        Args:
            members: Their values, shape (count, ...).

        Raises:
            ValueError: There are none, or a value is not finite.
        """
        values = checks.array("members", members)
        if not values.ndim or not len(values):
            raise ValueError(f"members must have shape (count, ...), got {values.shape}")
        parts = values.mean(axis=0), *np.quantile(values, (0.05, 0.95), axis=0, method="weibull")
        return cls(*(parts if values.ndim > 1 else map(float, parts)))
