"""Brings back what a page showed before it was reloaded: its run, pinned run and lesson."""

from collections.abc import Callable, Mapping
from typing import Any

from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.session.visit import Visit
from qleapp.live import bookmarks
from qleapp.live.frame import Frame
from qleapp.live.run.controller import Controller
from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS


class Recovery:
    """The browser keeps the bookmark (`bookmark.js`), so it outlives any process.

    The pinned run is replayed first and pinned, and then the run itself.
    """

    def __init__(
        self, visit: Visit, lessons: LessonPlayer, pin: Callable[[Frame | None], None]
    ) -> None:
        self._visit = visit
        self._lessons = lessons
        self._pin = pin
        self._bookmark: Mapping[str, Any] = {}
        self._has_begun = self._has_ended = False
        self._replayed: Script | None = None
        # The command whose replay is awaited, and what to do with its last frame.
        self._awaited: tuple[int, Callable[[Frame], None]] | None = None
        self._pinned: tuple[Frame | None, dict[str, Any] | None] = None, None

    def begin(self, bookmark: Mapping[str, Any]) -> None:
        if self._has_begun:  # a page has one past, and reading it is costly
            return
        self._has_begun, self._bookmark = True, bookmark
        self._lessons.restore(bookmark.get("lesson"))
        if pinned := bookmark.get("pinned"):
            self._replay("The pinned run", pinned, self._pin_and_go_on, paused=True)
        else:
            self._replay_run()

    def follow(self, frame: Frame) -> None:
        if self._awaited and frame.applied >= self._awaited[0] and frame.status["replayed"] is None:
            (_, then), self._awaited = self._awaited, None
            then(frame)

    def facts(self, frame: Frame, pinned: Frame | None) -> dict[str, Any]:
        """Return the parts of the bookmark that a frame does not have."""
        if pinned is not self._pinned[0]:
            described = pinned and {
                "script": bookmarks.script_as_json(pinned.script),
                "generation": pinned.status["generation"],
            }
            self._pinned = pinned, described or None
        return {
            "pinned": self._pinned[1],
            "lesson": self._lessons.bookmark(frame),
            "recovered": self._has_ended,
        }

    def _pin_and_go_on(self, frame: Frame) -> None:
        if frame.script is self._replayed:
            self._pin(frame)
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
                self._visit.tell(f"{what} could not be brought back. {error}")
                controller.open(self._visit.opening[0])
                return
            self._replayed = controller.run.script
            if isinstance(stop_at := run.get("stop_at"), int) and stop_at > generation:
                controller.stop_at = stop_at

        self._awaited = self._visit.post(replay), then
