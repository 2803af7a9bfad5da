"""The one place where input is opened, unpacked, held to its limits and decoded."""

import io
import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TextIO

from charset_normalizer import from_bytes

from qlecore import checks
from qlecore.data.text import printable
from qlecore.errors import FileFormatError, FileTooLarge
from qlecore.files import packing
from qlecore.files.foreign import foreign_binary
from qlecore.model import MAX_LOCI

PathOrBytes = str | os.PathLike[str] | bytes

SHEET_ROWS = 1 << 20  # of Excel, which may save them all though they are empty
MAY_BE_CUT_OFF = "the last line has no line end, so the file may be cut off"

_BYTES_PER_LINE = 40
# Only UTF-16 and UTF-32 have zero bytes. Latin-1 takes any others, so no other text is refused.
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NARROW_ENCODINGS = ["utf_8", "cp1252", "latin_1"]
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
        if line and self.ends_abruptly and line >= self.last_line:
            problem += f"; {MAY_BE_CUT_OFF}"
        return FileFormatError(self._located(problem, line))

    @property
    def ends_abruptly(self) -> bool:
        """Whether the last line has no line end, as in a file that was cut off."""
        return bool(self.data) and not self.data[-8:].rstrip(b"\0\x1a \t").endswith((b"\n", b"\r"))

    @property
    def last_line(self) -> int:
        return max(self.data.count(end) for end in (b"\n", b"\r")) + self.ends_abruptly

    def note_an_abrupt_end(self) -> None:
        """Call it for a format that only programs write, since they end every line."""
        if self.ends_abruptly:
            self.note(MAY_BE_CUT_OFF, self.last_line)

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
            most = max(self.limits.unpacked_bytes // _BYTES_PER_LINE, SHEET_ROWS)
            self.check_count(self.last_line - self.ends_abruptly, most, "lines")
        return io.TextIOWrapper(io.BytesIO(self.data), self._encoding, errors="replace")

    def _located(self, message: str, line: int | None) -> str:
        return f"{self.name}, line {line}: {message}" if line else f"{self.name}: {message}"

    def _find_encoding(self) -> str:
        if foreign := foreign_binary(self.data):
            raise self.error(f"this is {foreign}")
        is_wide = b"\0" in self.data
        candidates = _WIDE_ENCODINGS if is_wide else _NARROW_ENCODINGS
        matches = from_bytes(
            self.data, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
        )
        # The library ranks by likeness to prose, which these files are not. Left to itself, it
        # takes some valid UTF-8 for Windows-1252.
        match = min(matches, key=lambda each: each.encoding != "utf_8", default=None)
        if match is None or (is_wide and not match.bom and self.data.count(0) < len(self.data) / 4):
            raise self.error("this is not a text file, or its text is damaged or cut off")
        if is_wide:
            return match.encoding
        if match.encoding == "utf_8":
            return "utf-8-sig"
        # Digits and bases are the same in every code page, so only names can come out wrong.
        self.note("not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8")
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
    if b"\0" in result.data and result.data.count(0) == result.data.count(b"\n\0"):
        result.data = result.data.replace(b"\0", b"")  # MMseqs2 ends each entry with a zero byte.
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
