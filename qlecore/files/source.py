"""The one place where input is opened, unpacked, held to its limits and decoded."""

import codecs
import gzip
import io
import os
import unicodedata
import zlib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import BinaryIO, TextIO

from qlecore import checks
from qlecore.errors import FileFormatError
from qlecore.model import MAX_LOCI

PathOrBytes = str | os.PathLike[str] | bytes

SHEET_ROWS = 1 << 20  # of Excel, which may save them all though they are empty

_BYTES_PER_LINE = 40
_CHUNK = 1 << 20
_JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN_FORMATS = (
    (b"PK\x03\x04", "a workbook or a zip archive; save the sheet as CSV, or unpack the archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel or Word document; save it as CSV or plain text"),
    (b"{\\rtf", "rich text; save it as plain text"),
    (b"BCF\x02", "BCF; convert it with `bcftools view -Oz`"),
    (b"BZh9", "packed with bzip2; unpack it, or pack it with gzip"),
    (b"\xfd7zXZ", "packed with xz; unpack it, or pack it with gzip"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it, or pack it with gzip"),
    (b"\x89HDF", "a NetCDF or HDF5 file, such as a saved run"),
    (b"\x93NUMPY", "a NumPy file; save it as a table with numpy.savetxt"),
)


@dataclass(frozen=True, kw_only=True)
class ReadLimits:
    """How much a reader takes before it refuses. Pass smaller ones for untrusted input.

    file_bytes, unpacked_bytes: of one file, before and after unpacking. Lines are limited too,
    to one for 40 unpacked bytes or else about a million.
    genomes, sites, calls: sequences, sites before filtering, and their product, over all files.
    loci: of a landscape, or sites left after filtering.
    """

    file_bytes: int = 1_000_000_000
    unpacked_bytes: int = 2_000_000_000
    genomes: int = 10_000_000
    sites: int = 10_000_000
    calls: int = 1_000_000_000
    loci: int = MAX_LOCI

    def __post_init__(self) -> None:
        for limit in fields(self):
            value = checks.integer(limit.name, getattr(self, limit.name), 1)
            object.__setattr__(self, limit.name, value)
        checks.integer("loci", self.loci, 1, MAX_LOCI)


DEFAULT_LIMITS = ReadLimits()


@dataclass
class Source:
    """The unpacked bytes of one file, with the name that messages call it by."""

    name: str
    data: bytes
    limits: ReadLimits
    notes: list[str] = field(default_factory=list)
    _encoding: str | None = None

    def error(self, problem: str, line: int | None = None) -> FileFormatError:
        return FileFormatError(self._located(problem, line))

    def note(self, remark: str, line: int | None = None) -> None:
        """Record something that the reader assumed or left out, for the user to see."""
        self.notes.append(self._located(remark, line))

    def check_count(self, count: int, limit: int, what: str, line: int | None = None) -> None:
        if count > limit:
            raise self.error(f"more than the limit of {limit:,} {what}", line)

    def text(self) -> TextIO:
        """Return a new stream of the text, with no byte-order mark and "\\n" as the line end."""
        if self._encoding is None:
            self._encoding = self._find_encoding()
            # A line costs far more time than a byte does.
            lines = max(self.data.count(end) for end in (b"\n", b"\r"))
            most = max(self.limits.unpacked_bytes // _BYTES_PER_LINE, SHEET_ROWS)
            self.check_count(lines, most, "lines")
        return io.TextIOWrapper(io.BytesIO(self.data), self._encoding, errors="replace")

    def _located(self, message: str, line: int | None) -> str:
        return f"{self.name}, line {line}: {message}" if line else f"{self.name}: {message}"

    def _find_encoding(self) -> str:
        for magic, description in _FOREIGN_FORMATS:
            if self.data.startswith(magic):
                raise self.error(f"this is {description}")
        if wide := _wide_encoding(self.data):
            if _first_bad_byte(self.data, wide) is not None:
                raise self.error(f"the {wide.upper()} text is damaged or cut off")
            return wide
        if b"\0" in self.data:
            raise self.error("this is not a text file")
        bad = None if self.data.isascii() else _first_bad_byte(self.data, "utf-8")
        if bad is None:
            return "utf-8-sig"
        line = max(self.data.count(end, 0, bad) for end in (b"\n", b"\r")) + 1
        if self.data.startswith(codecs.BOM_UTF8):
            raise self.error("the UTF-8 text is damaged or cut off", line)
        # Digits and bases are the same in every code page, so only names can come out wrong.
        self.note("not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8", line)
        return "cp1252"


def load(source: PathOrBytes, *, name: str | None, limits: ReadLimits) -> Source:
    """Read a path or take bytes, and undo gzip. Never holds much more than the limits allow."""
    if isinstance(source, bytes | bytearray | memoryview):
        result = Source(printable(name or "the data"), bytes(source), limits)
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        result = Source(printable(name or str(path)), b"", limits)
        result.check_count(path.stat().st_size, limits.file_bytes, "bytes")
        with path.open("rb") as file:
            result.data = _read_at_most(file, limits.file_bytes + 1)  # a pipe reports no size
    else:
        raise ValueError(f"source must be a path or bytes, got {type(source).__name__}")
    result.check_count(len(result.data), limits.file_bytes, "bytes")
    if result.data.startswith(b"\x1f\x8b"):
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(result.data)) as packed:
                result.data = _read_at_most(packed, limits.unpacked_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise result.error("the gzip data are damaged or cut off") from None
    result.check_count(len(result.data), limits.unpacked_bytes, "bytes once unpacked")
    if not result.data:
        raise result.error("the file is empty")
    return result


def printable(text: str) -> str:
    """Return `text` on one line, with nothing in it that a terminal would act on."""
    line = unicodedata.normalize("NFC", " ".join(text.split()))
    if line.isprintable():
        return line
    return "".join(char if char.isprintable() or char in _JOINERS else "\ufffd" for char in line)


def quoted(text: str) -> str:
    """Return a user's text as messages show it."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _read_at_most(file: BinaryIO | gzip.GzipFile, count: int) -> bytes:
    buffer = io.BytesIO()
    while chunk := file.read(min(_CHUNK, count - buffer.tell())):
        buffer.write(chunk)
    return buffer.getvalue()


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in every other byte of mostly Latin text.
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _first_bad_byte(data: bytes, encoding: str) -> int | None:
    """Return about where `data` stops being valid, without holding all of its text."""
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(data), _CHUNK):
        try:
            decoder.decode(data[start : start + _CHUNK], final=start + _CHUNK >= len(data))
        except UnicodeDecodeError as error:
            return start + error.start
    return None
