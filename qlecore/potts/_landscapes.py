"""The named landscapes that `Model` has no constructor for. Each is its namesake when A = 2."""

from typing import Any

import numpy as np

from qlecore.arrays import Floats
from qlecore.potts.model import Model


def chain(*, L: int, alleles: int, f: float, **rest: Any) -> Model:
    couplings = np.multiply.outer(np.eye(L, k=1) + np.eye(L, k=-1), 2 * f * np.eye(alleles))
    return Model(fields=np.zeros((L, alleles)), couplings=couplings, **rest)


def ring_in_a_field(*, L: int, alleles: int, h: float, **rest: Any) -> Model:
    ring = Model.ring(L=L, alleles=alleles, **rest)
    return ring.replace(fields=_favouring_the_first(np.full(L, 2 * h), alleles))


def one_locus(*, L: int, alleles: int, s: float, **rest: Any) -> Model:
    fields = _favouring_the_first(s * (np.arange(L) == L // 2), alleles)
    return Model(fields=fields, couplings=np.zeros((L, L, alleles, alleles)), **rest)


def _favouring_the_first(advantages: Floats, alleles: int) -> Floats:
    return np.outer(advantages, (np.arange(alleles) == 0) - 1 / alleles)
