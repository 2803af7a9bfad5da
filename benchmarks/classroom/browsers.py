"""Scenarios with one visitor in a real Chromium."""

import contextlib
import signal
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.classroom.findings import Finding, clean_log, levels_off, resident_mb
from tests.app import chromium
from tests.app.serving import running_server

_WATCH_SECONDS = 30  # one call of a probe, which gives up after a minute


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


def start_and_stop(repeats: int) -> list[Finding]:
    """From the command to the first frame drawn, and from a signal to the process's end."""
    with running_server():
        pass  # fills numba's cache and the disk's
    starts, stops = [], []
    for _ in range(repeats):
        with _blank_page() as page:
            started = time.monotonic()
            with running_server(ready=False) as server:
                _open(page, server.url)
                drawn = time.monotonic()
                server.process.send_signal(signal.SIGTERM)
                server.process.wait(60)
                stops.append(time.monotonic() - drawn)
                starts.append(drawn - started)
    return [
        Finding(f"first frame, median of {repeats}, s", float(np.median(starts)), at_most=6),
        Finding(f"stop, slowest of {repeats}, s", max(stops), at_most=2),
    ]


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


def slow_browser(seconds: float) -> list[Finding]:
    """A browser with a tenth of its CPU."""
    with running_server() as server, _blank_page() as page:
        _open(page, server.url)
        page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 10})
        rate, lag = _watch(page, seconds)
        stopping = page.locator(".play button").evaluate("e => probes.pause(e, 5)", timeout=600_000)
        return [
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
            Finding("generations run", page.evaluate("qle.state.status.generation")),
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
