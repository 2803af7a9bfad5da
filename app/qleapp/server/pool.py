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
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qleapp.server import handover
from qleapp.server.connections import most_sockets, warn_of_file_limit
from qleapp.server.plan import Plan
from qleapp.server.worker.main import work

log = logging.getLogger(__name__)

# Each worker takes a quarter of a gigabyte, so spare cores wait until the others have this many.
_VISITORS_BEFORE_MORE = 8
_SOCKETS_A_PAGE = 2
_RESTART_SECONDS = 0.5
_BURST_GAP_SECONDS, _BURST_SECONDS = 0.5, 10


class _Worker:
    def __init__(self, plan: Plan, number: int) -> None:
        self.number = number
        self.reached: set[str] = set()  # of "ready", "stocked" and "compiled"
        self.in_transit: deque[socket.socket] = deque()
        # A thread, since the channel fills up while the worker is busy.
        self.sender = ThreadPoolExecutor(1)
        # Spawned everywhere: Windows cannot fork, and macOS and threads make it unsafe.
        context = multiprocessing.get_context("spawn")
        self.channel, its_channel = socket.socketpair()
        self.reports, its_reports = context.Pipe(duplex=False)
        self.process = context.Process(target=work, args=(plan, number, its_channel, its_reports))
        self.process.start()
        its_channel.close()
        its_reports.close()

    def take(self, connection: socket.socket, head: bytes) -> None:
        """A send fails only if the worker has died, and its connections are closed then."""
        self.in_transit.append(connection)
        self.sender.submit(handover.send, self.channel, connection, head, self.process.pid or 0)


class WorkerPool:
    """Starts one worker, and once that works more, up to `first`, or `most` when visitors come.

    on_missing: takes the stages that a worker did not find in numba's cache.
    """

    def __init__(
        self, plan: Plan, *, first: int, most: int, on_missing: Callable[[list[str]], None]
    ) -> None:
        self.default_run_bytes = 0
        self._plan = plan
        self._wanted, self._most = first, most
        self._on_missing = on_missing
        self._most_sockets = most_sockets()
        self._workers: dict[int, _Worker] = {}
        self._loads: list[int] = []
        self._last_arrival = self._burst_began = -math.inf
        self._failure: str | None = None
        self._news = asyncio.Event()

    @property
    def ready(self) -> list[int]:
        """The process ids of the workers that take visitors."""
        return [worker.process.pid or 0 for worker in self._having_reached("ready")]

    @property
    def in_transit(self) -> int:
        """The connections that this process holds until a worker has them."""
        return sum(len(worker.in_transit) for worker in self._workers.values())

    def start(self) -> None:
        self._spawn(0)

    async def wait(self, count: int, state: str) -> None:
        """Return once that many workers have reported it, or raise ValueError if none can start."""
        while len(self._having_reached(state)) < count:
            if self._failure:
                raise ValueError(self._failure)
            self._news.clear()
            await self._news.wait()

    def has_room_for_a_page(self) -> bool:
        return bool(self._with_room(_SOCKETS_A_PAGE))

    def worker_for(self, number: int | None) -> Callable[[socket.socket, bytes], None] | None:
        """Return what hands a websocket to the worker of that number, or else the least loaded."""
        if number is not None:
            return next((each.take for each in self._with_room(1) if each.number == number), None)
        workers = self._with_room(_SOCKETS_A_PAGE)
        return self._least_loaded(workers).take if workers else None

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.process.kill()

    def _having_reached(self, state: str) -> list[_Worker]:
        return [worker for worker in self._workers.values() if state in worker.reached]

    def _with_room(self, sockets: int) -> list[_Worker]:
        held, ready = self._plan.ledger.column("sockets"), self._having_reached("ready")
        most = self._most_sockets - sockets
        found = [each for each in ready if held[each.number] + len(each.in_transit) <= most]
        if ready and not found:
            warn_of_file_limit()
        return found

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
                loop.call_soon_threadsafe(self._replace, worker)

        threading.Thread(target=listen, name=f"qle-worker-{number}", daemon=True).start()

    def _hear(self, worker: _Worker, kind: str, detail: Any) -> None:
        if kind == "taken":
            worker.in_transit.popleft().close()
        elif kind == "missing":
            self._on_missing(detail)
        elif kind == "failed":
            self._fail(detail)
        else:
            worker.reached.add(kind)
            self._news.set()
            if kind == "ready":
                self.default_run_bytes = detail
                self._grow(self._wanted)

    def _replace(self, worker: _Worker) -> None:
        was_ready = "ready" in worker.reached
        worker.reached.clear()
        self._plan.ledger.clear(worker.number)
        worker.sender.shutdown(cancel_futures=True)
        worker.reports.close()
        worker.channel.close()
        while worker.in_transit:
            worker.in_transit.popleft().close()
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
