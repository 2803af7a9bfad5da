"""The socket of frames, polled by the rules of `poller.js`.

A class's browsers have machines of their own, and these share the server's. So the socket is
picows', which costs a fraction of Tornado's client.
"""

import asyncio
import json
import math
from collections.abc import Callable
from typing import Any, Self

from picows import WSCloseCode, WSFrame, WSListener, WSMsgType, WSTransport, ws_connect

from qleapp.dashboard.session import wire

_SCREEN_SECONDS = 1 / 60
_MOST_OPEN = 2
_PATIENCE_SECONDS = 120


class Poller(WSListener):
    """Calls `on_packet` with each packet, and `on_lost` if the server closes.

    To spare the client's CPU, only a packet with a new band has its arrays read.
    """

    _timer: asyncio.TimerHandle

    def __init__(
        self, on_packet: Callable[[dict[str, Any]], None], on_lost: Callable[[], None]
    ) -> None:
        self.interval = 0.05
        self._on_packet, self._on_lost = on_packet, on_lost
        self._loop = asyncio.get_running_loop()
        self._sent = self._answered = 0
        self._requests: list[dict[str, Any]] = []

    async def connect(self, url: str, key: str) -> Self:
        await ws_connect(
            lambda: self,
            url.replace("http", "ws", 1),
            extra_headers={"Sec-WebSocket-Protocol": f"qle, {key}"},
            websocket_handshake_timeout=_PATIENCE_SECONDS,
        )
        return self

    def send(self, request: dict[str, Any]) -> None:
        """A request brings the next poll forward."""
        self._requests.append(request)
        self._timer.cancel()
        self._timer = self._loop.call_later(_SCREEN_SECONDS, self._poll)

    def close(self, *, politely: bool) -> None:
        self._on_lost = lambda: None
        self._timer.cancel()
        if politely:
            self._transport.send_close(WSCloseCode.GOING_AWAY)
        self._transport.disconnect(graceful=politely)

    def on_ws_connected(self, transport: WSTransport) -> None:
        self._transport, self._first_refresh = transport, self._loop.time()
        self._poll()

    def on_ws_frame(self, transport: WSTransport, frame: WSFrame) -> None:
        if frame.msg_type == WSMsgType.CLOSE:
            transport.disconnect()
        elif frame.msg_type == WSMsgType.BINARY:
            # A browser's work on the arrays is on its own machine.
            payload = frame.get_payload_as_bytes()
            packet = wire.decode(payload, arrays=b'"order_band"' in payload)
            self._answered = packet.get("answers", self._answered)
            self.interval = packet["interval"] / 1000
            self._on_packet(packet)

    def on_ws_disconnected(self, transport: WSTransport) -> None:
        self._timer.cancel()
        self._on_lost()

    def _poll(self) -> None:
        wait = _SCREEN_SECONDS / 2
        if self._sent - self._answered < _MOST_OPEN:
            self._sent, wait = self._sent + 1, self.interval
            requests = json.dumps(self._requests).encode() if self._requests else b"[]"
            self._requests.clear()
            poll = b'{"id": %d, "requests": %s}' % (self._sent, requests)
            self._transport.send(WSMsgType.TEXT, poll)
        # A page polls at the first refresh of its screen after the interval.
        refreshes = math.ceil((self._loop.time() + wait - self._first_refresh) / _SCREEN_SECONDS)
        due = self._first_refresh + refreshes * _SCREEN_SECONDS
        self._timer = self._loop.call_at(due, self._poll)
