"""What both websockets of a page check before they open, and how fast they are read."""

import logging
import time

from tornado.websocket import WebSocketHandler

from qleapp.server.addresses import Endpoint

log = logging.getLogger(__name__)

# Websocket close codes, as IANA lists them.
NOT_ALLOWED = 1008
SERVER_FAULT = 1011
TRY_LATER = 1013

# A page sends at most 40 polls a second, and three messages for each step of a dragged slider.
MESSAGES_A_SECOND, MESSAGES_AT_ONCE = 200, 400


class GuardedSocket(WebSocketHandler):
    """Opens only for a trusted page that shows a secret, as its second subprotocol."""

    endpoint: Endpoint
    protocol_name: str
    _paid_until = 0.0

    def overdraft(self) -> float:
        """Count a message. Return the seconds to wait before the next is read, if any."""
        now = time.monotonic()
        self._paid_until = max(self._paid_until, now) + 1 / MESSAGES_A_SECOND
        return max(0.0, self._paid_until - now - MESSAGES_AT_ONCE / MESSAGES_A_SECOND)

    def accepts(self, secret: str) -> bool:
        raise NotImplementedError

    def set_default_headers(self) -> None:
        # A worker serves no page, so a refused connection must not be used again. A handshake
        # that succeeds replaces this.
        self.set_header("Connection", "close")

    def prepare(self) -> None:
        headers = self.request.headers
        name, _, secret = headers.get("Sec-WebSocket-Protocol", "").partition(",")
        origin = headers.get("Origin")  # every browser sends one
        if origin is not None and not self.check_origin(origin):
            # Checked here because Tornado lets any origin pass that matches the Host header.
            log.warning(
                "Refused a page from %r. If that address is yours, add it with --allow-origin.",
                origin[:200],
            )
            self.send_error(403)
        elif name != self.protocol_name or not self.accepts(secret.strip()):
            self.send_error(403)  # usually a tab left open across a restart

    def check_origin(self, origin: str) -> bool:
        return self.endpoint.trusts(origin, self.request.host)
