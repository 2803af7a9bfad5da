"""A copy of qlecore that a test may edit, and running code on it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import qlecore

PACKAGE = Path(qlecore.__file__).parent


def copy_of_package(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(PACKAGE, folder / "qlecore", ignore=ignore)


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")


def printed(code, folder):
    """Return the JSON that `code` prints in a new process, which imports the copy in `folder`."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    environment.pop("NUMBA_CACHE_DIR", None)
    # -B, since Python's own cache can miss an edit of equal length within one second.
    command = [sys.executable, "-B", "-c", code]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))
