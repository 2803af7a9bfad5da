"""Tells a cold start, in which numba compiles, from a warm one, in which it reads its cache."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _FirstCompile(event.Listener):
    def __init__(self, report: Callable[[], None]) -> None:
        self._report: Callable[[], None] | None = report

    def on_start(self, event: Any) -> None:
        report, self._report = self._report, None
        if report is not None:
            report()

    def on_end(self, event: Any) -> None:
        pass


def on_first_compile(report: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `report` once if numba starts to compile."""
    return event.install_listener("numba:compile", _FirstCompile(report))
