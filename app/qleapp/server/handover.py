"""Passes an open connection to another process, so that no frame is relayed."""

import socket
import struct
import sys

_LENGTH = struct.Struct("!I")


def send(channel: socket.socket, connection: socket.socket, pid: int) -> None:
    """Keep `connection` open until the other side has it; macOS may lose it otherwise."""
    if sys.platform == "win32":
        shared = connection.share(pid)
        channel.sendall(_LENGTH.pack(len(shared)) + shared)
    else:
        socket.send_fds(channel, [b"\0"], [connection.fileno()])


def receive(channel: socket.socket) -> socket.socket | None:
    """Return the next connection, or None if it got lost. Raises EOFError if no more can come."""
    if sys.platform == "win32":
        if not (head := channel.recv(_LENGTH.size, socket.MSG_WAITALL)):
            raise EOFError
        return socket.fromshare(channel.recv(_LENGTH.unpack(head)[0], socket.MSG_WAITALL))
    data, descriptors, _, _ = socket.recv_fds(channel, 1, 1)
    if not data:
        raise EOFError
    return socket.socket(fileno=descriptors[0]) if descriptors else None
