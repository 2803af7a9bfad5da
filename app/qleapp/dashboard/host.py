"""What all dashboards of one process share: threads, caps, lessons and any class."""

import sys
import weakref
from collections.abc import Callable
from functools import cache
from pathlib import Path

from qleapp.classroom.board import Board
from qleapp.compiling.readiness import Readiness
from qleapp.dashboard.classroom.room import Room
from qleapp.dashboard.lessons.format import all_lessons
from qleapp.dashboard.session.visit import Visit
from qleapp.limits import Limits
from qleapp.live.run import run
from qleapp.live.scheduling.admission import Admission, run_bytes
from qleapp.live.scheduling.crowding import Crowding
from qleapp.live.scheduling.lanes import Lanes
from qleapp.live.settings import DEFAULTS

# A worker gives up the GIL in every kernel, and by default waits 5 ms each time to get it back.
_SWITCH_SECONDS = 0.0005
# A notebook keeps the dashboards of earlier cells, and they must not shut out the next.
_ONE_USER = Limits(max_visitors=1_000_000, memory_mb=1_000_000)


class Host:
    def __init__(
        self,
        limits: Limits | None = None,
        lessons_dir: Path | None = None,
        lanes: Lanes | None = None,
        readiness: Readiness | None = None,
    ) -> None:
        self.lessons = all_lessons(lessons_dir)
        self.admission = Admission(limits or Limits())
        self.lanes = lanes or Lanes()
        self.readiness = readiness or Readiness()
        self.crowding = Crowding(self.lanes.quick)
        self.default_run_bytes = run_bytes(DEFAULTS.N, DEFAULTS.L)
        self.visits: weakref.WeakSet[Visit] = weakref.WeakSet()
        self.room: Room | None = None
        sys.setswitchinterval(_SWITCH_SECONDS)

    def teach(self, board: Board, links: Callable[[], list[str]] = list) -> None:
        """Make the pages that are built from now on one class. links: for its students."""
        lane = self.lanes.background
        self.room = Room(board, links, self.lessons, lane, self.admission, self.readiness)

    def is_full(self) -> bool:
        return not self.admission.has_room(self.default_run_bytes)

    def stats(self) -> dict[str, int]:
        return {"visits": len(self.visits), "populations": len(run.POPULATIONS)}


@cache
def default_host(*, served: bool) -> Host:
    """Return the host of a notebook, or of a server that is not `qle serve`."""
    return Host(Limits() if served else _ONE_USER)
