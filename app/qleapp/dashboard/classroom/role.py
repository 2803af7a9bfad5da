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
    """By itself, that of a page which is in no class."""

    is_at_desk = False  # whether the teacher's section takes the place of the run
    experiment: Experiment | None = None  # that the class's card is about
    pool: Pool | None = None  # None while it would give the answer away
    own_values: tuple[float, ...] = ()
    most_lines = 0

    def before_packet(self) -> None:
        """Follow the board."""

    def act_on(self, request: Mapping[str, Any]) -> None:
        raise ValueError(NOT_UNDERSTOOD)

    def facts(self, frame: Frame) -> dict[str, Any]:
        return {}

    def caveat(self, frame: Frame) -> str:
        """Return why this page's run is not pooled, if it should be and is not."""
        return ""

    def leave(self) -> None:
        pass


class Member(Role):
    def __init__(self, room: Room, handle: RunHandle, lessons: LessonPlayer) -> None:
        self._room, self._board = room, room.board
        self._handle, self._lessons = handle, lessons

    def leave(self) -> None:
        self._board.attend(self, None)
