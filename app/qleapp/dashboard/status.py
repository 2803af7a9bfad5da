"""The status line, and the other words that describe the whole run."""

import math
from typing import Any
from urllib.parse import urlencode

from qleapp.dashboard.components import Readout
from qleapp.live.frame import Frame
from qleapp.live.settings import DEFAULTS, Settings
from qlecore.landscapes import PARAMETERS

_ERROR = (
    "How far the closure's correlations lie from the simulation's time averages, as a fraction "
    "(equation 6). It includes sampling noise, which falls as the average grows."
)
_VALIDITY = (
    "The largest sum of one locus's correlations with all others, in the closure (equation 7). "
    "Above 1 the closure should not be trusted; below 1 is no guarantee."
)
_ITEMS = [
    {"before": "Generation", "fact": "status_generation"},
    {"fact": "status_rate", "after": "generations a second"},
    {"before": "x =", "fact": "status_x"},
    {"before": "y =", "fact": "status_y"},
    {"before": "Predicted:", "fact": "phase"},
    {"before": "Landscape:", "fact": "landscape_source"},
    {"before": "Error ε =", "fact": "status_error", "tip": _ERROR},
    {"before": "Validity", "fact": "status_validity", "tip": _VALIDITY},
    {"before": "⚠", "fact": "busy"},
]


def status_line(feed: str) -> Readout:
    return Readout(options={"feed": feed, "items": _ITEMS}, css_classes=["status"])


class Facts:
    def __init__(self) -> None:
        self._settings: Settings | None = None
        self._of_settings: dict[str, str] = {}

    def of(self, frame: Frame) -> dict[str, Any]:
        if frame.settings is not self._settings:
            self._settings, self._of_settings = frame.settings, _of_settings(frame.settings)
        status, facts = frame.status, frame.picture.facts
        validity = facts.get("validity")
        return self._of_settings | {
            "status_generation": f"{status['generation']:,}" + " (rewinding)" * status["seeking"],
            "status_rate": rounded(status["rate"], 2),
            "status_error": rounded(facts.get("error"), 2),
            "status_validity": (
                "–" if validity is None else f"{validity:.2f}" + " ⚠ above 1" * (validity > 1)
            ),
        }


def rounded(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def _of_settings(settings: Settings) -> dict[str, str]:
    changed = {
        key: 1 if value is True else value
        for key, value in settings.values().items()
        if value != getattr(DEFAULTS, key) and value != "file"
    }
    numbers = {**settings.model_values, "N": settings.N, "L": settings.L}
    parameters = [
        f"{PARAMETERS[key].symbol or PARAMETERS[key].label.lower()} = {value:,.10g}"
        for key, value in numbers.items()
    ]
    parameters.append(f"seed {settings.seed}")
    facts = {"address": urlencode(changed), "parameters": ", ".join(parameters)}
    if settings.on_ring and settings.f:
        facts |= {"status_x": rounded(settings.x, 3), "status_y": rounded(settings.y, 3)}
    return facts
