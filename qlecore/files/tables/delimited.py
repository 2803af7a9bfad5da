"""Delimited text as people save it: any common separator, decimal commas, empty rows."""

import csv
import math
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from qlecore.data.text import printable, quoted
from qlecore.files.source import MAY_BE_CUT_OFF, SHEET_ROWS, Source
from qlecore.files.tables.spreadsheet import from_text

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]+|\.)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3}|\.[0-9]{2}0)")
_HEAD_ROWS = 60
_FEWEST_ROWS_TO_COMPARE = 3
_SNIFFED_CHARACTERS = 2000
_SHEET_COLUMNS = 1 << 14
_MAX_COMMENTS = 100_000
_MOST_LINES_IN_ROW = 5
_MOST_REMARKS_BELOW_HEADER = 2
_CHARACTERS_PER_CELL = 256


class Row(NamedTuple):
    """Trimmed cells, without empty ones at the end, which `width` counts. Lines count from 1."""

    line: int
    cells: list[str]
    width: int = 0
    comment: bool = False

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Table:
    """The rows of a text file. `head` holds the first few, comments included.

    `is_header` recognises a row of column names, which settles the separator.
    """

    def __init__(
        self,
        source: Source,
        *,
        max_columns: int,
        is_header: Callable[[list[str]], bool] = lambda cells: False,
    ) -> None:
        self.source = source
        self._max_columns = max_columns
        self._decimal_marks: dict[str, tuple[str, int]] = {}
        self._delimiter = self._find_delimiter(is_header)
        self._margin = 0
        self.head = self._read_head()
        if not self.head:
            raise source.error("the file holds no table")
        # A table that starts in a spreadsheet's column B has an empty column A.
        wide = [row for row in self.head if len(row.cells) > 1 and not row.comment]
        self._margin = min((_leading_blanks(row.cells) for row in wide), default=0)
        if self._margin:
            self.head = self._read_head()

    def rows(self, first_line: int) -> Iterator[Row]:
        """Yield the rows from a line on, without empty rows and comments."""
        noted, count, shortest, last = False, 0, math.inf, None
        for row in self._all_rows():
            if row.line < first_line:
                continue
            if not row.comment:
                shortest = min(shortest, len(last.cells[-1])) if last else shortest
                count, last = count + 1, row
                yield row
            elif not noted and any(map(is_number, row.cells[1:])):
                self.source.note("skipped this row and any other that starts with #", row.line)
                noted = True
        # People often leave out the last line end, so that alone is no sign of a cut.
        is_short = count > _FEWEST_ROWS_TO_COMPARE and last and len(last.cells[-1]) < shortest
        if last and is_short and self.source.ends_abruptly:
            remark = f"{quoted(last.cells[-1])} is shorter than any cell above it, and "
            self.source.note(remark + MAY_BE_CUT_OFF, last.line)

    def find_header(self, is_header: Callable[[list[str]], bool]) -> Row | None:
        """Return the first row of headings, which may start with #."""
        rows = [row for row in self.head if not row.comment]
        if header := next((row for row in rows if is_header(row.cells)), None):
            below = rows[rows.index(header) + 1 :]
            if _have_row_names(below, header.width):
                return Row(header.line, ["", *header.cells], header.width + 1)
            return header
        above = [row for row in self.head if rows and row.line < rows[0].line]
        for row in reversed(above):
            if is_header(row.cells) and len(rows[0].cells) <= len(row.cells):
                return Row(row.line, row.cells, len(row.cells))
        return None

    def number(self, cell: str, line: int) -> float:
        """Return a cell's value. One file keeps to one decimal mark, so 1,234 is never misread."""
        if not is_number(cell):
            found = quoted(cell) if cell else "an empty cell"
            raise self.source.error(f"expected a number, found {found}", line)
        for mark, other in (".,", ",."):
            if mark in cell and mark not in self._decimal_marks:
                self._decimal_marks[mark] = (cell, line)
                if other in self._decimal_marks:
                    earlier, earlier_line = self._decimal_marks[other]
                    raise self.source.error(
                        f"{quoted(cell)} and {quoted(earlier)} on line {earlier_line} differ in "
                        "their decimal mark; use one mark, and no thousands separators",
                        line,
                    )
        value = to_float(cell)
        if not math.isfinite(value):
            raise self.source.error(f"{quoted(cell)} is too large", line)
        return value

    def fraction(self, cell: str, line: int, *, in_percent: bool = False) -> float:
        """Return a frequency. It is a percentage if it has the sign, or if its heading says so."""
        value = self.number(cell.removesuffix("%").rstrip(), line)
        value /= 100 if in_percent or "%" in cell else 1
        if not 0 <= value <= 1:
            raise self.source.error(
                f"expected a frequency from 0 to 1, or one with %, found {quoted(cell)}", line
            )
        return value

    def time(self, cell: str, line: int, what: str = "time") -> float:
        """Return a time or the like, in which 1,000 and 1.000 are as likely a thousand as one."""
        if _MAYBE_THOUSANDS.fullmatch(cell):
            raise self.source.error(
                f"the {what} {quoted(cell)} may have a decimal mark or a thousands separator; "
                "leave out separators, or add a fourth decimal",
                line,
            )
        return self.number(cell, line)

    def skip_titles(self, first_line: int) -> None:
        """Tell the user which lines above the table are left out."""
        titles = [row for row in self.head if row.line < first_line and not row.comment]
        if titles:
            text = quoted(" ".join(filter(None, titles[0].cells)))
            more = f" and {len(titles) - 1} more above the table" if titles[1:] else ""
            self.source.note(f"skipped the title {text}{more}", titles[0].line)

    def _read_head(self) -> list[Row]:
        head: list[Row] = []
        rows = cells = 0
        for row in self._all_rows():
            if row.comment and rows == 0 and len(head) >= _HEAD_ROWS:
                del head[_HEAD_ROWS // 2]  # of a long preamble, keep both ends
            if not row.comment or len(head) < 2 * _HEAD_ROWS:
                head.append(row)
            rows += not row.comment
            cells += len(row.cells)
            if rows >= _HEAD_ROWS or (rows > 5 and cells > 1_000_000):
                break
        return head

    def _lines(self) -> Iterator[str]:
        for number, line in enumerate(self.source.text(), 1):
            if self._delimiter == " ":
                line = " ".join(line.split(None, self._max_columns + 1))
            if len(line) > self._max_columns:
                longest = _SNIFFED_CHARACTERS + _CHARACTERS_PER_CELL * self._max_columns
                self.source.check_count(len(line), longest, "characters in a line", number)
                columns = line.count(self._delimiter) + 1
                if columns <= _SHEET_COLUMNS:  # a spreadsheet may pad rows with empty cells
                    columns = line.rstrip(self._delimiter + "\n").count(self._delimiter) + 1
                self.source.check_count(columns, self._max_columns, "columns", number)
            if line.lstrip().startswith("#"):
                line = line.replace('"', "")  # a lone quote would swallow the lines below
            yield "" if number == 1 and _DECLARED_DELIMITER.fullmatch(line) else line

    def _all_rows(self) -> Iterator[Row]:
        line, empty, comments = 1, 0, 0

        def lines() -> Iterator[str]:
            for number, text in enumerate(self._lines(), 1):
                if number >= line + _MOST_LINES_IN_ROW:
                    raise self.source.error("a quotation mark is not closed", line)
                yield text

        reader = csv.reader(lines(), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for raw in reader:
                cells = _trimmed(raw)
                if not cells:
                    empty += 1
                    self.source.check_count(empty, SHEET_ROWS, "empty rows", line)
                elif reader.line_num > line and raw[-1].endswith("\n"):
                    raise self.source.error("a quotation mark is not closed", line)
                elif is_comment(cells[0]):
                    comments += 1
                    self.source.check_count(comments, _MAX_COMMENTS, "comments", line)
                    yield Row(line, _uncommented(cells, self._delimiter), comment=True)
                else:
                    margin = min(self._margin, _leading_blanks(cells))
                    self.source.check_count(len(cells) - margin, self._max_columns, "columns", line)
                    yield Row(line, cells[margin:], len(raw) - margin)
                line = reader.line_num + 1
        except csv.Error:
            raise self.source.error(
                "a cell is too long, or a quotation mark is not closed", line
            ) from None

    def _find_delimiter(self, is_header: Callable[[list[str]], bool]) -> str:
        starts = (line[:_SNIFFED_CHARACTERS] for line in self.source.text())
        filled = (line for line in islice(starts, SHEET_ROWS) if line.strip(",; \t\n"))
        remarks: deque[str] = deque(maxlen=_MOST_REMARKS_BELOW_HEADER + 1)
        lines: list[str] = []
        for line in filled:
            if line[0] != "#":
                lines.append(line)
            elif not lines:
                remarks.append(line.lstrip("# "))
            if len(lines) == _HEAD_ROWS:
                break
        if lines and (declared := _DECLARED_DELIMITER.fullmatch(lines[0])):
            if declared[1] not in _DELIMITERS:
                raise self.source.error(f"cannot use the separator {quoted(declared[1])}", 1)
            return declared[1]

        def merit(delimiter: str) -> tuple[bool, int, int]:
            rows = _split(lines, delimiter)
            digits = sum(len(cell) for cells in rows for cell in cells if is_number(cell))
            widths = set(map(len, rows))
            marked = [cells for cells in _split(remarks, delimiter) if len(cells) in widths]
            return any(map(is_header, [*marked, *rows])), digits, len(rows)

        return max(_DELIMITERS, key=merit)


def _have_row_names(rows: list[Row], headings: int) -> bool:
    """Whether the rows start with the 1, 2, 3 that R writes, with nothing above them."""
    is_wider = all(row.width == headings + 1 for row in rows)
    return len(rows) > 1 and is_wider and is_counting([row.cells[0] for row in rows])


def _split(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    readers = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in lines)
    return [_trimmed(cells) for reader in readers for cells in reader if len(cells) > 1]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_with_plain_minus(cell)) is not None


def to_float(cell: str) -> float:
    """Return the value of a cell that passes `is_number`."""
    return float(_with_plain_minus(cell).replace(",", "."))


def to_name(cell: str) -> str:
    return printable(from_text(cell))


def keyword(cell: str) -> str:
    """Return a column's name in the form that readers compare: "Locus 1" gives "locus1"."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell)).casefold()


def is_counting(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or 1, as the labels that pandas and R add do."""
    return any(cells == [str(k + base) for k in range(len(cells))] for base in (0, 1))


def _with_plain_minus(cell: str) -> str:
    return cell if cell.isascii() else cell.replace("\u2212", "-").replace("\u2013", "-")


def _trimmed(cells: Iterable[str]) -> list[str]:
    # Besides white space: stray byte-order marks, zero-width spaces and DOS's end-of-file mark.
    trimmed = [cell.strip(" \t\n\xa0\u202f\u3000\ufeff\u200b\x1a") for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _leading_blanks(cells: list[str]) -> int:
    return next(index for index, cell in enumerate(cells) if cell)


def is_comment(cell: str) -> bool:
    """Whether a first cell starts a comment. "#N/A" is a spreadsheet's error, "#12" a label."""
    if cell.startswith("```"):  # around a table copied from Markdown
        return True
    return cell[:1] == "#" and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|[0-9]+)", cell)


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    first = cells[0].lstrip("# ")
    return cells[1:] if not first and delimiter == " " else [first, *cells[1:]]
