"""Every control of the dashboard: its name in links, its words, its range and its default."""

from collections.abc import Mapping
from typing import Any

import param

from qlecore.landscapes import DEFAULT_LANDSCAPE, DEFAULT_START, LANDSCAPES, PARAMETERS, STARTS

MAX_SEED = 2**32 - 1


def _number(key: str, more: str = "") -> Any:
    """Return the parameter for one of the library's numbers."""
    number = PARAMETERS[key]
    kind: Any = param.Integer if number.whole else param.Number
    doc = f"{number.doc} {more}".strip()
    return kind(number.default, bounds=number.slider, label=number.label, doc=doc)


def _choice(label: str, doc: str, options: Mapping[str, str], default: str | None = None) -> Any:
    """Return a selector over `options`, value to words. The first is the usual default."""
    objects = {words: key for key, words in options.items()}
    return param.Selector(
        objects=objects, default=default or next(iter(options)), label=label, doc=doc
    )


class Declarations(param.Parameterized):
    mu = _number("mu")
    r = _number("r")
    f = _number("f")
    rho = _number("rho")
    N = _number("N", "A new size resamples the population.")
    L = _number("L", "A new length starts the run afresh.")
    seed = param.Integer(
        1, bounds=(0, MAX_SEED), label="Seed", doc="The same seed replays the same run."
    )
    start = _choice(
        "Start",
        "The population at generation 0. One mutant has the only + at the middle locus.",
        {key: start.label for key, start in STARTS.items()}
        | {"frequency": "A frequency", "mutant": "One mutant"},
        default=DEFAULT_START,
    )
    p0 = param.Number(
        0.5,
        bounds=(0, 1),
        label="Starting frequency",
        doc="The share of + at each locus at generation 0, a mutant's own locus apart.",
    )
    landscape = _choice(
        "Landscape",
        "Which genomes are fit.",
        {key: landscape.label for key, landscape in LANDSCAPES.items()} | {"file": "From a file"},
        default=DEFAULT_LANDSCAPE,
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
        "Forecast",
        "The theory's equations, started from the simulated population.",
        {"forecast": "Restarted", "free": "Started once"},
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
    show_order3 = param.Boolean(False, label="Order 3", doc="Also follows triples of loci.")
    show_mixture = param.Boolean(False, label="Mixture", doc="Sixteen Gaussians in place of one.")
    show_ac = param.Boolean(
        False,
        label="Line of critical a",
        doc="Where the generating function stops having a solution.",
    )

    view = _choice("View", "", {"live": "Live", "inference": "Inference", "figures": "Figures"})
    lower = _choice("Lower plot", "", {"history": "History", "genomes": "Genomes"})
    trace = _choice(
        "Quantity",
        "",
        {
            "order": "Diversity",
            "frequencies": "Each locus",
            "fitness": "Fitness",
            "replicates": "Replicates",
            "walls": "Walls",
        },
    )
    replicates = param.Integer(
        20, bounds=(1, 500), label="Replicates", doc="Populations with other seeds, in one plot."
    )
    top = param.Number(0, bounds=(0, 1), label="Top of the axis of χ(d)", doc="0 follows the data.")
    scale = _choice("Axis", "", {"linear": "Linear", "log": "Log"})
    heat = _choice("Heat map", "", {"order": "Result", "error": "Error"})
    terms = _choice(
        "Terms",
        "Allele frequency, D and heterozygosity, or the paper's χᵢ, χᵢⱼ and q.",
        {"biology": "Biologist's", "paper": "The paper's"},
    )
    theme = _choice("Theme", "", {"auto": "Auto theme", "light": "Light", "dark": "Dark"})
    projector = param.Boolean(False, label="Projector", doc="Large type and thick lines.")


# The landscapes' own numbers, so that a new one is a link key and a control without more ado.
for _key in PARAMETERS:
    if _key not in Declarations.param:
        Declarations.param.add_parameter(_key, _number(_key))
