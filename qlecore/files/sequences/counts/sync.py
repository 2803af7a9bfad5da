"""PoPoolation2's sync: chromosome, position, reference, and A:T:C:G:N:deletion for each pool."""

import re
from collections.abc import Iterator

from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import Reading
from qlecore.files.sequences.counts.labels import labelled_origin
from qlecore.files.sequences.counts.tally import Tally
from qlecore.files.source import Source

_ALLELES = {"A": 0, "T": 1, "C": 2, "G": 3, "deletion": 5}
_COUNTS = r"[0-9]{1,10}(?::[0-9]{1,10}){5}"
_CELL = re.compile(_COUNTS)
_ROW = re.compile(rf"\S+\s+[0-9]+\s+\S+\s+(?:\S+\s+)*?(?:{_COUNTS}|\.(?::\.){{5}})")
_MISSING = dict.fromkeys(("-", ".", ".:.:.:.:.:."), "0:0:0:0:0:0")
_HEADER = re.compile(r"#?\s*(chr|contig|scaffold)\w*\s+pos\w*\s+\w+\s+(.+)", re.IGNORECASE)
_BLANKS = " \t\n\xa0\ufeff\x1a"


def is_sync(lines: list[str]) -> bool:
    return any(_ROW.match(line) for line in lines[:20])


def read_sync(source: Source, tally: Tally, reading: Reading) -> None:
    names: list[str] = []
    width = 0
    for number, line in _lines(source):
        if not width and (header := _HEADER.fullmatch(line)):
            names = header[2].split("\t" if "\t" in header[2] else None)
        if line[0] == "#" or (not width and header):
            continue
        cells = line.split(None, source.limits.genomes + 3)
        if not width:
            width = len(names) + 3 if names else max(len(cells), 4)
            source.check_count(width - 3, source.limits.genomes, "samples", number)
            labels = names or [str(k + 1) for k in range(width - 3)]
            tally.begin_file(labelled_origin(source, labels, numbers_are_times=bool(names)))
        if len(cells) != width:
            raise source.error(f"expected {width} columns, found {len(cells)}", number)
        chromosome, position, reference = printable(cells[0])[:150], cells[1], cells[2].upper()
        if not (position.isdecimal() and len(position) < 16):
            raise source.error(f"expected a position, found {quoted(position)}", number)
        pools = [_MISSING.get(cell, cell) for cell in cells[3:]]
        if not all(map(_CELL.fullmatch, pools)):
            wrong = next(cell for cell in pools if not _CELL.fullmatch(cell))
            raise source.error(f"expected counts as A:T:C:G:N:del, found {quoted(wrong)}", number)
        counts, none = ":".join(pools).split(":"), ["0"] * len(pools)
        tally.add(
            source,
            number,
            f"{chromosome}:{int(position)}",
            [
                (a, list(map(int, row)))
                for a, k in _ALLELES.items()
                if (row := counts[k::6]) != none
            ],
            chromosome=chromosome,
            position=int(position),
            reference=reference,
        )
    source.note_an_abrupt_end()


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    for number, raw in enumerate(source.text(), 1):
        if line := raw.strip(_BLANKS):
            yield number, line
