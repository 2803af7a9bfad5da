"""Timing contenders in turn, and printing the result."""

import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import psutil
from tabulate import tabulate

from qlecore import Population

# Called with a count, it does its work that many times.
Work = Callable[[int], object]
# It works for a while, and returns the CPU seconds of one repeat.
Turn = Callable[[], float]

_TURNS = 7
_SECONDS_PER_TURN = 0.15


def _seconds(work: Work, count: int) -> float:
    began = time.process_time()
    work(count)
    return time.process_time() - began


def turn_of(work: Work) -> Turn:
    """Return a turn that repeats the work for about `_SECONDS_PER_TURN`."""
    work(1)  # compiles, and touches the memory
    count = 1
    while (seconds := _seconds(work, count)) < _SECONDS_PER_TURN / 4:
        count *= 4
    count = math.ceil(count * _SECONDS_PER_TURN / seconds)
    return lambda: _seconds(work, count) / count


def best_in_rotation(*turns: Turn) -> list[float]:
    """Return each contender's best of several turns, taken in rotation."""
    rounds = [[turn() for turn in turns] for _ in range(_TURNS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def cpu_seconds(*contenders: Work) -> list[float]:
    """Return the CPU time of one repeat of each, by `best_in_rotation`."""
    return best_in_rotation(*map(turn_of, contenders))


def repeated(function: Callable[[], object]) -> Work:
    def work(count: int) -> None:
        for _ in range(count):
            function()

    return work


def generations(population: Population) -> Work:
    """Return the work of `evolve(1)`, Python's overhead included, past the first transient."""
    population.evolve(20)
    return repeated(lambda: population.evolve(1))


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 1 else f"{1e3 * seconds:.0f} ms"


def against(value: float, *, least: float | None = None, most: float | None = None) -> str:
    """Return a figure with its target, if it has one, and whether it meets it."""
    shown = f"{value:.3g}" if value < 100 else f"{value:.0f}"
    if least is not None:
        return f"{shown} (at least {least:g}: {'met' if value >= least else 'MISSED'})"
    if most is not None:
        return f"{shown} (at most {most:g}: {'met' if value <= most else 'MISSED'})"
    return shown


def show(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(tabulate(rows, headers=headers, disable_numparse=True), flush=True)


def run_infer(file: Path, *flags: str) -> tuple[float, float, float]:
    """Run `qle infer`, and return its seconds, its seconds of CPU and its peak memory in MB."""
    command = [sys.executable, "-m", "qleapp", "infer", str(file), *flags, "--quiet"]
    start, peak, busy = time.perf_counter(), 0, 0.0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    while process.poll() is None:
        peak, busy = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(process.stderr.read().decode())
    return time.perf_counter() - start, busy, peak / 1e6
