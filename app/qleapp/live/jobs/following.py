"""The jobs that keep a theory just behind the run: the band, and the window closure."""

import time
from functools import partial
from typing import ClassVar, Generic

from qleapp.live.frame import Picture
from qleapp.live.history import BandRow, WindowRow
from qleapp.live.jobs.job import Job
from qleapp.live.run.follower import Follower, Goal, TheoryRow
from qleapp.live.run.paths import BAND_NEEDS, Paths
from qleapp.live.run.run import Run
from qleapp.live.run.windows import WINDOW_NEEDS, Windows, windows_may_differ
from qlecore.model import checked_model

_CATCH_UP_SECONDS = 0.25


class _Following(Job, Generic[TheoryRow]):
    """Keeps a theory level with the run.

    Its `rows` are sent with every frame. A running page therefore gets new ones anyway, and only a
    paused one has to be told about them.
    """

    each_turn = True
    # Its switch is the setting `show_<key>`, and the fact `<key>_absence` says why it is missing.
    key: ClassVar[str]
    stage: ClassVar[str]  # This is the stage of compiling that it waits for.
    follower_type: type[Follower[TheoryRow]]
    _run: Run | None = None
    _follower: Follower[TheoryRow] | None = None
    _absence = ""
    _is_paused = False
    _caught_up_at = 0.0

    @property
    def rows(self) -> tuple[TheoryRow, ...]:
        return self._follower.shown if self._follower and not self.lacks else ()

    def update(self, run: Run) -> None:
        settings = run.settings
        if run is not self._run or not getattr(settings, f"show_{self.key}"):
            self.forget()
            self._run = run
        self._is_paused = settings.paused
        if (absence := self._why_not(run)) != self._absence:
            self._absence, self.jobs.has_news = absence, True
        is_due = settings.paused or time.monotonic() - self._caught_up_at > _CATCH_UP_SECONDS
        if absence or not self.jobs.shows("live", settings):
            self.cancel()
        elif self.busy:
            self.announce()  # A paused page should see how far the theory has come.
            self.resume()
        elif is_due and run.seeking is None:
            self._caught_up_at = time.monotonic()
            self._follower = self._follower or self.follower_type(self.jobs.admission)
            goal = Goal(run.script, run.averaged_since, run.generation)
            key = run.script.changes, goal.averaged_since, goal.generation, settings.paused
            self.want(key, partial(self._follower.steps, goal, exactly=settings.paused))

    def picture(self, run: Run) -> Picture:
        absence = f"needs {self.lacks}" if self.lacks else self._absence
        return Picture({}, {f"{self.key}_absence": absence})

    def forget(self) -> None:
        self.cancel()
        self._run = self._follower = None

    def next_lane(self) -> str:
        """Use the quick lane for short steps, since a busy server starves background threads.

        A run at full speed fills the quick lane, so its theories stay in the background.
        """
        run, follower = self._run, self._follower
        is_quick = run and follower and follower.has_short_steps and run.settings.speed != "max"
        return "quick" if is_quick else self.lane

    def announce(self) -> None:
        if self._is_paused:
            super().announce()

    def _why_not(self, run: Run) -> str:
        if not getattr(run.settings, f"show_{self.key}"):
            return "is switched off"
        if not self.jobs.readiness.has(self.stage):
            return "is being compiled"
        if self._follower and self._follower.refused is run.script:
            return "is too costly at this size"
        return "rests while the server is busy" if self.jobs.server_is_busy else ""


class DriftBand(_Following[BandRow]):
    key, stage, follower_type, needs = "band", "drift", Paths, BAND_NEEDS


class WindowClosure(_Following[WindowRow]):
    """It starts once a run has founders or slow recombination, so other runs pay nothing."""

    key, stage, follower_type, needs = "windows", "windows", Windows, WINDOW_NEEDS
    _checked: object = None  # This is the model of which `_unwanted` holds.
    _unwanted = ""

    def forget(self) -> None:
        super().forget()
        self._checked = None

    def _why_not(self, run: Run) -> str:
        if run.model is not self._checked:
            self._checked = model = checked_model(run.model)
            is_wanted = self._follower or windows_may_differ(run.script, model)
            self._unwanted = "" if is_wanted else "adds nothing here"
            if not model.couples_only_neighbours:
                self._unwanted = "needs couplings between neighbours only"
        return self._unwanted or super()._why_not(run)
