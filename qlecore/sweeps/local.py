"""The one pool of processes, for the cells of a sweep and the trials of a figure.

Not `multiprocessing`: its pools run the user's script again unless it guards `__main__`, give up
when one worker dies, and leave their workers behind after a kill.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

from qlecore.cores import available_cores as available_cores
from qlecore.sweeps.cells import Cell, Record, run_cell

Result = TypeVar("Result")

# A task that takes this many workers down with it is the cause, not the victim.
MAX_ATTEMPTS = 3

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def run_locally(cells: Sequence[Cell], workers: int) -> Generator[tuple[int, Record]]:
    """Yield each cell's index and results as it finishes. Closing the generator stops all work."""
    tasks = {cell.index: partial(run_cell, cell) for cell in cells}
    sizes = {cell.index: cell.values["N"] for cell in cells}
    finished = run_in_processes(tasks, workers, lambda key: f"the cell with N = {sizes[key]:,}")
    with closing(finished):
        for _, result in finished:
            yield result


def run_in_processes(
    tasks: Mapping[int, Callable[[], Result]],
    workers: int,
    describe: Callable[[int], str] = lambda key: "the same run",
) -> Generator[tuple[int, Result]]:
    """Start the tasks in order, and yield each one's key and result as it finishes.

    Tasks must pickle. Closing the generator stops all work. `describe` names a task in an error.
    """
    workers = min(workers, len(tasks))
    if workers <= 1:
        yield from ((key, task()) for key, task in tasks.items())
        return
    waiting = deque(tasks)
    attempts = dict.fromkeys(tasks, 0)
    replies: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
    busy: dict[_Worker, int] = {}

    def assign(worker: _Worker) -> None:
        busy[worker] = key = waiting.popleft()
        attempts[key] += 1
        worker.send(tasks[key])

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                assign(_Worker(replies))
            try:
                worker, reply = replies.get(timeout=0.5)  # Windows sees Ctrl-C only between waits
            except queue.Empty:
                continue
            if worker not in busy:
                continue  # a dismissed worker has ended
            if isinstance(reply, Exception):
                raise reply
            if reply is None:
                if attempts[busy[worker]] >= MAX_ATTEMPTS:
                    raise ChildProcessError(
                        f"{MAX_ATTEMPTS} workers died on {describe(busy[worker])}, "
                        "perhaps for lack of memory; try fewer workers"
                    )
                waiting.appendleft(busy[worker])
            else:
                yield busy[worker], reply[0]
                if waiting:
                    assign(worker)
                    continue
            worker.stop()
            del busy[worker]
    finally:
        for worker in busy:
            worker.stop()


class _Worker:
    """A process whose replies, (result,) or an exception, go to a queue; None says it ended."""

    def __init__(self, replies: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        search_path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "qlecore.sweeps.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": search_path},
            # A group of its own, so that Ctrl-C reaches the parent alone.
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def send(self, task: Callable[[], Any]) -> None:
        assert self._process.stdin
        with suppress(OSError):  # the listener reports a dead worker
            pickle.dump(pickle.dumps(task), self._process.stdin)
            self._process.stdin.flush()

    def stop(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        self._process.kill()
        self._process.wait()

    def _listen(self, replies: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, suppress(Exception):  # any failure is a lost worker
            while True:
                replies.put((self, pickle.load(pipe)))
        replies.put((self, None))
