"""Other simulators. Both are GPL, so each runs in an environment and a process of its own.

A program's script reads a job as JSON: the workload, and how many generations to run `untimed` and
then `timed`. It prints the CPU `seconds` of a generation, and the final allele `frequencies`.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.workloads import Outcome, Workload

_BUILD = Path(__file__).parents[2] / "build"


class Rival(NamedTuple):
    """A program that is ready to run."""

    name: str
    python: Path

    def run(self, workload: Workload, *, timed: int, untimed: int = 0) -> Outcome:
        """Run the workload from frequencies of ½, in a new process."""
        model = workload.model
        pairs = np.argwhere(np.triu(model.couplings)).tolist()
        job = {
            "N": workload.N,
            "fields": model.fields.tolist(),
            "couplings": [(i, j, model.couplings[i, j]) for i, j in pairs],
            "mu": model.mu,
            "r": model.r,
            "rho": model.rho,
            "untimed": untimed,
            "timed": timed,
        }
        script = Path(__file__).with_name(f"{self.name.lower()}_job.py")
        printed = _output(self.python, "-I", script, text=json.dumps(job))
        found = json.loads(printed.splitlines()[-1])
        return Outcome(found["seconds"], 2 * np.array(found["frequencies"]) - 1)


class Program(NamedTuple):
    name: str  # as it is imported
    requirements: tuple[str, ...]
    python_version: str | None = None  # if it needs a certain one

    def set_up(self, python: Path | None = None) -> Rival | None:
        """Find the program in `python`, or install it on first use. If that fails, say why."""
        try:
            python = python or self._installed()
            _output(python, "-I", "-c", f"import {self.name}")
        except OSError as error:
            print(f"{self.name} is left out: {error}", file=sys.stderr)
            return None
        return Rival(self.name, python)

    def _installed(self) -> Path:
        folder = _BUILD / self.name.lower()
        python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
        finished = folder / ".installed"
        if not (finished.exists() and python.exists()):
            base = self._base_python()
            print(f"Installing {self.name} into {folder}", file=sys.stderr)
            _output(base, "-m", "venv", "--clear", folder)
            _output(python, "-m", "pip", "install", *self.requirements)
            finished.touch()
        return python

    def _base_python(self) -> str:
        version = self.python_version
        if version is None or sys.version.startswith(f"{version}."):
            return sys.executable
        if found := shutil.which(f"python{version}"):
            return found
        raise FileNotFoundError(
            f"it needs Python {version}; put python{version} on PATH or give "
            f"--{self.name.lower()}-python"
        )


FFPOPSIM = Program("FFPopSim", ("ffpopsim==3.1.2", "numpy<2"), python_version="3.11")
FWDPY11 = Program("fwdpy11", ("fwdpy11==0.24.7",))


def _output(*command: str | Path, text: str = "") -> str:
    """Return what a command prints, or raise OSError with the last line of its complaint."""
    result = subprocess.run(command, input=text, capture_output=True, text=True)
    if result.returncode:
        complaint = result.stderr.strip() or f"exit code {result.returncode}"
        raise ChildProcessError(complaint.splitlines()[-1])
    return result.stdout
