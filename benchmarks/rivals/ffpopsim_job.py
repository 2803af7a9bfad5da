"""Run in FFPopSim's environment: read a `programs` job as JSON, and print its outcome."""

import json
import math
import sys
import time

import FFPopSim


def main() -> None:
    job = json.load(sys.stdin)
    L = len(job["fields"])
    population = FFPopSim.haploid_highd(L, rng_seed=1)
    population.mutation_rate = job["mu"]
    population.recombination_model = FFPopSim.CROSSOVERS
    population.outcrossing_rate = job["r"]
    population.crossover_rate = -math.log(job["rho"]) * (L - 1) / (2 * L)
    population.set_fitness_additive(job["fields"])
    for i, j, value in job["couplings"]:
        population.add_fitness_coefficient(value, [i, j])
    population.set_allele_frequencies([0.5] * L, job["N"])
    population.evolve(job["untimed"])
    began = time.process_time()
    population.evolve(job["timed"])
    seconds = (time.process_time() - began) / job["timed"]
    frequencies = population.get_allele_frequencies().tolist()
    print(json.dumps({"seconds": seconds, "frequencies": frequencies}))


if __name__ == "__main__":
    main()
