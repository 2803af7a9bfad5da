"""A card of the dashboard: one or more plots, their controls and their help."""

import logging
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Protocol

import panel as pn

from qleapp.dashboard._compat import FormerView
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.dashboard.session.deltas import Drawing
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Card
from qleapp.dashboard.ui.markup import to_html
from qleapp.live.frame import Frame
from qleapp.live.settings import Settings

# Widgets by their place on a card: "header", "above" or "beside" the plots, or "footer".
Parts = Mapping[str, Sequence[pn.viewable.Viewable]]

_help_html = cache(to_html)


class Owner(Protocol):
    """What a view needs of its dashboard."""

    handle: RunHandle

    def shell(self, content: pn.viewable.Viewable, *, role: str) -> pn.viewable.Viewable: ...


class View(FormerView, pn.viewable.Viewer):
    """Give it a `key`, a `title`, `help` and `plots`. Each parameter gets a widget on its card."""

    key: ClassVar[str]
    title: ClassVar[str]
    help: ClassVar[str] = ""  # Markdown, with $…$ for equations
    plots: ClassVar[Sequence[type[Plot]]] = ()
    section: ClassVar[str] = "live"  # the value of the `view` setting that shows it
    # The facts to show by the title, as a warning, and under the plots.
    caption: ClassVar[str] = ""
    warning: ClassVar[str] = ""
    footnote: ClassVar[str] = ""
    glossary: ClassVar[Sequence[str]] = ()  # the entries to show with its help

    def __init__(self, dashboard: Owner, **params: Any) -> None:
        super().__init__(**params)
        self.dashboard: Any = dashboard
        self.handle = handle = dashboard.handle
        self.settings = handle.settings
        self.shown_apart = False
        self.own_plots = {kind.name: kind(self) for kind in self.plots}
        self._broken: set[str] = set()
        self._own_parameters = [name for name in type(self).param if name != "name"]
        if self._own_parameters:
            self.param.watch(lambda *events: handle.redraw(), self._own_parameters)

    def applies(self, settings: Settings) -> bool:
        """Whether the dashboard shows the card, when it shows the card's section."""
        return True

    def parts(self) -> Parts:
        """Return new widgets for a card."""
        return {"footer": [widgets.for_parameter(self.param[key]) for key in self._own_parameters]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        """Return any words for the card that the frame does not have already."""
        return {}

    def card(self) -> pn.viewable.Viewable:
        plots = {name: plot.title for name, plot in self.own_plots.items()}
        facts = {"caption": self.caption, "warning": self.warning, "footnote": self.footnote}
        content: dict[str, Any] = {
            "key": self.key,
            "title": self.title,
            "help": _help_html(self.help),
            "plots": plots,
            "glossary": list(self.glossary),
            **facts,
        }
        return Card.of(self.handle.key, self.key, content, self.parts())

    def heading(self, settings: Settings) -> str:
        return terms_of(settings).say(self.title)

    def drawings(self, frame: Frame) -> dict[str, Drawing]:
        drawings = {}
        for name, plot in self.own_plots.items():
            try:
                if plot.applies(frame):
                    drawings[name] = plot.drawing(frame)
            except Exception as error:
                self.report(plot, error)
        return drawings

    def __panel__(self) -> pn.viewable.Viewable:
        self.shown_apart = True
        self.handle.jobs.sections_apart.add(self.section)
        self.handle.redraw()
        return self.dashboard.shell(self.card(), role="view")

    def report(self, plot: Plot, error: Exception) -> None:
        """A fault in one plot, which may be a user's own, must not stop the others."""
        if plot.name not in self._broken:
            self._broken.add(plot.name)
            logging.getLogger(__name__).error("The plot %r failed", plot.name, exc_info=error)
            self.handle.tell(f"{plot.title} failed ({type(error).__name__}: {error}).")
