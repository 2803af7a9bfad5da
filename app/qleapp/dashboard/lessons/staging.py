"""The run that a lesson's step describes, whatever the student has done in the meantime."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qleapp.dashboard.lessons.format import EITHER_TERMS, Lesson, Step
from qleapp.live.frame import Frame
from qleapp.live.run.controller import Controller
from qleapp.live.script import Change, Script
from qleapp.live.settings import DEFAULTS, DISPLAY_KEYS, LIVE_KEYS, RESTART_KEYS, RUN_KEYS, Settings

# Gives a student's own seed for a class run of those settings and generations.
SeedOf = Callable[[Settings, int], int]

# These curves were once always on show, so a teacher's lesson may speak of them without a switch.
_SWITCH_BY_NAME = {"forecast": "show_forecast", "given domains": "show_guided"}


@dataclass(frozen=True)
class Stage:
    script: Script
    settings: Settings  # from the step's first generation on
    values: Mapping[str, Any]  # those that the step itself sets
    start: int
    end: int
    before: "Stage | None"  # the step whose run this one goes on with
    sets_terms: bool

    def describes(self, script: Script) -> bool:
        return (
            script.origin is None
            and script.changes == self.script.changes
            and not script.opening.differences(self.script.opening, RUN_KEYS)
        )

    def stands_at(self, frame: Frame, generation: int) -> bool:
        status = frame.status
        is_still = frame.settings.paused and not status["seeking"] and status["replayed"] is None
        return is_still and status["generation"] == generation and self.describes(frame.script)

    def replay(self, controller: Controller, generation: int) -> None:
        """Start this run afresh, and hurry to a generation."""
        display = {key: getattr(controller.settings, key) for key in DISPLAY_KEYS}
        if self.sets_terms:
            del display["terms"]
        shown = self.settings.changed(display | {"paused": True})
        controller.replay(self.script.shown_with(shown), generation)


def stages(lesson: Lesson, seed_of: SeedOf | None = None) -> list[Stage]:
    staged: list[Stage] = []
    terms = {} if lesson.terms == EITHER_TERMS else {"terms": lesson.terms}
    for step in lesson.steps:
        section = "inference" if step.plot == "inference" else "live"
        values = {"view": section, **_curves_named_by(step), **step.settings, "paused": True}
        before = None if step.restart else staged[-1]
        earlier = before.settings if before else DEFAULTS.changed(terms)
        settings = earlier.changed(values)
        if step.as_class and seed_of:
            settings = settings.changed({"seed": seed_of(settings, step.generations)})
        if before and not settings.differences(earlier, RESTART_KEYS):
            script, start = before.script, before.end
            if changed := settings.differences(earlier, LIVE_KEYS):
                script = script.branched(len(script.changes), Change(start, changed))
        else:
            script, start, before = Script(settings), 0, None
        end, sets_terms = start + step.generations, "terms" in terms | values
        staged.append(Stage(script, settings, values, start, end, before, sets_terms))
    return staged


def _curves_named_by(step: Step) -> dict[str, bool]:
    words = " ".join(" ".join((step.ask, *step.choices, step.explain)).casefold().split())
    return {switch: True for name, switch in _SWITCH_BY_NAME.items() if name in words}
