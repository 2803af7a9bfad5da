"""A step sets the controls and waits, takes a prediction, runs, and then explains."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import param

from qleapp.dashboard.components import LessonPanel
from qleapp.dashboard.lessons import Lesson, Step
from qleapp.dashboard.markup import to_html
from qleapp.dashboard.visit import Visit
from qleapp.live.controller import Controller
from qleapp.live.frame import Frame

# Off the ring, the matrices take the place of the phase diagram.
_STAND_INS = {"phase": ("matrices",)}

_html = cache(to_html)


class LessonPlayer(param.Parameterized):
    is_open = param.Boolean(False)
    pointed = param.List(doc="The keys of the views that the step is about.")
    screen = param.Dict(default={}, doc="What the lesson panel shows.")

    def __init__(self, lessons: Sequence[Lesson], visit: Visit) -> None:
        super().__init__()
        self._lessons = lessons
        self._visit = visit
        self._lesson: Lesson | None = None
        self._index = 0
        self._picked: int | None = None
        self._running: int | None = None  # the number of the command that began the step's run

    def panel(self) -> LessonPanel:
        panel = LessonPanel(screen=self.param.screen, options={"feed": self._visit.key})
        panel.css_classes = ["lesson"]
        panel.on_msg(lambda event: self.obey(event.data))
        return panel

    def toggle(self) -> None:
        self._show_list()
        self.is_open = not self.is_open

    def obey(self, message: object) -> None:
        match message:
            case {"open": int(number)} if 0 <= number < len(self._lessons):
                self._show_step(self._lessons[number], 0)
            case {"pick": int(choice)} if self._lesson and self._picked is None:
                self._predict(self._lesson.steps[self._index], choice)
            case "next" if self._lesson and self._index + 1 < len(self._lesson.steps):
                self._show_step(self._lesson, self._index + 1)
            case "next" | "list":
                self._show_list()
            case "close" if self.is_open:
                self.toggle()

    def follow(self, frame: Frame) -> None:
        lesson, running = self._lesson, self._running
        if lesson and running and frame.applied >= running and frame.status["stop_at"] is None:
            self._explain(lesson.steps[self._index])

    def _show_list(self) -> None:
        self._lesson = self._running = None
        entries = [{"title": each.title, "summary": each.summary} for each in self._lessons]
        self.param.update(screen={"title": "Lessons", "lessons": entries}, pointed=[])

    def _show_step(self, lesson: Lesson, index: int) -> None:
        step = lesson.steps[index]
        self._lesson, self._index = lesson, index
        self._picked = self._running = None
        section = "inference" if step.plot == "inference" else "live"
        values = {"view": section, **step.settings, "paused": True}
        begin = Controller.load if step.restart else Controller.set
        self._visit.post(lambda controller: begin(controller, values))
        screen = {
            "title": lesson.title,
            "place": f"Step {index + 1} of {len(lesson.steps)}",
            "heading": step.title,
            "ask": _html(step.ask),
            "choices": list(step.choices) or ["I have made my prediction"],
            "onward": "Next step" if index + 1 < len(lesson.steps) else "Finish",
        }
        self.param.update(screen=screen, pointed=[step.plot, *_STAND_INS.get(step.plot, ())])

    def _predict(self, step: Step, choice: int) -> None:
        self._picked = choice
        self._running = self._visit.post(lambda controller: controller.play_for(step.generations))
        self._add(picked=choice, generations=step.generations)

    def _explain(self, step: Step) -> None:
        self._running = None
        verdict = ""
        if step.answer:
            happened = f"What happened: {step.choices[step.answer - 1]}"
            verdict = "Your prediction held." if self._picked == step.answer else happened
        self._add(answer=step.answer, verdict=verdict, explain=_html(step.explain))

    def _add(self, **parts: Any) -> None:
        self.screen = self.screen | parts
