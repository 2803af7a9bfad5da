"""The life of the server process: listen, load the dashboard, serve, stop."""

import asyncio
import contextlib
import gc
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import threadpoolctl
from tornado.httpserver import HTTPServer

from qleapp.server import console, entrance
from qleapp.server.addresses import Endpoint

if TYPE_CHECKING:
    from qleapp.dashboard.host import Host

_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Server:
    """Serves the host that `make_host` returns until the process is told to stop."""

    def __init__(self, make_host: Callable[[], "Host"], endpoint: Endpoint) -> None:
        self._make_host = make_host
        self._endpoint = endpoint
        self._startup = entrance.Startup()

    def run(self, sockets: list[socket.socket], *, classroom: bool, browser: bool) -> None:
        # Visitors share the cores through the worker pool; BLAS threads would fight it.
        os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
        os.environ["BOKEH_RESOURCES"] = "server"
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        console.set_up_log()
        console.announce(self._endpoint, classroom=classroom)
        if browser:
            _open_browser(self._endpoint.local_link())
        asyncio.run(self._serve(sockets))

    async def _serve(self, sockets: list[socket.socket]) -> None:
        routes = entrance.application(self._startup, self._endpoint.prefix)
        # No route takes a body: uploads come over the websocket.
        HTTPServer(routes, max_body_size=4096, idle_connection_timeout=120).add_sockets(sockets)
        host = await asyncio.to_thread(self._load)

        from qleapp.server.assets import asset_routes
        from qleapp.server.sessions import Sessions

        # Spares every later collection a walk through the libraries' objects.
        gc.collect()
        gc.freeze()
        sessions = Sessions(host, self._endpoint)
        routes.add_handlers(".*", sessions.start())
        routes.add_handlers(".*", asset_routes(self._endpoint.prefix))
        gc.enable()
        self._startup.finish(sessions)
        console.say("Ready. Press Ctrl-C to stop.")
        await asyncio.Event().wait()

    def _load(self) -> "Host":
        gc.disable()  # imports make much that lasts and little garbage
        from qleapp.server.cold_start import on_first_compile

        with on_first_compile(self._report_compiling):
            host = self._make_host()
        threadpoolctl.threadpool_limits(1)
        return host

    def _report_compiling(self) -> None:
        gc.enable()
        self._startup.compiling = True
        console.say(console.COMPILING)

    def _stop(self, *signal_arguments: Any) -> None:
        """End the process from the signal handler itself.

        An orderly exit would wait for the compiler, a long kernel or a queue of pages, none of
        which can be interrupted. The server writes no file that could be left half done.
        """
        with contextlib.suppress(OSError):
            os.write(2, b"\nStopped.\n")
        os._exit(0)


def _open_browser(link: str) -> None:
    # Without a screen, `webbrowser` would take over the terminal with a text browser.
    has_screen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    if has_screen or sys.platform in ("win32", "darwin"):
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
