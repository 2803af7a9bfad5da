"""The teacher's page sees the whole class, and steers it."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import segno

from qleapp.classroom.board import Attendance
from qleapp.classroom.records import Instructions, Place
from qleapp.dashboard.classroom import tables
from qleapp.dashboard.classroom.experiment import MOST_GENERATIONS, Experiment
from qleapp.dashboard.classroom.role import Member
from qleapp.dashboard.classroom.room import Room
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui.markup import to_html, with_math
from qleapp.live.frame import Frame
from qleapp.live.memo import Memo
from qleapp.live.settings import DEFAULTS, DISPLAY_KEYS, Settings
from qlecore import checks

# Besides a lesson's step, the desk can show these two things.
_INVITATION, _OWN_RUN = "invitation", "own"
_RESCUED = (
    "The class's file was deleted while the server ran, and has been written again with every "
    "answer. To remove the answers, use Erase."
)


class Teacher(Member):
    """The role of the teacher's page.

    `earlier` is the page's fact `class_bookmark` from before a reload, and has not been checked.
    """

    most_lines = 200

    def __init__(
        self, room: Room, handle: RunHandle, lessons: LessonPlayer, earlier: Mapping[str, Any]
    ) -> None:
        super().__init__(room, handle, lessons)
        self._memo = Memo()
        self._awaited: list[tuple[Future[Any], Callable[[Any], None]]] = []
        self._places = {
            _spelled(place): place
            for name, lesson in room.lessons.items()
            for place in (Place(name, number + 1) for number in range(len(lesson.steps)))
        }
        instructions = self._board.instructions
        self._shown = _INVITATION
        if instructions.is_led:
            self._show(_spelled(instructions.place) if instructions.place else _OWN_RUN)
        self._show(earlier.get("shown"))
        self._sit(earlier.get("is_at_desk") is not False)
        if not earlier:
            handle.settings.projector = True

    def before_packet(self) -> None:
        board, place = self._board, self._places.get(self._shown)
        instructions = board.instructions
        own = self._room.experiment_in(instructions) if self._shown == _OWN_RUN else None
        experiment = self._room.experiment_at(place) if place else own
        self.experiment = experiment if self.is_at_desk else None
        run = self.experiment.round(instructions) if self.experiment else None
        self.pool = self._room.pool(self.experiment, run) if self.experiment and run else None
        board.attend(self, Attendance(None, watched=run))
        if self._memo.changed("news", self.pool, *self._inputs()):
            self._handle.refresh()
        if self._memo.changed("rescues", board.rescues) and board.rescues:
            self._handle.tell(_RESCUED)
        while self._awaited and self._awaited[0][0].done():
            future, then = self._awaited.pop(0)
            try:
                then(future.result())
            except (OSError, ValueError) as error:
                self._handle.tell(f"That was not done: {error}.")

    def act_on(self, request: Mapping[str, Any]) -> None:
        place = self._places.get(self._shown)
        match request:
            case {"do": "show", "what": what}:
                self._show(what)
            case {"do": "sit", "at_desk": bool(at_desk)}:
                self._sit(at_desk)
            case {"do": "send_step"} if place:
                self._send_to_step(place)
            case {"do": "send_here"} if self._lessons.place:
                self._send_to_step(Place(**self._lessons.place))
            case {"do": "send_here" | "send_settings"}:
                self._send_settings(0)
            case {"do": "run_settings", "generations": given}:
                self._send_settings(checks.integer("generations", given, 1, MOST_GENERATIONS))
            case {"do": "pause", "is_paused": bool(is_paused)}:
                self._steer(partial(replace, is_paused=is_paused))
            case {"do": "release"}:
                self._steer(partial(replace, is_led=False, is_paused=False))
            case {"do": "reveal", "is_revealed": bool(is_revealed)} if place:
                self._steer(partial(_revealing, place, is_revealed))
            case {"do": "download", "what": "answers"}:
                self._download("answers", self._board.read_answers(tables.answers_csv))
            case {"do": "download", "what": "runs"}:
                terms = self._room.terms_by_experiment()
                as_csv = partial(tables.runs_csv, settings=self._settings, of_lessons=terms)
                self._download("runs", self._board.read_samples(as_csv))
            case {"do": "erase"}:
                self._awaited.append((self._board.erase(), self._tell_of_erasure))
            case _:
                super().act_on(request)

    def facts(self, frame: Frame) -> dict[str, Any]:
        terms = frame.settings.terms
        return self._memo.get("facts", partial(self._facts, terms), terms, *self._inputs())

    @property
    def _settings(self) -> Settings:
        return DEFAULTS.changed(self._handle.settings.values())

    def _inputs(self) -> tuple[object, ...]:
        board = self._board
        return board.instructions, board.overview, board.fault, self._shown, self.is_at_desk

    def _show(self, what: object) -> None:
        if isinstance(what, str) and what in (*self._places, _INVITATION, _OWN_RUN):
            self._shown = what

    def _sit(self, at_desk: bool) -> None:
        self.is_at_desk = at_desk
        self._handle.hold(at_desk)  # The teacher's own run stands still while the desk hides it.

    def _tell_of_erasure(self, is_complete: bool) -> None:
        remains = "" if is_complete else ", but not yet gone from the disk"
        self._handle.tell(f"All answers and class runs are erased{remains}.")

    def _steer(self, change: Callable[[Instructions], Instructions]) -> None:
        self._awaited.append((self._board.steer(change), lambda done: None))

    def _send_to_step(self, place: Place) -> None:
        self._shown = _spelled(place)
        self._move(self._room.experiment_at(place), place=place, settings=None, generations=0)

    def _send_settings(self, generations: int) -> None:
        settings, frame = self._settings, self._handle.frame
        if settings.landscape == "file":
            raise ValueError("A landscape from a file cannot be sent to the class.")
        experiment = Experiment(settings, generations) if generations else None
        if experiment and frame and math.isnan(experiment.measure(frame.moments, frame.model)):
            raise ValueError("The plot against time is blank at your settings. Choose another.")
        # The theme and the terms are left out, so that each student keeps their own. The view is
        # set to the one that has the class's card.
        kept = {*DISPLAY_KEYS, "paused", *(("view",) if experiment else ())}
        values = {key: value for key, value in settings.values().items() if key not in kept}
        self._shown = _OWN_RUN
        self._move(experiment, place=None, settings=values, generations=generations)

    def _move(self, experiment: Experiment | None, **destination: Any) -> None:
        def moved(old: Instructions) -> Instructions:
            rounds = {experiment.key: experiment.round(old).number + 1} if experiment else {}
            rounds = {**old.rounds, **rounds}
            return replace(old, move=old.move + 1, is_led=True, rounds=rounds, **destination)

        self._steer(moved)

    def _download(self, name: str, table: Future[bytes]) -> None:
        def deliver(content: bytes) -> None:
            file = {"name": f"class-{name}.csv", "content": np.frombuffer(content, np.uint8)}
            self._handle.deliver({"file": file})

        self._awaited.append((table, deliver))

    def _facts(self, terms: str) -> dict[str, Any]:
        instructions, overview = self._board.instructions, self._board.overview
        place, counts = self._places.get(self._shown), Counter(overview.present.values())
        return {
            "class_role": "teacher",
            "class_is_led": instructions.is_led,
            "class_is_paused": instructions.is_paused,
            "class_bookmark": {"shown": self._shown, "is_at_desk": self.is_at_desk},
            "class_present": counts.total(),
            "class_answers": sum(sum(each.values()) for each in overview.votes.values()),
            "class_places": [[self._words(at), count] for at, count in counts.most_common()],
            "class_destination": self._words(instructions.place, "your settings"),
            "class_fault": self._board.fault and f"The server {self._board.fault}.",
            "class_menu": self._memo.get("menu", self._menu),
            "class_invitation": self._memo.get("invitation", self._invitation),
            "class_question": place
            and self._memo.get(
                "question", partial(self._question, place, terms), self._shown, terms
            ),
            "class_votes": place and self._votes(place),
        }

    def _words(self, place: Place | None, otherwise: str = "Outside the lessons") -> str:
        if place is None or not self._room.has(place):
            return otherwise
        return f"{self._room.lessons[place.lesson].title}, step\N{NO-BREAK SPACE}{place.step}"

    def _menu(self) -> list[dict[str, Any]]:
        return [
            {
                "title": f"{number}. {lesson.title}",
                "steps": [
                    [_spelled(Place(name, index)), f"{number}.{index} {step.title}"]
                    for index, step in enumerate(lesson.steps, 1)
                ],
            }
            for number, (name, lesson) in enumerate(self._room.lessons.items(), 1)
        ]

    def _invitation(self) -> dict[str, Any]:
        link, *others = self._room.links() or [""]
        return {"link": link, "code": link and _qr_code(link), "others": others}

    def _question(self, place: Place, terms: str) -> dict[str, Any]:
        lesson = self._room.lessons[place.lesson].in_terms(self._room.terms_at(place) or terms)
        step = lesson.steps[place.step - 1]
        return {
            "place": self._words(place),
            "title": step.title,
            "ask": to_html(step.ask),
            "choices": list(map(with_math, step.choices)),
            "answer": step.answer,
            "explain": to_html(step.explain),
            "as_class": step.as_class,
        }

    def _votes(self, place: Place) -> dict[str, Any]:
        """Return the votes at a step.

        The counts are not sent to the browser until they are revealed.
        """
        votes = self._board.overview.votes.get(place, {})
        choices = len(self._room.lessons[place.lesson].steps[place.step - 1].choices)
        counts = [votes.get(choice + 1, 0) for choice in range(choices)]
        is_revealed = place in self._board.instructions.revealed
        return {
            "total": sum(votes.values()),
            "present": self._board.overview.answered.get(place, 0),
            "counts": counts if is_revealed else None,
        }


def _spelled(place: Place) -> str:
    return f"{place.lesson}/{place.step}"


def _revealing(place: Place, is_revealed: bool, old: Instructions) -> Instructions:
    others = tuple(each for each in old.revealed if each != place)
    return replace(old, revealed=(*others, place) if is_revealed else others)


@lru_cache(maxsize=1)
def _qr_code(link: str) -> str:
    return segno.make(link, micro=False).svg_data_uri(light="white", omitsize=True)
