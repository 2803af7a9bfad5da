"""Telling the format of sequence files, and handing them to its reader."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from qlecore.files.foreign import foreign_sequences
from qlecore.files.sequences.calls import Calls, Reading
from qlecore.files.sequences.formats.fasta import BARE
from qlecore.files.sequences.formats.genotype_layout import call_code
from qlecore.files.sequences.formats.genotype_table import read_genotype_tables
from qlecore.files.sequences.formats.ms import read_ms
from qlecore.files.sequences.formats.states import STATES, is_states, read_states
from qlecore.files.source import PathOrBytes, ReadLimits, Source, load

TABLE = "a table"
_SNIFFED_LINES = 1000
_SNIFFED_CHARACTERS = 400
_FIRST_LINES = {
    "Clustal": r"(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython)\b.*(align|CLUSTAL|\d\.\d)"
    r"|CLUSTAL\b",
    "Stockholm": r"# STOCKHOLM",
    "NEXUS": r"(?i:#NEXUS)",
}
ALIGNMENTS = ("FASTA", "PHYLIP", *_FIRST_LINES, BARE)


def load_each(
    sources: PathOrBytes | Sequence[PathOrBytes],
    name: str | Sequence[str | None] | None,
    limits: ReadLimits,
    notes: list[str],
    *,
    keep_copies: bool = False,
) -> Iterator[Source]:
    """Yield the files one at a time, so that their text is not all in memory at once.

    A file with the content of an earlier one is left out, unless `keep_copies`.
    """
    several = isinstance(sources, list | tuple)
    files = list(sources) if several else [sources]  # type: ignore[arg-type, list-item]
    unnamed: Sequence[str | None] = [None] * len(files)
    names = [name] if isinstance(name, str) else name or unnamed
    if not files or len(names) != len(files):
        raise ValueError(
            f"sources must be one or more files, and name one for each; got {len(files)} files "
            f"and {len(names)} names"
        )
    seen: dict[bytes, str] = {}
    for number, (file, label) in enumerate(zip(files, names, strict=True), 1):
        if label is None and several and not isinstance(file, str | os.PathLike):
            label = f"file {number}"
        source = load(file, name=label, limits=limits)  # type: ignore[arg-type]
        notes += source.notes
        source.notes = notes
        if several:
            digest = hashlib.sha256(source.data).digest()
            if digest in seen and not keep_copies:
                source.note(f"the same as {seen[digest]}, so it is left out")
                continue
            if digest in seen:
                source.note(f"the same as {seen[digest]}, so the errors will come out too small")
            seen[digest] = source.name
        yield source


def read_calls(sources: Iterator[Source], reading: Reading) -> Calls:
    first = next(sources)
    kind = find_format(first)

    def of_same_format(source: Source) -> Source:
        if (other := find_format(source)) != kind:
            raise source.error(f"this is {other}, but {first.name} is {kind}; pool one format")
        return source

    files = chain([first], map(of_same_format, sources))
    # Each reader loads only when its format is met, since Biopython is slow to load.
    if kind in ALIGNMENTS:
        from qlecore.files.sequences.formats.alignments import read_alignments

        return read_alignments(files, kind, reading)
    if reading.reference:
        raise first.error(f"this is {kind}, and only an alignment has a reference sequence")
    if kind == "VCF":
        from qlecore.files.sequences.formats.vcf import read_vcf

        return read_vcf(files, reading.unphased)
    if kind == "ms":
        return read_ms(files, reading)
    if kind == STATES:
        return read_states(files, reading)
    return read_genotype_tables(files, reading)


def first_lines(source: Source) -> list[str]:
    """Return the start of each of the first lines that are not empty."""
    starts = (
        line[:_SNIFFED_CHARACTERS].strip(" \t\n\xa0\ufeff")
        for line in islice(source.text(), _SNIFFED_LINES)
    )
    return [line for line in starts if line]


def find_format(source: Source) -> str:
    lines = first_lines(source)
    for kind, sign in _FIRST_LINES.items():
        if lines and re.match(sign, lines[0]):
            return kind
    for line in lines:
        if line.startswith(">"):
            return "FASTA"
        if line.startswith(("##fileformat=VCF", "##contig=", "##INFO=", "#CHROM")):
            return "VCF"
        if line.startswith("segsites:"):
            return "ms"
    if foreign := foreign_sequences(source.name, "\n".join(lines[:20])):
        raise source.error(f"this is {foreign}")
    if _is_phylip(lines):
        return "PHYLIP"
    if _are_bare_sequences(lines):
        return BARE
    return STATES if is_states(source) else TABLE


def _are_bare_sequences(lines: list[str]) -> bool:
    rows = [line for line in lines[:20] if line[0] not in "#\x1a"]
    is_aligned = len(rows) > 1 and len(rows[0]) == len(rows[1]) > 1
    return is_aligned and all(re.fullmatch(r"[A-Za-z.~*?-]+", row) for row in rows[:2])


def _is_phylip(lines: list[str]) -> bool:
    """Whether two counts stand above a name and letters, not above a row of a table."""
    if len(lines) < 2 or not re.fullmatch(r"[1-9][0-9]*\s+[1-9][0-9]*", lines[0]):
        return False
    words = lines[1].split()
    return any(
        re.fullmatch(r"[01?-]{2,}", word) or call_code(word) is None
        for word in words[1:] or [words[0][10:]]
        if word != "-1"
    )
