"""`qle serve` with faults that a test can switch on.

A file named "fail" or "slow" in the folder SWITCHES changes how a session is built, and each
build adds a line to the file "built" there. Each stage of compiling that UNCOMPILED names goes on
until a file of its name is there.
"""

import os
import time
from functools import partial
from pathlib import Path

from qleapp.cli import main, serve
from qleapp.compiling.stages import STAGES
from tests.support.serving import running_server

faulty_server = partial(running_server, module="tests.system.server.faulty_server")
make_real_host = serve._make_host


def compile_until_told(name, call_kernels):
    import numba

    while not Path(os.environ["SWITCHES"], name).exists():
        numba.njit(lambda x: x + 1)(1)
        time.sleep(0.3)
    call_kernels()


# At import, so that it holds in the spawned processes too.
for name in os.environ.get("UNCOMPILED", "").split():
    held_up = partial(compile_until_told, name, STAGES[name].call_kernels)
    STAGES[name] = STAGES[name]._replace(call_kernels=held_up)


def impose_select_limit(most):
    """As on Windows, where one socket too many in Tornado's loop stops it for good."""
    from tornado.platform.asyncio import BaseAsyncIOLoop

    add_handler = BaseAsyncIOLoop.add_handler

    def limited(loop, *arguments):
        if len(loop.handlers) >= most:
            os.write(2, b"too many file descriptors in select()\n")
            os._exit(1)
        add_handler(loop, *arguments)

    BaseAsyncIOLoop.add_handler = limited


def make_host(limits, lessons):
    if "DIE_AT_START" in os.environ:
        os._exit(3)

    host = make_real_host(limits, lessons)
    if "SWITCHES" not in os.environ:
        return host

    import threadpoolctl

    from qleapp.server.worker import sessions

    switches, show = Path(os.environ["SWITCHES"]), sessions.show

    def show_with_faults(dashboard, doc):
        if (switches / "fail").exists():
            raise RuntimeError("a fault in the page")
        if (switches / "slow").exists():
            time.sleep(0.5)
        threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        with (switches / "built").open("a") as file:
            print("BLAS threads:", *threads, file=file)
        show(dashboard, doc)

    sessions.show = show_with_faults
    return host


if __name__ == "__main__":
    if "SELECT_LIMIT" in os.environ:
        impose_select_limit(int(os.environ["SELECT_LIMIT"]))
    if "OPEN_FILES" in os.environ:
        import resource

        resource.setrlimit(
            resource.RLIMIT_NOFILE, tuple(map(int, os.environ["OPEN_FILES"].split()))
        )
    serve._make_host = make_host
    main(prog_name="qle")
