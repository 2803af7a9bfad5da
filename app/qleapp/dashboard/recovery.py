"""Brings back what a page showed before it was reloaded: its run, pinned run and lesson."""

from collections.abc import Callable, Mapping
from typing import Any

from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.session.handle import RunHandle
from qleapp.live import bookmarks
from qleapp.live.frame import Frame
from qleapp.live.memo import Memo
from qleapp.live.run.controller import Controller
from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS


class Recovery:
    """The browser keeps the bookmark (`bookmark.js`), so it outlives any process.

    The pinned run is replayed first and pinned, and then the run itself.
    """

    def __init__(self, handle: RunHandle, lessons: LessonPlayer) -> None:
        self._handle = handle
        self._lessons = lessons
        self._memo = Memo()
        self._otherwise = Script(DEFAULTS)
        self._bookmark: Mapping[str, Any] = {}
        self._has_begun = self._has_ended = False
        self._replayed: Script | None = None
        # The command whose replay is awaited, and what to do with its last frame.
        self._awaited: tuple[int, Callable[[Frame], None]] | None = None

    def begin(self, bookmark: Mapping[str, Any], otherwise: Script) -> None:
        """`otherwise` is the run to start if the bookmark's cannot be brought back."""
        if self._has_begun:  # a page has one past, and reading it is costly
            return
        self._has_begun, self._bookmark, self._otherwise = True, bookmark, otherwise
        self._lessons.restore(bookmark.get("lesson"))
        if pinned := bookmark.get("pinned"):
            self._replay("The pinned run", pinned, self._pin_and_go_on, paused=True)
        else:
            self._replay_run()

    def abandon(self) -> None:
        """Leave the past alone, since the page has been sent elsewhere."""
        self._has_begun = self._has_ended = True
        self._bookmark, self._awaited = {}, None

    def follow(self, frame: Frame) -> None:
        if self._awaited and frame.applied >= self._awaited[0] and frame.status["replayed"] is None:
            (_, then), self._awaited = self._awaited, None
            then(frame)

    def facts(self, frame: Frame) -> dict[str, Any]:
        """Return the parts of the bookmark that a frame does not have."""
        pinned = self._handle.pinned

        def describe() -> dict[str, Any] | None:
            script = bookmarks.script_as_json(pinned.script) if pinned else None
            return script and {"script": script, "generation": pinned.status["generation"]}

        return {
            "pinned": self._memo.get("pinned", describe, pinned),
            "lesson": self._lessons.bookmark(frame),
            "recovered": self._has_ended,
        }

    def _pin_and_go_on(self, frame: Frame) -> None:
        if frame.picture.facts["replicates_behind"]:  # they belong to what was pinned
            self._awaited = frame.applied, self._pin_and_go_on
            return
        if frame.script is self._replayed:
            self._handle.pin(frame)
        self._replay_run()

    def _replay_run(self) -> None:
        self._replay("Your run", self._bookmark, self._end)

    def _end(self, frame: Frame) -> None:
        self._has_ended, self._bookmark = True, {}
        self._lessons.resume(has_its_run=self._replayed is not None)

    def _replay(self, what: str, run: Any, then: Callable[[Frame], None], **values: Any) -> None:
        def replay(controller: Controller) -> None:
            self._replayed = None
            try:
                known = bookmarks.read_values(self._bookmark.get("settings"))
                script, generation = bookmarks.read_run(run, DEFAULTS.changed(known | values))
                controller.replay(script, generation, exactly=True)
            except ValueError as error:
                self._handle.tell(f"{what} could not be brought back. {error}")
                controller.open(self._otherwise)
                return
            self._replayed = controller.run.script
            if isinstance(stop_at := run.get("stop_at"), int) and stop_at > generation:
                controller.stop_at = stop_at

        self._awaited = self._handle.post(replay), then
