"""The ring's window closure in time, so that it can be set beside equations 4 and 5."""

import numpy as np

from qlecore.arrays import Floats
from qlecore.closure._refined.bases import ComparableEquations
from qlecore.model import Model
from qlecore.ring import _window

_WINDOW_LOCI = 6


class WindowEquations(ComparableEquations):
    """A state holds χ, then each larger moment less the power of χ that independent loci give."""

    mean_count = 1

    def __init__(self, model: Model) -> None:
        f = float(model.couplings[0, 1])
        self.model, self._unit, self._x = model, 2 * f, model.mu / f
        self._y, self._rho = model.r / self._unit, model.rho ** float(model.gaps[0])
        self._dynamics = _window.Dynamics(self._y, self._rho, _WINDOW_LOCI)
        self._orders = self._dynamics.window.order
        self._decay = self._unit * self._dynamics.decay(self._x)

    def state_from(self, rows: Floats) -> Floats:
        return np.pad(rows[0, :1], (0, len(self._orders) - 1))

    def _moments(self, state: Floats) -> Floats:
        moments = state + state[0] ** self._orders
        moments[0] = state[0]
        return moments

    def rhs(self, state: Floats) -> Floats:
        try:
            rates = self._unit * self._dynamics.rhs(self._moments(state), self._x)
        except np.linalg.LinAlgError:
            return np.full_like(state, np.nan)  # which refuses the step that led here
        if state[0] == 0:
            rates[self._orders % 2 == 1] = 0  # rounding must not break the symmetry
        rates[1:] -= (self._orders * state[0] ** (self._orders - 1))[1:] * rates[0]
        return rates

    def implicit_change(self, rate: Floats, step: float) -> Floats:
        return rate / (1 / step + self._decay)

    def rows_of(self, state: Floats) -> Floats:
        chi = _window.correlations(self._moments(state), _WINDOW_LOCI, self.model.L // 2 + 1)
        return self._as_rows(state[0], chi)

    def stable_rows(self) -> Floats:
        """Return the state of rest that any polarised start leads to, by Newton's method."""
        chi = _window.stationary(self._x, self._y, self._rho, _WINDOW_LOCI)
        return self._as_rows(np.sqrt(1 - chi[0]), chi)

    def _as_rows(self, mean: float, chi: Floats) -> Floats:
        count = self.model.L // 2 + 1
        rows = np.pad(chi, (0, count))[:count, None]
        rows[0] = mean
        return rows

    def breakdown_cause(self, state: Floats) -> str | None:
        return (
            "one of its moments left the range from −1 to 1"
            if np.abs(self._moments(state)).max() > 1.01
            else None
        )
