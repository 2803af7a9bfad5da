"""Connects a page to its class, if the server has one."""

from collections.abc import Callable, Mapping
from typing import Any

import param

from qleapp.classroom.records import student_of
from qleapp.dashboard.classroom.role import Member, Role
from qleapp.dashboard.classroom.room import Room
from qleapp.dashboard.classroom.student import Student
from qleapp.dashboard.classroom.teacher import Teacher
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.session.visit import NOT_UNDERSTOOD

_WRONG_SECRET = "That is not the teacher's link of this class. The server prints it as it starts."


class Seat(param.Parameterized):
    """Gives a page its role once: that of the teacher if it shows the secret, or else a student's.

    Only a `Teacher` has the code that reads answers or steers the class, so no other page can do
    either.
    """

    is_at_desk = param.Boolean(False, doc="Whether the teacher's section is on show.")
    has_card = param.Boolean(False, doc="Whether the card of a class run is on show.")

    def __init__(
        self,
        room: Room | None,
        handle: RunHandle,
        lessons: LessonPlayer,
        before_move: Callable[[], None],
    ) -> None:
        super().__init__()
        self.role = Role()
        self._room, self._handle, self._lessons = room, handle, lessons
        self._before_move = before_move
        self._may_join = True

    def act_on(self, request: Mapping[str, Any]) -> None:
        if isinstance(self.role, Member) or request.get("do") != "join":
            self.role.act_on(request)
            return
        room, may_join, self._may_join = self._room, self._may_join, False
        if room is None or not may_join:
            raise ValueError(NOT_UNDERSTOOD)
        earlier = given if isinstance(given := request.get("earlier"), dict) else {}
        if room.board.is_secret(request.get("secret")):
            self.role = Teacher(room, self._handle, self._lessons, earlier)
            return
        if request.get("secret") is not None:
            self._handle.tell(_WRONG_SECRET)
        name = student_of(request.get("token"))
        self.role = Student(room, self._handle, self._lessons, name, earlier, self._before_move)

    def before_packet(self) -> None:
        role = self.role
        role.before_packet()
        has_card = role.experiment is not None
        if (role.is_at_desk, has_card) != (self.is_at_desk, self.has_card):
            self.param.update(is_at_desk=role.is_at_desk, has_card=has_card)
            self._handle.redraw()

    def leave(self) -> None:
        self.role.leave()
        self.role, self._may_join = Role(), False
