"""Aligned FASTA: DNA, RNA, protein, or the digits 0 and 1."""

import re
import string
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from Bio.SeqIO.FastaIO import SimpleFastaParser

from qlecore.files.sequences.calls import Calls, Codes, check_size, numbered_site
from qlecore.files.source import Source, quoted

_ALLELES = {"DNA": "ACGT", "protein": "ACDEFGHIKLMNPQRSTVWYUO", "binary": "01"}
_GAPS = "-.~?*"
_NOT_SEQUENCE = re.compile(rf"[^A-Za-z01{re.escape(_GAPS)}]")
_PLUS_MARK = re.compile(r"\splus=([A-Z01])(\s|$)", re.IGNORECASE)
_BLANKS = " \t\n\xa0\ufeff\u200b\x1a"
_BLOCK_CALLS = 1 << 22


class _Record(NamedTuple):
    file: str
    title: str
    length: int


def read_fasta(sources: Iterable[Source], alphabet: str | None) -> Calls:
    """Read one alignment a file. Gaps and ambiguity codes count as missing."""
    snapshots: list[Codes] = []
    marks: set[str | None] = set()
    first: _Record | None = None
    genomes = 0
    for source in sources:
        letters = bytearray()
        for line, title, sequence in _records(source):
            first = first or _Record(source.name, title, len(sequence))
            if not sequence:
                raise source.error(f"the record {quoted(title)} has no sequence", line)
            if len(sequence) != first.length:
                elsewhere = "" if first.file == source.name else f" in {first.file}"
                raise source.error(
                    f"the sequences are not aligned: {quoted(title)} has length {len(sequence)}, "
                    f"but {quoted(first.title)}{elsewhere} has length {first.length}",
                    line,
                )
            genomes += 1
            check_size(source, genomes, first.length, line)
            mark = _PLUS_MARK.search(title)
            marks.add(mark[1].upper() if mark else None)
            letters += sequence.upper().encode("ascii")
        assert first is not None
        snapshots.append(np.frombuffer(letters, np.uint8).reshape(-1, first.length))
        _refuse_dots_for_matches(source, snapshots[-1])
    assert first is not None

    counts = sum(np.bincount(block, minlength=128) for block in _blocks(snapshots))
    assert isinstance(counts, np.ndarray)
    kind = _find_alphabet(source, counts, alphabet)
    codes = np.zeros(256, np.uint8)
    alleles = list(_ALLELES[kind].encode())
    codes[alleles] = alleles
    if kind == "DNA":
        codes[ord("U")] = ord("T" if counts[ord("T")] else "U")
    for block in _blocks(snapshots):
        block[:] = codes[block]
    plus = "1" if kind == "binary" else marks.pop() if len(marks) == 1 else None
    return Calls(
        kind=f"{kind} FASTA",
        unit="alignment column",
        snapshots=snapshots,
        positions=np.arange(1.0, first.length + 1),
        length=first.length,
        site_name=numbered_site,
        allele_name=lambda site, code: chr(code),
        plus_code=None if plus is None else ord(plus),
    )


def _records(source: Source) -> Iterator[tuple[int, str, str]]:
    """Yield the line, title and sequence of each record."""
    title_lines: list[int] = []

    def clean_lines() -> Iterator[str]:
        started = False
        length = 0
        for number, raw in enumerate(source.text(), 1):
            line = raw.strip(_BLANKS)
            if not line or line[0] in ";#":
                continue
            if line[0] == ">":
                title_lines.append(number)
                started, length = True, 0
            elif not started:
                if not length:
                    source.note(f"skipped {quoted(line)}, which is before the first record", number)
                length = 1
                continue
            else:
                line = _checked_letters(source, line, number)
                length += len(line)
                source.check_count(length, source.limits.sites, "sites", number)
            yield line

    for title, sequence in SimpleFastaParser(clean_lines()):
        yield title_lines.pop(0), title, sequence


def _checked_letters(source: Source, line: str, number: int) -> str:
    if not _NOT_SEQUENCE.search(line):
        return line
    line = line.translate(dict.fromkeys(map(ord, _BLANKS)))
    if wrong := _NOT_SEQUENCE.search(line):
        advice = "; a record's title must start a line" if wrong[0] == ">" else ""
        raise source.error(f"{wrong[0]!r} cannot be part of a sequence{advice}", number)
    return line


def _blocks(snapshots: list[Codes]) -> Iterator[Codes]:
    for letters in snapshots:
        flat = letters.reshape(-1)
        for start in range(0, len(flat), _BLOCK_CALLS):
            yield flat[start : start + _BLOCK_CALLS]


def _refuse_dots_for_matches(source: Source, letters: Codes) -> None:
    dots = letters[:20] == ord(".")
    if len(dots) > 1 and not dots[0].any() and dots[1:].any(axis=1).mean() > 0.8:
        raise source.error(
            "the dots may be gaps or may repeat the first sequence; export the alignment with "
            "every letter written out, and - for gaps"
        )


def _find_alphabet(source: Source, counts: np.ndarray, asked: str | None) -> str:
    def total(letters: str) -> int:
        return int(counts[list(letters.encode())].sum())

    letters = total(string.ascii_uppercase) - total("NX")
    if total("01"):
        if letters:
            raise source.error("the sequences mix letters with the digits 0 and 1")
        return "binary"
    if asked:
        return {"dna": "DNA"}.get(asked, asked)
    only_in_protein = total("EFIJLOPQZ")
    is_dna = total("ACGTU") >= (0.9 if only_in_protein else 0.75) * letters
    if is_dna and only_in_protein:
        source.note(
            f"read as DNA, so {only_in_protein:,} letters that are no base count as missing; "
            "if this is protein, set the alphabet (--alphabet protein)"
        )
    elif not is_dna and not only_in_protein:
        source.note(
            "read as protein, though every letter could be a base or an ambiguity code; "
            "if this is DNA, set the alphabet (--alphabet dna)"
        )
    return "DNA" if is_dna else "protein"
