"""The worker processes: starting them, sharing visitors out, and replacing one that dies."""

import asyncio
import contextlib
import logging
import math
import multiprocessing
import socket
import threading
import time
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
_BURST_GAP_SECONDS, _BURST_SECONDS = 0.5, 10


class _Worker:
    def __init__(self, plan: Plan, number: int) -> None:
        self.number = number
        self.is_ready = self.is_stocked = self.has_compiled = self.is_retired = False
        self.in_transit: deque[socket.socket] = deque()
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
        self._loads: list[int] = []
        self._last_arrival = self._burst_began = -math.inf
        self._failure: str | None = None
        self._news = asyncio.Event()

    @property
    def ready(self) -> list[int]:
        """The process ids of the workers that take visitors."""
        return [worker.process.pid or 0 for worker in self._workers.values() if worker.is_ready]

    def start(self) -> None:
        self._spawn(0)

    async def wait(self, count: int) -> None:
        """Return once that many workers are stocked, or raise ValueError if none can start."""
        while sum(worker.is_stocked for worker in self._workers.values()) < count:
            if self._failure:
                raise ValueError(self._failure)
            self._news.clear()
            await self._news.wait()

    def hand_over(self, connection: socket.socket, number: int | None) -> bool:
        """Pass a websocket to the worker of that number, or else to the one with the fewest."""
        ready = [w for w in self._workers.values() if w.is_ready and number in (None, w.number)]
        if not ready:
            return False
        worker = ready[0] if number is not None else self._least_loaded(ready)
        try:
            handover.send(worker.channel, connection, worker.process.pid or 0)
        except OSError:
            return False
        worker.in_transit.append(connection)
        return True

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.process.kill()

    def _least_loaded(self, ready: list[_Worker]) -> _Worker:
        """Choose the worker for a new visitor, and start more workers if all have enough."""
        now, counted = time.monotonic(), self._plan.ledger.column("connections")
        # The workers' own counts lag behind a burst, so during one the pool counts for itself.
        if now > min(self._last_arrival + _BURST_GAP_SECONDS, self._burst_began + _BURST_SECONDS):
            self._loads, self._burst_began = counted[:], now
        self._last_arrival = now
        worker = min(ready, key=lambda worker: self._loads[worker.number])
        self._loads[worker.number] += 1
        if counted[worker.number] >= _VISITORS_BEFORE_MORE and self._wanted < self._most:
            self._grow(self._most)
        return worker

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
        elif kind == "stocked":
            worker.is_stocked = worker.is_ready
            self._news.set()
        elif kind == "compiling":
            worker.has_compiled = True
            self._on_compile()
        elif kind == "failed":
            self._fail(detail)
        else:
            # The compiler leaves 150 MB behind. A class waits for the other workers in any case.
            is_first_of_class = self._plan.spare_pages > 0 and not self.default_run_bytes
            worker.is_retired = worker.has_compiled and is_first_of_class
            if worker.is_retired:
                worker.process.kill()
            worker.is_ready, self.default_run_bytes = not worker.is_retired, detail
            self._grow(self._wanted)

    def _bury(self, worker: _Worker) -> None:
        was_ready, worker.is_ready, worker.is_stocked = worker.is_ready, False, False
        self._plan.ledger.clear(worker.number)
        worker.reports.close()
        for each in (worker.channel, *worker.in_transit):
            each.close()
        if worker.is_retired:
            self._spawn(worker.number)
            return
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
