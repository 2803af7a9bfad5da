"""The files on disk that make up one SQLite database: itself, its log and the log's index."""

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path

from qlecore.files.target import atomic_path

_OWNER_ALONE = 0o600  # The database holds the teacher's secret.


def _side_files(path: Path) -> list[Path]:
    return [path.with_name(f"{path.name}-{ending}") for ending in ("wal", "shm")]


def make_writable(path: Path) -> None:
    """Create the database's file if there is none, or raise OSError if it cannot be written."""
    with suppress(FileExistsError):
        path.touch(_OWNER_ALONE, exist_ok=False)
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    # SQLite gives its side files the permissions that the database had when it was last opened.
    # They would keep it read-only long after the file itself has been made writable again.
    for side in _side_files(path):
        if side.exists() and not os.access(side, os.W_OK):
            side.chmod(stat.S_IMODE(path.stat().st_mode))


def identity(path: Path) -> tuple[int | None, ...]:
    """Return the inodes of the database and of its log, with None for one that is missing."""

    def inode(file: Path) -> int | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return file.stat().st_ino
        return None

    return inode(path), inode(_side_files(path)[0])


def write_anew(path: Path, content: bytes) -> None:
    """Put a whole database at the path, in place of whatever is left of the earlier one."""
    with atomic_path(path, overwrite=True) as scratch:
        scratch.touch(_OWNER_ALONE)
        scratch.write_bytes(content)
        for side in _side_files(path):
            side.unlink(missing_ok=True)
