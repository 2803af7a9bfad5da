"""Scenarios with many visitors, each a bare websocket client."""

import asyncio
import gc
import random
import time
from typing import NamedTuple

import numpy as np

from benchmarks.classroom.findings import (
    Finding,
    clean_log,
    cpu_seconds,
    levels_off,
    resident_mb,
    withheld_seconds,
)
from benchmarks.classroom.visitor import Visitor
from qleapp.limits import Limits
from qleapp.live.scheduling.lanes import IDLE_SECONDS
from qleapp.live.settings import DEFAULTS
from tests.support.serving import RunningServer, running_server

_SECONDS_BETWEEN_MOVES = 3
_VISITS_AT_ONCE = 5
_SETTLE_SECONDS = 45
_COUNTS = ("visitors", "sessions", "visits", "populations")


class Targets(NamedTuple):
    join_seconds: float
    frames: float
    generations: float = 50
    slider_ms: float = 500
    band_ms: float | None = None  # in a larger class the band may rest

    @classmethod
    def of(cls, visitors: int) -> "Targets":
        return cls(6, 8, band_ms=1000) if visitors <= 30 else cls(15, 9 if visitors <= 60 else 6)

    def beside_a_giant(self, visitors: int) -> "Targets":
        """Thirty must not notice one. A larger class may lose a fifth."""
        kept = 1 if visitors <= 30 else 0.8
        rates = {"frames": kept * self.frames, "generations": kept * self.generations}
        return self._replace(**rates, slider_ms=self.slider_ms / kept)


async def whole_class(visitors: int, seconds: float, spare_pages: int | None) -> list[Finding]:
    """A class joins at once and moves sliders, alone and then beside a greedy visitor."""
    flags = ["--classroom", "--address", "127.0.0.1", "--max-visitors", visitors + 10]
    flags += [] if spare_pages is None else ["--spare-pages", spare_pages]
    launched = time.monotonic()
    with running_server(*flags) as server:
        targets, started = Targets.of(visitors), time.monotonic()
        joins = [Visitor.join(server.url, download=True) for _ in range(visitors)]
        students = await asyncio.gather(*joins)
        findings = [
            Finding("server ready, s", started - launched),
            Finding(
                f"{visitors} all streaming, s",
                time.monotonic() - started,
                at_most=targets.join_seconds,
            ),
        ]
        gc.freeze()  # a pause of this process would count as the server's
        findings += await _lesson("alone", server, students, seconds, targets)
        targets = targets.beside_a_giant(visitors)

        most_bits = Limits().max_bits
        for L in (512, 64):  # the longest genomes, then the most individuals
            greedy = await Visitor.join(f"{server.url}?N={most_bits // L}&L={L}&speed=max")
            label = f"beside N = {greedy.settings['N']}, L = {greedy.settings['L']}"
            started = time.monotonic()
            findings += await _lesson(label, server, students, seconds, targets)
            speed = greedy.rates(started, time.monotonic())[1]
            findings.append(Finding(f"{label}: that visitor's generations a second", speed))
            greedy.leave()

        greedy = await Visitor.join(server.url)
        await greedy.click("recompute")
        findings += await _lesson("beside a phase map", server, students, seconds, targets)
        unfinished = bool(greedy.facts.get("recomputing"))
        findings.append(Finding("beside a phase map: still computing at the end", unfinished))
        for visitor in (*students, greedy):
            visitor.leave()
        return [*findings, clean_log(server)]


async def _lesson(
    label: str, server: RunningServer, students: list[Visitor], seconds: float, targets: Targets
) -> list[Finding]:
    start, cpu, withheld = time.monotonic(), cpu_seconds(server.pid), withheld_seconds()
    for student in students:
        student.band_delays.clear()
    delays = await move_sliders(students, start + seconds)
    end = time.monotonic()
    frames, generations = np.min([student.rates(start, end) for student in students], axis=0)
    bands = np.concatenate([[*each.band_delays, each.band_is_behind_by] for each in students])
    return [
        Finding(f"{label}: fewest frames a second", frames, at_least=targets.frames),
        Finding(f"{label}: fewest generations a second", generations, at_least=targets.generations),
        Finding(
            f"{label}: slider, 95th percentile, ms",
            1000 * np.quantile(delays, 0.95),
            at_most=targets.slider_ms,
        ),
        Finding(
            f"{label}: band follows a slider, slowest, ms",
            1000 * bands.max(),
            at_most=targets.band_ms,
        ),
        Finding(f"{label}: pages that say busy", sum(each.is_told_busy for each in students)),
        Finding(f"{label}: server's cores", (cpu_seconds(server.pid) - cpu) / (end - start)),
        Finding(f"{label}: server's memory, MB", resident_mb(server.pid), at_most=1200),
        Finding(f"{label}: CPU seconds that the host withheld", withheld_seconds() - withheld),
    ]


async def move_sliders(students: list[Visitor], end: float) -> np.ndarray:
    """Return how long each move took to show."""
    moves = [_move_slider(student, seed, end) for seed, student in enumerate(students)]
    return np.concatenate(await asyncio.gather(*moves))


async def _move_slider(student: Visitor, seed: int, end: float) -> list[float]:
    rng = random.Random(seed)
    delays = []
    while (left := end - time.monotonic()) > 0:
        await asyncio.sleep(min(left, rng.uniform(0, 2 * _SECONDS_BETWEEN_MOVES)))
        mu = round(DEFAULTS.mu * rng.uniform(0.5, 2), 6)
        delays.append(await student.slide("mu", mu))
    return delays


async def come_and_go(visits: int) -> list[Finding]:
    """Short visits, five at a time, of which one in five ends with a broken connection."""
    with running_server() as server:
        await _short_visit(server, 0)  # whatever starts on first use belongs to the baseline
        before = await _settled(server)
        memory = [resident_mb(server.pid)]
        for first in range(0, visits, _VISITS_AT_ONCE):
            numbers = range(first, min(visits, first + _VISITS_AT_ONCE))
            await asyncio.gather(*[_short_visit(server, number) for number in numbers])
            memory.append(resident_mb(server.pid))
        after = await _settled(server)
        return [
            Finding("threads before", before["threads"]),
            Finding(f"threads after {visits} visits", after["threads"], at_most=before["threads"]),
            Finding("threads in the libraries' pools", after["pooled"]),
            *[Finding(f"{name} left", after[name], at_most=0) for name in _COUNTS],
            *levels_off("server's memory", memory),
            clean_log(server),
        ]


async def _short_visit(server: RunningServer, number: int) -> None:
    visitor = await Visitor.join(f"{server.url}?seed={number}&speed=max")
    await visitor.slide("N", 20_000 + number)
    await asyncio.sleep(1)
    visitor.leave(politely=number % 5 != 4)


async def _settled(server: RunningServer) -> dict[str, int]:
    """The server's counts, once they have reached zero or the time for that is up."""
    deadline = time.monotonic() + _SETTLE_SECONDS
    await asyncio.sleep(2 * IDLE_SECONDS)  # the lanes' threads end
    while True:
        await asyncio.sleep(0.5)
        health = await asyncio.to_thread(server.health)
        if not any(health[name] for name in _COUNTS) or time.monotonic() > deadline:
            return health
