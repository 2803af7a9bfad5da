"""Every control of the dashboard: its name in links, its words, its range and its default."""

from collections.abc import Mapping
from typing import Any

import param

from qleapp.live.theories import THEORIES
from qleapp.live.traces import TRACES
from qlecore.landscapes import (
    DEFAULT_LANDSCAPE,
    DEFAULT_START,
    LANDSCAPES,
    PARAMETERS,
    STARTS,
    Parameter,
)

MAX_SEED = 2**32 - 1
# These are the dashboard's own sliders, in addition to the library's parameters. Each entry becomes
# a slider and a link key, and `Script` applies it to the run.
_OWN_SLIDERS = [
    Parameter(
        name="p0",
        label="Starting frequency",
        symbol="p₀",
        doc="The share of + at each locus at generation 0, a mutant's own locus apart. "
        "With more alleles it is that of the first.",
        default=0.5,
        slider=(0, 1),
        live=False,
    ),
    Parameter(
        name="founders",
        label="Founders",
        symbol="K",
        doc="How many random genomes the population starts from, in equal shares.",
        default=8,
        slider=(1, 24),
        live=False,
    ),
    Parameter(
        name="founder_seed",
        label="Founders' seed",
        symbol="",
        doc="Picks the random founders. Runs with other seeds keep them.",
        default=1,
        slider=(0, MAX_SEED),
        live=False,
    ),
]
# These decide only a start from random founders.
FOUNDER_KEYS = ("founders", "founder_seed")
SLIDERS = {**PARAMETERS, **{slider.name: slider for slider in _OWN_SLIDERS}}
_DECLARED_BY_NAME = [SLIDERS[key] for key in ("mu", "r", "f", "rho", "N", "L", "alleles", "p0")]


def spelled_out(numbers: Mapping[str, float]) -> str:
    """Return values of sliders as words, such as "μ = 0.01, N = 2,000"."""
    return ", ".join(
        f"{SLIDERS[key].symbol or SLIDERS[key].label.lower()} = {value:,.10g}"
        for key, value in numbers.items()
    )


def _number(key: str, more: str = "") -> Any:
    """Return the parameter for one of `SLIDERS`."""
    number = SLIDERS[key]
    kind: Any = param.Integer if number.whole else param.Number
    doc = f"{number.doc} {more}".strip()
    return kind(number.default, bounds=number.slider, label=number.label, doc=doc)


def _choice(label: str, doc: str, options: Mapping[str, str], default: str | None = None) -> Any:
    """Return a menu.

    `options` maps values to labels, and the first is the default if none is given.
    """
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
    alleles = _number("alleles", "A new number starts the run afresh.")
    seed = param.Integer(
        1, bounds=(0, MAX_SEED), label="Seed", doc="The same seed replays the same run."
    )
    start = _choice(
        "Start",
        "The population at generation 0. One mutant has the only + at the middle locus. "
        "Opposites are two founders, all + and all −. Founders are random genomes. "
        "With more alleles, + is the first and − the second.",
        {key: start.label for key, start in STARTS.items()}
        | {"frequency": "A frequency", "mutant": "One mutant"}
        | {"opposite": "Opposites", "founders": "Founders", "file": "From a file"},
        default=DEFAULT_START,
    )
    p0 = _number("p0")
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
    show_forecast = param.Boolean(
        False,
        label="Forecast from run",
        doc="The theory's equations, started from the simulated population.",
    )
    closure = _choice(
        "Forecast",
        "Whether the forecast keeps going back to the simulated population.",
        {"forecast": "Restarted", "free": "Started once"},
    )
    interval = param.Integer(
        50,
        bounds=(1, 10_000),
        label="Restart every",
        doc="Generations between two restarts of the forecast from the population's moments.",
    )

    show_band = param.Boolean(
        True, label="Band with drift", doc="The theory at this N: its mean, and 90% of its paths."
    )
    show_windows = param.Boolean(
        True,
        label="Windows, over time",
        doc="A theory for N = ∞ and slow recombination. It shows where the paper's differs.",
    )
    show_guided = param.Boolean(
        False,
        label="Given domains, over time",
        doc="The theory for N = ∞ once it has been told where drift has put the domains.",
    )
    k = param.Integer(7, bounds=(2, 9), label="Window size k", doc="Loci in the window.")

    view = _choice("View", "", {"live": "Live", "inference": "Inference", "figures": "Figures"})
    lower = _choice("Lower plot", "", {"history": "History", "genomes": "Genomes"})
    trace = _choice("Quantity", "", {key: trace.label for key, trace in TRACES.items()})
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


def _add(key: str, parameter: param.Parameter) -> None:
    """Add a setting, unless its name is taken.

    Links ignore case, and they have three keys of their own, so those count as taken too.
    """
    taken = {*Declarations.param, "changes", "lesson", "step"}
    if key.casefold() in map(str.casefold, taken):
        raise ValueError(f"the name {key!r} is taken by another of the dashboard's settings")
    Declarations.param.add_parameter(key, parameter)


for _slider in (*PARAMETERS.values(), *_OWN_SLIDERS):
    if _slider not in _DECLARED_BY_NAME:
        _add(_slider.name, _number(_slider.name))
for _key, _theory in THEORIES.items():
    _add(f"show_{_key}", param.Boolean(False, label=_theory.label, doc=_theory.doc))
