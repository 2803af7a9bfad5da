"""A student's page follows the teacher, and hands in answers and samples."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from qleapp.classroom.board import Attendance
from qleapp.classroom.records import Answer, Instructions, Place, Round, Sample, seed_of
from qleapp.dashboard.classroom.experiment import Experiment
from qleapp.dashboard.classroom.role import Member
from qleapp.dashboard.classroom.room import Room
from qleapp.dashboard.classroom.sampler import Sampler, Sampling
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.session.handle import RunHandle
from qleapp.live.frame import Frame
from qleapp.live.memo import Memo
from qleapp.live.run.controller import Controller
from qleapp.live.settings import DEFAULTS

# The class's lines are sent to every student's page, so students get them less often than the
# teacher does.
_POOL_SECONDS = 1.0
_DIFFERS = "You have changed your run, so the rest of it is not pooled with the class's."
_ERASED = "Your teacher has erased the class's runs, so yours is no longer pooled with them."


class Student(Member):
    """The role of a student's page.

    `earlier` is the page's fact `class_bookmark` from before a reload, and has not been checked.
    `before_move` is called before the teacher sends the page somewhere else.
    """

    most_lines = 30

    def __init__(
        self,
        room: Room,
        handle: RunHandle,
        lessons: LessonPlayer,
        name: str,
        earlier: Mapping[str, Any],
        before_move: Callable[[], None],
    ) -> None:
        super().__init__(room, handle, lessons)
        self._name, self._before_move = name, before_move
        self._memo = Memo()
        self._instructions = Instructions(epoch="")
        # The page remembers the epoch and the number of the last move that it followed, and the
        # epoch in which it last answered.
        self._followed, self._answered_in = (
            str(earlier.get(key, ""))[:40] for key in ("followed", "answered_in")
        )
        self._sampler = Sampler(handle.jobs)
        self._round: Round | None = None
        self._pooled_at = -math.inf
        lessons.seed_of = lambda settings, generations: self._seed(
            Experiment(settings, generations)
        )
        lessons.on_pick = self._answer

    def before_packet(self) -> None:
        if self._board.instructions is not self._instructions:
            self._follow(self._board.instructions)
        if self._memo.changed("place", self._instructions, self._lessons.screen, self._own_seed):
            self._take_place()
        if counted := self._counted(self._place):
            self._answered_in = self._instructions.epoch
            self._lessons.stand_by(counted)
        self._look_at_pool()

    def act_on(self, request: Mapping[str, Any]) -> None:
        if request.get("do") != "rejoin":
            super().act_on(request)
        self._followed = ""
        self._instructions = Instructions(is_paused=self._instructions.is_paused)

    def facts(self, frame: Frame) -> dict[str, Any]:
        instructions = self._instructions
        return {
            "class_role": "student",
            "class_is_led": instructions.is_led,
            "class_is_paused": instructions.is_paused,
            "class_bookmark": {"followed": self._followed, "answered_in": self._answered_in},
        }

    def caveat(self, frame: Frame) -> str:
        experiment, sampling = self.experiment, self._sampler.sampling
        if not (experiment and sampling and self._handle.is_settled):
            return ""
        # The step restarts with the student's own seed once they have predicted.
        if self._is_guessing:
            return ""
        if self._place and self._answered_in != self._instructions.epoch:
            return _ERASED
        is_counted = len(self.own_values) == len(experiment.times)
        differs = sampling.holds_until(frame.script) < experiment.generations
        return _DIFFERS if differs and not is_counted else ""

    @property
    def _own_seed(self) -> int:
        return self._handle.settings.seed

    def _counted(self, place: Place | None) -> int | None:
        """Return this student's first answer at a step, from whichever tab or visit it came."""
        return self._board.choices.get(place, {}).get(self._name) if place else None

    def _seed(self, experiment: Experiment) -> int:
        instructions = self._board.instructions
        return seed_of(self._name, instructions.epoch, experiment.round(instructions))

    def _follow(self, new: Instructions) -> None:
        old, self._instructions, tell = self._instructions, new, self._handle.tell
        self._lessons.is_led = new.is_led
        self._handle.hold(new.is_paused)
        move = f"{new.epoch} {new.move}"
        if new.is_led and move != self._followed:
            self._followed = move
            self._move(new)
        # A pause needs no notice, because the class strip shows it for as long as it lasts.
        if old.is_led and not new.is_led:
            tell("You may go at your own pace again.")
        elif old.is_paused and not new.is_paused:
            tell("Your teacher has let the class run on.")

    def _move(self, instructions: Instructions) -> None:
        place, values = instructions.place, instructions.settings
        if place and self._room.has(place):
            self._before_move()
            self._lessons.go_to(*place, self._counted(place))
            self._handle.tell("Your teacher has sent you to this step.")
        elif values is not None:
            self._before_move()
            self._lessons.close()
            if experiment := self._room.experiment_in(instructions):
                self._run(experiment, {**values, "seed": self._seed(experiment)})
            else:
                self._handle.post(lambda controller: controller.load(values))
                self._handle.tell("Your teacher has given the class these settings.")

    def _run(self, experiment: Experiment, values: Mapping[str, Any]) -> None:
        def run(controller: Controller) -> None:
            controller.load(values)
            controller.play_for(experiment.generations)

        self._handle.post(run)
        self._handle.tell("Your teacher has started a class run. Your seed is your own.")

    def _take_place(self) -> None:
        instructions, place = self._instructions, self._place
        if place:
            experiment = self._room.experiment_at(place)
        else:
            experiment = self._room.experiment_in(instructions)
            if experiment and not instructions.is_led and self._own_seed != self._seed(experiment):
                experiment = None
        run = experiment.round(instructions) if experiment else None
        if self._memo.changed("round", instructions.epoch, *run or ()):
            self.experiment, self._round, self.pool = experiment, run, None
            self._sampler.sampling = self._sampling(experiment, run) if experiment and run else None
            self._handle.refresh()
        self._board.attend(self, Attendance(self._name, place, run))

    def _sampling(self, experiment: Experiment, run: Round) -> Sampling:
        epoch, board, name = self._instructions.epoch, self._board, self._name
        seed = seed_of(name, epoch, run)

        def report(values: tuple[float, ...]) -> None:
            if math.isfinite(values[-1]):
                times = experiment.times[: len(values)]
                board.report(epoch, run, Sample(name, seed, experiment.quantity, times, values))

        return Sampling(experiment, seed, report)

    def _look_at_pool(self) -> None:
        pool, sampling = None, self._sampler.sampling
        values: tuple[float, ...] = ()
        if self.experiment and self._round and sampling and not self._is_guessing:
            pool, now = self.pool, time.monotonic()
            if pool is None or now > self._pooled_at + _POOL_SECONDS:
                pool, self._pooled_at = self._room.pool(self.experiment, self._round), now
            values = max(sampling.values, pool.values_of(self._name), key=len)
        if pool is not self.pool or values is not self.own_values:
            self.pool, self.own_values = pool, values
            self._handle.refresh()

    @property
    def _is_guessing(self) -> bool:
        return self._place is not None and self._lessons.picked is None

    @property
    def _place(self) -> Place | None:
        place = self._lessons.place
        return Place(**place) if place else None

    def _answer(self, choice: int, is_restored: bool) -> None:
        """Hand in a prediction.

        An answer that is restored after a reload is handed in again, since the worker that first
        took it may have died before storing it.
        """
        if not is_restored:
            self._answered_in = self._board.instructions.epoch
        if place := self._place:
            step = self._room.lessons[place.lesson].in_terms(DEFAULTS.terms).steps[place.step - 1]
            text = step.choices[choice - 1] if step.choices else ""
            is_right = choice == step.answer if step.answer else None
            answer = Answer(self._name, *place, step.title, choice, text, is_right)
            if self._answered_in == self._board.instructions.epoch:
                self._board.answer(self._answered_in, answer)
