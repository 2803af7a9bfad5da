"""The websocket of a page's widgets: Bokeh's own, behind the server's guards."""

import asyncio
import contextlib
from typing import Any, Protocol

from bokeh.protocol.message import Message
from bokeh.server.views.ws import WSHandler

from qleapp.server.addresses import Endpoint
from qleapp.server.worker.guarded_socket import NOT_ALLOWED, GuardedSocket
from qleapp.server.worker.messages import permitted_part

_LONGEST_BUILD_SECONDS = 60


class Gate(Protocol):
    """What the socket needs of the server's sessions."""

    endpoint: Endpoint

    def turn(self) -> contextlib.AbstractAsyncContextManager[None]: ...
    def session_of(self, token: str) -> str | None: ...
    def admit(self, socket: "SessionSocket") -> bool: ...
    async def spare_token(self, socket: "SessionSocket") -> str | None: ...
    def forget(self, socket: "SessionSocket") -> None: ...


class SessionSocket(GuardedSocket, WSHandler):  # type: ignore[misc]
    protocol_name = "bokeh"

    def initialize(self, *, gate: Gate, **options: Any) -> None:  # type: ignore[override]
        self.endpoint = gate.endpoint
        self.session_id = ""
        self._gate = gate
        self._greeted = asyncio.Event()
        self._has_closed = False
        super().initialize(**options)

    def accepts(self, secret: str) -> bool:
        self.session_id = self._gate.session_of(secret) or ""
        return bool(self.session_id)

    async def open(self) -> None:  # type: ignore[override]
        async with self._gate.turn():
            if self._has_closed or not self._gate.admit(self):
                return
            self.set_nodelay(True)
            if token := await self._gate.spare_token(self):
                self.select_subprotocol([self.protocol_name, token])  # where Bokeh takes it from
            super().open()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._greeted.wait(), _LONGEST_BUILD_SECONDS)

    async def send_message(self, message: Message[Any]) -> None:
        """Bokeh's first message says that the session is built and connected."""
        if not self._greeted.is_set():
            self._greeted.set()
            if self._has_closed:
                super().on_close()  # there was no connection to end at the time
                return
        await super().send_message(message)

    async def on_message(self, message: str | bytes) -> None:
        if (part := permitted_part(message)) is None:
            self.close(NOT_ALLOWED, "Unexpected message")
        elif self._greeted.is_set():
            await super().on_message(part)
        if wait := self.overdraft():
            await asyncio.sleep(wait)

    def on_close(self) -> None:
        self._has_closed = True
        self._gate.forget(self)
        if self._greeted.is_set():
            super().on_close()
