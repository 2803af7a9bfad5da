"""Alignments read with every letter as an allele."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qlecore import checks, potts
from qlecore.data.alignment import MISSING, Alignment
from qlecore.files import sequences
from qlecore.files.sequences.calls import Calls
from qlecore.files.sequences.formats import ALIGNMENTS, find_format, load_each, read_calls
from qlecore.files.sequences.formats.numbering import checked_chains
from qlecore.files.sequences.sites import SiteNames
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, Source, once_each

MAX_MISSING = 0.5
_GAP = "-"


def read_alignment(
    sources: PathOrBytes | Sequence[PathOrBytes],
    *,
    name: str | Sequence[str | None] | None = None,
    max_missing: float = MAX_MISSING,
    alphabet: str | None = None,
    counts: bool = True,
    depth: float | None = None,
    reference: str | None = None,
    chains: Sequence[int] | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Alignment:
    r"""Read FASTA, A2M, A3M, Stockholm, Clustal, NEXUS or PHYLIP with all letters, packed or not.

    DNA and RNA have 4 alleles. A protein has 20, and the gap as one more if there is any. Other
    letters count as missing, and insertions are left out. FASTA from `write_genomes` keeps its
    numbers.

    Args:
        sources: A path or a file's bytes, or a list of them, which are pooled.
        name: What messages call the file, or a list with one for each.
        max_missing: The largest share of gaps and unknown letters in a column that is kept.
        alphabet: "dna", "rna" or "protein"; by default the letters decide.
        counts: Whether a record with a count, such as size=12 in its title, stands for that many.
        depth: How many genomes a sample stands for, where its records have frequencies.
        reference: The name of the sequence by whose residues an alignment's sites are numbered.
        chains: The number of columns of each chain, where each sequence joins several. By default
            they are those of ColabFold's first line, if there is one.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.
        ValueError: An argument is out of range.

    >>> read_alignment(b">a\nACG\n>b\nNCT\n").genomes.tolist()
    [[0, 1, 2], [-1, 1, 3]]
    """
    max_missing = checks.number("max_missing", max_missing, 0, 1)
    reading = sequences.checked_reading(
        alphabet=alphabet,
        unphased="refuse",
        rows="auto",
        counts=counts,
        depth=depth,
        reference=reference,
    )
    notes: list[str] = []
    calls = read_calls(
        _only_alignments(load_each(sources, name, limits, notes)),
        replace(reading, gaps_are_alleles=True, by_profile=True, chains=checked_chains(chains)),
    )
    codes = np.concatenate(calls.snapshots)
    is_absent = codes == 0
    if not calls.is_declared:
        is_absent |= codes == ord(_GAP)
    filled = ~is_absent.all(axis=1)
    if not filled.all():
        notes.append(f"dropped {np.count_nonzero(~filled):,} sequences that hold no known letter")
    # The slack lets 1 in 5 meet a threshold of 0.2.
    is_kept = np.count_nonzero(is_absent[filled], axis=0) <= max_missing * filled.sum() + 1e-9
    sites, lost = np.flatnonzero(is_kept), np.flatnonzero(~is_kept)
    if len(sites) > limits.loci:
        raise ValueError(
            f"{len(sites):,} sites are more than the limit of {limits.loci:,}; "
            "take a shorter region"
        )
    codes = codes[filled][:, sites]
    letters = _letters(calls, has_gaps=bool((codes == ord(_GAP)).any()))
    places = np.full(256, MISSING, np.int8)
    places[list(letters.encode())] = np.arange(len(letters))
    genomes = places[codes]
    if missing := np.count_nonzero(genomes == MISSING):
        notes.append(f"{missing:,} of the calls kept are none of {letters}, and count as missing")
    reason = f"over {max_missing * 100:g}% gaps or unknown"
    return Alignment(
        genomes=genomes,
        letters=letters,
        names=tuple(map(calls.site_name, sites.tolist())),
        positions=calls.positions[sites],
        kind=calls.kind,
        sites_read=len(calls.positions),
        dropped={reason: SiteNames(lost, calls.site_name)} if len(lost) else {},
        notes=once_each(notes),
        chains=calls.chains,
    )


def _only_alignments(sources: Iterator[Source]) -> Iterator[Source]:
    for source in sources:
        if (kind := find_format(source)) not in ALIGNMENTS:
            raise source.error(
                f"this is {kind}, and only an alignment is read with all its letters: "
                + ", ".join(ALIGNMENTS)
            )
        yield source


def _letters(calls: Calls, *, has_gaps: bool) -> str:
    assert calls.alphabet
    if calls.is_declared:
        return calls.alphabet.decode()
    kind = calls.kind.split()[0].rstrip(",")
    if kind == "RNA":
        return "ACGU"
    return potts.alphabet({"binary": 2, "DNA": 4, "protein": 20 + has_gaps}[kind])
