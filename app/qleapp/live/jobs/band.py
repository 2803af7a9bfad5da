"""The band of the closure with drift, kept just behind the run."""

import time
from functools import partial

from qleapp.live.frame import Picture
from qleapp.live.history import BandRow
from qleapp.live.jobs.job import Job
from qleapp.live.run.paths import BAND_NEEDS, Goal, Paths
from qleapp.live.run.run import Run

_CATCH_UP_SECONDS = 0.25


class DriftBand(Job):
    """Keeps the band level with the run.

    Its `rows` are sent with every frame. A running page therefore gets new ones anyway, and only a
    paused one has to be told about them.
    """

    each_turn = True
    needs = BAND_NEEDS
    _run: Run | None = None
    _paths: Paths | None = None
    _absence = ""  # This says why the band is not following the run.
    _is_paused = False
    _caught_up_at = 0.0

    @property
    def rows(self) -> tuple[BandRow, ...]:
        return self._paths.shown if self._paths and not self.lacks else ()

    def update(self, run: Run) -> None:
        settings = run.settings
        if run is not self._run or not settings.show_band:
            self.forget()
            self._run = run
        self._is_paused = settings.paused
        if (absence := self._why_not(run)) != self._absence:
            self._absence, self.jobs.has_news = absence, True
        is_due = settings.paused or time.monotonic() - self._caught_up_at > _CATCH_UP_SECONDS
        if absence or not self.jobs.shows("live", settings):
            self.cancel()
        elif self.busy:
            self.announce()  # A paused page should see how far the band has come.
            self.resume()
        elif is_due and run.seeking is None:
            self._caught_up_at = time.monotonic()
            self._paths = self._paths or Paths(self.jobs.admission)
            goal = Goal(run.script, run.averaged_since, run.generation)
            key = run.script.changes, goal.averaged_since, goal.generation, settings.paused
            self.want(key, partial(self._paths.steps, goal, exactly=settings.paused))

    def picture(self, run: Run) -> Picture:
        return Picture({}, {"band_absence": f"needs {self.lacks}" if self.lacks else self._absence})

    def forget(self) -> None:
        self.cancel()
        self._run = self._paths = None

    def next_lane(self) -> str:
        """Use the quick lane for short steps, since a busy server starves background threads.

        A run at full speed fills the quick lane, so its band stays in the background.
        """
        run, paths = self._run, self._paths
        is_quick = run and paths and paths.has_short_steps and run.settings.speed != "max"
        return "quick" if is_quick else self.lane

    def announce(self) -> None:
        if self._is_paused:
            super().announce()

    def _why_not(self, run: Run) -> str:
        if not run.settings.show_band:
            return "is switched off"
        if not self.jobs.readiness.has("drift"):
            return "is being compiled"
        if self._paths and self._paths.refused is run.script:
            return "is too costly at this size"
        return "rests while the server is busy" if self.jobs.server_is_busy else ""
