"""Background work beside a run, taken one short step at a time."""

import logging
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from qleapp.compiling.readiness import Readiness
from qleapp.live.frame import BLANK, Picture, merged
from qleapp.live.memo import Memo
from qleapp.live.needs import Need, lacking
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission
from qleapp.live.scheduling.lanes import Lanes
from qleapp.live.settings import Settings

# A step yields a newer picture, or yields None only to let others use the thread.
Steps = Iterator[Picture | None]


@dataclass
class Jobs:
    """One visitor's jobs, and what they need. Only the run's turns call `update` and `picture`."""

    lanes: Lanes
    admission: Admission
    readiness: Readiness
    is_watched: Callable[[], bool]  # This tells whether the page still asks for frames.
    tell: Callable[[str], None]
    server_is_busy: bool = False
    # Any thread may set this. It spares each turn from asking every job for news.
    has_news: bool = False
    version: int = 0  # This goes up by one whenever there has been news.
    # A notebook can show a view by itself. The sections of such views count as shown, whichever
    # section the dashboard is on.
    sections_apart: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        # The references are weak, or else the jobs would keep alive a dashboard that a notebook has
        # dropped.
        self._all: tuple[weakref.ref[Job], ...] = ()
        self._each_turn: list[Job] = []
        self._memo = Memo()

    def __iter__(self) -> Iterator["Job"]:
        return filter(None, (reference() for reference in self._all))

    def add(self, job: "Job") -> None:
        self._all += (weakref.ref(job),)
        if job.each_turn:
            self._each_turn.append(job)

    def shows(self, section: str, settings: Settings) -> bool:
        return settings.view == section or section in self.sections_apart

    def update(self, run: Run) -> bool:
        """Start, resume and stop jobs. Return whether any of them has something new to show."""
        inputs = run.settings, run.model, run.patterns, len(self.sections_apart)
        is_new = self._memo.changed("run", *inputs, self.readiness.has("refinements"))
        due: Iterable[Job] = self if is_new else self._each_turn
        for job in due:
            if is_new:
                job.lacks = lacking(run.settings, job.needs)
            if job.lacks:
                job.cancel()
            else:
                job.update(run)
        if not self.has_news:
            return False
        self.has_news, self.version = False, self.version + 1
        for job in self:
            job.resume()
        return True

    def picture(self, run: Run) -> Picture:
        return merged(each for job in self if (each := job.picture(run)) is not BLANK)

    def close(self) -> None:
        for job in self:
            job.cancel()
        self._all, self._each_turn = (), []
        self._memo.clear()


class Job:
    """One kind of background work for one visitor.

    A job has at most one step running, and none while nobody watches the page. To follow the run, a
    subclass calls `want` from `update`. To act on a visitor's request, it calls `start`.
    """

    lane: ClassVar[str] = "background"
    # If this is false, `update` is called only when the settings or the domains change.
    each_turn: ClassVar[bool] = False
    busy_fact: ClassVar[str] = ""  # This names a fact that is true while the job is at work.
    # While one of these is not met, the job is cancelled and gets no `update`.
    needs: tuple[Need, ...] = ()

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self.result = BLANK
        self.lacks = ""  # This says what the run would need to have for this job.
        self._key: Hashable = None
        self._steps: Steps | None = None
        self._in_flight = False
        self._lock = threading.Lock()
        jobs.add(self)

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def update(self, run: Run) -> None:
        """Follow the run. The job's steps must not read it, since they run on another thread."""

    def picture(self, run: Run) -> Picture:
        if self.busy_fact:
            return Picture(self.result.layers, {**self.result.facts, self.busy_fact: self.busy})
        return self.result

    def want(self, key: Hashable, begin: Callable[[], Steps]) -> None:
        """Restart the work if `key` is new, or stop it if `key` is None.

        After a restart, the old result stays on show until there is a new one.
        """
        if key is None:
            Job.cancel(self)
        elif key != self._key:
            steps = begin()
            with self._lock:
                self._key, self._steps = key, steps
            self.announce()
            self.resume()

    def start(self, steps: Steps) -> None:
        self.want(object(), lambda: steps)

    def show(self, picture: Picture) -> None:
        """Publish a picture in the middle of a long step."""
        with self._lock:
            if self._key is not None:
                self.result = picture
        self.announce()

    def announce(self) -> None:
        """Ask for the slow part of the frame to be made again."""
        self.jobs.has_news = True

    def cancel(self) -> None:
        if self._key is not None:
            with self._lock:
                self._key, self._steps, self.result = None, None, BLANK
            self.announce()

    def resume(self) -> None:
        with self._lock:
            if self._steps is None or self._in_flight:
                return
            self._in_flight = True
        getattr(self.jobs.lanes, self.next_lane()).submit(self._step)

    def next_lane(self) -> str:
        return self.lane

    def _step(self) -> None:
        steps, picture, finished = self._steps, None, True
        try:
            if steps is not None:
                picture, finished = next(steps), False
        except StopIteration:
            pass
        except ValueError as error:
            self.jobs.tell(str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("A background task failed")
            self.jobs.tell(f"A background task failed ({type(error).__name__}: {error}).")
        if picture is not None:
            self.show(picture)
        with self._lock:
            self._in_flight = False
            if finished and steps is self._steps:
                self._steps = None
        if is_watched := self.jobs.is_watched():
            self.resume()
        if finished or not is_watched:
            self.announce()
