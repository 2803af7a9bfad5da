"""A class's SQLite file, which every worker opens. `docs/serving.md` gives its format."""

import json
import logging
import secrets
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from qleapp.classroom import files
from qleapp.classroom.records import Answer, Instructions, Overview, Place, Round, Sample
from qlecore.errors import FileFormatError

FORMAT_VERSION = 1
MOST_BYTES = 256_000_000
MOST_POOLED = 1000
# A worker that has not reported for this long is taken to be dead, and its students to be gone.
PRESENCE_SECONDS = 4

_APPLICATION_ID = int.from_bytes(b"QLEc")
_LOCK_SECONDS = 5
_TABLES = (
    "class (secret TEXT NOT NULL, instructions TEXT NOT NULL)",
    "presence (process TEXT PRIMARY KEY, time REAL, students TEXT)",
    "answers (student TEXT, lesson TEXT, step INTEGER, title TEXT, choice INTEGER, text TEXT,"
    " is_right INTEGER, PRIMARY KEY (lesson, step, student))",
    "samples (experiment TEXT, round INTEGER, student TEXT, seed INTEGER, quantity TEXT,"
    " generations TEXT, numbers TEXT, PRIMARY KEY (experiment, round, student))",
)
_SAMPLE = "student, seed, quantity, generations, numbers"


class Store:
    """Reads and writes the class's file, and creates it if there is none.

    Without a path the database lives in memory. A store is not thread-safe. Any method may raise
    OSError or FileFormatError, with a message that is meant for the teacher.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._log_holds_erased = False
        # These are the inodes of the files that the connection has open.
        self._identity: tuple[int | None, ...] = ()
        with self._explained():
            if path:
                files.make_writable(path)
            self._database = sqlite3.connect(
                path or ":memory:",
                timeout=_LOCK_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
        try:
            with self._explained():
                self._prepare()
                self.secret: str = self._one("SELECT secret FROM class")
        except BaseException:
            self._database.close()
            raise
        self._identity = files.identity(path) if path else ()

    def keep_in_place(self) -> bool:
        """Write the file again if it has been deleted, and return whether it had been.

        The open connection still reads the deleted file, so nothing is lost. The first worker to
        notice writes it, and the others only open the new one.
        """
        if self._path is None or files.identity(self._path) == self._identity:
            return False
        with self._locked() as database:
            if not self._is_replaced():
                try:
                    files.write_anew(self._path, database.serialize())
                except OSError:
                    raise OSError(
                        f"has lost {self._path} and cannot write it again; download the answers "
                        "before it stops"
                    ) from None
                logging.getLogger(__name__).warning("%s was deleted; it is back.", self._path)
        # A separate store opens the new file, so that this one keeps its data if that file turns
        # out to belong to another class.
        other = Store(self._path)
        if other.secret != self.secret:
            other.close()
            raise self._replaced()
        self._database.close()
        self._database, self._identity = other._database, other._identity
        return True

    def instructions(self) -> Instructions:
        with self._explained():
            return _instructions(self._one("SELECT instructions FROM class"))

    def steer(self, change: Callable[[Instructions], Instructions]) -> None:
        with self._transaction():
            self._instruct(change(self.instructions()))

    def attend(self, process: str, students: Mapping[str, Place | None]) -> None:
        """Replace the list of those who are present in one process."""
        now = time.time()
        with self._transaction() as database:
            database.execute("DELETE FROM presence WHERE time < ?", (now - PRESENCE_SECONDS,))
            row = process, now, json.dumps(students)
            database.execute("REPLACE INTO presence VALUES (?, ?, ?)", row)

    def add(
        self, answers: Iterable[tuple[str, Answer]], samples: Iterable[tuple[str, Round, Sample]]
    ) -> None:
        """Store answers and samples, unless they come from an earlier epoch.

        Each student keeps their first answer at a step, and their longest sample in a round.
        """
        with self._transaction() as database:
            epoch = self.instructions().epoch
            database.executemany(
                "INSERT OR IGNORE INTO answers VALUES (?, ?, ?, ?, ?, ?, ?)",
                [answer for its_epoch, answer in answers if its_epoch == epoch],
            )
            database.executemany(
                "INSERT INTO samples VALUES (?, ?, ?, ?, ?, ?, ?)"
                " ON CONFLICT (experiment, round, student) DO UPDATE"
                " SET generations = excluded.generations, numbers = excluded.numbers"
                " WHERE length(excluded.generations) > length(generations)",
                [
                    (*run, *sample[:3], json.dumps(sample.generations), json.dumps(sample.values))
                    for its_epoch, run, sample in samples
                    if its_epoch == epoch
                ],
            )

    def overview(self) -> Overview:
        present: dict[str, Place | None] = {}
        votes: dict[Place, dict[int, int]] = {}
        answered = Counter[Place]()
        with self._explained():
            query = "SELECT students FROM presence WHERE time >= ? ORDER BY process"
            for (students,) in self._all(query, time.time() - PRESENCE_SECONDS):
                present |= {name: at and Place(*at) for name, at in json.loads(students).items()}
            query = (
                "SELECT lesson, step, choice, count(*), sum(student IN"
                " (SELECT value FROM json_each(?))) FROM answers GROUP BY 1, 2, 3"
            )
            for lesson, step, choice, count, here in self._all(query, json.dumps(list(present))):
                votes.setdefault(Place(lesson, step), {})[choice] = count
                answered[Place(lesson, step)] += here
        return Overview(present, votes, answered)

    def choices(self, place: Place) -> dict[str, int]:
        """Return each student's answer at a step."""
        query = "SELECT student, choice FROM answers WHERE lesson = ? AND step = ?"
        with self._explained():
            return dict(self._all(query, *place))

    def samples(self, run: Round) -> tuple[Sample, ...]:
        query = f"SELECT {_SAMPLE} FROM samples WHERE experiment = ? AND round = ? ORDER BY rowid"
        with self._explained():
            return tuple(_sample(*row) for row in self._all(f"{query} LIMIT ?", *run, MOST_POOLED))

    def every_answer(self) -> list[Answer]:
        with self._explained():
            rows = self._all("SELECT * FROM answers ORDER BY lesson, step, student")
        return [Answer(*row) for row in rows]

    def every_sample(self) -> list[tuple[Round, Sample]]:
        with self._explained():
            rows = self._all(f"SELECT experiment, round, {_SAMPLE} FROM samples ORDER BY 1, 2, 3")
            return [(Round(*row[:2]), _sample(*row[2:])) for row in rows]

    def erase(self) -> bool:
        """Overwrite all answers and samples, and clear the instructions. The secret stays.

        Return whether the data are gone from the disk. If they are not, `finish_erasing` tries
        again.
        """
        with self._transaction() as database:
            database.execute("DELETE FROM answers")
            database.execute("DELETE FROM samples")
            self._instruct(Instructions())
        self._log_holds_erased = not self._empty_the_log()
        return not self._log_holds_erased

    def finish_erasing(self) -> None:
        """Empty the log if a reader was in the way of `erase`. Raise OSError if it still is."""
        if not self._log_holds_erased:
            return
        # There is no need to wait, since the next sync tries again.
        self._all("PRAGMA busy_timeout = 0")
        try:
            self._log_holds_erased = not self._empty_the_log()
        finally:
            self._all(f"PRAGMA busy_timeout = {round(1000 * _LOCK_SECONDS)}")
        if self._log_holds_erased:
            raise OSError(
                f"cannot yet remove the erased answers from the disk, since another program is "
                f"reading {self._path}; close that program"
            )

    def close(self) -> None:
        """Move the log into the main file before closing, so that a copy of it is complete."""
        try:
            self.keep_in_place()
            self._empty_the_log()
        finally:
            self._database.close()

    def _prepare(self) -> None:
        """Check the file and create its tables. A foreign or a newer file is left untouched."""
        database = self._database
        if self._one("SELECT count(*) FROM sqlite_master"):
            if self._one("PRAGMA application_id") != _APPLICATION_ID:
                raise sqlite3.DatabaseError
            if (version := self._one("PRAGMA user_version")) > FORMAT_VERSION:
                raise FileFormatError(
                    f"{self._path} has format {version}, and this release reads up to "
                    f"{FORMAT_VERSION}; upgrade, or choose another file with --class-file"
                )
            if self._one("PRAGMA quick_check(1)") != "ok":
                raise sqlite3.DatabaseError
            found = {statement for (statement,) in self._all("SELECT sql FROM sqlite_master")}
            if not found >= {f"CREATE TABLE {table}" for table in _TABLES}:
                raise sqlite3.DatabaseError
            self.instructions()
        # With a write-ahead log, readers never wait for a writer, and a commit survives a crash.
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")
        database.execute("PRAGMA secure_delete = ON")
        database.execute(f"PRAGMA max_page_count = {MOST_BYTES // self._one('PRAGMA page_size')}")
        with self._transaction():
            # The version is written even if the file has it already, so that a read-only file is
            # refused at the start and not in the middle of a lesson.
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            if not self._one("SELECT count(*) FROM sqlite_master"):
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                for table in _TABLES:
                    database.execute(f"CREATE TABLE {table}")
                database.execute("INSERT INTO class VALUES (?, '')", (secrets.token_hex(16),))
                self._instruct(Instructions())

    def _instruct(self, instructions: Instructions) -> None:
        text = json.dumps(asdict(instructions))
        self._database.execute("UPDATE class SET instructions = ?", (text,))

    def _empty_the_log(self) -> bool:
        """Move the log into the main file, and return False if another connection prevents that.

        SQLite reports that case in the result, and raises no error.
        """
        with self._explained():
            return not self._one("PRAGMA wal_checkpoint(TRUNCATE)")

    def _is_replaced(self) -> bool:
        """Whether the path now leads to another file than the one that is open."""
        if not (self._path and self._identity):
            return False
        return files.identity(self._path)[0] not in (None, self._identity[0])

    def _replaced(self) -> OSError:
        return OSError(
            f"cannot keep the class's answers in {self._path}, since another file has taken its "
            "place; move that one away"
        )

    def _all(self, query: str, *values: object) -> list[Any]:
        return self._database.execute(query, values).fetchall()

    def _one(self, query: str) -> Any:
        return self._all(query)[0][0]

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._locked() as database:
            if self._is_replaced():  # Anything written now would go to the old file and be lost.
                raise self._replaced()
            yield database

    @contextmanager
    def _locked(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._database as database:
            database.execute("BEGIN IMMEDIATE")
            yield database

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            # This error was raised here, and has its message already.
            if isinstance(error, OSError) and error.errno is None:
                raise
            cause = getattr(error, "strerror", error)
            raise OSError(f"cannot keep the class's answers in {self._path}: {cause}") from None
        except (sqlite3.DatabaseError, json.JSONDecodeError, LookupError, TypeError):
            raise FileFormatError(
                f"{self._path} is damaged or is not the file of a class; "
                "move it away, or choose another with --class-file"
            ) from None


# Rows are read many times a second and seldom change. The cache returns the same object for the
# same row, so pages can detect a change by identity.
@lru_cache(maxsize=8)
def _instructions(text: str) -> Instructions:
    fields = json.loads(text)
    fields["place"] = fields["place"] and Place(*fields["place"])
    fields["revealed"] = tuple(Place(*each) for each in fields["revealed"])
    return Instructions(**fields)


@lru_cache(maxsize=2 * MOST_POOLED)
def _sample(student: str, seed: int, quantity: str, generations: str, numbers: str) -> Sample:
    times, values = json.loads(generations), json.loads(numbers)
    return Sample(student, seed, quantity, tuple(times), tuple(values))
