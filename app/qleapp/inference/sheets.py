"""Finds the sample sheet among files that were chosen together with it."""

from collections.abc import Sequence

import qlecore as qle
from qleapp.inference.request import File
from qlecore.files.sequences.formats import TABLE, find_format
from qlecore.files.sequences.sample_sheet import has_sheet_headings
from qlecore.files.source import load
from qlecore.files.tables.headings import Columns


def sheet_among(files: Sequence[File], columns: Columns, limits: qle.ReadLimits) -> File | None:
    """Return the one table among files of another format, or the one with a sheet's headings.

    Files that are pooled all have one layout, so a table that stands alone holds no data.
    """
    if len(files) < 2:
        return None
    tables, sheets = [], []
    for file in files:
        source = load(file.content, name=file.name, limits=limits)
        if find_format(source) == TABLE:
            tables.append(file)
            if has_sheet_headings(source, columns):
                sheets.append(file)
    return next((found[0] for found in (tables, sheets) if len(found) == 1), None)
