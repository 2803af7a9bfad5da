import json
from pathlib import Path

import numpy as np

from qlecore import potts

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text("utf-8"))["cases"]
RATES = {"mu": 0.06, "r": 0.85, "rho": 0.6}


def model_of(case):
    keys = ("fields", "couplings", "mu", "r", "rho", "circular")
    return potts.Model(**{key: case[key] for key in keys})


def random_model(L, alleles, *, sd=0.03, seed=1, **changes):
    """In no gauge, so that any reliance on one shows."""
    generator = np.random.default_rng(seed)
    blocks = sd * generator.standard_normal((L, L, alleles, alleles))
    blocks *= np.tri(L, k=-1)[:, :, None, None]
    return potts.Model(
        fields=sd * generator.standard_normal((L, alleles)),
        couplings=blocks + blocks.transpose(1, 0, 3, 2),
        **RATES | changes,
    )


def uneven_rates(alleles, scale=0.04):
    return scale * np.random.default_rng(3).random((alleles, alleles)) ** 2


def moments_of(genomes, alleles):
    indicators = np.eye(alleles)[genomes]
    deviations = indicators - indicators.mean(axis=0)
    cov = np.einsum("nia,njb->ijab", deviations, deviations, optimize=True) / len(genomes)
    return potts.Moments(frequencies=indicators.mean(axis=0), cov=cov)


def ring(L, alleles, **changes):
    return potts.Model.ring(L=L, alleles=alleles, **{"f": 0.1} | RATES | changes)
