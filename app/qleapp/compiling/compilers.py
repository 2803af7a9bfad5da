"""Processes that fill numba's cache, and a record of how far they are."""

import contextlib
import multiprocessing
import signal
import sys
import threading
from collections.abc import Collection, Sequence
from functools import partial

import psutil

from qleapp.compiling.stages import CHAINS, FOR_A_FIRST_FRAME, STAGES, on_compile

_NAMES = list(STAGES)
_ENDED = -1
_SPAWN = multiprocessing.get_context("spawn")
if sys.platform == "win32":
    _LOW_PRIORITY = psutil.BELOW_NORMAL_PRIORITY_CLASS
else:
    _LOW_PRIORITY = 15


class Progress:
    """The functions compiled in each stage, in memory that spawned processes share."""

    def __init__(self) -> None:
        self._counts = _SPAWN.RawArray("i", len(STAGES))

    def count(self, name: str) -> None:
        self._counts[_NAMES.index(name)] += 1

    def end(self, name: str) -> None:
        self._counts[_NAMES.index(name)] = _ENDED

    def has_ended(self, name: str) -> bool:
        """Whether nothing more will come of a stage, which may also have failed."""
        return self._counts[_NAMES.index(name)] == _ENDED

    def fraction(self, name: str) -> float:
        count = self._counts[_NAMES.index(name)]
        return 1.0 if count == _ENDED else min(count / STAGES[name].functions, 0.95)


class Compilers:
    """One process for each chain of stages."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._started: set[str] = set()
        self._processes: list[multiprocessing.process.BaseProcess] = []

    def start(self, names: Collection[str]) -> None:
        """Compile those of the stages that have not been started before."""
        for chain in CHAINS:
            if due := [name for name in chain if name in names and name not in self._started]:
                self._started.update(due)
                process = _SPAWN.Process(target=_compile, args=(due, self._progress), daemon=True)
                process.start()
                self._processes.append(process)
                threading.Thread(target=self._watch, args=(process, due), daemon=True).start()

    @property
    def are_at_work(self) -> bool:
        return not all(map(self._progress.has_ended, self._started))

    def stop(self) -> None:
        for process in self._processes:
            process.kill()

    def _watch(self, process: multiprocessing.process.BaseProcess, names: Sequence[str]) -> None:
        process.join()
        for name in names:  # so that nobody waits for one that died
            self._progress.end(name)


def _compile(names: Sequence[str], progress: Progress) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    if names[0] not in FOR_A_FIRST_FRAME:
        with contextlib.suppress(psutil.Error):
            psutil.Process().nice(_LOW_PRIORITY)
    for name in names:
        with on_compile(partial(progress.count, name)):
            STAGES[name].call_kernels()
        progress.end(name)
