"""The records of FASTA, and of A2M and A3M, which mark insertions by lower case and dots."""

import re
import string
from collections.abc import Iterator

from qlecore import potts
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import check_size
from qlecore.files.source import Source

BARE = "one sequence a line"  # the name of the format that has no titles
_NOT_SEQUENCE = re.compile(r"[^A-Za-z01.~?*-]")
_NOT_SEQUENCE_OR_DIGIT = re.compile(r"[^A-Za-z0-9.~?*-]")
_ALPHABET_MARK = re.compile(r"\salphabet=([0-9A-Z-]{2,32})(?=\s|$)", re.IGNORECASE)
_BLANKS = " \t\n\xa0\ufeff\u200b\x1a"
_INSERTIONS = dict.fromkeys(map(ord, string.ascii_lowercase + "."))
_LOWER_CASE_IN_SEQUENCE = re.compile(rb"[\r\n][^>\r\na-z]*+[a-z]")
_ANNOTATIONS = ("ss_pred", "ss_conf", "ss_dssp", "sa_dssp")  # of HH-suite


def records(source: Source, *, as_written: bool = False) -> Iterator[tuple[int | None, str, str]]:
    """Yield the line, title and sequence of each record, which is aligned unless `as_written`."""
    if as_written or not _has_insertions(source):
        yield from _as_written(source)
        return
    source.note("read as A2M or A3M: insertions, in lower case, are left out")
    for line, title, sequence in _as_written(source):
        yield line, title, sequence.translate(_INSERTIONS)


def bare_records(source: Source) -> Iterator[tuple[int | None, str, str]]:
    """Yield the records of a file with one sequence a line. Their titles count them from 1."""
    lines = enumerate((line.strip(_BLANKS) for line in source.text()), 1)
    filled = ((number, line) for number, line in lines if line and line[0] != "#")
    for count, (number, line) in enumerate(filled, 1):
        source.check_count(len(line), source.limits.sites, "sites", number)
        yield number, str(count), checked_letters(source, line, number)


def declared_alphabet(title: str) -> str | None:
    """Return the letters that `write_genomes` names in the title of a genome with more alleles."""
    mark = _ALPHABET_MARK.search(title)
    letters = mark and mark[1].upper()
    return letters if letters and letters == potts.alphabet(len(letters)) else None


def checked_letters(source: Source, text: str, line: int | None, *, digits: bool = False) -> str:
    stray = _NOT_SEQUENCE_OR_DIGIT if digits else _NOT_SEQUENCE
    if not stray.search(text):
        return text
    text = text.translate(dict.fromkeys(map(ord, _BLANKS)))
    if wrong := stray.search(text):
        advice = "; a record's title must start a line" if wrong[0] == ">" else ""
        raise source.error(f"{wrong[0]!r} cannot be part of a sequence{advice}", line)
    return text


def _has_insertions(source: Source) -> bool:
    """Tell insertions from the lower case that masks repeats, which keeps its columns."""
    if not _LOWER_CASE_IN_SEQUENCE.search(source.data):
        return False
    lengths, matches = set(), set()
    has_dots = has_lower = False
    earlier_notes = len(source.notes)
    for count, (line, _, sequence) in enumerate(_as_written(source), 1):
        lengths.add(len(sequence))
        matches.add(len(sequence.translate(_INSERTIONS)))
        has_dots |= "." in sequence
        has_lower |= sequence != sequence.upper()
        if len(matches) > 1 or 0 in matches:
            has_lower = False
            break
        check_size(source, count, min(matches), line)
    del source.notes[earlier_notes:]
    is_named = re.search(r"\.a[23]m\b", source.name, re.IGNORECASE)
    return has_lower and bool(len(lengths) > 1 or has_dots or is_named)


def _as_written(source: Source) -> Iterator[tuple[int, str, str]]:
    """Read the records here and not by Biopython, so that each fault can name its line."""
    title_line, title, length = 0, "", 0
    parts: list[str] = []
    has_skipped = is_annotation = digits = False
    for number, raw in enumerate(source.text(), 1):
        line = raw.strip(_BLANKS)
        if not line or line[0] in ";#":
            continue
        if line[0] == ">":
            if is_annotation := line.startswith(_ANNOTATIONS, 1):
                source.note(f"skipped {quoted(line[1:])}, which is an annotation", number)
                continue
            if title_line:
                yield title_line, title, "".join(parts)
            title_line, title, parts, length = number, line[1:].rstrip(), [], 0
            digits = declared_alphabet(line) is not None
        elif is_annotation:
            continue
        elif title_line:
            parts.append(checked_letters(source, line, number, digits=digits))
            length += len(parts[-1])
            source.check_count(length, source.limits.sites, "sites", number)
        elif not has_skipped:
            source.note(f"skipped {quoted(line)}, which is before the first record", number)
            has_skipped = True
    if title_line:
        yield title_line, title, "".join(parts)
