"""The records of Clustal, Stockholm, NEXUS and PHYLIP, which Biopython parses whole."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from Bio import AlignIO
from Bio.Align import MultipleSeqAlignment

from qlecore.data.text import printable
from qlecore.files.sequences.calls import check_size
from qlecore.files.sequences.formats.fasta import checked_letters
from qlecore.files.source import Source

_DIALECTS = {
    "Clustal": ("clustal",),
    "Stockholm": ("stockholm",),
    "NEXUS": ("nexus",),
    "PHYLIP": ("phylip-relaxed", "phylip", "phylip-sequential"),
}
# The parsers hold several copies of the text and an object for each record, and that of NEXUS
# works letter by letter. So each gets a share of the limit on unpacked bytes.
_BYTES_PER_BYTE = {"NEXUS": 200}
_USUAL_BYTES_PER_BYTE = 20
_BYTES_PER_LINE = 2000
_MOST_TAXA = 10_000  # NEXUS compares every name with every other
_NEXUS_MATRIX = re.compile(r"\bbegin\s+(data|characters)\s*;", re.IGNORECASE)
_NEXUS_COMMANDS = ("dimensions", "format", "matrix")


def records(
    source: Source, format: str, *, by_profile: bool = False
) -> Iterator[tuple[None, str, str]]:
    """Yield each record's title and sequence, after None for its line, which is not known."""
    most = source.limits.unpacked_bytes
    most_bytes = most // _BYTES_PER_BYTE.get(format, _USUAL_BYTES_PER_BYTE)
    advice = f" in {format}; FASTA may be larger"
    source.check_count(len(source.data), most_bytes, "bytes" + advice)
    text = source.text().read().replace("\xa0", " ").strip(" \t\n\ufeff\x1a") + "\n"
    source.check_count(text.count("\n"), max(most // _BYTES_PER_LINE, 100), "lines" + advice)
    if format == "NEXUS":
        text = _nexus_matrix(source, text)
    elif format == "Stockholm" and not text.endswith("//\n"):
        raise source.error("the Stockholm file is cut off: it does not end with //")
    alignment = _parse(source, text, format)
    sequences: Iterable[str] = (checked_letters(source, str(each.seq), None) for each in alignment)
    if by_profile and format == "Stockholm":
        sequences = _without_insertions(source, list(sequences))
    for record, sequence in zip(alignment, sequences, strict=True):
        yield None, str(record.id), sequence


def _without_insertions(source: Source, sequences: list[str]) -> list[str]:
    """Drop the columns in lower case, unless it shares columns with capitals, as a mask does."""
    letters = np.array([np.frombuffer(sequence.encode(), np.uint8) for sequence in sequences])
    lower, upper = (
        ((letters >= first) & (letters <= last)).any(axis=0) for first, last in (b"az", b"AZ")
    )
    if (lower & upper).any() or not (lower.any() and upper.any()):
        return sequences
    source.note(f"left out {lower.sum():,} columns of insertions, which are in lower case")
    return [row.tobytes().decode() for row in letters[:, ~lower]]


def _parse(source: Source, text: str, format: str) -> MultipleSeqAlignment:
    declared = None
    if format == "PHYLIP":
        genomes, sites = (int(word[:15]) for word in text.split(None, 2)[:2])
        check_size(source, genomes, sites, 1)
        if genomes > text.count("\n"):
            raise source.error(f"the PHYLIP file is too short for {genomes:,} sequences", 1)
        declared = (genomes, sites)
    problems = []
    for dialect in _DIALECTS[format]:
        try:
            with warnings.catch_warnings(action="ignore"):
                alignment = AlignIO.read(io.StringIO(text), dialect)
        except MemoryError:
            raise
        except Exception as error:  # the parsers raise many kinds
            is_internal = isinstance(error, RuntimeError | LookupError | AssertionError)
            problems.append(
                "it is broken or cut off" if is_internal else printable(str(error)[:200])
            )
            continue
        if declared in (None, (len(alignment), alignment.get_alignment_length())):
            return alignment
        problems.append("the sequences are not as long as the first line says")
    raise source.error(f"cannot be read as {format}: {problems[0]}")


def _nexus_matrix(source: Source, text: str) -> str:
    """Return the alignment's own commands. Trees and sets play no part, and may be vast."""
    text = re.sub(r"\[[^\[\]]*\]", "", text)
    taxa = re.search(r"\bntax\s*=\s*([0-9]{1,15})", text, re.IGNORECASE)
    block = _NEXUS_MATRIX.search(text)
    if not (taxa and block):
        raise source.error("the NEXUS file has no DATA or CHARACTERS block with its dimensions")
    source.check_count(int(taxa[1]), _MOST_TAXA, "genomes in NEXUS; FASTA may have more")
    commands = {}
    for command in re.finditer(r"\s*([^;\s]*)([^;]*)(;|$)", text[block.end() :]):
        if (word := command[1].lower()) in _NEXUS_COMMANDS and command[3]:
            commands[word] = command[2]
        if word in ("matrix", "end"):
            break
    if "matrix" not in commands or "dimensions" not in commands:
        raise source.error("the NEXUS file is cut off, or lacks its dimensions or its matrix")
    commands["dimensions"] += f" ntax={taxa[1]}"
    kept = "".join(f"{word}{rest};\n" for word, rest in commands.items())
    return f"#NEXUS\nbegin data;\n{kept}end;\n"
