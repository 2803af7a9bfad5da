"""Keeps the settings that widgets and Python edit in step with those of the run."""

import threading
from collections.abc import Callable
from typing import Any

import param

from qleapp.dashboard.session.visit import Visit
from qleapp.live.declarations import Declarations
from qleapp.live.settings import KEYS, LIVE_KEYS, UNMODIFIED, Settings

_DRAGGED = set(LIVE_KEYS) - UNMODIFIED.keys()  # the others can take a run off the ring


class LiveSettings(Declarations, Settings):
    """The settings of one dashboard. Setting one moves its widget and acts on the run."""

    # `Settings` keeps these once computed, which would be wrong here, where the values change.
    on_ring: Any = property(vars(Settings)["on_ring"].func)
    alphabet: Any = property(vars(Settings)["alphabet"].func)
    domain_height: Any = property(vars(Settings)["domain_height"].func)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in KEYS and name != "name" and not name.startswith("_"):
            raise AttributeError(f"There is no setting {name!r}. There are: {', '.join(KEYS)}.")
        if name == "speed" and isinstance(value, int):
            value = str(value)
        super().__setattr__(name, value)


class Binding:
    """The run has the last word on each value: it may cap it, refuse it or replay a change."""

    def __init__(self, settings: LiveSettings, visit: Visit) -> None:
        self._settings = settings
        self._visit = visit
        self._known = settings.values()  # as last sent to the run or heard from it
        self._pending: dict[str, int] = {}  # the number of the command that carries each key
        self._heard: Settings | None = None
        self._reactions: list[tuple[Callable[[], None], bool]] = []
        self._lock = threading.Lock()
        settings.param.watch(self._changed, list(KEYS))

    def react(self, reaction: Callable[[], None], *, to_sliders: bool = True) -> None:
        """Call `reaction` now and after every change of a setting.

        to_sliders: if not, skip it when only a live number changes, as it does all through a drag.
        """
        self._reactions.append((reaction, to_sliders))
        reaction()

    def follow(self, settings: Settings, applied: int) -> None:
        """Take the run's values, except for those whose change it has yet to see."""
        if settings is self._heard and not self._pending:
            return
        with self._lock:
            self._heard = settings
            self._pending = {key: n for key, n in self._pending.items() if n > applied}
            news = {
                key: value
                for key, value in settings.values().items()
                if value != self._known[key] and key not in self._pending
            }
            self._known |= news
        if news:
            self._settings.param.update(**news)

    def _changed(self, *events: param.parameterized.Event) -> None:
        with self._lock:
            values = {e.name: e.new for e in events if e.new != self._known[e.name]}
            if values:
                number = self._visit.post(lambda controller: controller.set(values))
                self._known |= values
                self._pending |= dict.fromkeys(values, number)
        is_drag = all(event.name in _DRAGGED for event in events)
        for reaction, to_sliders in tuple(self._reactions):
            if to_sliders or not is_drag:
                reaction()
