"""A step sets the controls and waits, takes a prediction, runs, and then explains."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, Literal, get_args

import param

from qleapp.dashboard.lessons.format import Lesson, Step
from qleapp.dashboard.lessons.staging import SeedOf, Stage, stages
from qleapp.dashboard.lessons.worksheet import worksheet
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui.components import LessonPanel
from qleapp.dashboard.ui.markup import to_html, with_math
from qleapp.live.frame import Frame
from qleapp.live.parsing import quoted
from qleapp.live.run.controller import Controller
from qleapp.live.runner import Command
from qleapp.live.script import Script
from qleapp.live.settings import DISPLAY_KEYS, KEYS

# Off the ring, the matrix takes the place of the phase diagram.
_STAND_INS = {"phase": ("matrices",)}
_INTERRUPTED = "The run was changed, so it cannot test your prediction."
_OF_ONE_RUN = "Your prediction held.", "What happened"
# With a seed for each student, nobody can say beforehand what has happened.
_OF_A_CLASS = "The theory agrees with you.", "The theory expects"
_LED = "Your teacher chooses the step for now."
_OPENED = "The lesson has started a run of its own."
_PART_OF_A_STEP = tuple(key for key in KEYS if key not in (*DISPLAY_KEYS, "paused"))

_html = cache(to_html)

# How a step stands. "unready" is before the run has come to its first generation.
_Stand = Literal["unready", "ready", "running", "explained", "interrupted"]


class LessonPlayer(param.Parameterized):
    """A verdict is given only when the step's own run has reached its own end."""

    is_open = param.Boolean(False)
    pointed = param.List(doc="The keys of the views that the step is about.")
    beside = param.String(doc="The key of the view to show next to them.")
    screen = param.Dict(default={}, doc="What the lesson panel shows. It travels with the frames.")

    def __init__(self, lessons: Mapping[str, Lesson], handle: RunHandle) -> None:
        super().__init__()
        # A class sets these three. `on_pick` takes the choice, and whether a bookmark brought it.
        self.is_led = False
        self.seed_of: SeedOf | None = None
        self.on_pick: Callable[[int, bool], None] = lambda choice, is_restored: None
        self._lessons = lessons
        self._handle = handle
        self._name: str | None = None
        self._index = 0
        self._stages: list[Stage] = []
        self._picked: int | None = None
        self._has_pinned = False
        # What the step is waiting for, from the command of that number on.
        self._awaited: tuple[Literal["the step before", "its end"], int] | None = None
        self._last_command = 0
        self._worded_in = ""
        self._visitors_terms: str | None = None  # while a lesson has put its own in their place
        self._restored: _Stand | None = None  # until its run has been brought back
        self.param.watch(lambda event: handle.redraw(), ["screen", "is_open"])

    @property
    def place(self) -> dict[str, Any]:
        """The link keys that open the present step."""
        return {"lesson": self._name, "step": self._index + 1} if self._name else {}

    @property
    def picked(self) -> int | None:
        return self._picked

    def is_as_staged(self, controller: Controller) -> bool:
        """Whether the student has changed nothing in the present step."""
        stage = self._stages[self._index]
        changed = controller.settings.differences(stage.settings, _PART_OF_A_STEP)
        return stage.describes(controller.run.script) and not changed

    def panel(self) -> LessonPanel:
        options = {"feed": self._handle.key}
        panel = LessonPanel(options=options, css_classes=["lesson"])
        panel.on_msg(lambda event: self.act_on(event.data))
        return panel

    def toggle(self) -> None:
        if self.is_led:
            self._handle.tell(_LED)
            return
        self._show_list()
        self.is_open = not self.is_open

    def close(self) -> None:
        self._show_list()
        self.is_open = False

    def go_to(self, name: str, step: int, picked: int | None) -> None:
        """Start a step afresh, and run it at once if its prediction has been made."""
        self._show_step(name, step - 1)
        self.is_open = True
        if picked is not None:
            self.stand_by(picked)

    def stand_by(self, choice: int) -> None:
        """Take the prediction that the class has counted, whatever this page has picked."""
        if choice == self._picked or not self._offers(choice):
            return
        if self._picked is None:
            self._run(choice)
        else:
            self._picked = choice
            self._add(picked=choice, **self._words("explain" in self.screen))

    def before_undo(self) -> None:
        """Leave the lesson, if what is about to be undone is its opening."""
        offer = self._handle.frame.status["undo"] if self._handle.frame else None
        if offer and _OPENED in offer and not self.is_led:
            self.close()

    def open_link(self, lesson: str, step: str, script: Script | None = None) -> None:
        """Open a step by its lesson's file name or number, or raise ValueError.

        script: a student's run to show in place of the step's, from its last change on.
        """
        numbered = {str(number): name for number, name in enumerate(self._lessons, 1)}
        spelled = {name.casefold(): name for name in self._lessons}
        if (name := (numbered | spelled).get(lesson.strip().casefold())) is None:
            raise ValueError(f"There is no lesson {quoted(lesson)}.")
        steps = [str(number) for number in range(1, len(self._lessons[name].steps) + 1)]
        if step.strip() not in steps:
            raise ValueError(f"step must be from 1 to {len(steps)}, got {quoted(step)}.")
        if script is None:
            self._show_step(name, steps.index(step.strip()))
        else:
            self._show_screen(name, steps.index(step.strip()))
            self._replay(script)
        self.is_open = True

    def act_on(self, message: object) -> None:
        name = self._name
        match message:
            case {"open": _} | "next" | "list" | "close" if self.is_led:
                self._handle.tell(_LED)
            case {"open": int(number)} if 0 <= number < len(self._lessons):
                self._show_step(list(self._lessons)[number], 0, undoable=True)
            case {"pick": int(choice)} if name and self._picked is None and self._offers(choice):
                self.on_pick(choice, False)
                self._run(choice)
            case "again" if name and self._picked is not None:
                self._run(self._picked)
            case "next" if name and self._index + 1 < len(self._stages):
                self._show_step(name, self._index + 1)
            case "next" | "list":
                self._show_list()
            case "worksheet" if name:
                html = worksheet(self._lesson, with_key=not self.is_led)
                self._handle.deliver(
                    {"worksheet": {"name": f"{name}-worksheet.html", "html": html}}
                )
            case "close" if self.is_open:
                self.toggle()

    def follow(self, frame: Frame) -> None:
        if self._name and self._worded_in != self._handle.settings.terms:
            self._add(**self._words("explain" in self.screen))
        is_replaying = frame.status["replayed"] is not None
        if self._awaited is None or frame.applied < self._awaited[1] or is_replaying:
            return
        stage = self._stages[self._index]
        if self._awaited[0] == "its end":
            if stage.stands_at(frame, stage.end):
                self._explain()
            elif frame.status["stop_at"] is None or not stage.describes(frame.script):
                self._interrupt()
        elif stage.before and stage.before.stands_at(frame, stage.start):
            self._go_on_from(frame)
        else:
            self._interrupt()

    def bookmark(self, frame: Frame) -> dict[str, Any] | None:
        """Return what `restore` needs to show the same screen beside that frame's run."""
        if not self._name:
            return {} if self.is_open else None
        return self.place | {
            "picked": self._picked,
            "stand": self._stand(frame),
            "has_pinned": self._has_pinned,
        }

    def restore(self, bookmark: Any) -> None:
        """Show a bookmarked screen, and leave the run alone until `resume`."""
        self._show_list()
        self.is_open = isinstance(bookmark, dict)
        match bookmark:
            case {"lesson": str(name), "step": int(step), "stand": stand} if (
                name in self._lessons
                and 1 <= step <= len(self._lessons[name].steps)
                and stand in get_args(_Stand)
            ):
                self._show_screen(name, step - 1)
                self._restored, self._has_pinned = stand, bookmark.get("has_pinned") is True
                if self._offers(picked := bookmark.get("picked", 0)):
                    self.on_pick(picked, True)
                    self._pick(picked)

    def resume(self, *, has_its_run: bool) -> None:
        stand, self._restored = self._restored, None
        if stand == "unready" or (stand and not has_its_run):
            self._set_up()
        elif stand == "running":
            self._awaited = "its end", 0
        elif stand == "explained":
            self._explain()
        elif stand == "interrupted":
            self._interrupt()

    def _offers(self, choice: object) -> bool:
        return type(choice) is int and 1 <= choice <= max(1, len(self._step.choices))

    def _replay(self, script: Script) -> None:
        paused = replace(script, opening=script.opening.changed({"paused": True}))
        stage, last_change = self._stages[self._index], max([0, *(at for at, _ in script.changes)])
        generation = stage.start if stage.describes(script) else last_change
        self._post(lambda controller: controller.replay(paused, generation))

    def _stand(self, frame: Frame) -> _Stand:
        awaited = self._awaited[0] if self._awaited else None
        if frame.applied < self._last_command or awaited == "the step before":
            return "unready"
        if awaited:
            return "running"
        if "explain" in self.screen:
            return "explained"
        return "interrupted" if self.screen.get("interrupted") else "ready"

    def _post(self, command: Command) -> int:
        self._last_command = self._handle.post(command)
        return self._last_command

    @property
    def _lesson(self) -> Lesson:
        return self._lessons[self._name or ""].in_terms(self._handle.settings.terms)

    @property
    def _step(self) -> Step:
        return self._lesson.steps[self._index]

    def _words(self, explained: bool) -> dict[str, Any]:
        """Return the parts of the screen that follow the visitor's terms."""
        step, self._worded_in = self._step, self._handle.settings.terms
        choices = list(map(with_math, step.choices)) or ["I have made my prediction"]
        words: dict[str, Any] = {"ask": _html(step.ask), "choices": choices}
        if not explained:
            return words
        verdict = ""
        if step.answer:
            held, other = _OF_A_CLASS if step.as_class else _OF_ONE_RUN
            right = choices[step.answer - 1]
            verdict = held if self._picked == step.answer else f"{other}: {right}"
        return words | {"answer": step.answer, "verdict": verdict, "explain": _html(step.explain)}

    def _show_list(self) -> None:
        self._name = self._awaited = self._restored = None
        self._handle.hides_outcome = False
        self._give_terms_back()
        self._unpin()
        entries = [
            {"name": name, "title": each.title, "summary": each.summary, "steps": len(each.steps)}
            for name, each in self._lessons.items()
        ]
        self.param.update(screen={"title": "Lessons", "lessons": entries}, pointed=[], beside="")

    def _give_terms_back(self) -> None:
        if terms := self._visitors_terms:
            self._visitors_terms = None
            self._post(lambda controller: controller.set({"terms": terms}))

    def _show_step(self, name: str, index: int, *, undoable: bool = False) -> None:
        is_new_lesson = name != self._name
        self._show_screen(name, index)
        if self._stages[index].sets_terms:
            self._visitors_terms = self._visitors_terms or self._handle.settings.terms
        elif is_new_lesson:
            self._give_terms_back()
        self._set_up(undoable=undoable)

    def _show_screen(self, name: str, index: int) -> None:
        lesson = self._lessons[name]
        self._name, self._index, self._picked = name, index, None
        self._handle.hides_outcome = True
        self._stages = stages(lesson, self.seed_of)
        step, self._restored = self._step, None
        screen = {
            **self.place,
            "title": lesson.title,
            "place": f"Step {index + 1} of {len(lesson.steps)}",
            "heading": step.title,
            **self._words(explained=False),
            "onward": "Next step" if index + 1 < len(lesson.steps) else "Finish",
        }
        pointed = [step.plot, *_STAND_INS.get(step.plot, ())]
        self.param.update(screen=screen, pointed=pointed, beside=step.beside)

    def _set_up(self, *, undoable: bool = False) -> None:
        """Bring the run to the step's first generation, replaying earlier steps if need be."""
        stage = self._stages[self._index]
        before, self._awaited = stage.before, None
        self._unpin()

        def start(controller: Controller) -> None:
            with controller.undoable(_OPENED) if undoable else nullcontext():
                stage.replay(controller, 0)

        if before is None:
            self._post(start)
            self._play_if_picked()
        elif frame := self._stands_at(before, stage.start):
            self._go_on_from(frame)
        else:
            number = self._post(lambda controller: before.replay(controller, stage.start))
            self._awaited = "the step before", number

    def _go_on_from(self, frame: Frame) -> None:
        values, self._awaited = self._stages[self._index].values, None
        if self._step.pin:
            self._handle.pin(frame)
            self._has_pinned = True
        self._post(lambda controller: controller.set(values))
        self._play_if_picked()

    def _pick(self, choice: int) -> None:
        self._picked, self._handle.hides_outcome = choice, False
        self._add(picked=choice, generations=self._step.generations, interrupted="")

    def _run(self, choice: int) -> None:
        self._pick(choice)
        if self._restored:
            self._restored = "unready"  # it plays once the old run is back
            return
        if self._step.as_class:  # the page may have joined its class since, or a new round begun
            self._stages = stages(self._lesson, self.seed_of)
        stage = self._stages[self._index]
        if self._awaited is not None:
            return  # it plays once the step before has been replayed
        if self._stands_at(stage, stage.start):
            self._play_if_picked()
        else:
            self._set_up()

    def _play_if_picked(self) -> None:
        if self._picked is not None:
            generations = self._step.generations

            def play(controller: Controller) -> None:
                controller.play_for(generations)

            self._awaited = "its end", self._post(play)

    def _stands_at(self, stage: Stage, generation: int) -> Frame | None:
        """Return the latest frame if it shows that, and no command is still on its way."""
        frame = self._handle.frame
        return (
            frame
            if frame and self._handle.is_settled and stage.stands_at(frame, generation)
            else None
        )

    def _explain(self) -> None:
        self._awaited = None
        self._add(**self._words(explained=True))

    def _interrupt(self) -> None:
        self._awaited = None
        if self._picked is not None:
            self._add(interrupted=_INTERRUPTED)

    def _unpin(self) -> None:
        if self._has_pinned:
            self._handle.pin(None)
        self._has_pinned = False

    def _add(self, **parts: Any) -> None:
        self.screen = self.screen | parts
