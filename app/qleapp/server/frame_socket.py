"""The websocket of a page's frames: a poll in, a packet out, and one more after each command."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from tornado.websocket import WebSocketClosedError

from qleapp.server.addresses import Endpoint
from qleapp.server.guarded_socket import NOT_ALLOWED, GuardedSocket


@dataclass
class Stream:
    """A dashboard's end of its frame socket."""

    answer: Callable[[object], bytes]
    news: Callable[[], bytes]
    end: Callable[[], None]
    socket: "FrameSocket | None" = None
    is_polled: bool = False
    is_pushing: bool = False

    async def push(self) -> None:
        """Show a command's effect at once, however long the page waits between polls."""
        if self.socket and self.is_polled and not self.is_pushing:
            self.is_pushing = True
            await self.socket.send(self.news())
            self.is_pushing = False


class FrameSocket(GuardedSocket):
    """Opens once, to whoever has the key that a session gave its own page."""

    protocol_name = "qle"

    def initialize(self, *, endpoint: Endpoint, streams: dict[str, Stream]) -> None:
        self.endpoint = endpoint
        self._streams = streams
        self._key = ""

    def accepts(self, secret: str) -> bool:
        self._key = secret
        return secret in self._streams and self._streams[secret].socket is None

    def select_subprotocol(self, subprotocols: list[str]) -> str:
        return self.protocol_name

    def open(self) -> None:  # type: ignore[override]
        if not self.accepts(self._key):  # it may have changed during the handshake
            self.close(NOT_ALLOWED, "The session is gone")
            return
        self._streams[self._key].socket = self
        self.set_nodelay(True)  # a frame must not wait for the last one's acknowledgement

    async def on_message(self, message: str | bytes) -> None:
        stream = self._own_stream()
        if stream is None or isinstance(message, bytes):
            self.close(NOT_ALLOWED, "Unexpected message")
            return
        stream.is_polled = True
        await self.send(stream.answer(message))

    async def send(self, packet: bytes) -> None:
        # Awaited, so that no packets pile up for a client that does not read.
        with contextlib.suppress(WebSocketClosedError):
            await self.write_message(packet, binary=True)

    def on_close(self) -> None:
        if stream := self._own_stream():
            stream.end()

    def _own_stream(self) -> Stream | None:
        stream = self._streams.get(self._key)
        return stream if stream and stream.socket is self else None
