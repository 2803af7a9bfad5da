"""Earlier states of a run, from which a rewind replays."""

from collections.abc import Callable
from typing import Generic, TypeVar

State = TypeVar("State")

_MOST = 24


class Checkpoints(Generic[State]):
    """States that are spread evenly over a run.

    If two states do not fit in the memory allowed, none is kept, and a rewind replays from the
    start.
    """

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._kept: list[tuple[int, State]] = []
        self._spacing = 100

    def offer(self, generation: int, size: int, copy: Callable[[], State]) -> None:
        last = self._kept[-1][0] if self._kept else 0
        if generation < last + self._spacing:
            return
        room = min(_MOST, self._most_bytes // size)
        if room < 2:
            return
        while len(self._kept) >= room:
            del self._kept[::2]
            self._spacing = max(self._spacing, generation // room)
        self._kept.append((generation, copy()))

    def latest(self, generation: int) -> State | None:
        return next((state for at, state in reversed(self._kept) if at <= generation), None)

    def drop_after(self, generation: int) -> None:
        self._kept = [kept for kept in self._kept if kept[0] <= generation]
