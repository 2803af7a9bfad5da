"""The one object that `qle serve`, `panel serve` and a notebook all show."""

import weakref
from collections.abc import Mapping
from typing import Any, Self
from urllib.parse import urlencode

import panel as pn
import param

from qleapp.dashboard.host import Host, default_host
from qleapp.dashboard.lessons import guide
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.page import status
from qleapp.dashboard.page.layout import page
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.recovery import Recovery
from qleapp.dashboard.session import wire
from qleapp.dashboard.session.binding import Binding, LiveSettings
from qleapp.dashboard.session.deltas import Drawing, Scene
from qleapp.dashboard.session.visit import NOT_UNDERSTOOD, Visit
from qleapp.dashboard.transfers.downloads import Downloads
from qleapp.dashboard.transfers.sequences import SequenceInference
from qleapp.dashboard.transfers.uploads import Uploads
from qleapp.dashboard.ui.components import Shell, typesetter
from qleapp.dashboard.views import VIEWS
from qleapp.live.frame import Frame
from qleapp.live.links import read_query, split_lesson
from qleapp.live.settings import Settings
from qlecore import checks
from qlecore.population import Population


class Dashboard(pn.viewable.Viewer):
    """A live population beside its theory. The keywords are the link keys, such as `mu` and `N`.

    settings: the controls' values. Setting one moves its widget and acts on the run.
    views: the cards by key. Each is a Viewer, for a layout of one's own.

    The run advances while a browser shows it.
    """

    pinned = param.Parameter(doc="The frame whose curves stay on the plots, or None.")

    def __init__(self, *, host: Host | None = None, link: str = "", **keys: Any) -> None:
        super().__init__()
        own, place = split_lesson(urlencode(keys))
        if problems := read_query(own)[1]:
            raise ValueError(" ".join(problems))
        link, linked_place = split_lesson(link)
        script, problems = read_query("&".join(filter(None, (link, own))))
        self._served = bool(pn.state.curdoc and pn.state.curdoc.session_context)
        self._owns_window = False
        self._socket_path = ""
        self.host = host or default_host(served=self._served)
        self.visit = Visit(
            self.host.lanes, self.host.admission, self.host.crowding, self.host.readiness
        )
        self.host.visits.add(self.visit)
        self.visit.opening = script, problems

        self.settings = LiveSettings(**script.opening.values())
        self.binding = Binding(self.settings, self.visit)
        self.sequences = SequenceInference(self.visit)
        self.uploads = Uploads(self.visit, self.settings)
        self.downloads = Downloads(self.visit, self.sequences)
        self.lessons = LessonPlayer(self.host.lessons, self.visit, self.pin)
        self._recovery = Recovery(self.visit, self.lessons, self.pin)
        self.views: dict[str, View] = {kind.key: kind(self) for kind in VIEWS}
        self._status = status.Facts()
        self._pages = 0
        self._shown: tuple[tuple[object, ...], list[View], dict[str, str]] = (), [], {}
        # When a class joins at once, each page first gets only its plots and sliders.
        self.is_rushed = self.host.crowding.is_joining
        self.param.watch(lambda event: self.visit.redraw(), "pinned", onlychanged=False)
        self._close_with_owner()
        if place or linked_place:
            self._open_lesson(linked_place | place, strict=bool(place))

    @classmethod
    def from_address(cls, *, host: Host | None = None, socket_path: str = "") -> Self:
        """Return a dashboard that fills a served page, and keeps its settings in the address.

        socket_path: where the server has a socket for frames, if it has one.
        """
        dashboard = cls(host=host, link=_link_of(pn.state.session_args))
        dashboard._owns_window, dashboard._socket_path = True, socket_path
        return dashboard

    def take_address(self, arguments: Mapping[str, list[bytes]]) -> None:
        """Give a page that was built ahead, and has not polled yet, its visitor's link."""
        link, place = split_lesson(_link_of(arguments))
        script, _ = self.visit.opening = read_query(link)
        self.binding.follow(script.opening, applied=0)
        if place:
            self._open_lesson(place, strict=False)

    def add_view(self, kind: type[View]) -> View:
        """Add a card of one's own, before the dashboard is shown."""
        if kind.key in self.views:
            raise ValueError(f"There is a view with the key {kind.key!r} already.")
        for name in self._plots().keys() & {plot.name for plot in kind.plots}:
            raise ValueError(f"There is a plot with the name {name!r} already.")
        view = self.views[kind.key] = kind(self)
        self.visit.redraw()
        return view

    def population(self) -> Population:
        """Return a copy of the live population, with every change so far applied to it."""
        population, settings, applied = self.visit.call(
            lambda controller: (
                controller.run.population.copy(),
                controller.settings,
                self.visit.runner.applied,
            )
        )
        self.binding.follow(settings, applied)
        return population

    def pin(self, frame: Frame | None) -> None:
        """Keep a frame's curves on the plots, or with None take them off."""
        self.pinned = frame

    def close(self) -> None:
        """Stop the run and free its memory."""
        self.visit.close()
        self.uploads.discard()
        self.sequences.cancel()
        self.pinned = None
        for plot in self._plots().values():
            plot.forget()

    def __panel__(self) -> pn.viewable.Viewable:
        self._pages += 1
        self.visit.redraw()
        return self.shell(page(self), role="window" if self._owns_window else "embedded")

    def shell(self, content: pn.viewable.Viewable, *, role: str) -> Shell:
        """Wrap a part of the dashboard in what it needs to live in a browser."""
        options = {"feed": self.visit.key, "role": role, "socket": self._socket_path}
        options |= {"served": self._served, "uploadMb": self.host.admission.limits.upload_mb}  # type: ignore[dict-item]
        shell = Shell(content=content, options=options, sizing_mode="stretch_width")
        shell.answer = self.answer
        self.binding.react(
            lambda: shell.show_in(self.settings.theme, self.settings.projector), to_sliders=False
        )
        return shell

    def answer(self, poll: object) -> bytes:
        """Return the packet that answers one poll of the browser."""
        if self.is_rushed:
            self.visit.redraw()  # a paused run makes no frames, in which to finish its page
        return wire.encode(self.visit.answer(poll, self))

    def news(self) -> bytes:
        """Return a packet that nobody polled for, with the effect of a command."""
        return wire.encode(self.visit.news(self))

    def scene(self, frame: Frame) -> Scene:
        self.binding.follow(frame.settings, frame.applied)
        self._recovery.follow(frame)
        self.lessons.follow(frame)
        if self.is_rushed and self.host.crowding.has_time_to_finish_a_page():
            self.is_rushed = False
            self.binding.refresh()
        drawings: dict[str, Drawing] = {}
        views, headings = self._on_show(frame.settings)
        facts = {**frame.picture.facts, **self._status.of(frame, self.lessons.place)}
        for view in views:
            drawings |= view.drawings(frame)
            facts |= view.facts(frame)
        facts |= headings | self._recovery.facts(frame, self.pinned)
        return Scene(drawings, facts)

    def obey(self, request: Mapping[str, Any]) -> None:
        match request:
            case {"op": "toggle_pause"}:
                self.settings.paused = not self.settings.paused
            case {"op": "pause"}:
                self.settings.paused = True
            case {"op": "rewind", "generation": generation}:
                target = int(checks.number("generation", generation))
                self.visit.post(lambda controller: controller.rewind(target))
            case {"op": "tap", "plot": str(name), "x": x, "y": y} if name in self._plots():
                point = checks.number("x", x, -1e9, 1e9), checks.number("y", y, -1e9, 1e9)
                self._plots()[name].tapped(*point)
            case {"op": "export", "plot": str(name)} if name in self._plots():
                chart = self._plots()[name].built(self.settings, for_export=True).packed
                self.visit.deliver({"export": chart})
            case {"op": "recover", "bookmark": dict(bookmark)}:
                self._recovery.begin(bookmark)
            case {"op": "typesetter"}:
                self.visit.deliver({"typesetter": typesetter.packed()})
            case {"op": "glossary" | "tour" as name}:
                self.visit.deliver({name: guide.packed(name)})
            case {"op": "upload", **step}:
                self.uploads.take(step)
            case _:
                raise ValueError(NOT_UNDERSTOOD)

    def _on_show(self, settings: Settings) -> tuple[list[View], dict[str, str]]:
        """Return the views on show, and their headings as facts."""
        inputs = settings, self.visit.redraws
        if inputs != self._shown[0]:
            section = settings.view if self._pages else None
            views = [
                view
                for view in self.views.values()
                if view.shown_apart or (view.section == section and view.applies(settings))
            ]
            headings = {f"heading_{view.key}": view.heading(settings) for view in views}
            self._shown = inputs, views, headings
        return self._shown[1:]

    def _open_lesson(self, place: Mapping[str, str], *, strict: bool) -> None:
        try:
            self.lessons.open_link(place.get("lesson", ""), place.get("step", "1"))
        except ValueError as error:
            if strict:
                raise
            self.visit.tell(f"In the link: {error}")

    def _plots(self) -> dict[str, Plot]:
        return {name: plot for view in self.views.values() for name, plot in view.own_plots.items()}

    def _close_with_owner(self) -> None:
        # Only the visit is named, so that neither hook keeps the dashboard alive.
        visit = self.visit
        weakref.finalize(self, visit.close)
        if self._served:
            pn.state.on_session_destroyed(lambda context: visit.close())


def _link_of(arguments: Mapping[str, list[bytes]]) -> str:
    # Tornado leaves names as Latin-1, and values as bytes.
    pairs = [
        (name.encode("latin-1", "replace"), value)
        for name, values in arguments.items()
        for value in values
        if not name.startswith("bokeh-")
    ]
    return urlencode(pairs, safe=":,")
