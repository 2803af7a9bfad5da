"""The output of Hudson's ms and of the simulators that copy it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats
from qlecore.data.sequences import numbered_site
from qlecore.data.series import Codes
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Calls, Origin, Reading, check_size
from qlecore.files.source import Source
from qlecore.files.tables.delimited import is_number, to_float
from qlecore.option_names import option

# SLiM's line above a sample: the tick, since version 4 the cycle, a code and the subpopulation.
_STAMP = re.compile(r"#OUT: ([0-9]{1,15})(?: [0-9]+)? [A-Z]+(?: (p[0-9]+)(?: ([0-9]{1,9}))?)?")
_COMMAND = re.compile(r"\S*[A-Za-z]\S* ([1-9][0-9]{0,8}) [0-9]+\b")  # ms, its size and its blocks
_ANCESTRAL, _DERIVED = b"01"


class _Block(NamedTuple):
    positions: Floats
    codes: Codes
    stamp: re.Match[str] | None


def read_ms(sources: Iterable[Source], reading: Reading | None = None) -> Calls:
    """Read the first block of each file or, in a series, all. The derived allele, 1, is +."""
    times = reading.times if reading else ""
    blocks: list[_Block] = []
    origins: list[Origin] = []
    files = list(sources)
    for source in files:
        own: list[_Block] = []
        genomes = sum(len(block.codes) for block in blocks)
        for block in _blocks(source, genomes):
            own.append(block)
            is_timed = times in ("own", "listed") and block.stamp
            if not (is_timed or (times == "listed" and len(files) == 1)):
                break
        if len(own) < source.data.count(b"segsites:"):
            source.note(
                "only the first replicate is read, since each has its own sites; if they are "
                f"samples of one population, list their times ({option('times')})"
            )
        blocks += own
        origins += (_origin(source, block, len(files) > 1 < len(own)) for block in own)
    if not any(len(block.positions) for block in blocks):
        raise source.error("expected one or more segregating sites, found none")
    positions, snapshots = blocks[0].positions, [block.codes for block in blocks]
    if not all(np.array_equal(block.positions, positions) for block in blocks):
        if not times or (times == "own" and not all(block.stamp for block in blocks)):
            raise source.error("its positions differ from those of the files before it")
        positions, snapshots = _on_all_sites(source, blocks, origins)
    are_fractions = positions[-1] - positions[0] < 1 and positions[-1] <= 1
    return Calls(
        kind="ms",
        unit="length of the whole region" if are_fractions else "unit of position",
        snapshots=snapshots,
        positions=positions,
        length=1 if are_fractions else None,
        site_name=numbered_site,
        allele_name=lambda site, code: chr(code),
        plus_code=_DERIVED,
        alphabet=b"01",
        origins=origins,
    )


def _origin(source: Source, block: _Block, is_replicate: bool) -> Origin:
    origin = Origin(source.name)
    if block.stamp:
        name = " ".join(filter(None, [source.name * is_replicate, block.stamp[2]]))
        origin.times.extend([float(block.stamp[1])] * len(block.codes))
        origin.replicates = [name or "1"] * len(block.codes)
    return origin


def _on_all_sites(
    source: Source, blocks: list[_Block], origins: list[Origin]
) -> tuple[Floats, list[Codes]]:
    """A block lists only the sites that vary in it, so elsewhere an allele is lost or fixed."""
    keys = [list(_numbered(block.positions)) for block in blocks]
    places = {key: k for k, key in enumerate(sorted({key for each in keys for key in each}))}
    if len(places) == sum(map(len, keys)) and sum(map(bool, keys)) > 1:
        raise source.error("the blocks share no site, so they are not samples of one population")
    check_size(source, sum(len(block.codes) for block in blocks), len(places))
    sites = [[places[key] for key in each] for each in keys]
    snapshots = []
    # By replicate: the sites whose derived allele was the commoner one when last listed.
    common: dict[str, np.ndarray] = {}
    for block, own, origin in zip(blocks, sites, origins, strict=True):
        was_common = common.setdefault("".join(origin.replicates[:1]), np.zeros(len(places), bool))
        codes = np.tile(np.where(was_common, 0, _ANCESTRAL).astype(np.uint8), (len(block.codes), 1))
        codes[:, own] = block.codes
        was_common[own] = (block.codes == _DERIVED).mean(axis=0) >= 0.5
        snapshots.append(codes)
    source.note(
        "a site that a block does not list counts as ancestral there, or as missing if its derived "
        "allele was the commoner one when last listed, and so may be fixed"
    )
    return np.array([position for position, _ in places]), snapshots


def _numbered(positions: Floats) -> Iterator[tuple[float, int]]:
    """Positions are rounded, so several sites may have one."""
    seen: Counter[float] = Counter()
    for position in positions.tolist():
        seen[position] += 1
        yield position, seen[position]


def _blocks(source: Source, genomes: int) -> Iterator[_Block]:
    lines = (
        (n, text)
        for n, line in enumerate(source.text(), 1)
        if (text := line.strip(" \t\n\xa0\x1a"))
    )
    stamp = None
    for number, line in lines:
        stamp = _STAMP.match(line) or stamp
        if "segsites:" not in line:
            continue
        number, positions = _positions(source, line, number, lines)
        sites, codes, next_stamp, start = len(positions), bytearray(), None, number
        for number, line in lines:
            if line.startswith(("//", "#OUT:")):
                next_stamp = _STAMP.match(line)
                break
            if not sites and line.startswith("positions:"):
                continue
            if len(line) != sites or line.strip("01"):
                raise source.error(
                    f"expected {sites:,} digits 0 or 1, found {quoted(line)}", number
                )
            genomes += 1
            check_size(source, genomes, sites, number)
            codes += line.encode()
        if sites and not codes:
            raise source.error("no genomes follow the positions", number)
        size = len(codes) // sites if sites else _size_of_empty_block(source, stamp, start)
        genomes += size * (not sites)
        check_size(source, genomes, 1, number)
        yield _Block(positions, np.frombuffer(codes, np.uint8).reshape(size, sites), stamp)
        stamp = next_stamp


def _size_of_empty_block(source: Source, stamp: re.Match[str] | None, line: int) -> int:
    """With no site that varies, a block has no rows, so its size must come from elsewhere."""
    if stamp and stamp[3] and int(stamp[3]):
        return int(stamp[3])
    if command := _COMMAND.match(source.text().readline(1000)):
        return int(command[1])
    raise source.error(
        "expected one or more segregating sites, or a line above that gives the sample's size", line
    )


def _positions(
    source: Source, line: str, number: int, lines: Iterator[tuple[int, str]]
) -> tuple[int, Floats]:
    """Return the line after that of `segsites`, and the positions on it."""
    count = line.partition(":")[2].strip()
    if not (count.isdecimal() and len(count) < 15):
        raise source.error(f"expected a number of segregating sites, found {quoted(count)}", number)
    sites = int(count)
    check_size(source, 1, sites, number)
    if not sites:
        return number, np.empty(0)
    number, line = next(lines, (number, ""))
    cells = line.removeprefix("positions:").split(None, sites)
    if len(cells) != sites or not all(map(is_number, cells)):
        raise source.error(f"expected the word positions and {sites:,} numbers", number)
    positions = np.array([to_float(cell) for cell in cells])
    if not np.isfinite(positions).all() or (np.diff(positions) < 0).any():
        raise source.error("the positions must rise", number)
    return number, positions
