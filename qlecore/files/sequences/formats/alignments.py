"""Alignments of DNA, RNA, protein or the digits 0 and 1, whichever format holds their records."""

import re
import string
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from qlecore.data.sequences import numbered_site
from qlecore.data.series import Codes
from qlecore.data.text import quoted
from qlecore.files.sequences.calls import Calls, Reading, Snapshots
from qlecore.files.sequences.formats import fasta, numbering
from qlecore.files.sequences.formats.titles import Titles
from qlecore.files.source import MAY_BE_CUT_OFF, Source
from qlecore.option_names import option

_ALLELES = {"DNA": "ACGT", "RNA": "ACGU", "protein": "ACDEFGHIKLMNPQRSTVWYUO", "binary": "01"}
_DECLARED_KINDS = {4: "DNA", 20: "protein", 21: "protein"}
_PLUS_MARK = re.compile(r"\splus=([A-Z01])(\s|$)", re.IGNORECASE)
_BLOCK_CALLS = 1 << 22


def read_alignments(sources: Iterable[Source], format: str, reading: Reading) -> Calls:
    """Read one alignment a file. Gaps and ambiguity codes count as missing."""
    snapshots = Snapshots(reading)
    marks: set[str | None] = set()
    declared: set[str | None] = set()
    first: tuple[str, str] | None = None
    chains: tuple[int, ...] = ()
    reference: tuple[str, str, str] | None = None
    for source in sources:
        titles = Titles(source, reading, format)
        for line, title, sequence in _records(source, format, reading):
            first = first or (source.name, title)
            if not sequence:
                raise source.error(f"the record {quoted(title)} has no sequence", line)
            if snapshots.sites not in (None, len(sequence)):
                elsewhere = "" if first[0] == source.name else f" in {first[0]}"
                raise source.error(
                    f"the sequences are not aligned: {quoted(title)} has length {len(sequence)}, "
                    f"but {quoted(first[1])}{elsewhere} has length {snapshots.sites}"
                    + f"; {MAY_BE_CUT_OFF}"
                    * _is_cut_off(source, format, line),
                    line,
                )
            if (
                not reference
                and reading.reference
                and numbering.is_called(title, reading.reference)
            ):
                reference = title, _as_written(source, format, title), sequence
            mark = _PLUS_MARK.search(title)
            marks.add(mark[1].upper() if mark else None)
            declared.add(fasta.declared_alphabet(title))
            genome = titles.describe(title, line, len(sequence))
            snapshots.add(source, genome, sequence.upper().encode("ascii"))
        titles.finish()
        snapshots.end_file(source)
        _refuse_dots_for_matches(source, snapshots.codes[-1])
        if reading.by_profile or reading.reference:
            chains = chains or numbering.chains_of(source, reading.chains, len(sequence))
    if reading.reference and not reference:
        assert first
        raise source.error(numbering.no_reference_message(reading.reference, first[1]))
    names = numbering.residue_names(*reference, chains) if reference else None

    counts = sum(np.bincount(block, minlength=128) for block in _blocks(snapshots.codes))
    assert isinstance(counts, np.ndarray)
    if letters := _one_declared(source, declared, reading.alphabet):
        kind = _DECLARED_KINDS.get(len(letters), f"{len(letters)}-allele")
        alphabet = letters.encode()
    else:
        kind = _find_alphabet(source, counts, reading.alphabet)
        gap = "-" if reading.gaps_are_alleles and kind != "binary" else ""
        alphabet = (gap + _letters_of(kind, counts)).encode()
    codes = np.zeros(256, np.uint8)
    codes[list(alphabet)] = list(alphabet)
    if reading.by_profile:
        codes[list(b".~")] = codes[ord("-")]
    if kind in ("DNA", "RNA"):
        codes[list(b"TU")] = alphabet[-1]
    for block in _blocks(snapshots.codes):
        block[:] = codes[block]
    plus = "1" if kind == "binary" else marks.pop() if len(marks) == 1 else None
    length = snapshots.codes[0].shape[1]
    return Calls(
        kind=f"{kind}{',' * (format == fasta.BARE)} {format}",
        unit="alignment column",
        snapshots=snapshots.codes,
        positions=np.arange(1.0, length + 1),
        length=length,
        site_name=names.__getitem__ if names else numbered_site,
        allele_name=lambda site, code: chr(code),
        plus_code=None if plus is None else ord(plus),
        alphabet=alphabet,
        origins=snapshots.origins,
        is_declared=bool(letters),
        chains=chains,
    )


def _is_cut_off(source: Source, format: str, line: int | None) -> bool:
    """Whether a record of FASTA is the last one, and the file ends in the middle of a line."""
    if format != "FASTA" or not source.ends_abruptly or line == source.last_line:
        return False
    return not any(text.startswith(">") for text in islice(source.text(), line, None))


def _as_written(source: Source, format: str, title: str) -> str:
    """Return the first record of this title with its insertions."""
    quiet = replace(source, notes=[])
    written = fasta.records(quiet, as_written=True) if format == "FASTA" else None
    records = written or _records(quiet, format, Reading())
    return next(sequence for _, own, sequence in records if own == title)


def _one_declared(source: Source, declared: set[str | None], asked: str | None) -> str | None:
    """Return the alphabet that the titles state, unless the caller overrules them."""
    stated = sorted(filter(None, declared))
    if stated[1:]:
        raise source.error(f"the titles state two alphabets, {stated[0]} and {stated[1]}")
    if not stated or (asked and _DECLARED_KINDS.get(len(stated[0]), "").lower() != asked):
        return None
    return stated[0]


def _letters_of(kind: str, counts: np.ndarray) -> str:
    letters = _ALLELES[kind]
    if kind == "protein":
        return letters[:20] + "".join(rare for rare in letters[20:] if counts[ord(rare)])
    return letters


def _records(
    source: Source, format: str, reading: Reading
) -> Iterator[tuple[int | None, str, str]]:
    if format == "FASTA":
        return fasta.records(source)
    if format == fasta.BARE:
        return fasta.bare_records(source)
    from qlecore.files.sequences.formats import blocks

    return blocks.records(source, format, by_profile=reading.by_profile)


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
    bases = "RNA" if asked == "rna" or (total("U") and not total("T")) else "DNA"
    if asked:
        return asked if asked == "protein" else bases
    only_in_protein = total("EFIJLOPQZ")
    is_dna = total("ACGTU") >= (0.9 if only_in_protein else 0.75) * letters
    if is_dna and only_in_protein:
        source.note(
            f"read as {bases}, so {only_in_protein:,} letters that are no base count as missing; "
            f"if this is protein, set the alphabet ({option('alphabet', 'protein')})"
        )
    elif not is_dna and not only_in_protein:
        source.note(
            "read as protein, though every letter could be a base or an ambiguity code; if this "
            f"is DNA, set the alphabet ({option('alphabet', 'dna')})"
        )
    return bases if is_dna else "protein"
