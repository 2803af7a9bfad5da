"""The output of Hudson's ms and of the simulators that copy it."""

from collections.abc import Iterable

import numpy as np

from qlecore.arrays import Floats
from qlecore.data.sequences import numbered_site
from qlecore.data.series import Codes
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Calls, check_size
from qlecore.files.source import Source
from qlecore.files.tables.delimited import is_number, to_float


def read_ms(sources: Iterable[Source]) -> Calls:
    """Read the first replicate of each file. The derived allele, 1, is +."""
    snapshots: list[Codes] = []
    positions: Floats | None = None
    for source in sources:
        own_positions, codes = _first_replicate(source, sum(map(len, snapshots)))
        if positions is not None and not np.array_equal(positions, own_positions):
            raise source.error("its positions differ from those of the files before it")
        positions = own_positions
        snapshots.append(codes)
    assert positions is not None
    are_fractions = positions[-1] - positions[0] < 1 and positions[-1] <= 1
    return Calls(
        kind="ms",
        unit="length of the whole region" if are_fractions else "unit of position",
        snapshots=snapshots,
        positions=positions,
        length=1 if are_fractions else None,
        site_name=numbered_site,
        allele_name=lambda site, code: chr(code),
        plus_code=ord("1"),
        alphabet=b"01",
    )


def _first_replicate(source: Source, earlier_genomes: int) -> tuple[Floats, Codes]:
    lines = (
        (n, text)
        for n, line in enumerate(source.text(), 1)
        if (text := line.strip(" \t\n\xa0\x1a"))
    )
    number, line = next((n, line) for n, line in lines if "segsites:" in line)
    count = line.partition(":")[2].strip()
    if not (count.isdecimal() and len(count) < 15 and int(count)):
        raise source.error(f"expected one or more segregating sites, found {quoted(count)}", number)
    sites = int(count)
    check_size(source, 1, sites, number)
    number, line = next(lines, (number, ""))
    cells = line.removeprefix("positions:").split(None, sites)
    if len(cells) != sites or not all(map(is_number, cells)):
        raise source.error(f"expected the word positions and {sites:,} numbers", number)
    positions = np.array([to_float(cell) for cell in cells])
    if not np.isfinite(positions).all() or (np.diff(positions) < 0).any():
        raise source.error("the positions must rise", number)
    codes = bytearray()
    for genomes, (number, line) in enumerate(lines, earlier_genomes + 1):
        if line.startswith("//"):
            source.note("only the first replicate is read, since each has its own sites", number)
            break
        if len(line) != sites or line.strip("01"):
            raise source.error(f"expected {sites:,} digits 0 or 1, found {quoted(line)}", number)
        check_size(source, genomes, sites, number)
        codes += line.encode()
    if not codes:
        raise source.error("no genomes follow the positions", number)
    return positions, np.frombuffer(codes, np.uint8).reshape(-1, sites)
