"""The websocket of a page's frames: a poll in, a packet out, and one more after each command."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from tornado.websocket import WebSocketClosedError

from qleapp.server.addresses import Endpoint
from qleapp.server.worker.guarded_socket import NOT_ALLOWED, GuardedSocket

_MOST_UNSENT = 2


@dataclass
class FrameSource:
    """A dashboard's end of its frame socket."""

    answer: Callable[[object], bytes]
    news: Callable[[], bytes]
    end: Callable[[], None]
    socket: "FrameSocket | None" = None
    is_polled: bool = False

    def push(self) -> None:
        """Show a command's effect at once, however long the page waits between polls."""
        if self.socket and self.is_polled and not self.socket.is_blocked:
            self.socket.send(self.news())


class FrameSocket(GuardedSocket):
    """Opens once, to whoever has the key that a session gave its own page."""

    protocol_name = "qle"

    def initialize(self, *, endpoint: Endpoint, sources: dict[str, FrameSource]) -> None:
        self.endpoint = endpoint
        self._sources = sources
        self._key = ""
        self._unsent: set[asyncio.Future[None]] = set()

    def accepts(self, secret: str) -> bool:
        self._key = secret
        return secret in self._sources and self._sources[secret].socket is None

    def select_subprotocol(self, subprotocols: list[str]) -> str:
        return self.protocol_name

    def open(self) -> None:  # type: ignore[override]
        if not self.accepts(self._key):  # it may have changed during the handshake
            self.close(NOT_ALLOWED, "The session is gone")
            return
        self._sources[self._key].socket = self
        self.set_nodelay(True)  # a frame must not wait for the last one's acknowledgement

    @property
    def is_blocked(self) -> bool:
        """Whether packets pile up, as they would for a client that does not read."""
        return len(self._unsent) >= _MOST_UNSENT

    def on_message(self, message: str | bytes) -> Awaitable[None] | None:
        """Tornado reads no further poll while it waits for what this returns."""
        source = self._own_source()
        if source is None or isinstance(message, bytes):
            self.close(NOT_ALLOWED, "Unexpected message")
            return None
        source.is_polled = True
        self.send(source.answer(message))
        wait = self.overdraft()
        return self._rest(wait) if wait or self.is_blocked else None

    def send(self, packet: bytes) -> None:
        with contextlib.suppress(WebSocketClosedError):
            sending = self.write_message(packet, binary=True)
            self._unsent.add(sending)
            sending.add_done_callback(self._sent)

    def _sent(self, sending: asyncio.Future[None]) -> None:
        self._unsent.discard(sending)
        if not sending.cancelled():
            sending.exception()  # a closed socket, which `on_close` deals with

    async def _rest(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
        if self._unsent:
            await asyncio.wait(self._unsent)

    def on_close(self) -> None:
        if source := self._own_source():
            source.end()

    def _own_source(self) -> FrameSource | None:
        source = self._sources.get(self._key)
        return source if source and source.socket is self else None
