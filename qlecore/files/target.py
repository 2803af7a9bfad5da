"""Where writers put their bytes: a path, replaced atomically, or a binary file object."""

import gzip
import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

Target = str | os.PathLike[str] | BinaryIO


def suffix_of(target: Target) -> str:
    """Return a path's ending in lower case, ".gz" aside, or "" for a file object."""
    if not isinstance(target, str | os.PathLike):
        return ""
    return Path(Path(target).name.lower().removesuffix(".gz")).suffix


def delimiter_for(target: Target) -> str:
    return "\t" if suffix_of(target) in (".tsv", ".tab") else ","


def check_target(path: Path, *, overwrite: bool) -> None:
    """Raise if `path` cannot take a new file. Call it before long work, too."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} already exists; choose another name or ask to overwrite it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: the folder {path.parent} is read-only")


@contextmanager
def atomic_path(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block ends without error.

    So a crash leaves either the old file or the new one.
    """
    target = Path(path)
    check_target(target, overwrite=overwrite)
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        check_target(target, overwrite=overwrite)
        scratch.replace(target)
    except OSError as error:
        # A full disk names no file, and other faults name the scratch file.
        if error.errno and (error.filename is None or str(error.filename) == str(scratch)):
            raise _unwritten(error, target) from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _unwritten(error: OSError, path: Path) -> OSError:
    assert error.errno
    named = type(error)(f"cannot write {path}: {os.strerror(error.errno).lower()}")
    named.errno = error.errno
    return named


@contextmanager
def open_target(target: Target, *, overwrite: bool) -> Iterator[BinaryIO]:
    """Yield a binary file. A path that ends in ".gz" is packed; a file object is left open."""
    if not isinstance(target, str | os.PathLike):
        if isinstance(target, io.TextIOBase) or not hasattr(target, "write"):
            kind = type(target).__name__
            raise ValueError(f"target must be a path or a binary file object, got {kind}")
        yield target
        return
    with atomic_path(target, overwrite=overwrite) as scratch, scratch.open("wb") as file:
        if Path(target).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
        else:
            yield file
