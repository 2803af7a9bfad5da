"""Tables of 0/1 or ±1, with a row for each genome and a column for each site."""

from collections.abc import Iterable

import numpy as np

from qlecore.files.sequences.calls import Calls, Codes, check_size, numbered_site
from qlecore.files.sequences.genotype_layout import (
    MINUS_ONE,
    MOST_LABEL_COLUMNS,
    ONE,
    ZERO,
    Layout,
    call_code,
    find_layout,
)
from qlecore.files.source import Source, quoted
from qlecore.files.tables.delimited import Table

_MOST_COLUMNS = 1_000_000


def read_genotype_tables(sources: Iterable[Source]) -> Calls:
    """Read one snapshot a file. Where files have headers, their columns are matched by name."""
    snapshots: list[Codes] = []
    names: tuple[str, ...] | None = None
    positions: list[float] | None = None
    minus = "0"
    for source in sources:
        most_sites = min(source.limits.sites, _MOST_COLUMNS)
        table = Table(source, max_columns=most_sites + MOST_LABEL_COLUMNS)
        layout = find_layout(table)
        codes = _read_rows(table, layout, sum(map(len, snapshots)))
        if snapshots and codes.shape[1] != snapshots[0].shape[1]:
            raise source.error(
                f"{codes.shape[1]} sites, but the files before it have {snapshots[0].shape[1]}"
            )
        if names is None:
            names, positions = layout.names, layout.positions
        elif layout.names and layout.names != names:
            if extra := set(layout.names) - set(names):
                raise source.error(f"the files before it have no site {quoted(min(extra))}")
            column = {name: index for index, name in enumerate(layout.names)}
            codes = codes[:, [column[name] for name in names]]
        if (is_minus_one := codes == MINUS_ONE).any():
            minus = "-1"
            codes[is_minus_one] = ZERO
        snapshots.append(codes)
    sites = snapshots[0].shape[1]
    return Calls(
        kind="table",
        unit="unit of position" if positions else "column",
        snapshots=snapshots,
        positions=np.array(positions) if positions else np.arange(1.0, sites + 1),
        length=None if positions else sites,
        site_name=names.__getitem__ if names else numbered_site,
        allele_name=lambda site, code: "1" if code == ONE else minus,
        plus_code=ONE,
    )


def _read_rows(table: Table, layout: Layout, earlier_genomes: int) -> Codes:
    source, sites = table.source, layout.sites
    known: dict[str, int] = {}
    first_lines: dict[int, int] = {}
    codes = bytearray()
    for genomes, row in enumerate(table.rows(layout.first_line), earlier_genomes + 1):
        if len(row.cells) > layout.width or row.width < sites.stop:
            found = max(len(row.cells), min(row.width, layout.width))
            raise source.error(f"expected {layout.width} cells, found {found}", row.line)
        check_size(source, genomes, len(sites), row.line)
        cells = row.cells[sites.start : sites.stop]
        if new := set(cells) - known.keys():
            for cell in dict.fromkeys(filter(new.__contains__, cells)):
                known[cell] = _checked_code(source, cell, row.line, first_lines)
        codes += bytes(map(known.__getitem__, cells)).ljust(len(sites), b"\0")
    return np.frombuffer(codes, np.uint8).reshape(-1, len(sites))


def _checked_code(source: Source, cell: str, line: int, first_lines: dict[int, int]) -> int:
    code = call_code(cell)
    if code is None:
        dosage = "; allele counts of diploids carry no phase" if cell == "2" else ""
        raise source.error(f"expected 0, 1, -1 or NA, found {quoted(cell)}{dosage}", line)
    first_lines.setdefault(code, line)
    if ZERO in first_lines and MINUS_ONE in first_lines:
        raise source.error(
            f"the table has both 0 (line {first_lines[ZERO]}) and -1 (line "
            f"{first_lines[MINUS_ONE]}); use 0/1 or ±1, and NA for a missing call",
            line,
        )
    return code
