"""Open sockets: how many a process may hold, and keeping the first process within that."""

import asyncio
import contextlib
import logging
import socket
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream

# On Windows Tornado waits with select(), and one socket more than this stops it for good.
_SELECT_LIMIT = 512
_OTHER_FILES = 64  # libraries, pipes, and files being read
MOST_SELECTED = _SELECT_LIMIT - _OTHER_FILES
_OPEN_FILES_TO_TRY = (65_536, 10_240)  # macOS may refuse more than the second
_IDLE_AFTER_SECONDS = 0.5
_WAIT_FOR_ROOM_SECONDS, _RETRY_SECONDS = 5, 0.02


def raise_file_limit() -> None:
    """macOS starts a process at 256 open files. Children inherit the new limit."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _OPEN_FILES_TO_TRY:
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            if soft != resource.RLIM_INFINITY and soft < allowed:
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            return


def most_sockets() -> int:
    """Return how many connections one process of this server can hold."""
    if sys.platform == "win32":
        return MOST_SELECTED
    import resource

    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return sys.maxsize if soft == resource.RLIM_INFINITY else soft - min(_OTHER_FILES, soft // 2)


@cache
def warn_of_file_limit() -> None:
    """Once only, since every refused request would repeat it."""
    logging.getLogger(__name__).warning(
        "The limit on open connections is reached, so newcomers are asked to wait. "
        "More --workers, or a higher `ulimit -Hn`, would let more in."
    )


class Stream(IOStream):
    """A connection that reports its end.

    unread: bytes that another process has already taken from the socket, which come first.
    """

    def __init__(
        self, connection: socket.socket, on_closed: Callable[["Stream"], None], unread: bytes = b""
    ) -> None:
        super().__init__(connection)
        self.active_at = time.monotonic()
        self._on_closed = on_closed
        self._unread = unread

    def read_from_fd(self, buf: bytearray | memoryview) -> int | None:
        if self._unread:
            part, self._unread = self._unread[: len(buf)], self._unread[len(buf) :]
            buf[: len(part)] = part
            return len(part)
        return super().read_from_fd(buf)

    def write_to_fd(self, data: memoryview) -> int:
        self.active_at = time.monotonic()
        return super().write_to_fd(data)

    def close_fd(self) -> None:
        super().close_fd()
        self._on_closed(self)


class Acceptor:
    """Accepts up to `capacity` connections. Browsers keep idle ones, which make way for new ones.

    held_elsewhere: counts the process's sockets that are no longer served here.
    refusal: the whole response to whoever finds no room.
    """

    def __init__(
        self, http: HTTPServer, capacity: int, held_elsewhere: Callable[[], int], refusal: bytes
    ) -> None:
        self._http = http
        self._capacity = capacity
        self._held_elsewhere = held_elsewhere
        self._refusal = refusal
        self._streams: set[Stream] = set()
        self._full_since: float | None = None

    async def serve(self, listener: socket.socket) -> None:
        while True:
            try:
                connection, address = await asyncio.get_running_loop().sock_accept(listener)
            except ConnectionError:  # the client gave up in the queue
                continue
            except OSError:  # such as the whole system's limit on files
                warn_of_file_limit()
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            await self._take(connection, address)

    async def _take(self, connection: socket.socket, address: Any) -> None:
        """While this waits, later connections stay in the system's queue."""
        while len(self._streams) + self._held_elsewhere() >= self._capacity:
            if self._close_an_idle_one():
                continue
            self._full_since = self._full_since or time.monotonic()
            if time.monotonic() > self._full_since + _WAIT_FOR_ROOM_SECONDS:
                await self._refuse(connection)
                return
            await asyncio.sleep(_RETRY_SECONDS)
        self._full_since = None
        stream = Stream(connection, self._streams.discard)
        self._streams.add(stream)
        self._http.handle_stream(stream, address)

    def _close_an_idle_one(self) -> bool:
        waiting = (each for each in self._streams if each.reading() and not each.writing())
        oldest = min(waiting, key=lambda stream: stream.active_at, default=None)
        if oldest is None or time.monotonic() < oldest.active_at + _IDLE_AFTER_SECONDS:
            return False
        oldest.close()
        return True

    async def _refuse(self, connection: socket.socket) -> None:
        warn_of_file_limit()
        loop = asyncio.get_running_loop()
        with connection, contextlib.suppress(OSError):  # which a timeout is too
            async with asyncio.timeout(_IDLE_AFTER_SECONDS):
                # Closing on an unread request would reset the connection, and lose the answer.
                await loop.sock_recv(connection, 65_536)
                await loop.sock_sendall(connection, self._refusal)
