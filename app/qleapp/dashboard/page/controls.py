"""The side bar: one line for each control, with the settings at which it applies."""

import random
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import panel as pn

from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Readout
from qleapp.dashboard.ui.regions import LazyRegion, Part
from qleapp.live.run.controller import Controller
from qlecore.landscapes import PARAMETERS, RATES

if TYPE_CHECKING:
    from qleapp.dashboard.dashboard import Dashboard

_OWN = [key for key in PARAMETERS if key not in (*RATES, "N", "L")]  # the landscapes' numbers
_SCALES = {"mu": "cube", "rho": "linear", "N": "log", "L": "log"}
_GLOSSARY = {key: "fitness" for key in _OWN if key != "f"}
_WIDEST_SLIDER = 10**7
_NOTES = ("qle", "order3", "mixture", "exact", "paper", "window", "walls")
_FOLDED, _UNFOLDED = "▸ More theory", "▾ More theory"


def controls(dashboard: "Dashboard") -> pn.Row:
    settings, visit = dashboard.settings, dashboard.visit
    cap = f"N·L is capped at {dashboard.host.admission.limits.max_bits:,}."

    def number(key: str) -> Part:
        """A slider for one of the library's numbers, on the landscapes that take it."""
        low, high = PARAMETERS[key].slider
        options = {
            "symbol": PARAMETERS[key].symbol,
            "scale": _SCALES.get(key, "linear" if low or PARAMETERS[key].whole else "square"),
            # Passing through a small N on the way would be a bottleneck, and each L a new run.
            "onRelease": key == "N" or not PARAMETERS[key].live,
            "feed": visit.key,
            "term": _GLOSSARY.get(key, key),
            "note": cap if key == "N" else "",
        }
        slider = partial(widgets.slider, settings.param[key], visit.tell, **options)
        make = box(key) if high - low > _WIDEST_SLIDER else slider
        return Part(make, lambda: key == "N" or key in settings.model_values)

    def select(key: str) -> Callable[[], Any]:
        return partial(widgets.select, settings.param[key])

    def box(key: str) -> Callable[[], Any]:
        return partial(widgets.box, settings.param[key], visit.tell)

    def switch(key: str) -> Callable[[], Any]:
        return partial(widgets.switch, settings.param[key])

    def button(name: str, label: str, action: Callable[[], object]) -> Callable[[], Any]:
        return partial(widgets.button, name, label, action)

    def unfolded(*, ring: bool = False) -> Callable[[], bool]:
        return lambda: more.label == _UNFOLDED and (settings.on_ring or not ring)

    def unless_rushed(part: Part) -> Part:
        return Part(part.make, lambda: not dashboard.is_rushed and part.wanted())

    def new_seed() -> None:
        settings.seed = (settings.seed + random.randrange(1, 100_000)) % 100_000

    def toggle_pause() -> None:
        settings.paused = not settings.paused

    def fold() -> None:
        more.label = _UNFOLDED if more.label == _FOLDED else _FOLDED
        refresh()

    def refresh() -> None:
        play.label = "Play" if settings.paused else "Pause"
        bar.refresh()

    play = widgets.button("play", "Pause", toggle_pause, "primary")
    more = widgets.button("more-theory", _FOLDED, fold, "heading")
    validity = {"text": "Validity (equation 7): {}", "fact": "validity", "term": "validity"}
    notes = {"feed": visit.key, "items": [validity, *({"fact": f"{name}_note"} for name in _NOTES)]}
    start: dict[str, Any] = {
        "symbol": "p₀",
        "onRelease": True,
        "feed": visit.key,
        "term": "frequency",
    }
    first = [
        Part(lambda: play),
        Part(button("step", "Step", partial(visit.post, Controller.step))),
        Part(button("reset", "Reset", partial(visit.post, Controller.reset))),
        *map(number, ("mu", "r", *(key for key in _OWN if PARAMETERS[key].live))),
        *map(number, ("rho", "N", "L")),
    ]
    others = [
        Part(select("speed")),
        Part(select("start")),
        Part(box("seed")),
        Part(button("new-seed", "New seed", new_seed)),
        Part(select("landscape")),
        Part(select("terms")),
        *(number(key) for key in _OWN if not PARAMETERS[key].live),
        Part(
            partial(widgets.slider, settings.param.p0, visit.tell, **start),
            lambda: settings.start in ("frequency", "mutant"),
        ),
        Part(box("replicates"), lambda: settings.trace == "replicates"),
        Part(lambda: more),
        Part(select("closure"), unfolded()),
        Part(box("interval"), unfolded()),
        Part(switch("show_order3"), unfolded()),
        Part(switch("show_mixture"), unfolded()),
        Part(switch("show_qle"), unfolded()),
        Part(switch("show_exact"), unfolded()),
        Part(switch("show_paper"), unfolded(ring=True)),
        Part(switch("show_ac"), unfolded(ring=True)),
        Part(switch("show_walls"), unfolded(ring=True)),
        Part(switch("show_window"), unfolded(ring=True)),
        Part(box("k"), lambda: unfolded(ring=True)() and settings.show_window),
        Part(partial(Readout, options=notes, css_classes=["notes"]), unfolded()),
    ]
    bar = LazyRegion("controls", [*first, *map(unless_rushed, others)])
    dashboard.binding.react(refresh, to_sliders=False)
    return bar.layout
