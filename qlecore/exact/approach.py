"""Equation A1 on its way to rest, in pieces short enough to share a thread with other work."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.exact import Integrator
from qlecore.potts.kinds import AnyModel

__all__ = ["approach"]

_GENERATIONS_A_PIECE = 5
_AT_REST = 1e-6  # the largest change of any χ_i or χ_ij in a generation


def approach(model: AnyModel, *, start: ArrayLike, limit: int) -> Iterator[tuple[Any, bool]]:
    """Yield the moments every few generations, and whether they are at rest.

    It ends once they are, or after `limit` generations. `stationary` is quicker and more precise,
    but is one long call.
    """
    limit = checks.integer("limit", limit, 1)
    integrator: Any = Integrator(model, start=start)
    moments = integrator.moments()
    for elapsed in range(0, limit, _GENERATIONS_A_PIECE):
        generations = min(_GENERATIONS_A_PIECE, limit - elapsed)
        integrator.advance(generations)
        earlier, moments = moments, integrator.moments()
        change = np.abs(np.append(moments.mean - earlier.mean, moments.cov - earlier.cov))
        at_rest = bool(change.max() < _AT_REST * generations)
        yield moments, at_rest
        if at_rest:
            return
