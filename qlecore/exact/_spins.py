"""Distributions over the 2^L genomes of two alleles. `_potts` has the same functions for more."""

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.exact import _master_equation
from qlecore.model import Model
from qlecore.moments import Moments

MAX_LOCI = 16


def check_size(model: Model) -> None:
    if model.L > MAX_LOCI:
        raise ValueError(
            f"L must be from 1 to {MAX_LOCI} for the exact solver, got {model.L}; "
            "the closure and the simulator take longer genomes"
        )


def shape_of(model: Model) -> tuple[int, ...]:
    return (1 << model.L,)


def longest_step(model: Model) -> float:
    return _master_equation.longest_step(model, _master_equation.fitness_of(model))


def start_probabilities(start: ArrayLike, model: Model) -> Floats:
    L, is_population = model.L, isinstance(start, np.ndarray) and start.ndim == 2
    values = np.asarray(start) if is_population else checks.array("start", start)
    if values.ndim == 2:
        if values.shape[1] != L or not len(values):
            raise ValueError(f"start must have shape (N, {L}) as genomes, got {values.shape}")
        strays = values[(values != 1) & (values != -1)]
        if len(strays):
            raise ValueError(f"start must hold only -1 and 1 as genomes, got {strays[0]}")
        indices = sum((values[:, locus] == -1).astype(np.int32) << locus for locus in range(L))
        return np.bincount(indices, minlength=1 << L) / len(values)
    p = np.ones(1)
    for mean in checks.start_means(values, L):
        p = np.concatenate((p * (1 + mean) / 2, p * (1 - mean) / 2))
    return p


def moments_of(p: Floats, model: Model) -> Moments:
    products = p.copy()
    _master_equation.walsh(products)
    products /= products[0]
    bits = 1 << np.arange(model.L)
    mean = products[bits]
    return Moments(mean=mean, cov=products[bits[:, None] ^ bits] - np.outer(mean, mean))
