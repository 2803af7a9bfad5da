"""The mixture of Gaussians: its states, and what they say. `mixture_rhs.py` has the equations."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.closure._gaussian.rhs import System, prepared, system_of
from qlecore.closure._gaussian.states import breakdown_cause, moments_of
from qlecore.closure._refined.bases import RefinedEquations
from qlecore.closure._refined.mixture_rhs import (
    Flows,
    class_rows,
    implicit_change,
    mean_fitness,
    mixture_rhs,
)
from qlecore.model import MAX_LOCI, Model
from qlecore.moments import Moments

MAX_CLASSES = 64
MAX_LOCI_MIXTURE = 256


@dataclass(frozen=True, eq=False)
class Mixture(Moments):
    """The population's moments, and the share and mean fitness of each class, shape (K,).

    Class 0 has outcrossed most recently.
    """

    weights: Floats
    class_fitness: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("weights", "class_fitness"):
            object.__setattr__(self, name, checks.array(name, getattr(self, name)))


def has_alike_loci(model: Model) -> bool:
    """Whether the model is a coupled ring that looks the same from every locus."""
    return bool(model.ring_coupling) and model.circular and not np.ptp(model.gaps)


def is_uniform(model: Model, rows: Floats) -> bool:
    """Whether the model and a state look the same from every locus."""
    return has_alike_loci(model) and not np.ptp(rows, axis=1).any()


class MixtureEquations(RefinedEquations):
    """With `uniform`, one locus stands for all, and so does `reach` for all greater distances."""

    def __init__(self, model: Model, classes: int, *, uniform: bool, reach: int = MAX_LOCI) -> None:
        self._classes = K = checks.integer("classes", classes, 1, MAX_CLASSES)
        if model.L > MAX_LOCI_MIXTURE and not uniform:
            raise ValueError(
                f"L must be at most {MAX_LOCI_MIXTURE} for a mixture, unless it starts uniform "
                f"on a circular ring, got {model.L}"
            )
        self.model, self.mean_count = model, 1 if uniform else model.L
        self.system = _system_of_one_locus(model, reach) if uniform else system_of(model)
        decay = self.system[3]
        self._shape = decay.shape

        fading = np.full(self._shape, 4 * model.mu)
        inherited = model.r - (decay - fading)
        fading[0], inherited[0] = 2 * model.mu, 0.0
        self._clonal = (*self.system[:3], fading)
        # The chance to age before outcrossing is γ/(γ + r), whatever r is.
        reached = (K / (K + 4)) ** np.arange(K)
        self._flows = Flows(
            neutral_weights=-np.diff(reached, append=0.0),
            ageing=np.append(np.full(K - 1, K * model.r / 4), 0.0),
            r=model.r,
            fading=fading.ravel(),
            inherited=inherited.ravel(),
        )
        # The equations divide by the weights, so a displacement must stay well below them.
        self.difference_spacing = 0.1 * float(self._flows.neutral_weights.min())

    @classmethod
    def for_start(cls, model: Model, classes: int, rows: Floats, reach: int = MAX_LOCI) -> Self:
        return cls(model, classes, uniform=is_uniform(model, rows), reach=reach)

    def state_from(self, rows: Floats) -> Floats:
        own, stored = (
            rows[: self._shape[0], : self.mean_count],
            np.zeros((self._classes, *self._shape)),
        )
        stored[:, 1 : len(own)] = self._flows.neutral_weights[:, None, None] * own[1:]
        return np.concatenate((own[0], np.zeros(self._classes), stored.ravel()))

    def rhs(self, state: Floats) -> Floats:
        return mixture_rhs(prepared(self._clonal), self._flows, self.mean_count, state)

    def implicit_change(self, rate: Floats, step: float) -> Floats:
        return implicit_change(self._flows, self.mean_count, rate, step)

    def rows_of(self, state: Floats) -> Floats:
        """On a uniform ring, the rows are those of one locus."""
        rows = self._stored(state).sum(axis=0)
        rows[0] = state[: self.mean_count]
        return rows

    def breakdown_cause(self, state: Floats) -> str | None:
        if self._weights(state).min() <= 0:
            return "one of its classes died out"
        rows = self.rows_of(state)
        # Only a state with large entries can be unphysical, and most need not be spread out.
        if self.mean_count == 1 and abs(rows[0, 0]) <= 1:
            room = (1 - abs(rows[0, 0])) * np.array([1 - abs(rows[0, 0]), 1 + abs(rows[0, 0])])
            if -room[0] <= rows[1:].min() and rows[1:].max() <= room[1]:
                return None
        return breakdown_cause(self._for_all_loci(rows))

    def moments_of(self, state: Floats) -> Mixture:
        whole, weights = moments_of(self._for_all_loci(self.rows_of(state))), self._weights(state)
        own, fitness = np.empty(self._shape), np.empty(self._classes)
        for k, stored in enumerate(self._stored(state)):
            class_rows(state[: self.mean_count], weights[k], stored, own)
            fitness[k] = mean_fitness(self.system, own)
        return Mixture(mean=whole.mean, cov=whole.cov, weights=weights, class_fitness=fitness)

    def changed_to(self, model: Model, state: Floats) -> tuple[RefinedEquations, Floats]:
        uniform = self.mean_count == 1 and has_alike_loci(model)
        equations = MixtureEquations(model, self._classes, uniform=uniform)
        if equations.mean_count > self.mean_count:
            chi, weights = np.full(model.L, state[0]), state[1 : 1 + self._classes]
            state = np.concatenate((chi, weights, self._for_all_loci(self._stored(state)).ravel()))
        return equations, state

    def suited_to(self, rows: Floats) -> RefinedEquations:
        return self.for_start(self.model, self._classes, rows)

    def _weights(self, state: Floats) -> Floats:
        return self._flows.neutral_weights + state[self.mean_count :][: self._classes]

    def _stored(self, state: Floats) -> Floats:
        return state[self.mean_count + self._classes :].reshape(self._classes, *self._shape)

    def _for_all_loci(self, rows: Floats) -> Floats:
        return rows if self.mean_count == self.model.L else rows.repeat(self.model.L, axis=-1)


def _system_of_one_locus(model: Model, reach: int) -> System:
    """Return the first column of `system_of` for a ring."""
    decay = 4 * model.mu + model.r * model.crossover[: model.L // 2 + 1, :1]
    if reach < len(decay):
        decay = np.vstack((decay[:reach], decay[reach:].mean()))
    decay[0] = 2 * model.mu
    return model.fields.copy(), np.empty((0, 0)), model.couplings[:2, :1].copy(), decay
