"""From parameters given by name, as in a sweep or on the command line, to a model."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from qlecore import checks, landscapes
from qlecore.arrays import Floats
from qlecore.landscapes import start_means as start_means
from qlecore.model import MAX_RATE
from qlecore.potts.kinds import AnyModel

Values = Mapping[str, Any]
# A cell's results by name, as floats and lists of floats.
Record = dict[str, Any]

RATES = dict(landscapes.RATES)
LANDSCAPES: dict[str, Values] = {
    name: landscape.defaults for name, landscape in landscapes.LANDSCAPES.items()
}
STARTS = tuple(landscapes.STARTS)
POPULATION: dict[str, Any] = {
    "N": landscapes.PARAMETERS["N"].default,
    "start": landscapes.DEFAULT_START,
    "scheme": "continuous",
}
AVERAGING = {"burn_in": 1000, "generations": 1000}
MAX_GENERATIONS = 10**9

_STANDS_FOR = {"x": "mu", "y": "r"}
_MODEL_NAMES = {"alleles", *RATES, *_STANDS_FOR}.union(*LANDSCAPES.values())


def with_defaults(
    landscape: str | AnyModel, given: Values, defaults: Values, *, spell: Callable[[str], str] = str
) -> dict[str, Any]:
    """Return `given`, followed by the landscape's defaults and then the other `defaults`.

    A parameter that would have no effect is refused; `spell` writes its name in the message.

    >>> with_defaults("ring", {"x": 0.5, "L": 8}, {})
    {'x': 0.5, 'L': 8, 'f': 0.028, 'circular': True, 'r': 0.85, 'rho': 0.6}
    """
    if isinstance(landscape, AnyModel):
        kind = "a landscape of your own"
        known = {name: getattr(landscape, name) for name in (*RATES, "circular")}
    else:
        kind = f"the {checks.choice('landscape', landscape, LANDSCAPES)} landscape"
        known = {**LANDSCAPES[landscape], **RATES}
        if "alleles" in given:  # stored sweeps leave two unsaid
            known["alleles"] = 2
    known |= defaults
    if "f" in known:
        for ratio, rate in _STANDS_FOR.items():
            if ratio in given and rate in given:
                raise ValueError(f"give {spell(ratio)} or {spell(rate)}, not both")
            if ratio in given:
                known[ratio] = known.pop(rate)
    if "discrete" in np.ravel(given.get("scheme", ())).tolist():
        known["dt"] = 1.0
    for name in given:
        if name in known:
            continue
        if name in _MODEL_NAMES:
            raise ValueError(f"{spell(name)} does not apply to {kind}")
        if name == "dt":
            raise ValueError(f"{spell('dt')} applies only when {spell('scheme')} is discrete")
        raise ValueError(f"{spell(name)} is not a parameter; choose from {', '.join(known)}")
    return {**given, **{name: value for name, value in known.items() if name not in given}}


def build_model(landscape: str | AnyModel, values: Values) -> Any:
    """Return the model for single values that have been through `with_defaults`."""
    common = {"rho": values["rho"], "circular": values["circular"]}
    for ratio, rate in _STANDS_FOR.items():
        common[rate] = _rate_from(ratio, values) if ratio in values else values[rate]
    if isinstance(landscape, AnyModel):
        return landscape.replace(**common)
    own = LANDSCAPES[checks.choice("landscape", landscape, LANDSCAPES)]
    common["alleles"] = values.get("alleles", 2)
    return landscapes.model(landscape, **{name: values[name] for name in own} | common)


def start_for(model: AnyModel, start: str | float) -> Floats:
    """Return a named start, or a number, in the form that this model's population takes."""
    means = start_means(start, model.L, alleles=model.alleles)
    is_spins_for_potts = means.shape != model.fields.shape
    return np.column_stack((1 + means, 1 - means)) / 2 if is_spins_for_potts else means


def shortest_stride(dt: float | None) -> int:
    """Return the fewest whole generations that make a whole number of steps.

    >>> [shortest_stride(dt) for dt in (None, 0.5, 0.3, 2.0)]
    [1, 1, 3, 2]
    """
    return 1 if dt is None else Fraction(dt).limit_denominator(10**9).numerator


def checked_duration(name: str, generations: int, dt: float | None, *, least: int = 0) -> int:
    generations = checks.integer(name, generations, least, MAX_GENERATIONS)
    if generations % (stride := shortest_stride(dt)):
        raise ValueError(
            f"with dt = {dt:g}, {name} must be a multiple of {stride}, got {generations}"
        )
    return generations


def _rate_from(ratio: str, values: Values) -> float:
    """Return μ = x f or r = 2 f y."""
    f = checks.number(f"with {ratio} given, f", values["f"], 0, MAX_RATE, above=True)
    unit = f if ratio == "x" else 2 * f
    return unit * checks.number(ratio, values[ratio], 0, MAX_RATE / unit)
