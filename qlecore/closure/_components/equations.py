"""The equations of a population as one component, and as clones with their recombinants."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.closure._components.form import Form
from qlecore.closure._solvers.stepper import StiffEquations, typical_rate
from qlecore.model import Model
from qlecore.moments import Moments


@dataclass(frozen=True, eq=False)
class CloneMixture(Moments):
    """The population's moments, and its division into clones.

    Attributes:
        clone_shares: The share of each founder's clone and then of the recombinants, (K + 1,).
    """

    clone_shares: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "clone_shares", checks.array("clone_shares", self.clone_shares))


class ComponentEquations(StiffEquations):
    """Their steps are explicit, since a word that no genome holds must stay at exactly zero."""

    def __init__(self, form: Form) -> None:
        self.form, self.model = form, form.model
        # The error of a step hides what a rare word does, so the step must suit its rate anyway.
        self.longest_step = 1 / (2 * typical_rate(form.model) + form.decay / 2.5)

    def implicit_change(self, rate: Floats, step: float) -> Floats:
        return step * rate

    @abstractmethod
    def components(self, state: Floats) -> Floats:
        """Return the components, with weights that add up to 1."""

    @abstractmethod
    def changed_to(self, model: Model, state: Floats) -> tuple[Self, Floats]:
        """Return the equations of another model, and the same population as their state."""

    def means(self, state: Floats) -> Floats:
        return self.form.means(self.components(state).sum(axis=0)).clip(-1, 1)

    def moments_of(self, state: Floats) -> Moments:
        form, mean = self.form, self.means(state)
        cov = np.zeros((self.model.L,) * 2)
        for component in self.components(state):
            if (weight := form.weight(component)) > 0:
                apart = form.means(component) - mean
                cov += weight * (form.covariances(component) + np.outer(apart, apart))
        np.fill_diagonal(cov, 1 - mean**2)
        return Moments(mean=mean, cov=cov)

    def breakdown_cause(self, state: Floats) -> str | None:
        return self.form.breakdown_cause(self.components(state).sum(axis=0))


class AsAWhole(ComponentEquations):
    """The state is the one component."""

    mean_count = 0

    def components(self, state: Floats) -> Floats:
        return state.reshape(1, *self.form.shape)

    def rhs(self, state: Floats) -> Floats:
        form, population = self.form, self.components(state)
        change = form.own_change(population)[0]
        change += form.r * (form.offspring(population) - population)
        return change.ravel()

    def changed_to(self, model: Model, state: Floats) -> tuple[Self, Floats]:
        form, population = self.form.changed_to(model, self.components(state))
        return type(self)(form), population.ravel()


class ByClone(ComponentEquations):
    """The state is each clone's log weight, each clone at weight 1, and then the recombinants.

    So a clone is followed as closely when it is rare. Founders with no share are left out.
    """

    def __init__(self, form: Form, has_share: np.ndarray) -> None:
        super().__init__(form)
        self._has_share = has_share
        self.mean_count = int(has_share.sum())

    def state_from(self, founders: np.ndarray, shares: Floats) -> Floats:
        genomes = founders[self._has_share].astype(float)
        clones = [self.form.from_rows(genome[None]) for genome in genomes]
        return self._joined(np.log(shares[self._has_share]), np.array([*clones, 0 * clones[0]]))

    @staticmethod
    def _joined(log_weights: Floats, stored: Floats) -> Floats:
        return np.concatenate((log_weights, stored.ravel()))

    def _split(self, state: Floats) -> tuple[Floats, Floats]:
        K = self.mean_count
        return state[:K], state[K:].reshape(K + 1, *self.form.shape)

    def components(self, state: Floats) -> Floats:
        log_weights, stored = self._split(state)
        weights = np.exp(log_weights)
        scales = np.append(weights, 1.0) / (weights.sum() + self.form.weight(stored[-1]))
        return scales[:, None, None] * stored

    def rhs(self, state: Floats) -> Floats:
        form, r = self.form, self.form.r
        log_weights, stored = self._split(state)
        clones, recombinants = stored[:-1], stored[-1]
        weights = np.append(np.exp(log_weights), form.weight(recombinants))
        shares = weights / weights.sum()
        change, fitness = form.own_change(stored)
        growth = fitness - shares @ fitness - r

        # A clone keeps the offspring of two of its members. All others are recombinants.
        population = np.tensordot(weights[:-1], clones, 1) + recombinants
        offspring = form.offspring(np.concatenate((clones, population[None])))
        kept = np.tensordot(weights[:-1] * shares[:-1], offspring[:-1], 1)
        change[:-1] += r * shares[:-1, None, None] * (offspring[:-1] - clones)
        change[-1] += growth[-1] * recombinants + r * (offspring[-1] - kept)
        return self._joined(growth[:-1] + r * shares[:-1], change)

    def changed_to(self, model: Model, state: Floats) -> tuple[Self, Floats]:
        log_weights, stored = self._split(state)
        form, stored = self.form.changed_to(model, stored)
        return type(self)(form, self._has_share), self._joined(log_weights, stored)

    def moments_of(self, state: Floats) -> CloneMixture:
        whole, shares = super().moments_of(state), np.zeros(len(self._has_share) + 1)
        weights = [max(self.form.weight(each), 0.0) for each in self.components(state)]
        shares[np.append(self._has_share, True)] = weights
        return CloneMixture(mean=whole.mean, cov=whole.cov, clone_shares=shares / shares.sum())
