"""`qle serve` with faults that a test can switch on.

A file named "fail" or "slow" in the folder SWITCHES changes how a session is built, and each
build adds a line to the file "built" there.
"""

import os
import time
from functools import partial
from pathlib import Path

from qleapp.cli import main, serve
from tests.app.serving import running_server

faulty_server = partial(running_server, module="tests.app.server.faulty_server")
make_real_host = serve._make_host


def make_host(limits, lessons):
    while "COMPILE_FOREVER" in os.environ:
        import numba

        numba.njit(lambda x: x + 1)(1)
    if "COMPILE_BRIEFLY" in os.environ:
        import numba

        numba.njit(lambda x: x + 1)(1)
        with Path(os.environ["SWITCHES"], "compilers").open("a") as file:
            print(os.getpid(), file=file)
    if "DIE_AT_START" in os.environ:
        os._exit(3)

    host = make_real_host(limits, lessons)

    import threadpoolctl

    from qleapp.server import sessions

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
    serve._make_host = make_host
    main(prog_name="qle")
