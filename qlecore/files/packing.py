"""Undoing gzip, bzip2, xz and zip, without ever holding much more than a limit.

Each function raises ValueError with the problem, to which the caller adds the file's name.
"""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

_CHUNK = 1 << 20
_GZIP, _BZIP2, _XZ, _ZIP = b"\x1f\x8b", b"BZh", b"\xfd7zXZ\0", b"PK\x03\x04"
_BZIP2_BLOCKS = (b"1AY&SY", b"\x17rE8P\x90")
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_MOST_MEMBERS = 1000


def is_packed(data: bytes | bytearray) -> bool:
    """Whether the bytes may grow when they are read. Workbooks and .npz are zip archives."""
    return data.startswith((_GZIP, _XZ, _ZIP)) or _is_bzip2(data)


def unpack(data: bytes, most: int) -> bytes:
    """Return up to `most` bytes of what `data` packs, or `data` itself if it is no packing."""
    if data.startswith(_GZIP):
        # Each block of bgzip is whole gzip data, so only the empty last one shows the end.
        if data[3:4] == b"\x04" and data[12:14] == b"BC" and not data.endswith(_BGZIP_END):
            raise ValueError("the bgzip data are cut off, since their end-of-file block is missing")
        with _undamaged("gzip"), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            return read_at_most(file, most)
    if _is_bzip2(data):
        with _undamaged("bzip2"), bz2.BZ2File(io.BytesIO(data)) as file:
            return read_at_most(file, most)
    if data.startswith(_XZ):
        with _undamaged("xz"), lzma.LZMAFile(io.BytesIO(data)) as file:
            return read_at_most(file, most)
    if data.startswith(_ZIP):
        return _only_member(data, most)
    return data


@contextmanager
def open_archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Yield a zip archive whose members yield no more than the sizes that they declare."""
    if data.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise ValueError(f"the zip archive holds more than the limit of {_MOST_MEMBERS:,} files")
    with _undamaged("zip or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise ValueError("the zip archive has a password; unpack it first")
            # zipfile bounds what it unpacks only for these methods.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("the zip archive is not packed by deflate; unpack it first")
        yield archive


def is_workbook(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return False
    with open_archive(data) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_at_most(file: IO[bytes] | io.BufferedIOBase, count: int) -> bytes:
    buffer = io.BytesIO()
    while chunk := file.read(min(_CHUNK, count - buffer.tell())):
        buffer.write(chunk)
    return buffer.getvalue()


def _is_bzip2(data: bytes | bytearray) -> bool:
    return data.startswith(_BZIP2) and data[4:10] in _BZIP2_BLOCKS


def _only_member(data: bytes, most: int) -> bytes:
    with open_archive(data) as archive:
        names = [name for name in archive.namelist() if not _is_clutter(name)]
        if "xl/workbook.xml" in names or any(name.endswith(".npy") for name in names):
            return data  # a format of its own
        if any(name in ("mimetype", "[Content_Types].xml") for name in names):
            raise ValueError("this is an office document; save it as .xlsx, CSV or plain text")
        if len(names) != 1:
            raise ValueError(
                f"the zip archive holds {len(names):,} files, not one; unpack it with `unzip`"
            )
        with archive.open(names[0]) as file:
            return read_at_most(file, most)


def _is_clutter(name: str) -> bool:
    """Whether a member is a folder, or something that macOS adds."""
    return name.endswith(("/", ".DS_Store")) or name.startswith("__MACOSX/")


@contextmanager
def _undamaged(packing: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise ValueError(f"the {packing} data are damaged or cut off") from None
