"""How far W1 is from the limit set by its count of random events."""

import numpy as np

from benchmarks.timing import against, cpu_seconds, generations, milliseconds, repeated, show
from benchmarks.workloads import W1
from qlecore._compiled.jit import kernel
from qlecore._engine import randomness
from qlecore._engine.memory import aligned
from qlecore.arrays import Words


@kernel
def _touch(genomes: Words, rows: Words) -> None:
    """Do the least that any event must: change a word at a random place."""
    for event in range(len(rows)):
        genomes[rows[event]] ^= np.uint64(1)


def main() -> None:
    model, N, population = W1.model, W1.N, W1.population()
    population.evolve(200)
    fitness = model.fitness(population.genomes())
    leads = np.abs(fitness - np.roll(fitness, N // 2))
    counts = {
        "flips": model.mu * model.L * N,
        "crossovers": model.r * N / 2,
        "replacements": np.maximum(1, leads).mean() * N / 2,
    }
    events = round(sum(counts.values()))
    touches = round(events + counts["crossovers"] + counts["replacements"])

    generator, words = randomness.new_generator(1), aligned((events,))
    genomes, rows = aligned((N,)), np.random.default_rng(1).integers(N, size=touches, dtype="u8")
    whole, touching, drawing = cpu_seconds(
        generations(population),
        repeated(lambda: _touch(genomes, rows)),
        repeated(lambda: randomness.fill(generator, words, len(words))),
    )
    limit = touching + drawing
    show(["Events in a generation of W1", ""], [(name, f"{n:,.0f}") for name, n in counts.items()])
    print()
    show(
        ["", "Time"],
        [
            (f"{events:,} random words", milliseconds(drawing)),
            (f"{touches:,} genomes touched", milliseconds(touching)),
            ("the limit: both", milliseconds(limit)),
            ("a generation", milliseconds(whole)),
            ("a generation / the limit", against(whole / limit)),
            ("an event", f"{1e9 * whole / events:.2g} ns"),
        ],
    )
