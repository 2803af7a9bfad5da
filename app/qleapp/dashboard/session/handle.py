"""All that a view or a control may do with its visitor's run."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import param

from qleapp.dashboard.session.binding import Binding, LiveSettings
from qleapp.dashboard.session.visit import Visit
from qleapp.live.frame import Frame
from qleapp.live.jobs.job import Job
from qleapp.live.run.controller import Controller

J = TypeVar("J", bound=Job)


class RunHandle(param.Parameterized):
    """Parts of the page are given this, and never the dashboard.

    settings: the controls' values. Setting one moves its widget and acts on the run.
    key: by which the page's scripts find the run's frames.
    post: hands a command to the run, and returns its number.
    tell: shows a notice. deliver: sends the browser a file or the like.
    react: calls a function now and after each change of the settings.
    redraw: shows the latest frame again, since a view would now make something else of it.
    refresh: the same for facts alone. hold: keeps the run still, or lets it go on.
    """

    pinned = param.Parameter(doc="The frame whose curves stay on the plots, or None.")

    def __init__(self, visit: Visit, settings: LiveSettings, binding: Binding) -> None:
        super().__init__()
        self.settings, self.key, self.limits = settings, visit.key, visit.admission.limits
        self.post, self.tell, self.deliver = visit.post, visit.tell, visit.deliver
        self.react, self.redraw = binding.react, visit.redraw
        self.refresh, self.hold = visit.refresh, visit.hold
        self.jobs = visit.runner.jobs
        # While a lesson waits for a prediction, plots leave out whatever would give it away.
        self.hides_outcome = False
        self._visit = visit
        self._own_jobs: list[Job] = []

    @property
    def frame(self) -> Frame | None:
        """The latest that the browser was sent."""
        return self._visit.frame

    @property
    def is_settled(self) -> bool:
        """Whether that frame shows every command so far."""
        return self.frame is not None and self.frame.applied >= self._visit.runner.posted

    @property
    def redraws(self) -> int:
        return self._visit.redraws

    def load(self, values: Mapping[str, Any]) -> None:
        """Start afresh from the defaults and these settings, and offer to undo that."""

        def load(controller: Controller) -> None:
            with controller.undoable("The run has started afresh with other settings."):
                controller.load(values)

        self.post(load)

    def toggle_pause(self) -> None:
        if self.settings.paused or self._may_pause():
            self.settings.paused = not self.settings.paused

    def step(self) -> None:
        if self._may_pause():
            self.post(Controller.step)

    def _may_pause(self) -> bool:
        """A student's own pause would outlast the teacher's, and leave that student behind."""
        if is_held := self._visit.runner.is_held:
            self.tell("The class is paused. Your run goes on when your teacher resumes.")
        return not is_held

    def pin(self, frame: Frame | None) -> None:
        self.pinned = frame
        self.redraw()

    def job(self, kind: type[J]) -> J:
        """Return this visitor's job of a class. One that the run lacks is made as `kind(self)`."""
        if found := next((job for job in self.jobs if type(job) is kind), None):
            return found
        make: Callable[..., J] = kind
        self._own_jobs.append(made := make(self))
        return made
