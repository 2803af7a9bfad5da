"""Stopping a long command without losing its work."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

# Ctrl-C, a polite kill as from a batch system, and a closed terminal.
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if name in vars(signal)]


def immediate_stop() -> AbstractContextManager[None]:
    """Within the block every request to stop raises KeyboardInterrupt."""
    return _handled(signal.default_int_handler)


def orderly_stop() -> AbstractContextManager[None]:
    """Within the block a polite kill unwinds the stack, so that scratch files are removed.

    Python's default for SIGTERM and SIGHUP ends the process without running any clean-up.
    """

    def stop(number: int, frame: Any) -> None:
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    return _handled(stop)


@contextmanager
def deferred_stop(*, patience: float = math.inf) -> Iterator[Callable[[], bool]]:
    """Within the block a request to stop interrupts nothing; yields a function that tells of it.

    Only a request repeated more than `patience` seconds after the first raises KeyboardInterrupt.
    """
    requests: list[float] = []

    def note(number: int, frame: Any) -> None:
        requests.append(time.monotonic())
        if requests[-1] - requests[0] > patience:
            raise KeyboardInterrupt

    with _handled(note):
        yield lambda: bool(requests)


@contextmanager
def _handled(handler: Callable[[int, Any], Any]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _STOPS:
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                previous[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)
