"""The board, through which all pages of a process reach their class's shared state."""

import hmac
import logging
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from qleapp.classroom.records import NOBODY, Answer, Instructions, Place, Round, Sample
from qleapp.classroom.store import PRESENCE_SECONDS, Store

T = TypeVar("T")

_SYNC_SECONDS, _LEAST_GAP_SECONDS = 0.2, 0.03
_HEARTBEAT_SECONDS = PRESENCE_SECONDS / 4


class Attendance(NamedTuple):
    """Who is using one page, and what that page shows."""

    student: str | None  # This is None for a teacher.
    place: Place | None = None
    watched: Round | None = None


class Board:
    """The shared state of a class. All boards that open the same file belong to one class.

    A board without a path keeps its state in memory. No method waits for the disk: pages leave
    their answers and samples here, and read the attributes below. `sync` writes the former to the
    file and refreshes the latter. An attribute becomes a new object only when its value changes.

    `instructions` are the teacher's. `pools` has the samples of each round that a page watches.
    `choices` has each student's counted answer, for the steps that pages are at. `overview` is
    empty unless a teacher is present. `fault` says why the file cannot be used at present.
    `rescues` counts how often the file has been written again after it was deleted.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._store = Store(path)
        self.instructions = self._store.instructions()
        self.pools: Mapping[Round, tuple[Sample, ...]] = {}
        self.choices: Mapping[Place, Mapping[str, int]] = {}
        self.overview = NOBODY
        self.fault = ""
        self.rescues = 0
        self._process = secrets.token_hex(8)
        self._pages: dict[Hashable, Attendance] = {}
        self._listed: dict[str, Place | None] = {}
        self._listed_at = -math.inf
        # These are dictionaries so that a page that sends many messages still leaves only one entry
        # for each step or round.
        self._answers: dict[Hashable, tuple[str, Answer]] = {}
        self._samples: dict[Hashable, tuple[str, Round, Sample]] = {}
        self._tasks: deque[tuple[Callable[[Store], Any], Future[Any]]] = deque()
        self._lock = threading.Lock()
        self._is_due = threading.Event()

    def is_secret(self, given: object) -> bool:
        is_text = isinstance(given, str) and given.isascii()
        return is_text and hmac.compare_digest(str(given), self._store.secret)

    def attend(self, page: Hashable, attendance: Attendance | None) -> None:
        """Record what a page is doing. Pass None when the page has left."""
        with self._lock:
            if attendance is None:
                self._pages.pop(page, None)
            else:
                self._pages[page] = attendance

    def answer(self, epoch: str, answer: Answer) -> None:
        with self._lock:
            self._answers.setdefault((epoch, *answer[:3]), (epoch, answer))

    def report(self, epoch: str, run: Round, sample: Sample) -> None:
        key = epoch, run, sample.student
        with self._lock:
            if key not in self._samples or len(self._samples[key][2].values) < len(sample.values):
                self._samples[key] = epoch, run, sample

    def steer(self, change: Callable[[Instructions], Instructions]) -> Future[None]:
        return self._later(lambda store: store.steer(change))

    def erase(self) -> Future[bool]:
        return self._later(Store.erase)

    def read_answers(self, then: Callable[[list[Answer]], T]) -> Future[T]:
        return self._later(lambda store: then(store.every_answer()))

    def read_samples(self, then: Callable[[list[tuple[Round, Sample]]], T]) -> Future[T]:
        return self._later(lambda store: then(store.every_sample()))

    def start(self) -> None:
        """Have a thread call `sync` for as long as the process lives."""

        def keep_in_sync() -> None:
            while True:
                self._is_due.wait(_SYNC_SECONDS)
                self._is_due.clear()
                self.sync()
                time.sleep(_LEAST_GAP_SECONDS)

        threading.Thread(target=keep_in_sync, name="qle-board", daemon=True).start()

    def sync(self) -> None:
        """Exchange news with the file. Whatever cannot be written now is tried again next time."""
        fault = ""
        writing = self._write_news, self._write_presence, self._run_tasks
        for part in (self._keep_file, *writing, self._store.finish_erasing, self._read):
            try:
                part()
            except (OSError, ValueError) as error:
                fault = fault or str(error)
        if fault and not self.fault:
            logging.getLogger(__name__).warning("%s", fault)
        self.fault = fault

    def _later(self, task: Callable[[Store], T]) -> Future[T]:
        future: Future[T] = Future()
        self._tasks.append((task, future))
        self._is_due.set()
        return future

    def _attending(self) -> list[Attendance]:
        with self._lock:
            return list(self._pages.values())

    def _keep_file(self) -> None:
        if self._store.keep_in_place():
            self.rescues += 1

    def _write_news(self) -> None:
        with self._lock:
            answers, samples = dict(self._answers), dict(self._samples)
        if answers or samples:
            self._store.add(answers.values(), samples.values())
        with self._lock:
            for key in answers:
                del self._answers[key]
            for key, written in samples.items():
                if self._samples[key] is written:
                    del self._samples[key]

    def _write_presence(self) -> None:
        pages, now = self._attending(), time.monotonic()
        students = {each.student: each.place for each in pages if each.student}
        if students != self._listed or (pages and now > self._listed_at + _HEARTBEAT_SECONDS):
            self._store.attend(self._process, students)
            self._listed, self._listed_at = students, now

    def _run_tasks(self) -> None:
        while self._tasks:
            task, future = self._tasks.popleft()
            try:
                future.set_result(task(self._store))
            except Exception as error:
                future.set_exception(error)

    def _read(self) -> None:
        pages, store = self._attending(), self._store
        instructions = store.instructions()
        # The choices are published before the instructions. Otherwise a page could see a new epoch
        # together with answers that have been erased.
        places = {each.place for each in pages if each.place}
        self.choices = {place: store.choices(place) for place in places}
        self.instructions = _unless_equal(instructions, self.instructions)
        self.pools = {
            run: _unless_equal(store.samples(run), self.pools.get(run, ()))
            for run in {each.watched for each in pages if each.watched}
        }
        has_teacher = any(each.student is None for each in pages)
        overview = store.overview() if has_teacher else NOBODY
        self.overview = _unless_equal(overview, self.overview)


def _unless_equal(new: T, old: T) -> T:
    return old if new == old else new
