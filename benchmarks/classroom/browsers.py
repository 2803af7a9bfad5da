"""Scenarios with one visitor in a real Chromium."""

import contextlib
import signal
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.classroom.findings import Finding, clean_log, levels_off, resident_mb
from tests.support import chromium
from tests.support.serving import ROOT, running_server

_WATCH_SECONDS = 30  # one call of a probe, which gives up after a minute
_GENERATION = "qle.state.status.generation"
_SHOWN_IN_TURN = (
    "true",
    "qle.state.status.generation > 0",
    "qle.state.drawings.profile.layers.profile_closure",
)


@contextlib.contextmanager
def _blank_page() -> Iterator[Page]:
    with sync_playwright() as playwright, chromium.launch(playwright) as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(600_000)
        page.add_init_script(path=Path(__file__).with_name("probes.js"))
        yield page


def _open(page: Page, url: str) -> None:
    page.goto(url, wait_until="commit")
    page.wait_for_function("window.qle?.state.frames > 0")


def _watch(page: Page, seconds: float) -> tuple[float, float]:
    """Frames drawn a second, and the longest lag in ms."""
    parts = int(np.ceil(seconds / _WATCH_SECONDS))
    seen = [page.evaluate("s => probes.watch(s)", seconds / parts) for _ in range(parts)]
    rate = sum(part["frames"] for part in seen) / sum(part["seconds"] for part in seen)
    return rate, max(part["lag"] for part in seen)


class _Start(NamedTuple):
    """Seconds from the command, and for `stop` from a signal to the process's end."""

    page: float
    first_frame: float
    theory: float
    stop: float


def _time_start(checkout: Path, *, cold: bool) -> _Start:
    """The first frame is the first of a population that has begun to evolve."""
    with _blank_page() as page, tempfile.TemporaryDirectory() as empty:
        started, times = time.monotonic(), []
        env = {"NUMBA_CACHE_DIR": empty} if cold else {}
        with running_server(ready=False, env=env, checkout=checkout) as server:
            page.goto(server.url, wait_until="commit")
            for shown in _SHOWN_IN_TURN:
                page.wait_for_function(f"window.qle?.state.frames > 0 && {shown}", polling=20)
                times.append(time.monotonic() - started)
            server.process.send_signal(signal.SIGTERM)
            server.process.wait(60)
            return _Start(times[0], times[1], times[2], time.monotonic() - started - times[2])


def start_and_stop(repeats: int, baseline: Path | None, *, cold: bool) -> list[Finding]:
    """With numba's cache empty or filled, and in turn with another checkout if one is given."""
    checkouts = [ROOT, baseline] if baseline else [ROOT]
    for checkout in checkouts:
        with running_server(checkout=checkout):
            pass  # fills numba's cache and the disk's
    rounds = [[_time_start(each, cold=cold) for each in checkouts] for _ in range(repeats)]
    own, *others = (_Start(*times) for times in np.median(rounds, axis=0))
    findings = [
        Finding(f"page drawn, median of {repeats}, s", own.page),
        Finding("first frame, s", own.first_frame, at_most=None if cold else 6),
        Finding("theory's curve, s", own.theory),
        Finding("stop, slowest, s", max(times[0].stop for times in rounds), at_most=2),
    ]
    for other in others:
        findings.append(Finding("baseline's first frame, s", other.first_frame))
        findings.append(Finding("ratio of first frames", own.first_frame / other.first_frame))
    return findings


def one_visitor(seconds: float) -> list[Finding]:
    """The frame rate at the defaults, and the time from a slider's move to its frame."""
    with running_server() as server, _blank_page() as page:
        _open(page, server.url)
        rate, _ = _watch(page, seconds)
        slider, delays = page.locator(".mu input[type=range]"), []
        for move in range(20):
            delays.append(
                slider.evaluate("(e, s) => probes.moveSlider(e, s)", 0.2 + 0.1 * (move % 2))
            )
            page.wait_for_timeout(200 + 7 * move)  # uneven, to meet every phase of the polling
        return [
            Finding("frames drawn a second", rate, at_least=15),
            Finding("slider, median, ms", float(np.median(delays))),
            Finding("slider, 95th percentile, ms", float(np.quantile(delays, 0.95)), at_most=200),
            clean_log(server),
        ]


def more_alleles(seconds: float) -> list[Finding]:
    """The pace of the opening run with 4 and with 8 alleles, beside its closure."""
    findings = []
    with running_server() as server, _blank_page() as page:
        # The pace is set to 60, and reading it at two frames loses up to a frame's worth.
        for alleles, least in ((4, 59), (8, None)):
            _open(page, f"{server.url}?alleles={alleles}")
            page.wait_for_function("qle.state.drawings.profile.layers.profile_closure")
            first, began = page.evaluate(_GENERATION), time.monotonic()
            frames, _ = _watch(page, seconds)
            pace = (page.evaluate(_GENERATION) - first) / (time.monotonic() - began)
            findings.append(
                Finding(f"{alleles} alleles: generations a second", pace, at_least=least)
            )
            findings.append(Finding(f"{alleles} alleles: frames drawn a second", frames))
        _open(page, f"{server.url}?alleles=4&speed=max")
        first = page.evaluate(_GENERATION)
        page.wait_for_timeout(1000 * seconds)
        fastest = (page.evaluate(_GENERATION) - first) / seconds
        return [*findings, Finding("4 alleles: at most", fastest, at_least=60), clean_log(server)]


def slow_browser(seconds: float) -> list[Finding]:
    """A browser with a tenth of its CPU."""
    with running_server() as server, _blank_page() as page:
        _open(page, server.url)
        loads: list[Page] = []
        page.wait_for_load_state()
        page.on("load", loads.append)
        page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 10})
        rate, lag = _watch(page, seconds)
        stopping = page.locator(".play button").evaluate("e => probes.pause(e, 5)", timeout=600_000)
        started = time.monotonic()
        _open(page, f"{server.url}?seed=2")
        opening = time.monotonic() - started
        _watch(page, seconds)
        return [
            Finding("a new visit's first frame, s", opening),
            Finding("times that the page reloaded itself", len(loads) - 1, at_most=0),
            Finding("frames drawn a second", rate),
            Finding("longest lag from poll to drawing, ms", lag, at_most=2000),
            Finding("from Pause to standstill, ms", stopping, at_most=2000),
            clean_log(server),
        ]


def soak(seconds: float) -> list[Finding]:
    """Memory of server and browser during a long run at full speed."""
    samples = 40
    with running_server() as server, _blank_page() as page:
        _open(page, f"{server.url}?speed=max")
        devtools = page.context.new_cdp_session(page)
        assert page.context.browser is not None
        overseer = page.context.browser.new_browser_cdp_session()
        server_mb, heap_mb, browser_mb = [], [], []
        for _ in range(samples):
            page.wait_for_timeout(1000 * seconds / samples)
            devtools.send("HeapProfiler.collectGarbage")
            heap = devtools.send("Runtime.getHeapUsage")
            heap_mb.append((heap["usedSize"] + heap.get("backingStorageSize", 0)) / 1e6)
            processes = overseer.send("SystemInfo.getProcessInfo")["processInfo"]
            browser_mb.append(_total_mb([process["id"] for process in processes]))
            server_mb.append(resident_mb(server.pid))
        return [
            Finding("generations run", page.evaluate(_GENERATION)),
            Finding("frames a second at the end", _watch(page, 2)[0], at_least=1),
            *levels_off("server's memory", server_mb),
            *levels_off("page's heap and arrays", heap_mb),
            *levels_off("all browser processes", browser_mb),
            clean_log(server),
        ]


def _total_mb(pids: list[int]) -> float:
    total = 0.0
    for pid in pids:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += psutil.Process(pid).memory_info().rss / 1e6
    return total
