"""The few threads that all visitors share, each taking short turns in order of arrival."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable

Turn = Callable[[], None]

IDLE_SECONDS = 2.0
_NICENESS = 5
# After a turn, a lane that gives way rests for a multiple of that turn's length.
_RESTS_A_WAITER = 3
_MOST_RESTS = 6
_LONGEST_REST_SECONDS = 0.2


class Lane:
    """Its threads start when there is work and end when there has been none for a while.

    They are daemons, unlike an executor's, so that a long turn never delays shutdown.
    """

    def __init__(self, name: str, *, threads: int, gives_way_to: "Lane | None" = None) -> None:
        self.queue_length = 0.0  # a moving average of what a new turn finds
        self.wait_seconds = 0.0  # and of how long it waits
        self._name = name
        self._gives_way_to = gives_way_to
        # Each with the time of its arrival.
        self._turns: deque[tuple[float, Turn]] = deque()
        self._hurried: deque[tuple[float, Turn]] = deque()
        self._was_hurried = False
        self._unstarted = threads
        self._arrival = threading.Condition(threading.Lock())

    @property
    def waiting(self) -> int:
        return len(self._turns) + len(self._hurried)

    def submit(self, turn: Turn) -> None:
        self.queue_length += (self.waiting - self.queue_length) / 50
        with self._arrival:
            self._turns.append((time.monotonic(), turn))
            self._arrival.notify()
            if not self._unstarted:
                return
            self._unstarted -= 1
        threading.Thread(target=self._serve, name=f"qle-{self._name}", daemon=True).start()

    def hurry(self, turn: Turn) -> None:
        """Move a waiting turn ahead. Such turns alternate with the others, so none starves."""
        with self._arrival:
            for entry in self._turns:
                if entry[1] == turn:
                    self._turns.remove(entry)
                    self._hurried.append(entry)
                    return

    def _next_turn(self) -> Turn | None:
        """Wait for a turn, or return None when this thread should end."""
        with self._arrival:
            if not self._arrival.wait_for(lambda: self.waiting, IDLE_SECONDS):
                self._unstarted += 1
                return None
            self._was_hurried = bool(self._hurried) and not (self._was_hurried and self._turns)
            if self._was_hurried:
                return self._hurried.popleft()[1]
            submitted, turn = self._turns.popleft()
        self.wait_seconds += (time.monotonic() - submitted - self.wait_seconds) / 20
        return turn

    def _serve(self) -> None:
        # Only on Linux does a priority belong to one thread.
        if self._gives_way_to and sys.platform == "linux":
            with contextlib.suppress(OSError):
                os.nice(_NICENESS)
        while (turn := self._next_turn()) is not None:
            began = time.monotonic()
            try:
                turn()
            except Exception:
                logging.getLogger(__name__).exception("A background turn failed")
            del turn  # or an idle thread would keep its last visitor alive
            if self._gives_way_to:
                # A low priority is not enough, since the GIL ignores it.
                rests = min(_RESTS_A_WAITER * self._gives_way_to.queue_length, _MOST_RESTS)
                time.sleep(min(rests * (time.monotonic() - began), _LONGEST_REST_SECONDS))


class Lanes:
    """Work is sorted by how long a turn takes, so that short turns never wait for long ones."""

    def __init__(self) -> None:
        # One, since Python's share of a turn cannot run beside another's. Workers use more cores.
        self.quick = Lane("quick", threads=1)
        self.heavy = Lane("heavy", threads=2, gives_way_to=self.quick)
        self.background = Lane("background", threads=2, gives_way_to=self.quick)
        # Its turns hold the GIL for long, so starving one would stall every page too.
        self.files = Lane("files", threads=2)
