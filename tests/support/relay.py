"""A TCP relay on loopback: a remapped port, as `docker run -p` makes, or a network that fails."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, target_port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port, self.target_port = self.server_address[1], target_port
        self.open_sockets = set()
        self.is_down = self.is_silent = False

    def cut(self):
        """Break every connection, and refuse new ones until `is_down` is cleared."""
        self.is_down = True
        for each in list(self.open_sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def copy(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.is_silent:
                    target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_WR)


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        relay, outer = self.server, self.request
        if relay.is_down:
            return
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.target_port)) as inner:
            relay.open_sockets |= {inner, outer}
            threading.Thread(target=relay.copy, args=(outer, inner), daemon=True).start()
            relay.copy(inner, outer)


@contextmanager
def relay_to(port):
    with Relay(port) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
