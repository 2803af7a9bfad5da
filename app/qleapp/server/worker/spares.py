"""Pages built ahead of their visitors.

Panel takes a quarter of a second to build one, and a class asks for all of them at once.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bokeh.server.contexts import ApplicationContext
from bokeh.server.session import ServerSession
from bokeh.util.token import get_session_id
from panel.io.state import set_curdoc
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine

from qleapp.dashboard.dashboard import Dashboard
from qleapp.server import tokens
from qleapp.server.plan import Plan

_LOOK_SECONDS = 1


class Spare(NamedTuple):
    token: str  # Bokeh finds a connection's session by it. No browser is told it.
    session: ServerSession
    dashboard: Dashboard

    async def take_address(self, arguments: Mapping[str, list[bytes]]) -> None:
        """Return once the document shows that link, so that the browser gets it all at once."""
        document, settled = self.session.document, asyncio.Event()
        loop = asyncio.get_running_loop()

        def settle() -> None:
            loop.call_soon_threadsafe(settled.set)  # from Bokeh 3.10 on, a thread calls this

        async def take() -> None:
            with set_curdoc(document):
                self.dashboard.take_address(arguments)
            document.add_next_tick_callback(settle)  # after those that Panel has added

        await self.session.with_document_locked(take)
        await settled.wait()


class Spares:
    """Up to `wanted` sessions of one worker, with no connection and no run."""

    def __init__(self, context: ApplicationContext, plan: Plan) -> None:
        self._context = context
        self._secret = plan.secret
        self._wanted = plan.spare_pages
        # As a page's own, since Panel takes the addresses of its style sheets from it.
        line = RequestStartLine("GET", f"{plan.endpoint.prefix}/ws", "HTTP/1.1")
        self._request = HTTPServerRequest(start_line=line, headers=HTTPHeaders(Host="localhost"))
        self._kept: deque[Spare] = deque()
        self._in_making: dict[str, Dashboard | None] = {}

    def __len__(self) -> int:
        return len(self._kept)

    def keeps(self, session_id: str, dashboard: Dashboard) -> bool:
        """Take a newly built dashboard, if its session is a spare one."""
        if session_id in self._in_making:
            self._in_making[session_id] = dashboard
        return session_id in self._in_making

    def take(self) -> Spare | None:
        """The caller lifts its session's block on expiry."""
        return self._kept.popleft() if self._kept else None

    async def stock(self, is_idle: Callable[[], bool]) -> None:
        """Build the missing ones, while nobody is there to feel the pauses."""
        while len(self) < self._wanted and is_idle():
            token = tokens.issue(self._secret, seconds=tokens.FOR_GOOD)
            session_id = get_session_id(token)
            self._in_making[session_id] = None
            session = await self._context.create_session_if_needed(session_id, self._request, token)
            dashboard = self._in_making.pop(session_id)
            if dashboard is None:  # the log has the fault
                self._wanted = 0
                return
            session.block_expiration()
            self._kept.append(Spare(token, session, dashboard))
            await asyncio.sleep(0.001)  # lets a visitor in

    async def restock(self, is_idle: Callable[[], bool]) -> None:
        """Get ready for the next class whenever one has left."""
        while self._wanted:
            await asyncio.sleep(_LOOK_SECONDS)
            await self.stock(is_idle)
