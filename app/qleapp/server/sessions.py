"""Visitors' sessions.

Bokeh would build a session for every page request, so a link preview or a stray script would cost
as much as a visitor. Here every page is the same HTML with a signed token of its own, and a
session is built only when a websocket presents that token and there is room.
"""

import asyncio
import logging
import re
import secrets
import threading
import time
from functools import partial
from typing import Any

from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.server.tornado import BokehTornado
from bokeh.util.token import (
    check_token_signature,
    generate_jwt_token,
    generate_session_id,
    get_session_id,
    get_token_payload,
)
from panel.io.application import Application
from panel.io.state import set_curdoc
from tornado.ioloop import IOLoop

from qleapp.dashboard.components import icon
from qleapp.dashboard.dashboard import TITLE, Dashboard
from qleapp.dashboard.host import Host
from qleapp.server import assets
from qleapp.server.addresses import Endpoint
from qleapp.server.frame_socket import FrameSocket, Stream
from qleapp.server.guarded_socket import NOT_ALLOWED, SERVER_FAULT, TRY_LATER
from qleapp.server.session_socket import SessionSocket

log = logging.getLogger(__name__)

_FRAMES = "frames"
_TOKEN_SECONDS = 24 * 3600  # a tab opened in the background may connect much later
_LONGEST_MESSAGE = 2**20  # the page sends uploads in smaller pieces
_PING_SECONDS = 20


class Sessions:
    """Hands out pages and admits their websockets, within the host's caps."""

    def __init__(self, host: Host, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.turn = asyncio.Lock()
        self._host = host
        # The host counts a visitor only from the page's first poll. This caps the rest.
        self._most_sockets = 2 * host.admission.limits.max_visitors
        self._secret = secrets.token_hex(32).encode()
        self._sockets: dict[str, SessionSocket] = {}
        self._dashboards: dict[str, Dashboard] = {}
        self._streams: dict[str, Stream] = {}
        self._files = assets.page_files()
        self._loop = IOLoop.current()
        frames = {"endpoint": endpoint, "streams": self._streams}
        self._bokeh = BokehTornado(
            Application(FunctionHandler(self._build)),
            prefix=endpoint.prefix,
            secret_key=self._secret,
            sign_sessions=True,
            check_unused_sessions_milliseconds=500,
            # A page that loses its connection comes back as a new one, so none need wait.
            unused_session_lifetime_milliseconds=2000,
            # Unlike Bokeh's pings, Tornado's drop a device that has stopped answering.
            keep_alive_milliseconds=0,
            websocket_ping_interval=_PING_SECONDS,
            websocket_ping_timeout=_PING_SECONDS,
            websocket_max_message_size_bytes=_LONGEST_MESSAGE,
            extra_patterns=[(f"/{_FRAMES}", FrameSocket, frames)],
            log_function=lambda handler: None,
        )

    def start(self) -> list[Any]:
        """Return the two routes that may reach Bokeh's server."""
        self._bokeh.initialize(self._loop)
        self._bokeh.start()
        path = f"{self.endpoint.prefix}/ws"
        options = {
            "gate": self,
            "application_context": self._bokeh.applications["/"],
            "bokeh_websocket_path": path,
        }
        self._bokeh.add_handlers(".*", [(re.escape(path), SessionSocket, options)])
        return [(f"{re.escape(self.endpoint.prefix)}/(?:ws|{_FRAMES})", self._bokeh)]

    def page(self) -> dict[str, Any]:
        """Return the values for one visitor's `dashboard.html`."""
        signed: dict[str, Any] = {"secret_key": self._secret, "signed": True}
        session_id = generate_session_id(**signed)
        token = generate_jwt_token(session_id, expiration=_TOKEN_SECONDS, **signed)
        return {"title": TITLE, "icon": icon(), "token": token, **self._files}

    def is_full(self) -> bool:
        return self._host.is_full() or len(self._sockets) >= self._most_sockets

    def stats(self) -> dict[str, Any]:
        return {
            **self._host.stats(),
            "connections": len(self._sockets),
            "sessions": len(self._bokeh.get_sessions("/")),
            "threads": threading.active_count(),
        }

    def session_of(self, token: str) -> str | None:
        """Return the session that a token names, if this process signed it and it is still good."""
        try:
            is_ours = check_token_signature(token, secret_key=self._secret, signed=True)
            if is_ours and get_token_payload(token)["session_expiry"] > time.time() + 600:
                return get_session_id(token)
        except (ValueError, LookupError, TypeError, AttributeError):
            pass
        return None

    def admit(self, socket: SessionSocket) -> bool:
        """Count a websocket in, or close it."""
        if any(session.id == socket.session_id for session in self._bokeh.get_sessions("/")):
            socket.close(NOT_ALLOWED, "A session has one connection")
        elif self.is_full():
            socket.close(TRY_LATER, "The server is full")
        else:
            self._sockets[socket.session_id] = socket
        return self._sockets.get(socket.session_id) is socket

    def forget(self, socket: SessionSocket) -> None:
        if self._sockets.get(socket.session_id) is socket:
            self._end(socket.session_id)

    def _build(self, doc: Document) -> None:
        """Fill a visitor's document. From Bokeh 3.10 on, another thread calls this."""
        session_id = doc.session_context.id if doc.session_context else ""
        try:
            with set_curdoc(doc):
                dashboard = Dashboard.from_address(host=self._host, socket_path=_FRAMES)
                show(dashboard, doc)
        except Exception:
            log.exception("Could not build a visitor's page")
            self._loop.add_callback(self._end, session_id, SERVER_FAULT)
        else:
            self._loop.add_callback(self._begin, session_id, dashboard)

    def _begin(self, session_id: str, dashboard: Dashboard) -> None:
        self._dashboards[session_id] = dashboard
        end = partial(self._end, session_id)
        self._streams[dashboard.visit.key] = Stream(dashboard.answer, end)
        if session_id not in self._sockets:  # it closed while its page was being built
            end()

    def _end(self, session_id: str, code: int = 1000) -> None:
        """Free a visitor's place, and close whichever of the page's two sockets is left."""
        if socket := self._sockets.pop(session_id, None):
            socket.close(code)
        if dashboard := self._dashboards.pop(session_id, None):
            dashboard.close()
            if frames := self._streams.pop(dashboard.visit.key).socket:
                frames.close(code)


def show(dashboard: Dashboard, doc: Document) -> None:
    # Where Panel's widgets find their style sheets: here, and not on a CDN.
    doc.template_variables["dist_url"] = assets.PANEL_URL
    # The page has its own notice, and comes back with the visitor's settings.
    doc.config.update(reconnect_session=False, notify_connection_status=False, notifications=None)
    dashboard.__panel__().server_doc(doc, title=TITLE, location=False)
