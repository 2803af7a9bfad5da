"""Visitors' sessions.

Bokeh would build a session for every page request, so a link preview or a stray script would cost
as much as a visitor. Here every page is the same HTML with a signed token of its own, and a
session is built only when a websocket presents that token and there is room.
"""

import asyncio
import contextlib
import gc
import itertools
import logging
import re
import threading
from collections.abc import AsyncIterator, Callable
from functools import partial

import tornado.web
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.server.tornado import BokehTornado
from panel.io.application import Application
from panel.io.state import set_curdoc
from tornado.ioloop import IOLoop, PeriodicCallback

from qleapp.dashboard import TITLE
from qleapp.dashboard.dashboard import Dashboard
from qleapp.dashboard.host import Host
from qleapp.server import assets, tokens
from qleapp.server.plan import Plan
from qleapp.server.worker.frame_socket import FrameSocket, FrameSource
from qleapp.server.worker.guarded_socket import NOT_ALLOWED, SERVER_FAULT, TRY_LATER
from qleapp.server.worker.session_socket import SessionSocket
from qleapp.server.worker.spares import Spares

log = logging.getLogger(__name__)

_COUNT_MILLISECONDS = 100
_LONGEST_MESSAGE = 2**20  # the page sends uploads in smaller pieces
_PING_SECONDS = 20
_CONNECT_SECONDS = 2
# Panel puts its own collection off for as long as visitors keep leaving, so closed pages pile up.
_ENDINGS_A_COLLECTION = 20
# From 3.10 on Bokeh works in thread pools, which fill to a fixed size and stay. Those are no leak.
_POOLS = ("asyncio_", "uvloop_", "bokeh-", "ThreadPoolExecutor-")


class Sessions:
    """Admits the websockets that reach one worker, within the whole server's caps."""

    def __init__(self, host: Host, plan: Plan, number: int) -> None:
        self.endpoint = endpoint = plan.endpoint
        self._host = host
        self._plan = plan
        self._number = number
        self._frames_path = f"frames/{number}"
        self._turn = asyncio.Lock()
        self._endings = itertools.count(1)
        self._sockets: dict[str, SessionSocket] = {}
        self._dashboards: dict[str, Dashboard] = {}
        self._sources: dict[str, FrameSource] = {}
        host.admission.exchange = self._exchange
        self._loop = IOLoop.current()
        frames = {"endpoint": endpoint, "sources": self._sources}
        self._bokeh = BokehTornado(
            Application(FunctionHandler(self._build)),
            prefix=endpoint.prefix,
            secret_key=plan.secret,
            sign_sessions=True,
            check_unused_sessions_milliseconds=500,
            # A page that loses its connection comes back as a new one, so none need wait.
            unused_session_lifetime_milliseconds=2000,
            # Unlike Bokeh's pings, Tornado's drop a device that has stopped answering.
            keep_alive_milliseconds=0,
            websocket_ping_interval=_PING_SECONDS,
            websocket_ping_timeout=_PING_SECONDS,
            websocket_max_message_size_bytes=_LONGEST_MESSAGE,
            extra_patterns=[(f"/{self._frames_path}", FrameSocket, frames)],
            log_function=lambda handler: None,
        )
        self._spares = Spares(self._bokeh.applications["/"], plan)

    def start(self) -> tornado.web.Application:
        """Return an application that lets only the two websockets reach Bokeh's server."""
        self._count()
        PeriodicCallback(self._count, _COUNT_MILLISECONDS).start()
        self._bokeh.initialize(self._loop)
        self._bokeh.start()
        path = f"{self.endpoint.prefix}/ws"
        options = {
            "gate": self,
            "application_context": self._bokeh.applications["/"],
            "bokeh_websocket_path": path,
        }
        self._bokeh.add_handlers(".*", [(re.escape(path), SessionSocket, options)])
        sockets = f"{re.escape(self.endpoint.prefix)}/(?:ws|{self._frames_path})"
        return tornado.web.Application([(sockets, self._bokeh)], log_function=lambda handler: None)

    async def keep_spares(self, on_stocked: Callable[[], None]) -> None:
        def is_idle() -> bool:
            return not self._sockets and not self._host.crowding.joining

        await self._spares.stock(is_idle)
        self._count()
        on_stocked()
        await self._spares.restock(is_idle)

    def session_of(self, token: str) -> str | None:
        return tokens.session_of(token, self._plan.secret)

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """One page is built at a time, so that those who are in get frames in between."""
        self._host.crowding.joining += 1
        self._count()
        try:
            async with self._turn:
                yield
        finally:
            self._host.crowding.joining -= 1

    def admit(self, socket: SessionSocket) -> bool:
        """Count a websocket in, or close it."""
        connections = len(self._sockets) + self._plan.ledger.total(
            "connections", without=self._number
        )
        built = {session.id for session in self._bokeh.get_sessions("/")}
        if socket.session_id in self._sockets or socket.session_id in built:
            socket.close(NOT_ALLOWED, "A session has one connection")
        elif self._host.is_full() or connections >= self._host.admission.limits.most_connections:
            socket.close(TRY_LATER, "The server is full")
        else:
            self._sockets[socket.session_id] = socket
        return self._sockets.get(socket.session_id) is socket

    async def spare_token(self, socket: SessionSocket) -> str | None:
        """Give an admitted websocket a page that was built ahead, and return its token."""
        if (spare := self._spares.take()) is None:
            return None
        try:
            if socket.request.query_arguments:
                await spare.take_address(socket.request.query_arguments)
        finally:
            self._begin(socket.session_id, spare.dashboard)
            # Until then it has no connection, and Bokeh would discard it.
            self._loop.call_later(_CONNECT_SECONDS, spare.session.unblock_expiration)
        return spare.token

    def forget(self, socket: SessionSocket) -> None:
        if self._sockets.get(socket.session_id) is socket:
            self._end(socket.session_id)

    def _exchange(self, visitors: int, size: int) -> tuple[int, int]:
        ledger, own = self._plan.ledger, self._number
        ledger.write(own, visitors=visitors, bytes=size)
        return ledger.total("visitors", without=own), ledger.total("bytes", without=own)

    def _count(self) -> None:
        self._host.admission.publish()
        spares, stats = len(self._spares), self._host.stats()
        threads = threading.enumerate()
        pooled = sum(thread.name.startswith(_POOLS) for thread in threads)
        self._plan.ledger.write(
            self._number,
            connections=len(self._sockets) + max(0, self._host.crowding.joining - 1),
            sessions=len(self._bokeh.get_sessions("/")) - spares,
            threads=len(threads) - pooled,
            pooled=pooled,
            spares=spares,
            **stats | {"visits": stats["visits"] - spares},
        )

    def _build(self, doc: Document) -> None:
        """Fill a visitor's document. From Bokeh 3.10 on, another thread calls this."""
        session_id = doc.session_context.id if doc.session_context else ""
        try:
            with set_curdoc(doc):
                dashboard = Dashboard.from_address(host=self._host, socket_path=self._frames_path)
                show(dashboard, doc)
        except Exception:
            log.exception("Could not build a visitor's page")
            self._loop.add_callback(self._end, session_id, SERVER_FAULT)
        else:
            if not self._spares.keeps(session_id, dashboard):
                self._loop.add_callback(self._begin, session_id, dashboard)

    def _begin(self, session_id: str, dashboard: Dashboard) -> None:
        self._dashboards[session_id] = dashboard
        end = partial(self._end, session_id)
        source = self._sources[dashboard.visit.key] = FrameSource(
            dashboard.answer, dashboard.news, end
        )
        dashboard.visit.runner.on_command_shown = partial(self._loop.add_callback, source.push)
        if session_id not in self._sockets:  # it closed while its page was being built
            end()

    def _end(self, session_id: str, code: int = 1000) -> None:
        """Free a visitor's place, and close whichever of the page's two sockets is left."""
        if socket := self._sockets.pop(session_id, None):
            socket.close(code)
        if dashboard := self._dashboards.pop(session_id, None):
            dashboard.visit.runner.on_command_shown = lambda: None
            dashboard.close()
            if frames := self._sources.pop(dashboard.visit.key).socket:
                frames.close(code)
            if next(self._endings) % _ENDINGS_A_COLLECTION == 0:
                self._loop.add_callback(gc.collect)


def show(dashboard: Dashboard, doc: Document) -> None:
    # Where Panel's widgets find their style sheets: here, and not on a CDN.
    doc.template_variables["dist_url"] = assets.PANEL_URL
    # The page has its own notice, and comes back with the visitor's settings.
    doc.config.update(reconnect_session=False, notify_connection_status=False, notifications=None)
    dashboard.__panel__().server_doc(doc, title=TITLE, location=False)
