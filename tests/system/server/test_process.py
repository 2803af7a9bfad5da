"""Starting and stopping."""

import os
import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest
from click.testing import CliRunner

from benchmarks.classroom.findings import levels_off
from qleapp.cli import main
from tests.support.processes import is_alive, python, wait_until
from tests.support.serving import fetch, running_server
from tests.system.server.faulty_server import faulty_server

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def test_a_busy_port_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(main, ["serve", "--port", str(port)])
    assert result.exit_code == 1
    assert result.output == f"Error: port {port} is already in use; choose another with --port\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--allow-origin", "*"], "no wildcard"),
        (["--prefix", "a b"], "prefix 'a b'"),
        (["--max-visitors", "0"], "max_visitors"),
        (["--memory-mb", "1"], "memory_mb"),
        (["--max-bits", "5"], "max_bits"),
        (["--workers", "0"], "--workers"),
        (["--port", "70000"], "65535"),
        (["--lessons", "no-such-folder"], "does not exist"),
    ],
)
def test_bad_flags_are_named(flags, cause):
    result = CliRunner().invoke(main, ["serve", *flags])
    assert result.exit_code != 0
    assert cause in result.output


def test_listening_waits_for_no_heavy_import():
    heavy = "{'bokeh', 'numba', 'scipy', 'panel'}"
    code = f"import sys, qleapp.cli.serve, qleapp.server.process; print({heavy} & set(sys.modules))"
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=env).strip() == b"set()"


@posix_only
def test_a_cold_start_says_that_it_is_compiling_and_ctrl_c_ends_it(tmp_path):
    env = {"SWITCHES": str(tmp_path), "UNCOMPILED": "sampling"}
    with faulty_server(ready=False, env=env) as server:
        server.wait_for("Compiling the simulator")
        assert fetch(f"{server.url}health")[::2] == (503, b'{"status": "compiling"}')
        status, _, page = fetch(server.url)
        assert status == 503
        assert b"Compiling the simulator" in page
        assert b'http-equiv="refresh"' in page
        children = psutil.Process(server.pid).children()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0
        wait_until(lambda: not any(map(is_alive, children)))
        assert server.log().count("Compiling") == 1
        assert "Traceback" not in server.log()


@posix_only
def test_sigterm_ends_a_warm_server_quietly():
    with running_server() as server:
        children = psutil.Process(server.pid).children()
        server.process.terminate()
        assert server.process.wait(30) == 0
        assert server.log().split("\n") == [
            f"QLE dashboard: http://localhost:{server.port}/",
            "Ready. Press Ctrl-C to stop.",
            "",
            "Stopped.",
            "",
        ]
        wait_until(lambda: not any(map(is_alive, children)))


def test_a_bad_lesson_stops_the_start_with_its_name(tmp_path):
    (tmp_path / "broken.toml").write_text("title = ")
    with running_server("--lessons", tmp_path, ready=False) as server:
        assert server.process.wait(300) == 1
        assert re.search(r"Error: .*broken", server.log())
        assert "Traceback" not in server.log()


def test_a_worker_that_cannot_start_stops_the_server():
    with faulty_server(ready=False, env={"DIE_AT_START": "1"}) as server:
        assert server.process.wait(300) == 1
        assert "Error: worker 0 ended with status 3 while it started" in server.log()


def test_the_load_test_tells_a_leak_from_a_plateau():
    assert levels_off("memory", [min(300 + 10 * step, 400) for step in range(40)])[-1].met
    assert not levels_off("memory", [300 + step for step in range(40)])[-1].met


def test_the_log_leaves_out_what_only_means_that_a_visitor_left():
    script = (
        "from qleapp.server import console; console.set_up_log(); import logging, panel;"
        "log = logging.getLogger('panel.io.document');"
        "log.warning('Failed sending message as connection was closed'); log.warning('No memory');"
        "logging.warning('Session 1 was scheduled to discard but came back to life');"
        "logging.warning('No disk')"
    )
    with python("-c", script) as process:
        printed = "".join(process.communicate())
    assert "No memory" in printed and "Failed sending" not in printed
    assert "No disk" in printed and "came back" not in printed
