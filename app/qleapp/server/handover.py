"""Passes an open connection to another process, so that no frame is relayed.

With it goes its request, which the first process has had to read to know where it belongs.
"""

import socket
import struct
import sys

from tornado.httputil import HTTPServerRequest

_LENGTH = struct.Struct("!I")


def head_of(request: HTTPServerRequest) -> bytes:
    """Return a request without a body, as it was sent."""
    lines = [f"{request.method} {request.uri} {request.version}"]
    lines += [f"{name}: {value}" for name, value in request.headers.get_all()]
    return "\r\n".join([*lines, "", ""]).encode("latin-1")


def send(channel: socket.socket, connection: socket.socket, head: bytes, pid: int) -> None:
    """Keep `connection` open until the other side has it; macOS may lose it otherwise."""
    if sys.platform == "win32":
        _send_bytes(channel, connection.share(pid))
    else:
        socket.send_fds(channel, [b"\0"], [connection.fileno()])
    _send_bytes(channel, head)


def receive(channel: socket.socket) -> tuple[socket.socket | None, bytes]:
    """Return the next connection, or None if it got lost, and its request.

    Raises EOFError if no more can come.
    """
    if sys.platform == "win32":
        connection = socket.fromshare(_receive_bytes(channel))
    else:
        descriptors = socket.recv_fds(channel, 1, 1)[1]
        connection = socket.socket(fileno=descriptors[0]) if descriptors else None
    return connection, _receive_bytes(channel)


def _send_bytes(channel: socket.socket, data: bytes) -> None:
    channel.sendall(_LENGTH.pack(len(data)) + data)


def _receive_bytes(channel: socket.socket) -> bytes:
    return _receive_exactly(channel, _LENGTH.unpack(_receive_exactly(channel, _LENGTH.size))[0])


def _receive_exactly(channel: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        if not (part := channel.recv(count - len(data))):
            raise EOFError
        data += part
    return data
