"""Tables of 0/1 or ±1, with a row for each genome and a column for each site, or the reverse."""

import sys
from collections.abc import Iterable, Iterator

import numpy as np

from qlecore.data.landscape import checked_names
from qlecore.data.sequences import numbered_site
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Calls, Genome, Reading, Snapshots, check_size
from qlecore.files.sequences.formats.genotype_layout import (
    MINUS_ONE,
    MOST_LABEL_COLUMNS,
    ONE,
    ZERO,
    Layout,
    call_code,
    check_shape,
    find_layout,
    for_counts_message,
)
from qlecore.files.source import Source
from qlecore.files.tables.dates import DAYS_IN, idle_dates_message
from qlecore.files.tables.delimited import Row, Table, is_counting, is_number, to_name
from qlecore.files.tables.headings import TIME_ROLES, Headings, TimeColumns, replicate_name
from qlecore.option_names import option

_MOST_COLUMNS = 1_000_000


_Names = tuple[str, ...] | None


def read_genotype_tables(sources: Iterable[Source], reading: Reading | None = None) -> Calls:
    """Read one snapshot a file. Where files name their sites, these are matched by name."""
    reading = reading or Reading()
    gathered = Snapshots(reading)
    snapshots = gathered.codes
    names: _Names = None
    positions: list[float] | None = None
    minus = "0"
    for source in sources:
        most_sites = min(source.limits.sites, _MOST_COLUMNS)
        table = Table(source, max_columns=most_sites + MOST_LABEL_COLUMNS)
        layout = find_layout(table, reading.rows, reading.columns, ages=reading.ages)
        if reading.rows == "sites":
            own_names, own_positions = _add_columns(table, layout, gathered)
        else:
            own_names, own_positions = layout.names, layout.positions
            rows = _add_rows(table, layout, gathered, reading)
            if reading.rows == "auto":
                check_shape(table, layout, rows)
        gathered.end_file(source)
        codes = snapshots.pop()
        if snapshots and codes.shape[1] != snapshots[0].shape[1]:
            raise source.error(
                f"{codes.shape[1]} sites, but the files before it have {snapshots[0].shape[1]}"
            )
        if names is None:
            names, positions = own_names, own_positions
        elif own_names and own_names != names:
            if extra := set(own_names) - set(names):
                raise source.error(f"the files before it have no site {quoted(min(extra))}")
            column = {name: index for index, name in enumerate(own_names)}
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
        alphabet=bytes([ZERO, ONE]),
        origins=gathered.origins,
    )


def _add_rows(table: Table, layout: Layout, snapshots: Snapshots, reading: Reading) -> int:
    """Add a genome for each row, and return how many rows there are."""
    headings, rows = layout.headings, 0
    count, frequency = (headings.one(role) if headings else None for role in ("count", "frequency"))
    in_percent = bool(headings and headings.is_in_percent(frequency))
    times = _time_columns(headings, reading) if headings else None
    is_series = reading.times in ("listed", "sheet") or times
    replicates = headings.replicates() if headings and is_series else []
    for row, codes in _coded_rows(table, layout):
        genome = Genome(row.line, label=row.cell(layout.roles.get("label")))
        if count is not None:
            genome.count = row.cell(count)
        elif frequency is not None and reading.counts:
            genome.frequency = table.fraction(row.cell(frequency), row.line, in_percent=in_percent)
        if times:
            genome.time = times.read(row)
        if replicates:
            genome.replicate = sys.intern(replicate_name(table, row, replicates))
        snapshots.add(table.source, genome, codes)
        rows += 1
    if times:
        times.reader.finish()
    return rows


def _time_columns(headings: Headings, reading: Reading) -> TimeColumns | None:
    """Dates often come with a single sample, so they count only with a generation's length."""
    if not reading.times:  # snapshots of a stationary population
        for role in ("date", *DAYS_IN):
            headings.found.pop(role, None)
    if not reading.in_days and headings.columns("date", "year"):
        if reading.times == "own" and not headings.columns("time", "generation"):
            headings.table.source.note(idle_dates_message())
        for role in ("date", "year", "month", "day"):
            headings.found.pop(role, None)
    if reading.times == "sheet" or not headings.columns(*TIME_ROLES):
        return None
    return TimeColumns(headings, in_days=reading.in_days, ages=reading.ages)


def _add_columns(
    table: Table, layout: Layout, snapshots: Snapshots
) -> tuple[_Names, list[float] | None]:
    """Add a genome for each column, and return the rows' names and positions."""
    source, roles, genomes = table.source, layout.roles, len(layout.sites)
    codes, labels, positions, chromosomes = bytearray(), [], [], set()
    for row, own_codes in _coded_rows(table, layout):
        codes += own_codes
        labels.append(to_name(row.cell(roles.get("label", roles.get("position")))))
        check_size(source, genomes, len(labels), row.line)
        source.check_count(len(labels), _MOST_COLUMNS, "sites", row.line)
        chromosomes.add(row.cell(roles.get("chromosome")))
        if len(chromosomes) > 1:
            raise source.error("a second chromosome; give one, or use VCF", row.line)
        if "position" in roles:
            positions.append(table.number(row.cell(roles["position"]), row.line))
            if positions[-2:-1] >= positions[-1:]:
                raise source.error("the positions must rise", row.line)
    by_genome = np.frombuffer(codes, np.uint8).reshape(-1, genomes).T
    for label, column in zip(layout.names or [""] * genomes, by_genome, strict=True):
        snapshots.add(source, Genome(None, label), column.tobytes())
    if not any(labels) or is_counting(labels):
        return None, positions or None
    if not positions and all(map(is_number, labels)):
        numbers = [table.number(label, layout.first_line) for label in labels]
        positions = numbers if (np.diff(numbers) > 0).all() else []
    try:
        return checked_names(labels, len(labels)), positions or None
    except ValueError as error:
        raise source.error(f"in the labels of the rows, {error}") from None


def _coded_rows(table: Table, layout: Layout) -> Iterator[tuple[Row, bytes]]:
    source, sites = table.source, layout.sites
    known: dict[str, int] = {}
    first_lines: dict[int, int] = {}
    for row in table.rows(layout.first_line):
        if len(row.cells) > layout.width or row.width <= sites[-1]:
            found = max(len(row.cells), min(row.width, layout.width))
            raise source.error(f"expected {layout.width} cells, found {found}", row.line)
        cells = row.cells[sites[0] : sites[-1] + 1]
        if sites[-1] - sites[0] >= len(sites):
            cells = list(map(row.cell, sites))
        if new := set(cells) - known.keys():
            for cell in dict.fromkeys(filter(new.__contains__, cells)):
                known[cell] = _checked_code(source, cell, row.line, first_lines)
        yield row, bytes(map(known.__getitem__, cells)).ljust(len(sites), b"\0")


def _checked_code(source: Source, cell: str, line: int, first_lines: dict[int, int]) -> int:
    code = call_code(cell)
    if code is None:
        dosage = (
            "; allele counts of diploids carry no phase, so they give only fields, and only with "
            f"times ({option('method', 'counts')})"
        ) * (cell == "2")
        advice = dosage or f"; {for_counts_message()}" * is_number(cell)
        raise source.error(f"expected 0, 1, -1 or NA, found {quoted(cell)}{advice}", line)
    first_lines.setdefault(code, line)
    if ZERO in first_lines and MINUS_ONE in first_lines:
        raise source.error(
            f"the table has both 0 (line {first_lines[ZERO]}) and -1 (line "
            f"{first_lines[MINUS_ONE]}); use 0/1 or ±1, and NA for a missing call",
            line,
        )
    return code
