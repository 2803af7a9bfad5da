"""A model for each of the engine's ways to find fitness."""

import numpy as np

from qlecore import Model

KINDS = ("ring", "additive", "banded", "scattered", "dense")


def model_of(kind, L, *, strength=0.02, mu=0.03, r=0.85, rho=0.6):
    rates = {"mu": mu, "r": r, "rho": rho}
    if kind == "ring":
        return Model.ring(L=L, f=-strength, **rates)
    if kind == "chain":
        couplings = strength * (np.eye(L, k=1) + np.eye(L, k=-1))
        return Model(fields=np.zeros(L), couplings=couplings, **rates)
    if kind == "ring-field":
        return Model.ring(L=L, f=-strength, **rates).replace(fields=np.full(L, strength / 3))
    dense = Model.random(L=L, field_sd=strength, coupling_sd=strength, seed=L, **rates)
    i, j = np.indices((L, L))
    kept = {
        "additive": False,
        "banded": (abs(i - j) <= 3) | (abs(i - j) >= L - 2),
        "scattered": (i + j == L - 1) & (i * j % 3 == 0),
        "dense": True,
    }
    return dense.replace(couplings=dense.couplings * kept[kind])
