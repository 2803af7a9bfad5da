import gc
import os
import signal

from hypothesis import settings

# Tests run side by side, where BLAS threads that wait for each other take ten times as long.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and one under nohup ignores a hang-up. The processes
# under test would inherit both.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# As in the server: otherwise each collection walks through all the libraries' objects.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
