"""Docker and Compose, v2 or else 1.29, as the tests of the image drive them."""

import json
import os
import pty
import subprocess
from contextlib import contextmanager, suppress
from functools import cache

from tests.support.processes import wait_until
from tests.support.serving import ROOT, free_port

_BUILD_SECONDS = 1200


def docker(*arguments):
    """Return what it prints, on both streams."""
    done = _run(["docker", *arguments])
    assert done.returncode == 0, done.stdout
    return done.stdout


def inspect(container):
    return json.loads(docker("inspect", container))[0]


def _run(command, **options):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(command, **streams, encoding="utf-8", timeout=_BUILD_SECONDS, **options)


@cache
def _compose():
    has_plugin = _run(["docker", "compose", "version"]).returncode == 0
    return ["docker", "compose"] if has_plugin else ["docker-compose"]


class Project:
    """A compose file, under a name and a port that are apart from the developer's own."""

    def __init__(self, name, *options):
        self.name, self.port = f"qle-test-{os.getpid()}-{name}", free_port()
        self._command = [*_compose(), "--project-name", self.name, *options]
        self._place = {"cwd": ROOT, "env": {**os.environ, "QLE_PORT": str(self.port)}}

    def attempt(self, *arguments):
        return _run([*self._command, *arguments], **self._place)

    def run(self, *arguments):
        done = self.attempt(*arguments)
        assert done.returncode == 0, done.stdout

    @contextmanager
    def up(self, *, servers):
        """Yield the dashboard's containers once all are ready."""
        try:
            self.run("up", "--build", "--detach")
            containers = self.containers("dashboard")
            assert len(containers) == servers
            wait_until(lambda: all(map(_is_ready, containers)))
            yield containers
        finally:
            self.run("down", "--timeout", "2")  # nginx would wait for open pages

    @contextmanager
    def in_terminal(self, *arguments):
        """Yield what this command has printed once its server is ready, and then press Ctrl-C."""
        keyboard, terminal = pty.openpty()
        os.set_blocking(keyboard, False)
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        process = subprocess.Popen([*self._command, *arguments], **streams, **self._place)
        screen = bytearray()

        def shows(text):
            has_ended = process.poll() is not None
            with suppress(BlockingIOError):
                while True:
                    screen.extend(os.read(keyboard, 65536))
            assert text in screen or not has_ended, screen.decode(errors="replace")
            return text in screen

        try:
            wait_until(lambda: shows(b"Ready"))
            yield screen.decode()
            os.write(keyboard, b"\x03")
            wait_until(lambda: shows(b"Stopped") and process.poll() is not None)
        finally:
            process.kill()
            process.wait()
            os.close(keyboard)
            os.close(terminal)

    def containers(self, service=None):
        labels = [f"project={self.name}", *([f"service={service}"] if service else [])]
        filters = (f"--filter=label=com.docker.compose.{label}" for label in labels)
        return docker("ps", "--quiet", *filters).split()

    def remove(self):
        self.run("down", "--remove-orphans", "--volumes")
        # By name, since Compose would leave the image of a service that only `run` started.
        for image in docker("images", "--format={{.Repository}}", f"{self.name}*").split():
            docker("rmi", image)


def _is_ready(container):
    log = docker("logs", container)
    assert inspect(container)["RestartCount"] == 0, log
    return "Ready" in log
