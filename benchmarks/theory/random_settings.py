"""Random positions of the dashboard's controls, and many simulated runs at each."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS, Settings
from qlecore.arrays import Floats
from qlecore.landscapes import PARAMETERS
from qlecore.population import work_per_generation

# So that the runs of 200 settings take minutes.
_MOST_LOCI, _MOST_COUPLED_LOCI, _LONGEST_GENERATION_SECONDS = 128, 40, 5e-4
_FEWEST_RUNS, _MOST_RUNS, _STANDARD_ERROR = 20, 1000, 0.005
# Listed, so that a new landscape leaves each seed's settings as they are.
_DRAWN = ["ring", "random", "additive", "chain", "ring-field", "one-locus"]


def random_settings(seed: int) -> Iterator[Settings]:
    """Put each slider anywhere along its track, on any landscape, within the cost above."""
    generator = np.random.default_rng(seed)

    def along(key: str, power: int) -> float:
        low, high = PARAMETERS[key].slider
        return float(f"{low + (high - low) * generator.random() ** power:.3g}")

    def log_uniform(low: float, high: float) -> int:
        return round(math.exp(generator.uniform(math.log(low), math.log(high))))

    while True:
        landscape = str(generator.choice(_DRAWN))
        powers = {
            "mu": 3,
            "r": 2,
            "f": 2,
            "field_sd": 2,
            "coupling_sd": 2,
            "rho": 1,
            "h": 1,
            "s": 1,
        }
        values = {key: along(key, power) for key, power in powers.items()}
        sizes = {
            "N": log_uniform(*PARAMETERS["N"].slider),
            "L": log_uniform(3, _MOST_COUPLED_LOCI if landscape == "random" else _MOST_LOCI),
            "landscape_seed": int(generator.integers(1000)),
        }
        settings = DEFAULTS.changed(values | sizes | {"landscape": landscape})
        model = Script(settings).model(settings)
        if work_per_generation(model, settings.N) < _LONGEST_GENERATION_SECONDS:
            yield settings


def simulated_overlaps(settings: Settings, times: Sequence[int], runs: int | None = None) -> Floats:
    """Return q, shape (runs, times). By default there are runs enough to know its mean to 0.005."""
    script, found = Script(settings), list[list[float]]()
    while len(found) < (runs or _MOST_RUNS):
        population = script.first_population(seed=1000 + len(found))
        found.append([])
        for time in times:
            population.evolve(time - population.time)
            found[-1].append(float(np.mean(population.means() ** 2)))
        is_known = np.std(found, axis=0).max() < _STANDARD_ERROR * math.sqrt(len(found))
        if runs is None and len(found) >= _FEWEST_RUNS and is_known:
            break
    return np.array(found)
