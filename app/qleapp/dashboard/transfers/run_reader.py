"""Reads an uploaded run in a process of its own, where a fault of libhdf5 harms nobody else."""

import contextlib
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable

import psutil

from qleapp.live.history import Row
from qleapp.live.run import saving
from qleapp.live.script import Script
from qleapp.live.settings import Settings

COMMAND = [sys.executable, "-m", __name__]
LONGEST_SECONDS = 60
# Like the server's own, the reader's interpreter and libraries are outside the cap on memory.
LIBRARY_BYTES = 400_000_000
_WATCH_SECONDS = 0.02


def read_run_apart(
    data: bytearray, name: str, present: Settings, max_bits: int, reserve: Callable[[int], None]
) -> tuple[Script, tuple[Row, ...]]:
    """As `saving.read_run`. `reserve` is told the memory in use, and may raise ValueError."""
    reserve(3 * len(data))
    request = pickle.dumps((data, name, present.values(), max_bits))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(COMMAND, stdin=pipe, stdout=pipe, stderr=quiet, env=environment) as child:
        process = psutil.Process(child.pid)
        replies: list[bytes] = []
        exchange = threading.Thread(
            target=lambda: replies.append(child.communicate(request)[0]), daemon=True
        )
        exchange.start()
        deadline = time.monotonic() + LONGEST_SECONDS
        try:
            while exchange.is_alive():
                if time.monotonic() > deadline:
                    raise ValueError(f"{name} could not be read within {LONGEST_SECONDS} s.")
                resident = sum(map(_resident_bytes, _with_children(process)))
                reserve(3 * len(data) + max(0, resident - LIBRARY_BYTES))
                exchange.join(_WATCH_SECONDS)
        finally:
            for each in _with_children(process):
                with contextlib.suppress(psutil.Error):
                    each.kill()
            exchange.join()
    if child.returncode or not replies or not replies[0]:
        raise ValueError(f"{name} is damaged: it made the reader fail.")
    reply = pickle.loads(replies[0])
    if isinstance(reply, str):
        raise ValueError(reply)
    return reply


def _with_children(process: psutil.Process) -> list[psutil.Process]:
    """In a venv on Windows, `sys.executable` is a launcher, and the reader is its child."""
    with contextlib.suppress(psutil.Error):
        return [*process.children(recursive=True), process]
    return [process]


def _resident_bytes(process: psutil.Process) -> int:
    with contextlib.suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def _main() -> None:
    # In case the server has stopped, and so cannot end a reader that hangs.
    faulthandler.dump_traceback_later(2 * LONGEST_SECONDS, exit=True)
    data, name, present, max_bits = pickle.load(sys.stdin.buffer)
    reply: object
    try:
        reply = saving.read_run(bytes(data), name, Settings(**present), max_bits)
    except ValueError as error:
        reply = str(error)
    pickle.dump(reply, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
