"""Panel layouts that `components/page.css` arranges, and whose parts are made when first needed."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import panel as pn

from qleapp.dashboard.ui.components import style_sheet


def region(name: str, *parts: pn.viewable.Viewable) -> pn.Row:
    # A Row even for a column, since Panel's Column reports every scroll to the server.
    return pn.Row(*parts, css_classes=[name], stylesheets=[style_sheet("page")], margin=0)


class Part(NamedTuple):
    make: Callable[[], pn.viewable.Viewable]
    wanted: Callable[[], bool] = lambda: True
    ahead: bool = False  # made with the page, even if it starts out hidden


class LazyRegion:
    """Each part costs every visitor milliseconds, so it waits until it is first wanted."""

    def __init__(self, name: str, parts: Sequence[Part]) -> None:
        self.layout = region(name)
        self.made: dict[int, pn.viewable.Viewable] = {}
        self._parts = parts

    def refresh(self) -> None:
        count = len(self.made)
        for index, part in enumerate(self._parts):
            wanted = bool(part.wanted())
            if index not in self.made and (wanted or part.ahead):
                self.made[index] = part.make()
            if index in self.made and self.made[index].visible != wanted:
                self.made[index].visible = wanted
        if len(self.made) > count:
            self.layout.objects = [self.made[index] for index in sorted(self.made)]


def set_class(part: pn.viewable.Viewable, name: str, *, on: bool) -> None:
    set_classes(part, {name: on})


def set_classes(part: pn.viewable.Viewable, states: Mapping[str, bool]) -> None:
    """In one change, since each is a message to the browser."""
    if any(on != (name in part.css_classes) for name, on in states.items()):
        others = [each for each in part.css_classes if each not in states]
        part.css_classes = [*others, *(name for name, on in states.items() if on)]
