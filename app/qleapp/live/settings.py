"""Every control of the dashboard: its name in links, its words, its range and its default."""

import math
from collections.abc import Mapping
from typing import Any, Self

import param

MAX_SEED = 2**32 - 1

# Acting on the running population, and so recorded as changes in its script.
LIVE_KEYS = ("mu", "r", "f", "rho", "N", "field_sd", "coupling_sd")
# A new value of any of these needs a new population.
RESTART_KEYS = ("L", "seed", "start", "landscape", "landscape_seed")


def _choice(label: str, doc: str, options: Mapping[str, str], default: str | None = None) -> Any:
    """Return a selector over `options`, value to words. The first is the usual default."""
    objects = {words: key for key, words in options.items()}
    return param.Selector(
        objects=objects, default=default or next(iter(options)), label=label, doc=doc
    )


class Settings(param.Parameterized):
    """Used as a value: `changed` returns a new one, so threads can share it."""

    mu = param.Number(
        0.0084,
        bounds=(0, 0.2),
        label="Mutation rate",
        doc="How often each locus of each individual flips, per generation.",
    )
    r = param.Number(
        0.85,
        bounds=(0, 5),
        label="Recombination rate",
        doc="How often an individual swaps genes with a random partner, per generation.",
    )
    f = param.Number(
        0.028,
        bounds=(0, 0.2),
        label="Selection strength",
        doc="Fitness gained when two neighbouring loci agree, and lost when they differ.",
    )
    rho = param.Number(
        0.6,
        bounds=(0, 1),
        label="Linkage",
        doc="How strongly neighbours are inherited together: 0 is not at all, 1 is always.",
    )
    N = param.Integer(
        10_000,
        bounds=(10, 1_000_000),
        label="Population size",
        doc="The number of individuals. Small ones drift. A new size resamples the population.",
    )
    L = param.Integer(
        50,
        bounds=(3, 512),
        label="Genome length",
        doc="The number of loci in a genome. A new length starts the run afresh.",
    )
    seed = param.Integer(
        1, bounds=(0, MAX_SEED), label="Seed", doc="The same seed replays the same run."
    )
    start = _choice(
        "Start",
        "The population at generation 0.",
        {"random": "Random", "plus": "All +", "domains": "Two domains"},
    )
    landscape = _choice(
        "Landscape",
        "Which genomes are fit.",
        {"ring": "Ring", "random": "Random", "additive": "Additive", "file": "From a file"},
    )
    field_sd = param.Number(
        0.01,
        bounds=(0, 0.1),
        label="Spread of fields",
        doc="The standard deviation of the fitness effects of single loci.",
    )
    coupling_sd = param.Number(
        0.01,
        bounds=(0, 0.1),
        label="Spread of couplings",
        doc="The standard deviation of the fitness effects of pairs of loci.",
    )
    landscape_seed = param.Integer(
        1, bounds=(0, MAX_SEED), label="Landscape seed", doc="Picks the random landscape."
    )

    paused = param.Boolean(False, label="Paused")
    speed = _choice(
        "Speed",
        "Generations a second.",
        {rate: f"{rate} /s" for rate in ("2", "10", "25", "60", "200", "1000")}
        | {"max": "Fastest"},
        default="60",
    )
    closure = _choice(
        "Closure",
        "A forecast restarts from the population, so it follows the domains that drift picks.",
        {"forecast": "Forecast", "free": "Free-running"},
    )
    interval = param.Integer(
        50,
        bounds=(1, 10_000),
        label="Restart every",
        doc="Generations between two restarts of the forecast from the population's moments.",
    )

    show_qle = param.Boolean(False, label="Large-r QLE", doc="The classical theory, to order 1/r.")
    show_paper = param.Boolean(
        False, label="Generating function", doc="The paper's solution, which assumes ρ = 0."
    )
    show_window = param.Boolean(
        False, label="Window closure", doc="Tracks k consecutive loci in full."
    )
    k = param.Integer(7, bounds=(2, 9), label="Window size k", doc="Loci in the window.")
    show_exact = param.Boolean(
        False, label="Exact answer", doc="The master equation at infinite N, for short genomes."
    )
    show_walls = param.Boolean(
        False, label="Analytic walls", doc="The wall of infinite r, over each wall found."
    )
    show_ac = param.Boolean(
        False,
        label="Line of critical a",
        doc="Where the generating function stops having a solution.",
    )

    view = _choice("View", "", {"live": "Live", "inference": "Inference", "figures": "Figures"})
    lower = _choice("Lower plot", "", {"history": "History", "genomes": "Genomes"})
    trace = _choice("Quantity", "", {"order": "Order", "walls": "Walls"})
    scale = _choice("Axis", "", {"linear": "Linear", "log": "Log"})
    heat = _choice("Heat map", "", {"order": "Order", "error": "Error"})
    theme = _choice("Theme", "", {"auto": "Auto theme", "light": "Light", "dark": "Dark"})
    projector = param.Boolean(False, label="Projector", doc="Large type and thick lines.")

    def values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEYS}

    def changed(self, values: Mapping[str, Any]) -> Self:
        return type(self)(**(self.values() | dict(values)))

    def differences(self, other: "Settings", keys: tuple[str, ...]) -> dict[str, Any]:
        """Return the values of those `keys` in which these settings differ from `other`."""
        return {
            key: getattr(self, key) for key in keys if getattr(self, key) != getattr(other, key)
        }

    @property
    def x(self) -> float:
        """μ/f; infinite without selection."""
        return self.mu / self.f if self.f else math.inf

    @property
    def y(self) -> float:
        """r/(2f); infinite without selection."""
        return self.r / (2 * self.f) if self.f else math.inf

    @property
    def on_ring(self) -> bool:
        return self.landscape == "ring"


KEYS = tuple(key for key in Settings.param if key != "name")
DEFAULTS = Settings()
