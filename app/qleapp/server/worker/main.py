"""A worker's start, and its loop over the connections that arrive."""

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

from qleapp.classroom.board import Board
from qleapp.compiling.stages import OF_THE_DASHBOARD, load_cached
from qleapp.server import console, handover
from qleapp.server.connections import Stream
from qleapp.server.plan import Plan

if TYPE_CHECKING:
    from qleapp.dashboard.host import Host

# A page is many thousands of new objects, and by default a collection follows every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# By default ten such lots gather for the next stage, which then stops a class for half a second.
_LOTS_IN_SECOND_STAGE = 1


def work(plan: Plan, number: int, channel: socket.socket, reports: Connection) -> None:
    """Serve until the first process is gone.

    Reports are ("missing", the stages to compile), ("ready", the bytes of a default run) and
    ("failed", a reason); then, with None, "stocked" once its spare pages are built, "compiled"
    once it has all kernels, and "taken" for each connection.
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
    arrivals: asyncio.Queue[tuple[socket.socket | None, bytes]] = asyncio.Queue()
    streams: set[Stream] = set()

    def receive() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                loop.call_soon_threadsafe(arrivals.put_nowait, handover.receive(channel))
        os._exit(0)

    def forget(stream: Stream) -> None:
        streams.discard(stream)
        plan.ledger.write(number, sockets=len(streams))

    async def report_compiled() -> None:
        await asyncio.to_thread(host.readiness.wait_for, *OF_THE_DASHBOARD)
        reports.send(("compiled", None))

    threading.Thread(target=receive, name="qle-handover", daemon=True).start()
    try:
        host = _load(plan, reports)
    except (ValueError, OSError) as error:
        reports.send(("failed", str(error)))
        return

    from qleapp.server.worker.sessions import Sessions

    # No route takes a body: uploads come over a websocket.
    sessions = Sessions(host, plan, number)
    http = HTTPServer(sessions.start(), max_body_size=4096, idle_connection_timeout=10)
    reports.send(("ready", host.default_run_bytes))
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(report_compiled())
        tasks.create_task(sessions.keep_spares(lambda: reports.send(("stocked", None))))
        while True:
            connection, head = await arrivals.get()
            if connection is not None:
                streams.add(stream := Stream(connection, forget, head))
                plan.ledger.write(number, sockets=len(streams))
                http.handle_stream(stream, ("", 0))
            reports.send(("taken", None))


def _load(plan: Plan, reports: Connection) -> "Host":
    gc.disable()  # imports make much that lasts and little garbage
    # Before Panel loads, so that other processes can compile meanwhile.
    if missing := [name for name in OF_THE_DASHBOARD if not load_cached(name)]:
        reports.send(("missing", missing))
    host = plan.make_host()
    if plan.class_file:
        host.teach(board := Board(plan.class_file), plan.endpoint.shared_links)
        board.start()

    from qleapp.server.worker.warm_up import warm_up

    host.readiness.follow(plan.compiled, missing)
    warm_up(host.readiness, has_class=host.room is not None)
    threadpoolctl.threadpool_limits(1)
    # Spares every later collection a walk through the libraries' objects.
    gc.collect()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, _LOTS_IN_SECOND_STAGE)
    gc.enable()
    return host
