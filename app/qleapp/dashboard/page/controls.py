"""The side bar: one line for each control, with the settings at which it applies."""

import random
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Readout
from qleapp.dashboard.ui.regions import LazyRegion, Part
from qleapp.live.declarations import FOUNDER_KEYS, SLIDERS
from qleapp.live.needs import meets
from qleapp.live.run.controller import Controller
from qleapp.live.run.paths import BAND_NEEDS
from qleapp.live.run.windows import WINDOW_NEEDS
from qleapp.live.script import FILE_KEYS
from qleapp.live.settings import RESTART_KEYS
from qleapp.live.theories import THEORIES
from qlecore.landscapes import PARAMETERS, RATES

# Those of the landscapes and of the dashboard's own, which need no line below.
_OTHERS = [key for key in SLIDERS if key not in (*RATES, "N", "L", "alleles", "p0", *FOUNDER_KEYS)]
_SCALES = {
    "mu": "cube",
    "rho": "linear",
    "N": "log",
    "L": "log",
    "p0": "linear",
    "founders": "linear",
}
_GLOSSARY = {key: "fitness" if key in PARAMETERS else "" for key in _OTHERS if key != "f"}
_GLOSSARY |= {"p0": "frequency", "alleles": "allele", "founders": "clone"}
_WIDEST_SLIDER = 10**7
_FOLDED, _UNFOLDED = "▸ More theory", "▾ More theory"


def controls(handle: RunHandle) -> pn.Row:
    settings = handle.settings

    def number(key: str, wanted: Callable[[], bool] | None = None) -> Part:
        """One of `SLIDERS`. A landscape's own is shown on the landscapes that take it."""
        declared = SLIDERS[key]
        low, high = declared.slider
        options = {
            "symbol": declared.symbol,
            "scale": _SCALES.get(key, "linear" if low or declared.whole else "square"),
            # Passing through a small N on the way would be a bottleneck, and each L a new run.
            "onRelease": key == "N" or not declared.live,
            "restarts": not declared.live,
            "feed": handle.key,
            "term": _GLOSSARY.get(key, key),
            "note": f"N·L is capped at {handle.limits.max_bits:,}." if key == "N" else "",
        }
        slider = partial(widgets.slider, settings.param[key], handle.tell, **options)
        make = box(key) if high - low > _WIDEST_SLIDER else slider
        is_general = key == "N" or key not in PARAMETERS
        return Part(make, wanted or (lambda: is_general or key in settings.model_values))

    def select(key: str) -> Callable[[], Any]:
        classes = ["restarts"] if key in RESTART_KEYS else []
        return partial(widgets.select, settings.param[key], *classes)

    def box(key: str) -> Callable[[], Any]:
        return partial(widgets.box, settings.param[key], handle.tell)

    def switch(key: str) -> Callable[[], Any]:
        return partial(widgets.switch, settings.param[key])

    def button(name: str, label: str, action: Callable[[], object]) -> Callable[[], Any]:
        return partial(widgets.button, name, label, action)

    def is_unfolded() -> bool:
        return more.label == _UNFOLDED

    def has_band() -> bool:
        return is_unfolded() and meets(settings, *BAND_NEEDS)

    def has_windows() -> bool:
        return is_unfolded() and meets(settings, *WINDOW_NEEDS)

    def has_free_genome() -> bool:
        return all(getattr(settings, key) != "file" for key in FILE_KEYS)

    def has_forecast() -> bool:
        return is_unfolded() and settings.show_forecast

    def theory(key: str) -> list[Part]:
        """Its switch, and a box for each of its options while it is on."""

        def applies() -> bool:
            return is_unfolded() and THEORIES[key].has_switch(settings)

        def is_on() -> bool:
            return applies() and getattr(settings, f"show_{key}")

        options = (Part(box(option), is_on) for option in THEORIES[key].options)
        return [Part(switch(f"show_{key}"), applies), *options]

    def new_seed() -> None:
        settings.seed = (settings.seed + random.randrange(1, 100_000)) % 100_000

    def fold() -> None:
        more.label = _UNFOLDED if more.label == _FOLDED else _FOLDED
        refresh()

    def refresh() -> None:
        play.label = "Play" if settings.paused else "Pause"
        bar.refresh()

    play = widgets.button("play", "Pause", handle.toggle_pause, "primary")
    more = widgets.button("more-theory", _FOLDED, fold, "heading")
    validity = {"text": "Validity (equation 7): {}", "fact": "validity", "term": "validity"}
    notes = {
        "feed": handle.key,
        "items": [validity, *({"fact": f"{key}_note"} for key in ("alleles", *THEORIES))],
    }
    parts = [
        Part(lambda: play),
        Part(button("step", "Step", handle.step)),
        Part(button("reset", "Reset", partial(handle.post, Controller.reset))),
        *map(number, ("mu", "r", *(key for key in _OTHERS if SLIDERS[key].live), "rho", "N")),
        number("L", has_free_genome),
        number("alleles", has_free_genome),
        Part(select("speed")),
        Part(select("start")),
        Part(box("seed")),
        Part(button("new-seed", "New seed", new_seed)),
        Part(select("landscape")),
        Part(select("terms")),
        *(number(key) for key in _OTHERS if not SLIDERS[key].live),
        number("p0", lambda: settings.start in ("frequency", "mutant", "opposite")),
        *(number(key, lambda: settings.start == "founders") for key in FOUNDER_KEYS),
        Part(box("replicates"), lambda: settings.trace == "replicates"),
        Part(lambda: more),
        Part(switch("show_band"), has_band),
        Part(switch("show_windows"), has_windows),
        Part(switch("show_guided"), is_unfolded),
        Part(switch("show_forecast"), is_unfolded),
        Part(select("closure"), has_forecast),
        Part(box("interval"), has_forecast),
        *(part for key in THEORIES for part in theory(key)),
        Part(partial(Readout, options=notes, css_classes=["notes"]), is_unfolded),
    ]
    bar = LazyRegion("controls", parts)
    handle.react(refresh, to_sliders=False)
    return bar.layout
