"""One visitor's run as the browser meets it: each poll is answered with what has changed."""

import json
import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from typing import Any, Protocol, TypeVar

from qleapp.compiling.readiness import Readiness
from qleapp.dashboard.session.deltas import Shown, delta
from qleapp.live.frame import Frame
from qleapp.live.run.controller import Controller
from qleapp.live.runner import Command, Runner
from qleapp.live.scheduling.admission import Admission, run_bytes
from qleapp.live.scheduling.crowding import Crowding
from qleapp.live.scheduling.lanes import Lanes
from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS

T = TypeVar("T")

NOT_UNDERSTOOD = "The server did not understand a request from this page."
_FULL = "The server has all the visitors it can take. This page will start when a place is free."
_CLOSED = "This dashboard has been closed."
_MOST_REQUESTS_A_POLL = 256
_REFUSED_INTERVAL = 2000


class Page(Protocol):
    """The side of a dashboard that its visit calls."""

    def is_ready(self) -> bool:
        """Return whether the browser can take frames yet."""

    def before_packet(self) -> None:
        """Follow whatever changes beside the run."""

    def present(self, frame: Frame) -> Shown:
        """Follow a frame, and return what the browser should show of it."""

    def act_on(self, request: Mapping[str, Any]) -> None:
        """Act on a request from the browser, or raise ValueError."""


class Visit:
    """Takes a place on the server with its first poll. Any thread may call it."""

    def __init__(
        self, lanes: Lanes, admission: Admission, crowding: Crowding, readiness: Readiness
    ) -> None:
        self.key = secrets.token_urlsafe(24)  # only its own page is told it
        self.admission = admission
        self.runner = Runner(lanes, admission, readiness)
        self.frame: Frame | None = None
        self.admitted = self.closed = False
        self._deliveries: deque[dict[str, Any]] = deque(maxlen=8)
        self._sent: Shown | None = None
        self._crowding = crowding
        self._readiness = readiness
        self._outdated = False
        self._lock = threading.RLock()
        self.redraws = 0
        # The script to start and the faults of its link. Nothing runs before the first poll.
        self.opening: tuple[Script, Iterable[str]] = Script(DEFAULTS), ()
        self.post(lambda controller: controller.open(*self.opening))

    def post(self, command: Command) -> int:
        """Hand a command to the run, and return its number."""
        number = self.runner.post(command)
        if self.admitted:
            self.runner.wake()
        return number

    def call(self, question: Callable[[Controller], T]) -> T:
        """Return what `question` finds once the run has carried out all earlier commands."""
        answer: Future[T] = Future()

        def ask(controller: Controller) -> None:
            try:
                answer.set_result(question(controller))
            except Exception as error:
                answer.set_exception(error)

        if not self._enter():
            raise ValueError(_CLOSED if self.closed else _FULL)
        while self.runner.is_full and not self.closed:
            self.runner.wake()
            wait([answer], timeout=0.01)
        self.post(ask)
        while not wait([answer], timeout=0.1).done:
            if self.closed:
                raise ValueError(_CLOSED)
            self.runner.wake()
        return answer.result()

    def tell(self, notice: str) -> None:
        self.runner.notices.append(notice)

    def deliver(self, delivery: dict[str, Any]) -> None:
        """Send the browser something that is no part of a frame, such as a file."""
        self._deliveries.append(delivery)

    def redraw(self) -> None:
        """Show the latest frame again, since a view would now make something else of it."""
        self.redraws += 1
        self.refresh()

    def refresh(self) -> None:
        """The same for facts, and for plots whose `frame_inputs` have changed."""
        self._outdated = True

    def hold(self, is_held: bool) -> None:
        """Keep the run still whatever its controls say, or let it go on."""
        if is_held != self.runner.is_held:
            self.runner.is_held = is_held
            self.post(lambda controller: None)  # for a frame that shows it
        self.refresh()

    def answer(self, text: object, page: Page) -> dict[str, Any]:
        """Return the content of the packet that answers a poll, whatever its text is."""
        number, requests = _read_poll(text)
        with self._lock:
            admitted = self.admitted or self._enter()
            for request in requests:
                try:
                    self._act_on(request, page)
                except ValueError as error:
                    self.tell(str(error))
            if self.closed or not admitted:
                refusal = _CLOSED if self.closed else _FULL
                return {"answers": number, "interval": _REFUSED_INTERVAL, "refused": refusal}
            content = {"answers": number, **self._news(page)}
            self.runner.wake()
            return content

    def close(self) -> None:
        with self._lock:
            self.closed = True
            self.frame = self._sent = None
            self._deliveries.clear()
            self.runner.close()
            self.admission.leave(self.runner)

    def _enter(self) -> bool:
        with self._lock:
            if not self.admitted and not self.closed:
                size = run_bytes(DEFAULTS.N, DEFAULTS.L)
                self.admitted = self.admission.enter(self.runner, size)
            return self.admitted and not self.closed

    def _act_on(self, request: object, page: Page) -> None:
        match request:
            case {"op": "hello"}:  # from a page that has nothing yet
                self._sent, self._outdated = None, True
            case {"op": "leave"}:
                self.close()
            case {"op": str()} if isinstance(request, dict):
                if self.admitted and not self.closed:
                    page.act_on(request)
            case _:
                raise ValueError(NOT_UNDERSTOOD)

    def news(self, page: Page) -> dict[str, Any]:
        """Return all that the browser has not been sent yet."""
        with self._lock:
            return {} if self.closed else self._news(page)

    def _news(self, page: Page) -> dict[str, Any]:
        runner, is_ready = self.runner, page.is_ready()
        page.before_packet()
        interval = self._crowding.interval(self.admission.visitors)
        content: dict[str, Any] = {"interval": interval, "posted": runner.posted}
        # While many are joining, runs slow down too, so that all get in sooner.
        runner.pace.seconds_a_turn = 0 if self._crowding.is_joining else interval / 1000
        runner.jobs.server_is_busy = self._crowding.is_busy
        if runner.jobs.server_is_busy:
            content["busy"] = True
        if is_ready and (frame := self._frame_to_show()):
            self.frame = frame
            shown = page.present(frame)
            content |= delta(shown, self._sent)
            self._sent = shown
        for key, waiting in (("notices", runner.notices), ("deliveries", self._deliveries)):
            if waiting:
                content[key] = [waiting.popleft() for _ in range(len(waiting))]
        if runner.fault:
            content["fault"] = runner.fault
        if progress := self._progress():
            content["progress"] = progress
        return content

    def _frame_to_show(self) -> Frame | None:
        outdated, self._outdated = self._outdated, False
        return self.runner.take_frame() or (self.frame if outdated else None)

    def _progress(self) -> tuple[str, float] | None:
        """Return words for what the visitor is waiting for, and the share of it that is done."""
        status = self.frame.status if self.frame else {}
        if status.get("replayed") is None or not self._readiness.has("simulator"):
            return self._readiness.progress()
        words = f"Replaying the run up to generation {status['destination']:,}. Reset skips this."
        return words, status["replayed"]


def _read_poll(text: object) -> tuple[int, list[object]]:
    """Return a poll's number and requests. Anything unreadable counts as one unknown request."""
    try:
        poll = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        poll = None
    match poll:
        case {"id": int(number), "requests": list(requests)} if 0 <= number < 2**53:
            return number, requests[:_MOST_REQUESTS_A_POLL]
    return 0, [None]
