"""Planted contacts found by the closure and by DCA: `python -m benchmarks contacts`."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import qlecore as qle
from benchmarks.timing import against, run_infer, show
from qlecore import potts
from qlecore.inference import METHODS
from qlecore.inference.potts.scores import DCA_PSEUDOCOUNT, dca_scores
from qlecore.moments import pair_error
from qlecore.potts.model import CONTACT_SEPARATION

RATES: dict[str, Any] = {"mu": 0.1, "r": 1.0, "rho": 0.5}
SEEDS = (11, 12, 13)
PSEUDOCOUNTS = (0.2, 0.8, 0.95)

Data = tuple[potts.Model, qle.Alignment]


def main() -> None:
    show(["exact moments, coupling SD", *METHODS], map(from_exact_moments, (0.01, 0.03, 0.06)))
    headers = ["default", "closure", *(f"DCA {each}" for each in (DCA_PSEUDOCOUNT, *PSEUDOCOUNTS))]
    headers += ["ε", "most CPU seconds", "most GB allocated"]
    print("The share of true contacts among as many best pairs: mean (range) of three seeds.")
    rows = [[sd, *compare(partial(population, sd), RATES)] for sd in (0.05, 0.075, 0.1)]
    show(["population, coupling SD", *headers], rows)
    rows = [[sd, *compare(partial(population, sd), {})] for sd in (0.05, 0.075, 0.1)]
    show(["population with no rates, coupling SD", *headers], rows)
    rows = [[sd, *compare(partial(family, sd), {})] for sd in (0.3, 0.6, 1.0)]
    show(["family, coupling SD", *headers], rows)
    show(["300 sites, 5,000 sequences", "seconds", "GB"], [["qle infer", *long_protein()]])


def long_protein() -> list[str]:
    """Return the time and the memory of the command, on a protein with strong couplings."""
    generator = np.random.default_rng(1)
    genomes = np.array(
        [generator.choice(21, 5000, p=p) for p in generator.dirichlet([0.3] * 21, 300)]
    ).T
    genomes[:, 150:] = np.where(
        generator.random((5000, 150)) < 0.5, genomes[:, :150], genomes[:, 150:]
    )
    with tempfile.TemporaryDirectory() as folder:
        qle.write_genomes(file := Path(folder, "protein.fasta"), genomes, alleles=21)
        seconds, _, megabytes = run_infer(file, "--all-alleles", "--pairs", f"{folder}/pairs.csv")
    return [against(seconds, most=60), against(megabytes / 1000, most=2)]


def from_exact_moments(coupling_sd: float) -> list[Any]:
    """Return the median ε of the couplings over 20 landscapes with L = 5 and 3 alleles."""
    rates: dict[str, Any] = {"mu": 0.08, "r": 0.85, "rho": 0.6}
    errors = []
    for seed in range(20):
        model = potts.Model.random(
            L=5, alleles=3, field_sd=0.01, coupling_sd=coupling_sd, seed=seed, **rates
        )
        moments = qle.exact.evolve(model, 200)
        found = (qle.infer(moments, method=method, **rates) for method in METHODS)
        errors.append([pair_error(each.couplings, model.couplings) for each in found])
    return [coupling_sd, *(f"{median:.2g}" for median in np.median(errors, axis=0))]


def population(coupling_sd: float, seed: int) -> Data:
    """Return 10,000 of 50,000 sequences with 100 sites, 21 letters and 100 contacts."""
    model = potts.Model.contacts(
        L=100, alleles=21, field_sd=0.03, coupling_sd=coupling_sd, seed=seed, **RATES
    )
    individuals = qle.Population(model, N=50_000, seed=seed)
    individuals.evolve(200)
    return model, qle.Alignment.from_array(individuals.genomes(10_000), alleles=21)


def family(coupling_sd: float, seed: int) -> Data:
    """Return 4,096 sequences with 50 sites and 100 contacts, which tend to exp(F) along a tree.

    That is the law which DCA assumes, and no population that the closure describes.
    """
    model = potts.Model.contacts(
        L=50,
        alleles=20,
        field_sd=1.5,
        coupling_sd=coupling_sd,
        contacts_per_locus=2,
        seed=seed,
        **RATES,
    )
    generator = np.random.default_rng(seed)

    def redraw(genomes: np.ndarray, chances: float | np.ndarray) -> None:
        for i in range(model.L):
            rows = np.flatnonzero(generator.random(len(genomes)) < chances)
            fitness = model.fields[i] + generator.gumbel(size=(len(rows), model.alleles))
            for j in np.flatnonzero(model.couplings[i].any(axis=(1, 2))):
                fitness += model.couplings[j, i][genomes[rows, j]]
            genomes[rows, i] = fitness.argmax(axis=1)

    genomes = generator.integers(model.alleles, size=(4, model.L))
    for _ in range(30):
        redraw(genomes, 1.0)
    for _ in range(10):
        genomes = np.repeat(genomes, 2, axis=0)
        redraw(genomes, generator.exponential(0.3, len(genomes)))
    return model, qle.Alignment.from_array(genomes, alleles=model.alleles)


def compare(simulate: Callable[[int], Data], rates: dict[str, Any]) -> list[str]:
    precisions, errors, seconds, sizes = [], [], [], []
    for model, alignment in map(simulate, SEEDS):
        tracemalloc.start()
        began = time.process_time()
        result = qle.infer_from_alignment(alignment, **rates)
        seconds.append(time.process_time() - began)
        sizes.append(tracemalloc.get_traced_memory()[1] / 1e9)
        tracemalloc.stop()
        closure = result.scores if result.closure_scores is None else result.closure_scores
        others = (dca_scores(result.moments, each) for each in PSEUDOCOUNTS)
        precisions.append(
            [precision(s, model) for s in (result.scores, closure, result.dca_scores, *others)]
        )
        if result.model:
            errors.append(pair_error(result.model.couplings, model.couplings))
    return [
        *(
            f"{each.mean():.2f} ({each.min():.2f}–{each.max():.2f})"
            for each in np.array(precisions).T
        ),
        f"{np.mean(errors):.2f}" if errors else "",
        against(max(seconds), most=300),
        against(max(sizes), most=4),
    ]


def precision(scores: np.ndarray, model: potts.Model) -> float:
    i, j = np.triu_indices(model.L, CONTACT_SEPARATION)
    best = np.argsort(-scores[i, j])[: len(model.coupled_pairs)]
    return float(model.couplings[i[best], j[best]].any(axis=(1, 2)).mean())
