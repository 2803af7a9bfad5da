"""`moments()` against a float32 BLAS product on the unpacked genomes."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from benchmarks.timing import against, cpu_seconds, milliseconds, repeated, show
from benchmarks.workloads import W1, W3
from qlecore.arrays import Genomes


def blas_products(spins: Genomes) -> NDArray[np.float32]:
    reals = spins.astype(np.float32)
    return reals.T @ reals


def main() -> None:
    rows = []
    for workload, target in ((W1, 5), (W3, 3)):
        population = workload.population()
        means, moments, blas = cpu_seconds(
            repeated(population.means),
            repeated(population.moments),
            repeated(partial(blas_products, population.genomes())),
        )
        times = map(milliseconds, (means, moments, blas))
        rows.append([workload.name, *times, against(blas / moments, least=target)])
    show(["", "means()", "moments()", "BLAS", "BLAS / moments()"], rows)
