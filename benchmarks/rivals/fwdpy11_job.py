"""Run in fwdpy11's environment: read a `programs` job as JSON, and print its outcome.

fwdpy11 is diploid, so N genomes make N/2 individuals. With fitness multiplicative within and
between loci, an individual weighs the product of its genomes' e^F, and selects as a haploid would.
"""

import json
import math
import sys
import time
from typing import Any

import fwdpy11
import numpy as np
import tskit
from fwdpy11.tskit_tools.metadata_schema import MutationMetadata

# Generations between simplifications of the genealogy. Both 5 and 100 are slower or no faster.
_SIMPLIFY_EVERY = 20


def _start(fields: list[float], N: int) -> Any:
    """Return a population in which each locus of each genome is + by a fair coin."""
    L = len(fields)
    tables = tskit.TableCollection(L)
    tables.time_units = "generations"
    tables.populations.add_row()
    tables.mutations.metadata_schema = MutationMetadata
    for genome in range(N):
        if genome % 2 == 0:
            individual = tables.individuals.add_row()
        tables.nodes.add_row(tskit.NODE_IS_SAMPLE, time=0, population=0, individual=individual)
    minus, plus = (tables.nodes.add_row(time=1, population=0) for _ in range(2))
    is_plus = np.random.default_rng(1).random(N * L) < 0.5
    children, loci = np.divmod(np.arange(N * L, dtype=np.int32), L)
    parents = np.where(is_plus, plus, minus).astype(np.int32)
    tables.edges.set_columns(left=loci, right=loci + 1, parent=parents, child=children)
    for locus, field in enumerate(fields):
        # One and two copies of + weigh 1 + hs and 1 + s.
        s = math.expm1(4 * field)
        h = math.expm1(2 * field) / s
        effect = {"s": s, "h": h, "origin": 1, "neutral": 0, "label": 0, "key": locus}
        site = tables.sites.add_row(locus + 0.5, "0")
        tables.mutations.add_row(site, plus, "1", time=1, metadata=effect)
    tables.sort()
    tables.edges.squash()
    tables.sort()
    return fwdpy11.DiploidPopulation.create_from_tskit(
        tables.tree_sequence(), import_mutations=True
    )


def main() -> None:
    job = json.load(sys.stdin)
    if job["couplings"] or job["mu"] or job["r"] != 1 or job["untimed"]:
        sys.exit("it is set up only for fields, with μ = 0 and r = 1, and timed from the start")
    L, N = len(job["fields"]), job["N"]
    population = _start(job["fields"], N)
    crossovers = -math.log(job["rho"]) / 2 * (L - 1)
    parameters = fwdpy11.ModelParams(
        nregions=[],
        sregions=[],
        recregions=[fwdpy11.PoissonInterval(1, L, crossovers, discrete=True)],
        rates=(0, 0, None),
        gvalue=fwdpy11.Multiplicative(1.0),
        demography=fwdpy11.ForwardDemesGraph.tubes([N // 2], job["timed"], burnin_is_exact=True),
        simlen=job["timed"],
        prune_selected=False,
    )
    # Taking in the start costs seconds, so the clock runs from the end of the first generation.
    clock: list[float] = []
    fwdpy11.evolvets(
        fwdpy11.GSLrng(1),
        population,
        parameters,
        _SIMPLIFY_EVERY,
        lambda *_: clock.append(time.process_time()),
    )
    seconds = (time.process_time() - clock[0]) / (job["timed"] - 1)
    frequencies = [0.0] * L
    for mutation, count in zip(population.mutations, population.mcounts, strict=True):
        frequencies[int(mutation.pos)] = int(count) / N
    print(json.dumps({"seconds": seconds, "frequencies": frequencies}))


if __name__ == "__main__":
    main()
