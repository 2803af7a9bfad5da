"""One worker process: it runs the dashboards of the visitors whose websockets it is handed."""

import asyncio
import contextlib
import gc
import os
import signal
import socket
import sys
import threading
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

import threadpoolctl
from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream

from qleapp.server import console, handover
from qleapp.server.plan import Plan

if TYPE_CHECKING:
    from qleapp.dashboard.host import Host

# A page is many thousands of new objects, and by default a collection follows every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# By default ten such lots gather for the next stage, which then stops a class for half a second.
_LOTS_IN_SECOND_STAGE = 1


def work(plan: Plan, number: int, channel: socket.socket, reports: Connection) -> None:
    """Serve until the first process is gone.

    Reports are ("compiling", None), ("ready", the bytes of a default run), ("failed", a reason),
    ("stocked", None) once its spare pages are built, and ("taken", None) for each connection.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the first process
    console.set_up_log()
    if sys.platform == "win32":
        from asyncio import run
    else:
        from uvloop import run  # a class gets 7% more frames from it
    run(_serve(plan, number, channel, reports))


async def _serve(plan: Plan, number: int, channel: socket.socket, reports: Connection) -> None:
    loop = asyncio.get_running_loop()
    arrivals: asyncio.Queue[socket.socket | None] = asyncio.Queue()

    def receive() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                loop.call_soon_threadsafe(arrivals.put_nowait, handover.receive(channel))
        os._exit(0)

    threading.Thread(target=receive, name="qle-handover", daemon=True).start()
    try:
        host = _load(plan, reports)
    except (ValueError, OSError) as error:
        reports.send(("failed", str(error)))
        return

    from qleapp.server.sessions import Sessions

    # No route takes a body: uploads come over a websocket.
    sessions = Sessions(host, plan, number)
    http = HTTPServer(sessions.start(), max_body_size=4096, idle_connection_timeout=10)
    reports.send(("ready", host.default_run_bytes))
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(sessions.keep_spares(lambda: reports.send(("stocked", None))))
        while True:
            connection = await arrivals.get()
            reports.send(("taken", None))
            if connection is not None:
                http.handle_stream(IOStream(connection), ("", 0))


def _load(plan: Plan, reports: Connection) -> "Host":
    gc.disable()  # imports make much that lasts and little garbage
    from qleapp.server.cold_start import on_first_compile

    def report_compiling() -> None:
        gc.enable()
        reports.send(("compiling", None))

    with on_first_compile(report_compiling):
        host = plan.make_host()
    threadpoolctl.threadpool_limits(1)
    # Spares every later collection a walk through the libraries' objects.
    gc.collect()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, _LOTS_IN_SECOND_STAGE)
    gc.enable()
    return host
