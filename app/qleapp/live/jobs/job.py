"""Background work beside a run, taken one short step at a time."""

import logging
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping

from qleapp.live.frame import BLANK, Picture, merged, same
from qleapp.live.scheduling.lanes import Lane

# Each step may yield a newer picture, or None to only give up the thread.
Steps = Iterator[Picture | None]


class Tasks:
    """One visitor's tasks by name, and all that they show. A turn asks them only after a stir.

    watched: whether the page still asks for frames. tell: takes the words of a failure.
    """

    def __init__(
        self, lanes: Mapping[str, Lane], watched: Callable[[], bool], tell: Callable[[str], None]
    ) -> None:
        self.watched, self.tell = watched, tell
        self.picture = BLANK
        self.is_stirred = False
        self._tasks = {name: BackgroundTask(lane, self) for name, lane in lanes.items()}
        self._seen: tuple[object, ...] = ()

    def __getitem__(self, name: str) -> "BackgroundTask":
        return self._tasks[name]

    def gather(self) -> bool:
        """Resume those that stood still. Return whether any has begun, ended or shown more."""
        if not self.is_stirred:
            return False
        self.is_stirred = False
        tasks = self._tasks.values()
        for task in tasks:
            task.resume()
        pictures = [task.picture for task in tasks]
        seen = (*pictures, *(task.busy for task in tasks))
        if same(seen, self._seen):
            return False
        self._seen, self.picture = seen, merged(each for each in pictures if each is not BLANK)
        return True

    def clear(self) -> None:
        for task in self._tasks.values():
            task.clear()
        self.gather()


class BackgroundTask:
    """One kind of work for one visitor: at most one step in flight, and none while unwatched."""

    def __init__(self, lane: Lane, owner: Tasks) -> None:
        self.picture = BLANK
        self._lane = lane
        self._owner = owner
        self._key: Hashable = None
        self._steps: Steps | None = None
        self._in_flight = False
        self._lock = threading.Lock()

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def want(self, key: Hashable, begin: Callable[[], Steps]) -> None:
        """Begin again if `key` is new. The old picture stays until there is a newer one."""
        if key != self._key:
            with self._lock:
                self._key, self._steps = key, begin()
            self._owner.is_stirred = True
        self.resume()

    def start(self, steps: Steps) -> None:
        self.want(object(), lambda: steps)

    def show(self, picture: Picture) -> None:
        """Publish from inside a long step."""
        with self._lock:
            if self._key is not None:
                self.picture = picture
        self._owner.is_stirred = True

    def clear(self) -> None:
        if self._key is None:
            return
        with self._lock:
            self._key, self._steps, self.picture = None, None, BLANK
        self._owner.is_stirred = True

    def resume(self) -> None:
        if not self.busy:
            return
        with self._lock:
            if self._steps is None or self._in_flight:
                return
            self._in_flight = True
        self._lane.submit(self._step)

    def _step(self) -> None:
        steps, picture, finished = self._steps, None, True
        try:
            if steps is not None:
                picture, finished = next(steps), False
        except StopIteration:
            pass
        except ValueError as error:
            self._owner.tell(str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("A background task failed")
            self._owner.tell(f"A background task failed ({type(error).__name__}: {error}).")
        if picture is not None:
            self.show(picture)
        with self._lock:
            self._in_flight = False
            if finished and steps is self._steps:
                self._steps = None
        is_watched = self._owner.watched()
        if is_watched:
            self.resume()
        if finished or not is_watched:
            self._owner.is_stirred = True
