"""The server's first process: it listens, serves pages and files, and keeps the workers."""

import asyncio
import contextlib
import math
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tornado.httpserver import HTTPServer

from qleapp.classroom.store import Store
from qleapp.compiling.compilers import Compilers, Progress
from qleapp.limits import Limits
from qleapp.server import connections, console, entrance
from qleapp.server.addresses import Endpoint
from qleapp.server.ledger import FIELDS, Ledger
from qleapp.server.plan import Plan
from qleapp.server.pool import WorkerPool

if TYPE_CHECKING:
    from qleapp.dashboard.host import Host

# Visitors share the cores through the workers; BLAS threads would fight them.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "BOKEH_RESOURCES": "server",
    "BOKEH_VALIDATE_DOC": "false",  # every page is the same, and the tests have checked it
}
_LONGEST_STOCKING_SECONDS = 30
_FILES_A_WORKER = 4


class Server:
    """Serves the hosts that `make_host` returns, one to a worker, until it is told to stop.

    `workers` are started at first, and more up to `most_workers` when visitors come.
    They share the building of `spare_pages`. With a `class_file`, the visitors are a class.
    """

    def __init__(
        self,
        make_host: Callable[[], "Host"],
        endpoint: Endpoint,
        limits: Limits,
        *,
        workers: int,
        most_workers: int,
        spare_pages: int = 0,
        class_file: Path | None = None,
    ) -> None:
        secret, share = secrets.token_hex(32).encode(), math.ceil(spare_pages / workers)
        # Opened before any worker does, so that a bad file stops the start.
        self._store = Store(class_file) if class_file else None
        ledger = Ledger(most_workers)
        self._plan = Plan(make_host, endpoint, secret, ledger, Progress(), share, class_file)
        self._limits = limits
        self._first = workers
        connections.raise_file_limit()
        # Windows' limit holds everywhere, since all but a few of these connections are idle.
        files = connections.most_sockets() - _FILES_A_WORKER * most_workers
        self._capacity = max(1, min(files, connections.MOST_SELECTED))
        self._compilers = Compilers(self._plan.compiled)
        self._pool = WorkerPool(
            self._plan, first=workers, most=most_workers, on_missing=self._compile
        )
        self._startup = entrance.Startup()
        self._page_files: dict[str, Any] = {}

    def run(self, sockets: list[socket.socket], *, classroom: bool, browser: bool) -> None:
        os.environ.update(_ENVIRONMENT)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        console.set_up_log()
        endpoint, store = self._plan.endpoint, self._store
        console.announce(endpoint, classroom=classroom)
        if store:
            console.announce_teacher(endpoint.teacher_link(store.secret), self._plan.class_file)
        if browser:
            own = endpoint.local_link()
            _open_browser(endpoint.teacher_link(store.secret, own) if store else own)
        try:
            asyncio.run(self._serve(sockets))
        finally:
            self._end_children()

    def page(self) -> dict[str, Any]:
        """Return the values for one visitor's `dashboard.html`."""
        from qleapp.server import tokens

        return {"token": tokens.issue(self._plan.secret), **self._page_files}

    def is_full(self) -> bool:
        ledger, limits = self._plan.ledger, self._limits
        visitors, size = ledger.total("visitors"), ledger.total("bytes")
        has_room = limits.allow(visitors + 1, size + self._pool.default_run_bytes)
        has_room &= ledger.total("connections") < limits.most_connections
        return not (has_room and self._pool.has_room_for_a_page())

    def worker_for(self, number: int | None) -> Callable[[socket.socket, bytes], None] | None:
        return self._pool.worker_for(number)

    def is_serving(self) -> bool:
        return bool(self._pool.ready)

    def stats(self) -> dict[str, Any]:
        counts = {field: self._plan.ledger.total(field) for field in FIELDS}
        return {**counts, "workers": len(self._pool.ready)}

    async def _serve(self, sockets: list[socket.socket]) -> None:
        prefix = self._plan.endpoint.prefix
        routes = entrance.application(self._startup, prefix)
        http = HTTPServer(routes, max_body_size=4096, idle_connection_timeout=120)
        acceptor = connections.Acceptor(
            http, self._capacity, lambda: self._pool.in_transit, entrance.refusal()
        )
        accepting = [asyncio.create_task(acceptor.serve(each)) for each in sockets]
        self._pool.start()

        from qleapp.server import assets  # Bokeh loads while the first worker does

        routes.add_handlers(".*", assets.asset_routes(prefix))
        self._page_files = await asyncio.to_thread(assets.page_files)
        if self._plan.spare_pages:
            console.say("Preparing pages for the class.")
        await self._pool.wait(1, "stocked")
        if self._plan.spare_pages:  # a worker builds none once it has a visitor
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_STOCKING_SECONDS):
                    await self._pool.wait(self._first, "stocked")
        self._startup.finish(self)
        for state in ("stocked", "compiled"):
            await self._pool.wait(self._first, state)
        self._startup.compiling = False
        console.say("Ready. Press Ctrl-C to stop.")
        await asyncio.gather(*accepting)

    def _compile(self, stages: list[str]) -> None:
        if self._startup.service is None and not self._startup.compiling:
            self._startup.compiling = True
            console.say(console.COMPILING)
        self._compilers.start(stages)

    def _end_children(self) -> None:
        self._pool.stop()
        self._compilers.stop()
        store, self._store = self._store, None
        if store:
            with contextlib.suppress(OSError, ValueError):  # its log is then read at the next start
                store.close()

    def _stop(self, *signal_arguments: Any) -> None:
        """End all processes from the signal handler itself.

        An orderly exit would wait for the compiler, a long kernel or a queue of pages, none of
        which can be interrupted. No file is left half done: numba renames each one into place.
        """
        self._end_children()
        with contextlib.suppress(OSError):
            os.write(2, b"\nStopped.\n")
        os._exit(0)


def _open_browser(link: str) -> None:
    # Without a screen, `webbrowser` would take over the terminal with a text browser.
    has_screen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    if has_screen or sys.platform in ("win32", "darwin"):
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
