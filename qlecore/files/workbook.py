"""An Excel workbook's sheet as delimited text, which the other readers then take as any table."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

import openpyxl

from qlecore.errors import FileTooLarge
from qlecore.files.packing import open_archive, read_at_most

SHEET_ROWS = 1 << 20
# XML costs far more time and memory than text does, so it gets a share of the limit on bytes.
_BYTES_PER_XML_BYTE = 8
_BYTES_PER_TAG = 200
_BYTES_PER_STYLE_TAG = 2000
# A formula that gives text has the type "str", and that text may rightly be empty.
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3}[0-9]{1,7})"(?![^>]{0,200}t="str")[^>]{0,200}><f[^<]{0,9000}(?:</f>)?'
    rb"(?:<v ?/>|<v></v>)?</c>"
)


class _TooLarge(FileTooLarge):
    def __init__(self, limit: int, what: str) -> None:
        super().__init__(
            f"the workbook has more than the limit of {limit:,} {what}; save the sheet as CSV"
        )


def sheet_as_text(data: bytes, most_bytes: int, note: Callable[[str], None]) -> bytes:
    """Return the sheet that holds most, with a line for each row. Raises ValueError."""
    _check_size(data, most_bytes)
    _refuse_formulas_without_values(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                sheets = [each for each in book.worksheets if each.sheet_state == "visible"]
                room, texts = most_bytes // _BYTES_PER_XML_BYTE, {}
                for sheet in sheets:
                    sheet.reset_dimensions()  # many programs declare them wrongly
                    texts[sheet.title] = _text(
                        sheet.rows, room // len(sheets), SHEET_ROWS // len(sheets)
                    )
    except (_TooLarge, MemoryError):
        raise
    except Exception:  # openpyxl and the parsers under it raise many kinds
        raise ValueError("the workbook is damaged; save the sheet as CSV") from None
    filled = [title for title, text in texts.items() if text.strip()]
    if not filled:
        return b""
    fullest = max(filled, key=lambda title: texts[title].count("\t"))
    if filled[1:]:
        note(f"read only {fullest[:40]!r}, the fullest of the {len(filled)} sheets")
    return texts[fullest].encode()


def _check_size(data: bytes, most_bytes: int) -> None:
    with open_archive(data) as archive:
        members = archive.infolist()
        most = most_bytes // _BYTES_PER_XML_BYTE
        if sum(member.file_size for member in members) > most:
            raise _TooLarge(most, "bytes once unpacked")
        cost = 0
        for member in members:
            with archive.open(member) as file:
                part = read_at_most(file, member.file_size)
            if b"<!ENTITY" in part.replace(b"\0", b""):
                raise ValueError("the workbook is damaged; save the sheet as CSV")
            if b"<" in part[:8]:
                holds_cells = member.filename.startswith(("xl/worksheets/", "xl/sharedStrings"))
                cost += part.count(b"<") * (_BYTES_PER_TAG if holds_cells else _BYTES_PER_STYLE_TAG)
        if cost > most_bytes:
            raise _TooLarge(most_bytes // _BYTES_PER_TAG // 4, "cells, or too many styles")


def _refuse_formulas_without_values(data: bytes) -> None:
    """A script can write formulas but not work them out, and such cells would read as empty."""
    with open_archive(data) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (cell := _NO_VALUE.search(archive.read(name))):
                raise ValueError(
                    f"the formula in cell {cell[1].decode()} has no saved value; open the workbook "
                    "in a spreadsheet program and save it again"
                )


def _text(rows: Iterable[tuple[Any, ...]], most: int, most_rows: int) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    visited = 0
    for number, row in enumerate(rows, 1):
        visited += len(row)
        if visited > most // _BYTES_PER_XML_BYTE:
            raise _TooLarge(most // _BYTES_PER_XML_BYTE, "cells in a sheet, empty ones included")
        if number > most_rows:
            raise _TooLarge(most_rows, "rows in a sheet")
        cells = list(map(_cell, row))
        if buffer.tell() + len(cells) + sum(map(len, cells)) > most:
            raise _TooLarge(most, "characters in a sheet")
        writer.writerow(cells if any(cells) else ())
    return buffer.getvalue()


def _cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A spreadsheet shows 15 digits, which hides the rounding of a formula such as =0.07*100.
        is_percent = re.sub(r'"[^"]*"|\\.', "", cell.number_format).count("%")
        if is_percent or isinstance(value, float):
            return f"{value * 100:.15g}%" if is_percent else _shortest(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def _shortest(value: float) -> str:
    """Return a number with all its digits, unless it is a whole one but for rounding."""
    rounded = float(f"{value:.15g}")
    return str(int(rounded)) if rounded.is_integer() and abs(rounded) < 1e15 else str(value)
