"""Background work beside a run, taken one short step at a time."""

import logging
import threading
from collections.abc import Callable, Hashable, Iterator

from qleapp.live.frame import BLANK, Picture
from qleapp.live.lanes import Lane

# Each step may yield a newer picture, or None to only give up the thread.
Steps = Iterator[Picture | None]


class BackgroundTask:
    """One kind of work for one visitor: at most one step in flight, and none while unwatched."""

    def __init__(
        self, lane: Lane, watched: Callable[[], bool], tell: Callable[[str], None]
    ) -> None:
        self.picture = BLANK
        self._lane = lane
        self._watched = watched
        self._tell = tell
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
        self.resume()

    def start(self, steps: Steps) -> None:
        self.want(object(), lambda: steps)

    def show(self, picture: Picture) -> None:
        """Publish from inside a long step."""
        with self._lock:
            if self._key is not None:
                self.picture = picture

    def clear(self) -> None:
        with self._lock:
            self._key, self._steps, self.picture = None, None, BLANK

    def resume(self) -> None:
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
            self._tell(str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("A background task failed")
            self._tell(f"A background task failed ({type(error).__name__}: {error}).")
        if picture is not None:
            self.show(picture)
        with self._lock:
            self._in_flight = False
            if finished and steps is self._steps:
                self._steps = None
        if self._watched():
            self.resume()
