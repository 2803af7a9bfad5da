"""Measured figures, each beside its target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import psutil

from tests.support.serving import RunningServer


@dataclass(frozen=True)
class Finding:
    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def row(self) -> tuple[str, ...]:
        bounds = {"≥": self.at_least, "≤": self.at_most}
        target = ", ".join(f"{sign} {n:.4g}" for sign, n in bounds.items() if n is not None)
        verdict = "" if not target else "met" if self.met else "MISSED"
        return self.what, f"{self.value:.4g}", target, verdict


def clean_log(server: RunningServer) -> Finding:
    complaints = server.complaints()
    if complaints:
        print(complaints)
    return Finding("lines in the server's log", len(complaints.splitlines()), at_most=0)


def _with_children(pid: int) -> list[psutil.Process]:
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def resident_mb(pid: int) -> float:
    """Of a process and its children. Libraries that they share count once for each."""
    return sum(process.memory_info().rss for process in _with_children(pid)) / 1e6


def cpu_seconds(pid: int) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in _with_children(pid))


def withheld_seconds() -> float:
    """CPU time that the host of this virtual machine has given to others, where that is known."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def levels_off(what: str, megabytes: Sequence[float]) -> list[Finding]:
    """Memory has levelled off if a line fitted to the second half rises under 5%, or 2 MB."""
    half = np.array(megabytes[len(megabytes) // 2 :])
    rise = np.polyfit(np.linspace(0, 1, len(half)), half, 1)[0]
    allowed = max(2.0, 0.05 * half.mean())
    return [
        Finding(f"{what} at the start, MB", megabytes[0]),
        Finding(f"{what} at the end, MB", megabytes[-1]),
        Finding(f"{what}: rise over the second half, MB", float(rise), at_most=float(allowed)),
    ]
