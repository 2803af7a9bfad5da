"""The one place where input is opened, unpacked, held to its limits and decoded."""

import codecs
import io
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TextIO

from qlecore import checks
from qlecore.data.text import printable
from qlecore.errors import FileFormatError, FileTooLarge
from qlecore.files import packing
from qlecore.files.foreign import foreign_binary
from qlecore.model import MAX_LOCI

PathOrBytes = str | os.PathLike[str] | bytes

SHEET_ROWS = 1 << 20  # of Excel, which may save them all though they are empty

_BYTES_PER_LINE = 40
_CHUNK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PARTICULARS = re.compile(r"""(?<!\w)('.*?'|".*?")(?!\w)|[0-9][0-9,.]*|(?<=^the same as ).*""")
_MOST_LAYERS = 2  # a gzipped file in a zip archive


@dataclass(frozen=True, kw_only=True)
class ReadLimits:
    """How much a reader takes before it refuses. Pass smaller ones for untrusted input.

    Args:
        file_bytes: The size of one file as it is.
        unpacked_bytes: Its size once unpacked. Lines are limited too, to one for 40 of these bytes
            or else about a million.
        genomes: Sequences, over all files.
        sites: Sites before filtering.
        calls: The product of those two.
        loci: Of a landscape, or sites left after filtering. With A alleles at each locus, a
            landscape's L × A may be twice this.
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

    def too_large(self, problem: str, line: int | None = None) -> FileTooLarge:
        return FileTooLarge(self._located(problem, line))

    def note(self, remark: str, line: int | None = None) -> None:
        """Record something that the reader assumed or left out, for the user to see."""
        self.notes.append(self._located(remark, line))

    def check_count(self, count: int, limit: int, what: str, line: int | None = None) -> None:
        if count > limit:
            raise self.too_large(f"more than the limit of {limit:,} {what}", line)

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
        if foreign := foreign_binary(self.data):
            raise self.error(f"this is {foreign}")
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


def load(source: PathOrBytes | Source, *, name: str | None, limits: ReadLimits) -> Source:
    """Read a path or take bytes, unpack them, and turn a workbook into text, within the limits."""
    if isinstance(source, Source):  # already looked into, and a pipe can be read only once
        return replace(source, notes=list(source.notes))
    if isinstance(source, bytes | bytearray | memoryview):
        result = Source(printable(name or "the data"), bytes(source), limits)
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        result = Source(printable(name or str(path)), b"", limits)
        result.check_count(path.stat().st_size, limits.file_bytes, "bytes")
        with path.open("rb") as file:
            result.data = packing.read_at_most(file, limits.file_bytes + 1)  # pipes have no size
    else:
        raise ValueError(f"source must be a path or bytes, got {type(source).__name__}")
    result.check_count(len(result.data), limits.file_bytes, "bytes")
    try:
        for _ in range(_MOST_LAYERS):
            if len(result.data) <= limits.unpacked_bytes:
                result.data = packing.unpack(result.data, limits.unpacked_bytes + 1)
        if len(result.data) <= limits.unpacked_bytes and packing.is_workbook(result.data):
            from qlecore.files.workbook import sheet_as_text  # openpyxl loads slowly

            result.data = sheet_as_text(result.data, limits.unpacked_bytes, result.note)
    except ValueError as error:
        kind = FileTooLarge if isinstance(error, FileTooLarge) else FileFormatError
        raise kind(f"{result.name}: {error}") from None
    result.check_count(len(result.data), limits.unpacked_bytes, "bytes once unpacked")
    if not result.data:
        raise result.error("the file is empty")
    return result


def once_each(notes: Iterable[str]) -> tuple[str, ...]:
    """Return the notes, with the first for all that differ only in their file, figures or names."""
    alike: dict[str, list[str]] = {}
    for note in notes:
        place, _, remark = note.partition(": ")
        alike.setdefault(_PARTICULARS.sub("", remark or place), []).append(note)
    return tuple(
        first
        + (f" (and likewise {len(others):,} more time{'s' * (len(others) > 1)})" * any(others))
        for first, *others in alike.values()
    )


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
