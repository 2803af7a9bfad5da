"""A teacher steers a class of bare websocket clients."""

import asyncio
import gc
import re
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.classroom.crowds import move_sliders
from benchmarks.classroom.findings import Finding, clean_log, withheld_seconds
from benchmarks.classroom.visitor import Visitor
from tests.support.serving import running_server

_BEHIND_SECONDS = 2
_SHARE_OF_FRAMES = 0.9
# The costliest of the built-in class runs. Its frames are counted while every population runs.
_LESSON, _STEP, _RUNNING_SECONDS = "5-domains", 3, 7
_SETTLE_SECONDS = 5
_WORKLOADS = "with sliders", "in a class run"


async def led_class(visitors: int, seconds: float) -> list[Finding]:
    """The same visitors do the same, on a server without a class and then on one with it."""
    flags = ["--address", "127.0.0.1", "--max-visitors", visitors + 10, "--spare-pages", visitors]
    withheld = withheld_seconds()
    with running_server(*flags) as server:
        crowd = await asyncio.gather(*(Visitor.join(server.url) for _ in range(visitors)))
        without = [await _frames_with_sliders(crowd, seconds)]
        await asyncio.gather(*map(_walk_to_the_step, crowd))
        without.append(await _frames_in_the_step(crowd))
        for visitor in crowd:
            visitor.leave()

    with running_server(*flags, "--classroom") as server:
        teacher = await Visitor.join_class(server.url, 0, secret=server.secret)
        joins = (Visitor.join_class(server.url, number + 1) for number in range(visitors))
        crowd = await asyncio.gather(*joins)
        await teacher.until(lambda: teacher.facts["class_present"] == visitors)
        with_it = [await _frames_with_sliders(crowd, seconds)]
        findings = await _commands(teacher, crowd)
        lags = asyncio.create_task(_lags(teacher, crowd))
        with_it.append(await _frames_in_the_step(crowd))
        findings += await lags
        for visitor in (teacher, *crowd):
            visitor.leave()
        for what, before, after in zip(_WORKLOADS, without, with_it, strict=True):
            findings += [
                Finding(f"{what}: mean frames a second, without a class", before),
                Finding(f"{what}: and with one", after, at_least=_SHARE_OF_FRAMES * before),
            ]
        withheld = withheld_seconds() - withheld
        return [*findings, Finding("CPU seconds withheld by the host", withheld), clean_log(server)]


def _mean_frames(crowd: list[Visitor], start: float) -> float:
    end = time.monotonic()
    return float(np.mean([each.rates(start, end)[0] for each in crowd]))


async def _frames_with_sliders(crowd: list[Visitor], seconds: float) -> float:
    gc.freeze()  # a pause of this process would count as the server's
    await asyncio.sleep(_SETTLE_SECONDS)
    start = time.monotonic()
    await move_sliders(crowd, start + seconds)
    return _mean_frames(crowd, start)


async def _walk_to_the_step(visitor: Visitor) -> None:
    await visitor.click("lessons")
    await visitor.until(lambda: visitor.screen.get("lessons"))
    names = [each["name"] for each in visitor.screen["lessons"]]
    await visitor.tell_lesson({"open": names.index(_LESSON)})
    for _ in range(_STEP - 1):
        await visitor.tell_lesson("next")
    await visitor.until(lambda: _is_at_the_step(visitor))


def _is_at_the_step(visitor: Visitor) -> bool:
    return visitor.screen.get("step") == _STEP and visitor.settings["trace"] == "walls"


async def _frames_in_the_step(crowd: list[Visitor]) -> float:
    await asyncio.sleep(_SETTLE_SECONDS)
    start = time.monotonic()
    await asyncio.gather(*(each.tell_lesson({"pick": 1}) for each in crowd))
    await asyncio.sleep(_RUNNING_SECONDS)
    return _mean_frames(crowd, start)


async def _commands(teacher: Visitor, crowd: list[Visitor]) -> list[Finding]:
    """A command has reached a student once a frame shows its effect."""

    async def timed(what: str, shows: Callable[[Visitor], object], **request: Any) -> Finding:
        await asyncio.sleep(1)
        start = time.monotonic()
        teacher.ask(**request)
        last = max(await _times(crowd, shows))
        return Finding(
            f"{what}: reaches the last student, s", last - start, at_most=_BEHIND_SECONDS
        )

    findings = [
        await timed(
            "pause", lambda each: each.facts["class_is_paused"], do="pause", is_paused=True
        ),
        await timed("resume", lambda each: not each.facts["class_is_paused"], do="release"),
    ]
    await teacher.slide("N", 5000)
    findings.append(
        await timed("settings", lambda each: each.settings["N"] == 5000, do="send_settings")
    )
    teacher.ask(do="show", what="1-drift/1")
    findings.append(await timed("a step", lambda each: each.settings["N"] == 100, do="send_step"))
    teacher.ask(do="show", what=f"{_LESSON}/{_STEP}")
    return [*findings, await timed("a class run", _is_at_the_step, do="send_step")]


async def _times(crowd: list[Visitor], shows: Callable[[Visitor], object]) -> list[float]:
    """Return when each visitor's page first showed something, in order."""
    waits = (each.until(lambda each=each: shows(each)) for each in crowd)  # type: ignore[misc]
    return sorted(await asyncio.gather(*waits))


async def _lags(teacher: Visitor, crowd: list[Visitor]) -> list[Finding]:
    """How long the teacher's count takes to reach k, once k students' own pages show it."""

    def answered() -> int:
        return teacher.facts["class_votes"]["total"]

    def finished() -> int:
        found = re.match(r"\d+", teacher.facts.get("class_summary") or "")
        return int(found[0]) if found else 0

    async def lag(
        what: str, shows: Callable[[Visitor], object], count: Callable[[], int]
    ) -> Finding:
        own = asyncio.create_task(_times(crowd, shows))
        seen = [await teacher.until(lambda k=k: count() > k) for k in range(len(crowd))]  # type: ignore[misc]
        behind = np.subtract(seen, await own).max()
        return Finding(f"teacher is behind {what}, at most, s", behind, at_most=_BEHIND_SECONDS)

    return [
        await lag("the answers", lambda each: each.screen.get("picked"), answered),
        await lag("the outcomes", lambda each: each.screen.get("explain"), finished),
    ]
