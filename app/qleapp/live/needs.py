"""What a theory, a job or a plot needs of a run, and the words for why one is switched off.

Each of them lists its needs. The code that runs it asks `why_off`, so none of them has to look at
the run's kind for itself.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol


class RunKind(Protocol):
    """The part of `Settings` that needs are about."""

    @property
    def L(self) -> int: ...
    @property
    def alleles(self) -> int: ...
    @property
    def on_ring(self) -> bool: ...
    @property
    def may_couple_only_neighbours(self) -> bool: ...


class Need(NamedTuple):
    """`lacking` returns what a run would have to have, or "" if it has that."""

    lacking: Callable[[RunKind], str]
    # A limit on size leaves a control in view, since the visitor can lower L to meet it.
    is_about_size: bool = False


def _need(words: str, holds: Callable[[RunKind], bool]) -> Need:
    return Need(lambda run: "" if holds(run) else words)


TWO_ALLELES = _need("two alleles", lambda run: run.alleles == 2)
MORE_ALLELES = _need("more than two alleles", lambda run: not meets(run, TWO_ALLELES))
RING = _need("the ring", lambda run: run.on_ring)
NEIGHBOURS = _need("couplings between neighbours only", lambda run: run.may_couple_only_neighbours)


def at_most_loci(limit: int | Callable[[int], int]) -> Need:
    """The limit may be a function of the number of alleles."""

    def lacking(run: RunKind) -> str:
        most = limit(run.alleles) if callable(limit) else limit
        return f"L ≤ {most}" if most < run.L else ""

    return Need(lacking, is_about_size=True)


def at_least_loci(limit: int) -> Need:
    return Need(lambda run: f"L ≥ {limit}" if limit > run.L else "", is_about_size=True)


def lacking(run: RunKind, needs: Iterable[Need]) -> str:
    """Return the first thing that the run lacks, or "" if it meets all the needs."""
    return next(filter(None, (need.lacking(run) for need in needs)), "")


def meets(run: RunKind, *needs: Need) -> bool:
    return not lacking(run, needs)


def why_off(subject: str, run: RunKind, needs: Iterable[Need]) -> str:
    """Return a sentence such as "Order 3 needs L ≤ 64.", or "" if the subject can run."""
    what = lacking(run, needs)
    return what and f"{subject} needs {what}."
