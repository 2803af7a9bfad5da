"""The finished cells of a sweep, kept on disk until its result is written."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qlecore.errors import FileFormatError
from qlecore.sweeps.parameters import Record


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.progress")


class Journal:
    """An SQLite file: each cell is stored whole or not at all, and one sweep holds the lock.

    With no path it lives in memory. `noun` is what its messages call the work.
    """

    def __init__(self, path: Path | None, *, noun: str = "sweep") -> None:
        self.path = path
        self._noun = noun
        with self._explained():
            self._database = sqlite3.connect(path or ":memory:", timeout=0)
        try:
            with self._explained():
                self._database.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                    "CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT);"
                    "CREATE TABLE IF NOT EXISTS cells (number INTEGER PRIMARY KEY, record TEXT);"
                    "COMMIT;"
                )
                self.cells: dict[int, Record] = self._read("cells")
                self.settings: dict[str, Any] = self._read("settings") if self.cells else {}
        except BaseException:
            self._database.close()
            raise

    def begin(self, settings: dict[str, Any]) -> None:
        """Record what the cells are computed from, refusing to mix in those of another sweep."""
        if self.cells:
            # A seed gives the same run in every version, so a later one may finish the work.
            names = sorted((settings.keys() | self.settings.keys()) - {"version"})
            differing = ", ".join(n for n in names if settings.get(n) != self.settings.get(n))
            if differing:
                raise FileExistsError(
                    f"{self.path} holds an unfinished {self._noun} that differs in {differing}; "
                    "repeat its settings to resume it, choose another output, or delete that file"
                )
            return
        with self._explained(), self._database as database:
            database.execute("DELETE FROM settings")
            rows = [(name, json.dumps(value)) for name, value in settings.items()]
            database.executemany("INSERT INTO settings VALUES (?, ?)", rows)

    def add(self, index: int, record: Record) -> None:
        self.cells[index] = record
        with self._explained(), self._database as database:
            database.execute("INSERT INTO cells VALUES (?, ?)", (index, json.dumps(record)))

    def discard(self) -> None:
        """Have `close` delete the file, once its cells are safe elsewhere."""
        self.cells = {}

    def close(self) -> None:
        self._database.close()
        if self.path and not self.cells:
            self.path.unlink(missing_ok=True)

    def _read(self, table: str) -> dict[Any, Any]:
        rows = self._database.execute(f"SELECT * FROM {table}")
        return {key: json.loads(text) for key, text in rows}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise OSError(f"another {self._noun} is still running with {self.path}") from None
            raise OSError(f"cannot record progress in {self.path}: {error}") from None
        except (sqlite3.DatabaseError, json.JSONDecodeError):
            raise FileFormatError(
                f"{self.path} is damaged or is not the progress of a {self._noun}; "
                "delete it or choose another output"
            ) from None
