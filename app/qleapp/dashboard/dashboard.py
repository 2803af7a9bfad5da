"""The one object that `qle serve`, `panel serve` and a notebook all show."""

import threading
import weakref
from collections import deque
from collections.abc import Mapping
from typing import Any, Self
from urllib.parse import parse_qs, urlencode

import panel as pn
import param

from qleapp.dashboard._compat import FormerDashboard
from qleapp.dashboard.classroom.card import ClassCard
from qleapp.dashboard.classroom.seat import Seat
from qleapp.dashboard.host import Host, default_host
from qleapp.dashboard.lessons import guide
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.page import status
from qleapp.dashboard.page.layout import is_shown, page
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.recovery import Recovery
from qleapp.dashboard.session import wire
from qleapp.dashboard.session.binding import Binding, LiveSettings
from qleapp.dashboard.session.deltas import Drawing, Shown
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.session.visit import NOT_UNDERSTOOD, Visit
from qleapp.dashboard.transfers.uploads import Uploads
from qleapp.dashboard.ui.components import Shell, typesetter
from qleapp.dashboard.views import VIEWS
from qleapp.live.frame import Frame
from qleapp.live.links import read_query, split_lesson
from qleapp.live.memo import Memo
from qleapp.live.run.controller import Controller
from qleapp.live.settings import Settings
from qlecore import checks
from qlecore.population import Population
from qlecore.potts.kinds import AnyModel

_MOST_EARLY_REQUESTS = 4


class Dashboard(FormerDashboard, pn.viewable.Viewer):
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
        self.handle = RunHandle(self.visit, self.settings, self.binding)
        for owner in (self, self.handle):
            owner.param.watch(self._share_pinned, "pinned", onlychanged=False)
        self.lessons = LessonPlayer(self.host.lessons, self.handle)
        self.views: dict[str, View] = {kind.key: kind(self) for kind in VIEWS}
        self._recovery = Recovery(self.handle, self.lessons)
        self._seat = Seat(self.host.room, self.handle, self.lessons, self._recovery.abandon)
        if self.host.room:
            self.views[ClassCard.key] = ClassCard(self, self._seat)
        self._memo = Memo()
        self._has_page = False
        # While it is clear, nothing may rearrange the page. So no frames are shown, and requests
        # that would do so wait in `_early`.
        self._has_loaded = threading.Event()
        self._has_loaded.set()
        self._early: deque[Mapping[str, Any]] = deque(maxlen=_MOST_EARLY_REQUESTS)
        self._close_with_owner()
        if place or linked_place:
            self._open_lesson(linked_place | place, link, strict=bool(place))

    @classmethod
    def from_address(cls, *, host: Host | None = None, socket_path: str = "") -> Self:
        """Return a dashboard that fills a served page, and keeps its settings in the address.

        socket_path: where the server has a socket for frames, if it has one.
        """
        dashboard = cls(host=host, link=_link_of(pn.state.session_args))
        dashboard._owns_window, dashboard._socket_path = True, socket_path
        # Panel drops the changes of a layout that come before the browser says that it is ready.
        dashboard._has_loaded.clear()
        pn.state.onload(dashboard._has_loaded.set)
        return dashboard

    def take_address(self, arguments: Mapping[str, list[bytes]]) -> None:
        """Give a page that was built ahead, and has not polled yet, its visitor's link."""
        link, place = split_lesson(_link_of(arguments))
        script, _ = self.visit.opening = read_query(link)
        self.binding.follow(script.opening, applied=0)
        if place:
            self._open_lesson(place, link, strict=False)

    def add_view(self, kind: type[View]) -> View:
        """Add a card of one's own, before the dashboard is shown."""
        if kind.key in self.views:
            raise ValueError(f"There is a view with the key {kind.key!r} already.")
        for name in self._plots().keys() & {plot.name for plot in kind.plots}:
            raise ValueError(f"There is a plot with the name {name!r} already.")
        view = self.views[kind.key] = kind(self)
        self.visit.redraw()
        return view

    def population(self) -> Population[AnyModel]:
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
        self._seat.leave()
        self.pinned = None
        self._memo.clear()
        for plot in self._plots().values():
            plot.forget()

    def __panel__(self) -> pn.viewable.Viewable:
        self._has_page = True
        self.visit.redraw()
        whole = page(self.handle, list(self.views.values()), self.lessons, self._seat)
        return self.shell(whole, role="window" if self._owns_window else "embedded")

    def shell(self, content: pn.viewable.Viewable, *, role: str) -> Shell:
        """Wrap a part of the dashboard in what it needs to live in a browser."""
        options = {
            "feed": self.visit.key,
            "role": role,
            "socket": self._socket_path,
            "served": self._served,
            "uploadMb": self.host.admission.limits.upload_mb,
            "hasClass": self.host.room is not None,
        }
        shell = Shell(content=content, options=options, sizing_mode="stretch_width")
        shell.answer = self.answer
        self.binding.react(
            lambda: shell.show_in(self.settings.theme, self.settings.projector), to_sliders=False
        )
        return shell

    def answer(self, poll: object) -> bytes:
        """Return the packet that answers one poll of the browser."""
        return wire.encode(self.visit.answer(poll, self))

    def news(self) -> bytes:
        """Return a packet that nobody polled for, with the effect of a command."""
        return wire.encode(self.visit.news(self))

    def is_ready(self) -> bool:
        """Return whether the browser can take frames yet."""
        return self._has_loaded.is_set()

    def before_packet(self) -> None:
        while self._early and self.is_ready():
            try:
                self._rearrange(self._early.popleft())
            except ValueError as error:
                self.visit.tell(str(error))
            self.visit.refresh()
        self._seat.before_packet()

    def present(self, frame: Frame) -> Shown:
        settings, drawings = frame.settings, dict[str, Drawing]()
        self.binding.follow(settings, frame.applied)
        self._recovery.follow(frame)
        self.lessons.follow(frame)
        inputs = settings, self.visit.redraws
        views, headings = self._memo.get("views", lambda: self._on_show(settings), *inputs)
        facts = {name: fact for name, fact in frame.picture.facts.items() if name[0] != "_"}
        facts |= status.facts(frame, self.lessons.place, self._memo)
        facts["lesson_screen"] = self.lessons.screen if self.lessons.is_open else None
        facts |= {**self._seat.role.facts(frame), "class_has_card": self._seat.has_card}
        for view in views:
            drawings |= view.drawings(frame)
            facts |= view.facts(frame)
        return Shown(frame, drawings, facts | headings | self._recovery.facts(frame))

    def act_on(self, request: Mapping[str, Any]) -> None:
        frame = self.visit.frame
        match request:
            case {"op": "toggle_pause"}:
                self.handle.toggle_pause()
            case {"op": "undo"}:
                self.lessons.before_undo()
                self.visit.post(Controller.undo)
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
            case {"op": "subtitle", "plot": str(name)} if frame and name in self._plots():
                self.visit.deliver({"subtitle": self._plots()[name].subtitle(frame)})
            case {"op": "table", "plot": str(name)} if frame and name in self._plots():
                self.visit.deliver({"table": dict(self._plots()[name].layers_for_csv(frame))})
            case {"op": "recover", "bookmark": dict()} | {"op": "class"}:
                if self._early or not self.is_ready():
                    self._early.append(request)
                else:
                    self._rearrange(request)
            case {"op": "typesetter"}:
                self.visit.deliver({"typesetter": typesetter.packed()})
            case {"op": "glossary" | "tour" as name}:
                self.visit.deliver({name: guide.packed(name)})
            case {"op": "upload", **step}:
                self.handle.job(Uploads).take(step)
            case _:
                raise ValueError(NOT_UNDERSTOOD)

    def _share_pinned(self, event: param.parameterized.Event) -> None:
        """Keep the dashboard's parameter and the handle's equal, whichever of them was set."""
        if self.handle.pinned is not event.new:
            self.handle.pin(event.new)
        elif self.pinned is not event.new:
            self.pinned = event.new

    def _rearrange(self, request: Mapping[str, Any]) -> None:
        if request["op"] == "class":
            self._seat.act_on(request)
        else:
            self._recovery.begin(request["bookmark"], self.visit.opening[0])

    def _on_show(self, settings: Settings) -> tuple[list[View], dict[str, str]]:
        """Return the views on show, and their headings as facts."""
        views = [
            view
            for view in self.views.values()
            if view.shown_apart or (self._has_page and is_shown(view, settings, self._seat))
        ]
        return views, {f"heading_{view.key}": view.heading(settings) for view in views}

    def _open_lesson(self, place: Mapping[str, str], link: str, *, strict: bool) -> None:
        """A step sets its own run, unless the link has `changes`, as one copied in a lesson has."""
        has_run = "changes" in parse_qs(link, keep_blank_values=True)
        script = self.visit.opening[0] if has_run else None
        try:
            self.lessons.open_link(place.get("lesson", ""), place.get("step", "1"), script)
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
