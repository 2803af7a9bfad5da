"""An alignment's chains, and the names of its sites by the residues of a reference sequence."""

import re
from collections.abc import Sequence

import numpy as np

from qlecore import checks
from qlecore.data.alignment import MAX_CHAINS, chain_name
from qlecore.data.text import quoted
from qlecore.files.source import Source
from qlecore.option_names import option

# Pfam and HMMER put the residues that a sequence covers after its name.
_RANGE = re.compile(r"/([0-9]{1,12})-([0-9]{1,12})$")
# ColabFold's first line has the length of each chain, and then how many copies there are of each.
_CHAINS = re.compile(r"\W?#([0-9]{1,7}(?:,[0-9]{1,7})+)\s+[0-9,]+\s*")


def checked_chains(chains: Sequence[int] | None) -> tuple[int, ...]:
    if chains is None:
        return ()
    if isinstance(chains, str) or np.ndim(chains) != 1 or not 0 < len(chains) <= MAX_CHAINS:
        raise ValueError(f"chains must be 1 to {MAX_CHAINS} numbers of columns, got {chains!r:.60}")
    return tuple(checks.integer("each of chains", length, 1) for length in chains)


def chains_of(source: Source, given: tuple[int, ...], columns: int) -> tuple[int, ...]:
    """Return the lengths of the chains, as given or as the file states them; none for one chain."""
    stated = _CHAINS.fullmatch(source.text().readline(1000))
    chains = given or (checked_chains([int(n) for n in stated[1].split(",")]) if stated else ())
    if chains and sum(chains) != columns:
        raise source.error(
            f"the chains add up to {sum(chains):,} columns, but the alignment has {columns:,}; "
            f"give their lengths ({option('chains')})"
        )
    return chains if len(chains) > 1 else ()


def is_called(title: str, name: str) -> bool:
    """Whether the name is the title, its first word with or without a range, or a part of that."""
    word = (title.split() or [""])[0]
    return name in (title, word, _RANGE.sub("", word), *_RANGE.sub("", word).split("|"))


def residue_names(title: str, written: str, aligned: str, chains: tuple[int, ...]) -> list[str]:
    """Return a name for each column, such as "K27", from a record with and without its insertions.

    A column where the record has a gap is named after the residue before it, as "K27+1". With
    chains, each counts from 1 and its names start with its letter, as "B:K27".
    """
    residues = [letter for letter in written if letter.isalpha()]
    has_lost_insertions = len(residues) != sum(map(str.isalpha, aligned))
    places = (k for k, letter in enumerate(residues) if letter.isupper() or not has_lost_insertions)
    span = None if chains else _RANGE.search((title.split() or [""])[0])
    first, last = map(int, span.groups()) if span else (1, len(residues))
    step = 1 if last >= first else -1  # A sequence from the other strand counts down.

    names: list[str] = []
    place = -1
    for chain, length in enumerate(chains or [len(aligned)]):
        prefix, offset = f"{chain_name(chain)}:" * bool(chains), place + 1
        residue, gaps = "start", 0
        for letter in aligned[len(names) : len(names) + length]:
            if letter.isalpha():
                place, gaps = next(places), 0
                residue = f"{letter.upper()}{first + step * (place - offset)}"
            else:
                gaps += 1
            names.append(prefix + residue + f"+{gaps}" * bool(gaps))
    return names


def no_reference_message(name: str, first: str) -> str:
    flag = option("reference")
    return f"no sequence is called {quoted(name)} ({flag}); the first is {quoted(first)}"
