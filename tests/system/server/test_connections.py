"""Kept-alive connections, and the limits on open sockets of each system."""

import asyncio
import contextlib
import os
import socket
from http.client import HTTPConnection

import pytest
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler

from benchmarks.classroom.visitor import Visitor
from qleapp.server import connections, entrance
from tests.support.processes import wait_until
from tests.support.serving import fetch
from tests.system.server.faulty_server import faulty_server

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sets limits of the system")


def kept_alive(server):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("GET", "/health")
    assert b"ready" in connection.getresponse().read()
    return connection


@pytest.mark.parametrize("visitors", [3, pytest.param(100, marks=pytest.mark.slow)])
def test_a_class_streams_under_the_limits_of_macos_and_windows(visitors):
    connections.raise_file_limit()
    env = {"OPEN_FILES": "256 4096", "SELECT_LIMIT": "512"}

    async def join(server, seed):
        # Together they hold 600 idle connections, as a hundred browsers do.
        for _ in range(600 // visitors):
            stack.callback((await asyncio.to_thread(kept_alive, server)).close)
        return await Visitor.join(f"{server.url}?seed={seed}", download=True)

    async def scenario(server):
        joined = await asyncio.gather(*(join(server, seed) for seed in range(visitors)))
        await asyncio.gather(*(visitor.slide("mu", 0.02) for visitor in joined))
        assert server.health()["visitors"] == visitors
        for visitor in joined:
            visitor.leave()

    flags = ("--workers", 1, "--max-visitors", 100)
    with faulty_server(*flags, env=env) as server, contextlib.ExitStack() as stack:
        asyncio.run(scenario(server))
        assert server.complaints() == ""

        # A later request of a connection reaches a worker too, however long it is.
        with contextlib.closing(kept_alive(server)) as connection:
            connection.request("GET", f"/ws?{'x' * 30_000}")
            refusal = connection.getresponse()
            assert (refusal.status, refusal.headers["Connection"]) == (403, "close")


def test_at_the_hard_limit_newcomers_are_asked_to_wait_and_the_log_has_one_line():
    async def scenario(server):
        first = await Visitor.join(server.url)
        with contextlib.ExitStack() as stack:
            for _ in range(100):  # each stays with the worker, since it is never closed
                held = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
                held.sendall(b"GET /ws HTTP/1.1\r\nHost: localhost\r\n\r\n")
                assert held.recv(12) in (b"HTTP/1.1 403", b"HTTP/1.1 503")
            status, headers, page = fetch(server.url)
            assert (status, headers["Retry-After"]) == (503, "5")
            assert b"every place is taken" in page
            await first.slide("mu", 0.02)
        await asyncio.to_thread(wait_until, lambda: fetch(server.url)[0] == 200)
        first.leave()

    with faulty_server("--workers", 1, env={"OPEN_FILES": "80 80"}) as server:
        asyncio.run(scenario(server))
        (line,) = server.complaints().splitlines()
        assert "limit on open connections" in line


def test_with_no_idle_connection_to_close_a_newcomer_gets_the_waiting_page(monkeypatch):
    monkeypatch.setattr(connections, "_WAIT_FOR_ROOM_SECONDS", 0.1)

    async def scenario():
        asked, may_answer = asyncio.Event(), asyncio.Event()

        class Slow(RequestHandler):
            async def get(self):
                asked.set()
                await may_answer.wait()

        (listener,) = bind_sockets(0, "127.0.0.1")
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        http = HTTPServer(Application([("/", Slow)]))
        acceptor = connections.Acceptor(http, 1, lambda: 0, entrance.refusal())
        serving = asyncio.create_task(acceptor.serve(listener))
        first = asyncio.create_task(asyncio.to_thread(fetch, url))
        await asked.wait()
        status, _, page = await asyncio.to_thread(fetch, url)
        assert status == 503 and b"every place is taken" in page
        may_answer.set()
        assert ((await first)[0], (await asyncio.to_thread(fetch, url))[0]) == (200, 200)
        serving.cancel()
        listener.close()

    asyncio.run(scenario())
