"""The reader that `qlecore.files.fasta` had."""

from collections.abc import Iterable

from qlecore.files.sequences.calls import Calls, Reading
from qlecore.files.sequences.formats.alignments import read_alignments
from qlecore.files.source import Source


def read_fasta(sources: Iterable[Source], alphabet: str | None) -> Calls:
    """Read one alignment a file."""
    return read_alignments(sources, "FASTA", Reading(alphabet=alphabet))
