"""The worker processes: starting them, sharing visitors out, and replacing one that dies."""

import asyncio
import contextlib
import logging
import multiprocessing
import socket
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from qleapp.server import handover
from qleapp.server.plan import Plan
from qleapp.server.worker import work

log = logging.getLogger(__name__)

# Each worker takes a quarter of a gigabyte, so spare cores wait until the others have this many.
_VISITORS_BEFORE_MORE = 8
_RESTART_SECONDS = 0.5


class _Worker:
    def __init__(self, plan: Plan, number: int) -> None:
        self.number = number
        self.is_ready = False
        self.in_transit: deque[socket.socket] = deque()
        self.arrivals: deque[float] = deque(maxlen=1000)
        # Spawned everywhere: Windows cannot fork, and macOS and threads make it unsafe.
        context = multiprocessing.get_context("spawn")
        self.channel, its_channel = socket.socketpair()
        self.reports, its_reports = context.Pipe(duplex=False)
        self.process = context.Process(target=work, args=(plan, number, its_channel, its_reports))
        self.process.start()
        self.channel.setblocking(False)
        its_channel.close()
        its_reports.close()


class Pool:
    """Starts one worker, which may have to compile, and then more up to `first`, or `most`."""

    def __init__(
        self, plan: Plan, *, first: int, most: int, on_compile: Callable[[], None]
    ) -> None:
        self.default_run_bytes = 0
        self._plan = plan
        self._wanted, self._most = first, most
        self._on_compile = on_compile
        self._workers: dict[int, _Worker] = {}
        self._failure: str | None = None
        self._news = asyncio.Event()

    @property
    def ready(self) -> list[int]:
        """The process ids of the workers that take visitors."""
        return [worker.process.pid or 0 for worker in self._workers.values() if worker.is_ready]

    def start(self) -> None:
        self._spawn(0)

    async def wait(self, count: int) -> None:
        """Return once that many workers are ready, or raise ValueError if none can start."""
        while len(self.ready) < count:
            if self._failure:
                raise ValueError(self._failure)
            self._news.clear()
            await self._news.wait()

    def hand_over(self, connection: socket.socket, number: int | None) -> bool:
        """Pass a websocket to the worker of that number, or else to the one with the fewest."""
        now = asyncio.get_running_loop().time()
        connections = self._plan.ledger.column("connections")

        def load(worker: _Worker) -> int:
            # The newest have yet to show in the worker's own count.
            return connections[worker.number] + sum(now - at < 0.3 for at in worker.arrivals)

        ready = [w for w in self._workers.values() if w.is_ready and number in (None, w.number)]
        if not ready:
            return False
        worker = min(ready, key=load)
        try:
            handover.send(worker.channel, connection, worker.process.pid or 0)
        except OSError:
            return False
        worker.in_transit.append(connection)
        if number is None:
            worker.arrivals.append(now)
            if load(worker) >= _VISITORS_BEFORE_MORE and self._wanted < self._most:
                self._grow(self._most)
        return True

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.process.kill()

    def _grow(self, count: int) -> None:
        self._wanted = count
        for number in range(count):
            if number not in self._workers:
                self._spawn(number)

    def _spawn(self, number: int) -> None:
        worker = self._workers[number] = _Worker(self._plan, number)
        loop = asyncio.get_running_loop()

        def listen() -> None:
            with contextlib.suppress(EOFError, OSError):
                while True:
                    loop.call_soon_threadsafe(self._hear, worker, *worker.reports.recv())
            worker.process.kill()
            worker.process.join()
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._bury, worker)

        threading.Thread(target=listen, name=f"qle-worker-{number}", daemon=True).start()

    def _hear(self, worker: _Worker, kind: str, detail: Any) -> None:
        if kind == "taken":
            worker.in_transit.popleft().close()
        elif kind == "compiling":
            self._on_compile()
        elif kind == "failed":
            self._fail(detail)
        else:
            worker.is_ready, self.default_run_bytes = True, detail
            self._grow(self._wanted)
            self._news.set()

    def _bury(self, worker: _Worker) -> None:
        was_ready, worker.is_ready = worker.is_ready, False
        self._plan.ledger.clear(worker.number)
        worker.reports.close()
        for each in (worker.channel, *worker.in_transit):
            each.close()
        ending = f"worker {worker.number} ended with status {worker.process.exitcode}"
        if not self.default_run_bytes:
            self._fail(f"{ending} while it started")
            return
        log.warning("The server's %s. Another takes its place.", ending)
        # One that could not even start is tried again less often.
        delay = _RESTART_SECONDS * (1 if was_ready else 20)
        asyncio.get_running_loop().call_later(delay, self._spawn, worker.number)

    def _fail(self, reason: str) -> None:
        if self.default_run_bytes:
            log.error(reason)
        else:
            self._failure = self._failure or reason
            self._news.set()
