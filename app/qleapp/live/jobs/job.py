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
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission
from qleapp.live.scheduling.lanes import Lanes
from qleapp.live.settings import Settings

# Each step may yield a newer picture, or None to only give up the thread.
Steps = Iterator[Picture | None]


@dataclass
class Jobs:
    """One visitor's jobs, and what they need. Only the run's turns call `update` and `picture`."""

    lanes: Lanes
    admission: Admission
    readiness: Readiness
    is_watched: Callable[[], bool]  # whether the page still asks for frames
    tell: Callable[[str], None]
    server_is_busy: bool = False
    has_news: bool = False  # any thread sets it, so that a turn need not ask every job
    version: int = 0  # counts the news
    # Sections of which a view is shown by itself, whichever one the dashboard shows.
    sections_apart: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        # Weak, since a page's jobs would keep a dashboard alive that a notebook has dropped.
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
        """Start, resume and stop jobs. Return whether any has begun, ended or shown more."""
        inputs = run.settings, run.model, run.patterns, len(self.sections_apart)
        is_new = self._memo.changed("run", *inputs, self.readiness.has("refinements"))
        due: Iterable[Job] = self if is_new else self._each_turn
        for job in due:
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
    """One kind of work for one visitor: at most one step in flight, and none while unwatched.

    A subclass calls `want` from `update` to follow the run, or `start` when a visitor asks.
    """

    lane: ClassVar[str] = "background"
    each_turn: ClassVar[bool] = False  # or else `update` waits for new settings or domains
    busy_fact: ClassVar[str] = ""  # the fact that says that it is at work

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self.result = BLANK
        self._key: Hashable = None
        self._steps: Steps | None = None
        self._in_flight = False
        self._lock = threading.Lock()
        jobs.add(self)

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def update(self, run: Run) -> None:
        """Follow the run. Steps must not read it, since they go on beside its turns."""

    def picture(self, run: Run) -> Picture:
        if self.busy_fact:
            return Picture(self.result.layers, {**self.result.facts, self.busy_fact: self.busy})
        return self.result

    def want(self, key: Hashable, begin: Callable[[], Steps]) -> None:
        """Begin again if `key` is new, or stop if it is None. A result stays until the next."""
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
        """Publish from inside a long step."""
        with self._lock:
            if self._key is not None:
                self.result = picture
        self.announce()

    def announce(self) -> None:
        """Have the slow plots and words made anew."""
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
