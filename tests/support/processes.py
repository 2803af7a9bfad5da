"""Running the project in a process of its own."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}

# Generous, since a loaded machine is slow; speed is for the benchmarks to judge.
PATIENCE_SECONDS = float(os.environ.get("PATIENCE_SECONDS", 120))

needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@contextmanager
def python(*arguments, cwd=None, stderr=subprocess.PIPE):
    """Yield a running Python whose output is piped, and leave nothing running."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=stderr,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def terminal():
    """Yield a stream of what a terminal shows, and the device that a process writes to."""
    import termios  # Windows has none.

    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, 100))
    with (
        os.fdopen(screen, encoding="utf-8", errors="replace") as shown,
        os.fdopen(device, "wb") as written,
    ):
        yield shown, written


def wait_for_text(stream, text):
    """Read lines, or redrawn progress bars, up to the first that holds `text`."""
    seen = []
    for line in stream:
        if text in line:
            return
        seen.append(line)
    pytest.fail(f"the process ended without printing {text!r}: {''.join(seen)}")


def wait_until(condition, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def is_alive(process):
    """Of a psutil.Process. An orphan may stay a zombie where the first process reaps nothing."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
