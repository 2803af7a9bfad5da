"""Several processes behind one port."""

import asyncio
import os
import socket

import pytest
from tornado.websocket import WebSocketClosedError

from benchmarks.classroom.visitor import Visitor
from tests.support.processes import is_alive, needs_signals, wait_until
from tests.support.serving import fetch, running_server


@pytest.fixture(scope="module")
def server():
    with running_server("--workers", 2, "--max-visitors", 4, "--max-bits", 100_000) as running:
        yield running


def test_visitors_are_shared_out_and_the_caps_cover_all_workers(server):
    async def scenario():
        visitors = []
        for _ in range(4):
            visitors.append(await Visitor.join(f"{server.url}?N=5000", download=True))
            await asyncio.sleep(0.4)
        assert (
            sorted(visitor.socket_path for visitor in visitors)
            == ["frames/0"] * 2 + ["frames/1"] * 2
        )
        assert visitors[0].settings["N"] == 2000
        await visitors[0].slide("mu", 0.02)
        health = server.health()
        assert (health["workers"], health["visitors"], fetch(server.url)[0]) == (2, 4, 503)
        for number, visitor in enumerate(visitors):
            visitor.leave(politely=number > 0)

    asyncio.run(scenario())
    wait_until(lambda: server.health()["sessions"] == server.health()["visitors"] == 0)
    assert (fetch(server.url)[0], server.complaints()) == (200, "")


def test_a_request_that_comes_in_pieces_is_answered(server):
    with socket.create_connection(("127.0.0.1", server.port)) as silent:
        with socket.create_connection(("127.0.0.1", server.port)) as slow:
            slow.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for piece in (b"GET /", b"w", b"s HTTP/1.1\r\nHost: localhost\r\n\r\n"):
                slow.sendall(piece)
                assert fetch(f"{server.url}health")[0] == 200
            assert slow.recv(100).startswith(b"HTTP/1.1 403")  # from a worker: it has no token
            slow.sendall(b"GET /autoload.js HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert b"HTTP/1.1 404" in slow.recv(1000) + slow.recv(1000)
        silent.shutdown(socket.SHUT_WR)
        assert silent.recv(1) == b""


def test_a_worker_killed_under_load_is_replaced_and_the_others_go_on(server):
    async def streams(visitor):
        """Return whether it still gets new generations, with its slider at work."""
        try:
            for _ in range(5):
                await visitor.slide("r", round(visitor.settings["r"] + 0.01, 2))
        except (ConnectionError, WebSocketClosedError):
            return False
        return visitor.frames[-1].generation > visitor.frames[-5].generation

    async def scenario():
        links = [f"{server.url}?N=500&speed=max&seed={seed}" for seed in range(4)]
        visitors = await asyncio.gather(*map(Visitor.join, links))
        for number, visitor in enumerate(visitors):
            await visitor.slide("mu", (number + 1) / 100)
        server.workers()[0].kill()
        alive = await asyncio.gather(*map(streams, visitors))
        assert sorted(alive) == [False, False, True, True]
        await asyncio.to_thread(wait_until, lambda: server.health()["visitors"] == 2)
        await asyncio.to_thread(wait_until, lambda: server.health()["workers"] == 2)
        for number, visitor in enumerate(visitors):
            if not alive[number]:  # a page reloads from its address
                visitors[number] = await Visitor.join(f"{server.url}?{visitor.facts['address']}")
        assert all(await asyncio.gather(*map(streams, visitors)))
        for number, visitor in enumerate(visitors):
            assert (visitor.settings["seed"], visitor.settings["mu"]) == (
                number,
                (number + 1) / 100,
            )
            visitor.leave()

    asyncio.run(scenario())
    wait_until(lambda: server.health()["sessions"] == 0)
    assert "Another takes its place" in server.complaints()


@needs_signals
def test_no_worker_outlives_a_killed_server(server):
    children = server.workers()
    assert len(children) == 2
    os.kill(server.pid, 9)
    wait_until(lambda: not any(map(is_alive, children)))
