"""Which kernels this process can call without waiting for the compiler."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache

from qleapp.compiling.compilers import Progress
from qleapp.compiling.stages import FOR_A_FIRST_FRAME, STAGES, on_compile

_POLL_SECONDS = 0.05


class Readiness:
    """Nothing is awaited at first, so a kernel compiles in whichever thread calls it."""

    def __init__(self) -> None:
        self._awaited: tuple[str, ...] = ()
        self._progress: Progress | None = None
        self._loaded: set[str] = set()

    def has(self, stage: str) -> bool:
        return stage not in self._awaited

    def follow(self, progress: Progress, stages: Sequence[str]) -> None:
        """Load these stages in turn, each when another process has compiled it."""
        self._progress, self._awaited = progress, tuple(stages)
        threading.Thread(target=self._load, args=(progress,), daemon=True).start()

    def load(self, stage: str, tell: Callable[[str], None]) -> None:
        """Load in this thread a stage that few visitors need, and explain any wait."""
        if stage not in self._loaded:
            self.wait_for(*FOR_A_FIRST_FRAME)  # whose kernels it shares, and another process writes
            with on_compile(cache(lambda: tell(_compiling(stage)))):
                STAGES[stage].call_kernels()
            self._loaded.add(stage)

    def wait_for(self, *stages: str) -> None:
        while not all(map(self.has, stages)):
            time.sleep(_POLL_SECONDS)

    def progress(self) -> tuple[str, float] | None:
        """Return words for the next stage to come and how far it is, if there is one."""
        if not (awaited := self._awaited) or self._progress is None:
            return None
        return _compiling(awaited[0]), self._progress.fraction(awaited[0])

    def _load(self, progress: Progress) -> None:
        for stage in self._awaited:
            while not progress.has_ended(stage):
                time.sleep(_POLL_SECONDS)
            try:
                STAGES[stage].call_kernels()  # compiles, if the other process failed
            except Exception:
                logging.getLogger(__name__).exception("Could not compile %s", STAGES[stage].label)
            self._awaited = self._awaited[1:]


def _compiling(stage: str) -> str:
    return f"Compiling {STAGES[stage].label} for this machine, once only…"
