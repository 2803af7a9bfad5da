"""Components as Gaussians, as the paper's conclusions propose for clones."""

from typing import Self

import numpy as np

from qlecore.arrays import Floats
from qlecore.closure._components.form import Form
from qlecore.closure._gaussian.states import breakdown_cause, moments_of, rows_of
from qlecore.closure._refined.mixture import MAX_LOCI_MIXTURE
from qlecore.closure.equations import rates_of_change
from qlecore.model import Model


class Gaussians(Form):
    """A component is the weighted sum of v vᵀ, for v = (1, s_0, ..., s_(L−1))."""

    closure_name = "Gaussian closure"

    def __init__(self, model: Model) -> None:
        if model.L > MAX_LOCI_MIXTURE:
            raise ValueError(
                f"L must be at most {MAX_LOCI_MIXTURE} for a Gaussian in each clone, got {model.L}"
            )
        super().__init__(model)
        self.shape = (model.L + 1,) * 2
        self._without_recombination = model.replace(r=0)
        self._parted = np.pad(model.crossover, (1, 0)) * (model.r / self.r if self.r else 0.0)

    def from_rows(self, rows: Floats) -> Floats:
        moments = moments_of(rows)
        first = np.append(1.0, moments.mean)
        return np.outer(first, first) + np.pad(moments.cov, (1, 0))

    def changed_to(self, model: Model, components: Floats) -> tuple[Self, Floats]:
        return type(self)(model), components

    def weight(self, component: Floats) -> float:
        return float(component[0, 0])

    def own_change(self, components: Floats) -> tuple[Floats, Floats]:
        model = self._without_recombination
        change, fitness = np.zeros_like(components), np.zeros(len(components))
        for k in np.flatnonzero(components[:, 0, 0] > 0):
            component, weight = components[k], components[k, 0, 0]
            chi = self.means(component)
            d_chi, d_cov = rates_of_change(model, chi, self.covariances(component))
            change[k, 0, 1:] = change[k, 1:, 0] = weight * d_chi
            change[k, 1:, 1:] = weight * (d_cov + np.outer(d_chi, chi) + np.outer(chi, d_chi))
            pairs = np.vdot(model.couplings, component[1:, 1:]) / weight
            fitness[k] = model.fields @ chi + pairs / 2
        return change, fitness

    def offspring(self, components: Floats) -> Floats:
        first = components[:, :1]
        independent = first * first.transpose(0, 2, 1) / first[:, :, :1]
        return components + self._parted * (independent - components)

    def means(self, component: Floats) -> Floats:
        return component[0, 1:] / component[0, 0]

    def covariances(self, component: Floats) -> Floats:
        chi = self.means(component)
        return component[1:, 1:] / component[0, 0] - np.outer(chi, chi)

    def breakdown_cause(self, population: Floats) -> str | None:
        return breakdown_cause(rows_of(self.means(population), self.covariances(population)))

    @property
    def decay(self) -> float:
        return self.r + 4 * self.model.mu

    @property
    def nbytes(self) -> int:
        return self._parted.nbytes
