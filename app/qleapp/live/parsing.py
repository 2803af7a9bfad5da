"""Settings as people type them, in a box, a link or a lesson file."""

import math
import re
from collections.abc import Iterable
from typing import Any

import param

from qleapp.live.settings import FORECAST_KEYS, KEYS, Settings

_KEY_BY_SPELLING = {key.casefold(): key for key in KEYS} | {"μ": "mu", "ρ": "rho"}
_TRUTH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'\s_])\d{3}(\1\d{3})*")
_LONGEST_TEXT = 40


def quoted(value: object) -> str:
    """Return a user's text for a message, cut to a readable length."""
    text = str(value)
    return f"“{text[:_LONGEST_TEXT]}{'…' if len(text) > _LONGEST_TEXT else ''}”"


def read_settings(pairs: Iterable[tuple[str, object]]) -> tuple[dict[str, Any], list[str]]:
    """Return the good values by key, and a message for each bad one."""
    values: dict[str, Any] = {}
    repeated: set[str] = set()
    problems = []
    for spelling, given in pairs:
        key = _KEY_BY_SPELLING.get(spelling.strip().casefold())
        if key is None:
            problems.append(f"There is no setting called {quoted(spelling)}.")
            continue
        try:
            value = read_value(key, given)
        except ValueError as error:
            problems.append(str(error))
            continue
        if values.setdefault(key, value) != value and key not in repeated:
            repeated.add(key)
            problems.append(f"{key} is given twice with different values, so neither is used.")
    values = {key: value for key, value in values.items() if key not in repeated}
    if values.keys() & FORECAST_KEYS:
        values.setdefault("show_forecast", True)
    return values, problems


def read_value(key: str, given: object) -> Any:
    parameter = Settings.param[key]
    text = str(given).strip().casefold()
    if isinstance(parameter, param.Boolean):
        if text not in _TRUTH:
            raise ValueError(f"{key} must be 1 or 0, got {quoted(given)}.")
        return _TRUTH[text]
    if isinstance(parameter, param.Selector):
        options = list(parameter.objects)
        # A speed is one of a menu's choices, but may be typed as a number, such as 1e3.
        spelled = f"{float(text.replace(',', '.')):g}" if _is_decimal(text) else text
        if spelled not in options:
            raise ValueError(f"{key} must be one of {', '.join(options)}, got {quoted(given)}.")
        return spelled
    return read_number(parameter, given)


def _is_decimal(text: str) -> bool:
    return len(text) <= _LONGEST_TEXT and bool(_DECIMAL.fullmatch(text))


def read_number(parameter: Any, given: object) -> float:
    """Return a value for a `param.Number` that has both bounds, or raise ValueError."""
    key, text, typed = parameter.name, str(given).strip().casefold(), isinstance(given, str)
    whole = isinstance(parameter, param.Integer)
    readings = set()
    if _is_decimal(text):
        readings.add(float(text.replace(",", ".")))
    if typed and len(text) <= _LONGEST_TEXT and (grouped := _GROUPED.fullmatch(text)):
        thousands = float(text.replace(grouped[1], ""))
        # A comma before three digits separates thousands in a count, as the page itself writes it.
        readings = {thousands} if whole and grouped[1] == "," else readings | {thousands}
    low, high = parameter.bounds
    allowed = sorted(
        value + 0.0  # Adding zero turns −0.0 into 0.0.
        for value in readings
        if math.isfinite(value) and low <= value <= high and (not whole or value == int(value))
    )
    if len(allowed) > 1:
        raise ValueError(
            f"{key} = {quoted(text)} could mean {allowed[0]:.0f} or {allowed[1]:.0f}; "
            "write it without the dot."
        )
    if not allowed:
        kind = "a whole number" if whole else "a number"
        raise ValueError(f"{key} must be {kind} from {low:,} to {high:,}, got {quoted(text)}.")
    return int(allowed[0]) if whole else allowed[0]
