"""The first process's routes: the page, its stand-ins, health, and the way to the workers."""

import asyncio
import contextlib
import re
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from tornado.template import Loader
from tornado.web import Application, RequestHandler

from qleapp.server import handover

PAGES = Path(__file__).with_name("pages")

# A request that arrives during start-up waits this long before it gets the waiting page.
_PATIENCE_SECONDS = 3
_FULL_RETRY_SECONDS = 5
# Bokeh needs inline and evaluated script. The point here is that no outside host is named.
_CONTENT_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "connect-src 'self' ws: wss: data: blob:; object-src 'none'"
)


class Service(Protocol):
    """What the routes need of the server's workers."""

    def page(self) -> dict[str, Any]: ...
    def is_full(self) -> bool: ...
    def is_serving(self) -> bool: ...
    def stats(self) -> dict[str, Any]: ...

    def worker_for(self, number: int | None) -> Callable[[socket.socket, bytes], None] | None:
        """Return what takes a websocket for the worker of that number, or for any, if one can."""


class Startup:
    """How far the server has come. `service` is set once visitors can be served."""

    def __init__(self) -> None:
        self.compiling = False
        self.service: Service | None = None
        self._ready = asyncio.Event()

    def finish(self, service: Service) -> None:
        self.service = service
        self._ready.set()

    async def wait(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._ready.wait(), seconds)

    @property
    def status(self) -> str:
        if self.compiling:
            return "compiling"
        return "ready" if self.service is not None and self.service.is_serving() else "starting"


class _Handler(RequestHandler):
    def initialize(self, startup: Startup) -> None:
        self.startup = startup

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Security-Policy", _CONTENT_POLICY)

    def compute_etag(self) -> None:
        return None

    def notice(self, status: int, name: str, *, retry_seconds: int | None = None) -> None:
        """Answer with a page of `pages/`, which reloads itself if it has a retry time."""
        self.set_status(status)
        if retry_seconds is not None:
            self.set_header("Retry-After", retry_seconds)
        self.render(f"{name}.html", retry_seconds=retry_seconds, status=self.startup.status)


class _Page(_Handler):
    async def get(self) -> None:
        await self.startup.wait(_PATIENCE_SECONDS)
        service = self.startup.service
        if service is None or not service.is_serving():
            self.notice(503, "starting", retry_seconds=0 if service is None else 1)
        elif service.is_full():
            self.notice(503, "full", retry_seconds=_FULL_RETRY_SECONDS)
        else:
            self.render("dashboard.html", **service.page())

    head = get


class _Websocket(_Handler):
    """Any request of a kept-alive connection may be one, so each request is sorted, here."""

    def get(self, number: str | None) -> None:
        service = self.startup.service
        take = service.worker_for(int(number) if number else None) if service else None
        if take is None:
            self.notice(503, "full", retry_seconds=_FULL_RETRY_SECONDS)
            return
        stream = self.detach()
        # A copy, since Tornado would go on reading from its own.
        with contextlib.closing(stream), contextlib.suppress(OSError):
            if not stream.closed():
                take(stream.socket.dup(), handover.head_of(self.request))


class _Health(_Handler):
    def get(self) -> None:
        report: dict[str, Any] = {"status": self.startup.status}
        if self.startup.service is None or report["status"] != "ready":
            self.set_status(503)
        else:
            report |= self.startup.service.stats()
        self.write(report)

    head = get


class _AddSlash(RequestHandler):
    def get(self) -> None:
        # Relative, so that it holds whatever a proxy puts before the path.
        query = f"?{self.request.query}" if self.request.query else ""
        self.redirect(f"./{self.request.path.rpartition('/')[2]}/{query}")

    head = get


class _NotFound(_Handler):
    def prepare(self) -> None:
        self.notice(404, "not_found")


def refusal() -> bytes:
    """Return the whole response for a connection that the server has no room to read."""
    page = Loader(str(PAGES)).load("full.html").generate(retry_seconds=_FULL_RETRY_SECONDS)
    head = (
        "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nCache-Control: no-store\r\n"
        f"Retry-After: {_FULL_RETRY_SECONDS}\r\nContent-Type: text/html; charset=UTF-8\r\n"
        f"Content-Length: {len(page)}\r\n\r\n"
    )
    return head.encode() + page


def application(startup: Startup, prefix: str) -> Application:
    """Every request comes here first. Whatever has no route here is not found."""
    shared = {"startup": startup}
    base = re.escape(prefix)
    routes: list[Any] = [(f"{base}/", _Page, shared), (f"(?:{base})?/health", _Health, shared)]
    routes.append((rf"{base}/(?:ws|frames/([0-9]{{1,4}}))", _Websocket, shared))
    if prefix:
        routes.append((base, _AddSlash))
    return Application(
        routes,
        default_handler_class=_NotFound,
        default_handler_args=shared,
        template_path=str(PAGES),
        compress_response=True,
        log_function=lambda handler: None,
    )
