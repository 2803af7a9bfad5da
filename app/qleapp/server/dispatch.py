"""Sorts new connections by their first line: websockets go to a worker, and the rest stay."""

import asyncio
import re
import socket
from collections.abc import Callable
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.netutil import add_accept_handler

# Takes a connection for the worker of that number, or for any; returns whether one was there.
HandOver = Callable[[socket.socket, int | None], bool]

_SILENT_SECONDS = 120  # browsers open connections long before they use them
_RETRY_SECONDS = 0.02


class Dispatcher:
    def __init__(self, http: HTTPServer, prefix: str, hand_over: HandOver) -> None:
        self._http = http
        self._hand_over = hand_over
        start = f"GET {prefix}/".encode()
        self._websocket = re.compile(re.escape(start) + rb"(?:ws|frames/(\d{1,4}))[ ?]")
        self._enough = len(start) + len("frames/9999 ")
        self._sorting: set[asyncio.Task[None]] = set()

    def listen(self, sockets: list[socket.socket]) -> None:
        for each in sockets:
            add_accept_handler(each, self._accepted)

    def _accepted(self, connection: socket.socket, address: Any) -> None:
        connection.setblocking(False)
        task = asyncio.create_task(self._sort(connection, address))
        self._sorting.add(task)
        task.add_done_callback(self._sorting.discard)

    async def _sort(self, connection: socket.socket, address: Any) -> None:
        try:
            async with asyncio.timeout(_SILENT_SECONDS):
                opening = await self._opening(connection)
        except OSError:  # which a timeout is too
            opening = b""
        if not opening:
            connection.close()
            return
        match = self._websocket.match(opening)
        if not (match and self._hand_over(connection, int(match[1]) if match[1] else None)):
            self._http.handle_stream(IOStream(connection), address)

    async def _opening(self, connection: socket.socket) -> bytes:
        """Return the start of the request, and leave it there for whoever will answer it."""
        loop, readable = IOLoop.current(), asyncio.Event()
        loop.add_handler(connection, lambda *event: readable.set(), IOLoop.READ)
        try:
            await readable.wait()
        finally:
            loop.remove_handler(connection)
        while True:
            opening = connection.recv(self._enough, socket.MSG_PEEK)
            if not opening or len(opening) == self._enough or b"\n" in opening:
                return opening
            await asyncio.sleep(_RETRY_SECONDS)
