"""The few queues that all visitors share, each serving short turns in order of arrival."""

import asyncio
import atexit
import contextlib
import logging
import os
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

Turn = Callable[[], None]

IDLE_SECONDS = 2.0
_LONGEST_WAIT_AT_EXIT_SECONDS = 5
_NICENESS = 5
# A lane that gives way to the quick one rests after each turn, for a multiple of that turn's
# length.
_RESTS_A_WAITER = 3
_LONGEST_REST_SECONDS = 0.2
_MOST_HURRIED_IN_A_ROW = 8
# On an event loop, turns run for `_STRETCH_SECONDS` at a time. They then give way to the sockets
# for at most `_LONGEST_PAUSE_SECONDS`.
_STRETCH_SECONDS, _LONGEST_PAUSE_SECONDS = 0.012, 0.1
# A message can need a few cheap passes of the loop between two costly ones, so one cheap pass does
# not show that the loop is idle.
_QUIET_PASSES, _QUIET_PASS_SECONDS = 3, 0.0002

_exiting = threading.Event()


class Lane(ABC):
    """A queue of turns. Any thread may add to it."""

    turn_seconds = 0.02  # A turn that can choose its length should take no longer than this.

    def __init__(self) -> None:
        # This is a moving average of how many turns a new one finds waiting.
        self.queue_length = 0.0
        self.wait_seconds = 0.0  # This is a moving average of how long a turn waits.
        # Each waiting turn is stored with the time of its arrival.
        self._turns: dict[Turn, float] = {}
        self._hurried: deque[Turn] = deque()
        self._hurried_in_a_row = 0
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        return len(self._turns) + len(self._hurried)

    def submit(self, turn: Turn) -> None:
        """Add a turn that is not waiting already."""
        self.queue_length += (self.waiting - self.queue_length) / 50
        with self._lock:
            self._turns[turn] = time.monotonic()
        self._announce()

    def hurry(self, turn: Turn) -> None:
        """Move a waiting turn ahead. The others still get a turn now and then, so none starves."""
        with self._lock:
            if self._turns.pop(turn, None) is not None:
                self._hurried.append(turn)

    @abstractmethod
    def _announce(self) -> None:
        """Make sure that something will take the waiting turns."""

    def _take_turn(self) -> None:
        with self._lock:
            is_hurry_due = self._hurried_in_a_row < _MOST_HURRIED_IN_A_ROW or not self._turns
            if self._hurried and is_hurry_due:
                self._hurried_in_a_row += 1
                turn = self._hurried.popleft()
            elif self._turns:
                self._hurried_in_a_row = 0
                turn = next(iter(self._turns))
                waited = time.monotonic() - self._turns.pop(turn)
                self.wait_seconds += (waited - self.wait_seconds) / 20
            else:
                return
        try:
            turn()
        except Exception:
            logging.getLogger(__name__).exception("A background turn failed")


class ThreadLane(Lane):
    """A lane whose threads start when there is work, and end when there has been none for a while.

    They are daemon threads, unlike an executor's, so that a long turn delays an exit only briefly.
    """

    def __init__(self, name: str, *, threads: int, gives_way_to: Lane | None = None) -> None:
        super().__init__()
        self._name = name
        self._gives_way_to = gives_way_to
        self._threads = self._unstarted = threads
        self._arrival = threading.Condition(self._lock)
        # Handlers run in reverse order, so this runs before those of the libraries.
        atexit.register(self._finish_turns)

    def _announce(self) -> None:
        with self._arrival:
            self._arrival.notify()
            if not self._unstarted or _exiting.is_set():
                return
            self._unstarted -= 1
        threading.Thread(target=self._serve, name=f"qle-{self._name}", daemon=True).start()

    def _wait_for_work(self) -> bool:
        """Wait until there is a turn to take. Return False if this thread should end instead."""
        with self._arrival:
            self._arrival.wait_for(lambda: self.waiting or _exiting.is_set(), IDLE_SECONDS)
            if self.waiting and not _exiting.is_set():
                return True
            self._unstarted += 1
            self._arrival.notify_all()
            return False

    def _finish_turns(self) -> None:
        """Wait for running turns.

        Python can crash or hang if it exits inside a library such as h5py.
        """
        _exiting.set()
        with self._arrival:
            self._arrival.notify_all()
            self._arrival.wait_for(
                lambda: self._unstarted == self._threads, _LONGEST_WAIT_AT_EXIT_SECONDS
            )

    def _serve(self) -> None:
        # Only Linux gives each thread a priority of its own.
        if self._gives_way_to and sys.platform == "linux":
            with contextlib.suppress(OSError):
                os.nice(_NICENESS)
        while self._wait_for_work():
            began = time.monotonic()
            self._take_turn()
            if self._gives_way_to:
                # A low priority is not enough, since the GIL ignores it.
                rests = _RESTS_A_WAITER * self._gives_way_to.queue_length
                time.sleep(min(rests * (time.monotonic() - began), _LONGEST_REST_SECONDS))


class LoopLane(Lane):
    """A lane that takes its turns on the running event loop, whenever that has little else to do.

    A thread would trade the GIL with the loop many times in each turn, and could not let the
    sockets go first.
    """

    turn_seconds = 0.007  # Turns are short, because no socket is read during one.

    def __init__(self) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._arrival = asyncio.Event()
        self._is_asleep = False
        self._task = self._loop.create_task(self._serve())

    def _announce(self) -> None:
        if self._is_asleep:
            self._is_asleep = False
            self._loop.call_soon_threadsafe(self._arrival.set)

    async def _serve(self) -> None:
        while True:
            self._arrival.clear()
            # This is set before the queue is checked. Otherwise a turn that another thread adds in
            # between could be missed.
            self._is_asleep = True
            if not self.waiting:
                await self._arrival.wait()
            self._is_asleep = False
            await self._give_way()
            self._take_turns(lambda: self.waiting > 0)

    async def _give_way(self) -> None:
        """Let the loop work until it is idle.

        A slider's message takes many passes of the loop, and should not wait for a turn in each.
        """
        began = last = time.perf_counter()
        quiet_passes = 0
        while quiet_passes < _QUIET_PASSES and last - began < _LONGEST_PAUSE_SECONDS:
            await asyncio.sleep(0)
            self._take_turns(lambda: bool(self._hurried))
            now = time.perf_counter()
            quiet_passes = quiet_passes + 1 if now - last < _QUIET_PASS_SECONDS else 0
            last = now

    def _take_turns(self, are_due: Callable[[], bool]) -> None:
        end = time.perf_counter() + _STRETCH_SECONDS
        while are_due() and time.perf_counter() < end:
            self._take_turn()


class Lanes:
    """Work is sorted by how long a turn takes, so that short turns never wait for long ones."""

    def __init__(self, quick: Lane | None = None) -> None:
        # The quick lane has one thread, since the Python parts of two turns cannot run at once.
        # More cores are used through more workers.
        self.quick = quick or ThreadLane("quick", threads=1)
        self.heavy = ThreadLane("heavy", threads=2, gives_way_to=self.quick)
        self.background = ThreadLane("background", threads=2, gives_way_to=self.quick)
        # The turns of this lane hold the GIL for a long time. At a low priority, one of them would
        # stall every page.
        self.files = ThreadLane("files", threads=2)
