"""What the page of a student and that of a teacher have in common."""

from collections.abc import Mapping
from typing import Any

from qleapp.dashboard.classroom.experiment import Experiment
from qleapp.dashboard.classroom.pooling import Pool
from qleapp.dashboard.classroom.room import Room
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.session.visit import NOT_UNDERSTOOD
from qleapp.live.frame import Frame


class Role:
    """The base role, for a page outside any class."""

    is_at_desk = False  # This is true while the teacher's desk is shown in place of the run.
    experiment: Experiment | None = None  # The class's card shows this experiment.
    pool: Pool | None = None  # This is None while showing the pool would give the answer away.
    own_values: tuple[float, ...] = ()
    most_lines = 0

    def before_packet(self) -> None:
        """Bring the page up to date with the board, before its next packet is made."""

    def act_on(self, request: Mapping[str, Any]) -> None:
        raise ValueError(NOT_UNDERSTOOD)

    def facts(self, frame: Frame) -> dict[str, Any]:
        return {}

    def caveat(self, frame: Frame) -> str:
        """Return why this page's run is left out of the class's pool, or "" if nothing is amiss."""
        return ""

    def leave(self) -> None:
        pass


class Member(Role):
    def __init__(self, room: Room, handle: RunHandle, lessons: LessonPlayer) -> None:
        self._room, self._board = room, room.board
        self._handle, self._lessons = handle, lessons

    def leave(self) -> None:
        self._board.attend(self, None)
