"""Runs `qle serve` in a subprocess, for tests and benchmarks."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from email.message import Message
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psutil

ROOT = Path(__file__).parents[2]

# Loopback is never reached through a proxy, whatever the environment says.
_opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(
    url: str, headers: dict[str, str] | None = None, method: str = "GET"
) -> tuple[int, Message, bytes]:
    """Return (status, headers, body), for error statuses too."""
    request = urllib.request.Request(url, headers=headers or {}, method=method)
    try:
        response = _opener.open(request, timeout=300)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, response.headers, response.read()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


class RunningServer:
    """`url` ends in a slash, and names 127.0.0.1."""

    def __init__(self, process: subprocess.Popen[bytes], log_file: Path) -> None:
        self.process = process
        self.pid = process.pid
        self.folder = log_file.parent  # in which it was started
        self._log_file = log_file
        self._heard = 0
        link = self.wait_for(r"QLE dashboard: (\S+)\s")[1]
        self.url = link.replace("//localhost:", "//127.0.0.1:")
        self.port = urlsplit(link).port

    @property
    def secret(self) -> str:
        """The teacher's, of a server with `--classroom`."""
        return self.wait_for(r"#teacher=(\w+)\s")[1]

    def log(self) -> str:
        """All that the server has printed, on both streams."""
        return self._log_file.read_text(encoding="utf-8", errors="replace")

    def complaints(self) -> str:
        """What the server has printed since it was ready: nothing, in normal use."""
        return self.log().partition("Press Ctrl-C to stop.")[2].strip()

    def new_complaints(self) -> str:
        """Those since the last call, so that one test's do not fail the next."""
        complaints = self.complaints()
        new, self._heard = complaints[self._heard :], len(complaints)
        return new

    def health(self) -> dict[str, Any]:
        return json.loads(fetch(f"{self.url}health")[2])

    def workers(self) -> list[psutil.Process]:
        children = psutil.Process(self.pid).children()
        return [child for child in children if "spawn_main" in " ".join(child.cmdline())]

    def wait_for(self, pattern: str, seconds: float = 600) -> re.Match[str]:
        """Return the match of a regular expression in the log, once there is one."""
        deadline = time.monotonic() + seconds
        while True:
            ended = self.process.poll() is not None
            if match := re.search(pattern, self.log()):
                return match
            if ended or time.monotonic() > deadline:
                raise RuntimeError(f"the server never printed {pattern!r}:\n{self.log()}")
            time.sleep(0.02)


@contextmanager
def running_server(
    *flags: object,
    ready: bool = True,
    module: str = "qleapp",
    env: dict[str, str] | None = None,
    checkout: Path = ROOT,
    program: Sequence[str] = (),
) -> Iterator[RunningServer]:
    """Start `qle serve` with these flags on a free loopback port, and stop it afterwards.

    With `ready=False`, do not wait for the dashboard to load. `env` adds environment variables.
    `program` is the `qle` command of another installation, which then finds its own code.
    """
    command = [*(program or (sys.executable, "-m", module)), "serve", "--no-browser", "--port", "0"]
    paths = "" if program else os.pathsep.join([str(checkout), str(checkout / "app")])
    with tempfile.TemporaryDirectory() as folder:
        log_file = Path(folder, "server.log")
        with log_file.open("wb") as output:
            process = subprocess.Popen(
                [*command, *map(str, flags)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env={**os.environ, "PYTHONPATH": paths, "PYTHONUTF8": "1", **(env or {})},
            )
        try:
            server = RunningServer(process, log_file)
            if ready:
                server.wait_for("Ready")
            yield server
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
